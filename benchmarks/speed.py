"""The engines and the forests against their alternatives, on one core."""

import logging
import tempfile
from typing import Any

import simpy

import stocktwin
from benchmarks.harness import command, run_parts, side_by_side
from optimizer.surrogates.forest import Forest
from optimizer.surrogates.forest_search import fit_forest
from twin.network.building import network_of
from twin.network.model import Network


def supplynetpy_year(network: Network) -> Any:
    """The same sites, policies, lead times and customers."""
    import SupplyNetPy.Components as scm

    env = simpy.Environment()
    supplier = scm.Supplier(env=env, ID="supplier", name="supplier", node_type="infinite_supplier", logging=False)
    sites, links = {}, []
    for point in network.points:
        row, lane = point.inventory, point.links[0]
        sites[row.site] = scm.InventoryNode(
            env=env, ID=row.site, name=row.site, node_type="distributor", capacity=row.capacity,
            initial_level=row.initial_stock, inventory_holding_cost=row.holding_cost,
            replenishment_policy=scm.SSReplenishment, policy_param={"s": row.reorder_point, "S": row.order_up_to},
            product_sell_price=point.product.price, product_buy_price=point.product.cost, logging=False,
        )  # fmt: skip
        links.append(
            scm.Link(
                env=env,
                ID=f"to {row.site}",
                source=supplier,
                sink=sites[row.site],
                cost=1,
                lead_time=lambda days=lane.days.mean: days,
            )
        )
    customers = [
        scm.Demand(
            env=env, ID=stream.customer, name=stream.customer, demand_node=sites[stream.links[0].source], logging=False,
            order_arrival_model=lambda days=stream.orders.every_days.mean: days,
            order_quantity_model=lambda units=stream.orders.quantity.mean: units,
        )
        for stream in network.streams
    ]  # fmt: skip
    return scm.simulate_sc_net(
        scm.create_sc_net([supplier, *sites.values()], links, customers, env), 365, logging=False
    )


def paper() -> None:
    logging.disable(logging.CRITICAL)
    scenario = stocktwin.load("paper")
    policies = stocktwin.dataset(scenario, 20_000).iloc[:, :6]
    theirs, ours, batch = side_by_side(
        lambda: supplynetpy_year(network_of(scenario)),
        lambda: stocktwin.simulate(scenario, jobs=1),
        lambda: stocktwin.evaluate(scenario, policies, jobs=1),
        rounds=21,
    )
    print(
        f"SupplyNetPy: {theirs * 1e3:.0f} ms a year, with "
        f"{supplynetpy_year(network_of(scenario))['demand_by_customers'][0]} orders"
    )
    print(f"SimPy model: {ours * 1e3:.1f} ms, {theirs / ours:.1f}× (target 3×)")
    print(f"evaluate: {batch / len(policies) * 1e6:.2f} µs, {theirs * len(policies) / batch:,.0f}× (target 70,000×)")


def hub() -> None:
    scenario = stocktwin.load("hub-network")
    policies = stocktwin.dataset(scenario, 2000, replications=2).iloc[:, : len(network_of(scenario).columns)]
    slow, fast = side_by_side(
        lambda: stocktwin.evaluate(scenario, policies[:8], "simpy", 1, replications=2),
        lambda: stocktwin.evaluate(scenario, policies, "compiled", 1, replications=2),
        rounds=5,
    )
    slow, fast = slow / 16, fast / 4000
    print(f"SimPy model: {slow * 1e3:.0f} ms a year; compiled: {fast * 1e6:.0f} µs, {slow / fast:.0f}× (target 200×)")


def forest() -> None:
    table = stocktwin.dataset("paper", 2060)
    policies = table.iloc[:, :6].to_numpy()
    model = fit_forest(policies[:2000], table["total_cost"].to_numpy()[:2000], 0)
    flat, rows = Forest.from_fitted(model), policies[2000:]
    theirs, ours = side_by_side(
        lambda: [model.predict(rows) for _ in range(20)], lambda: [flat.predict(rows) for _ in range(20)]
    )
    identical = (flat.predict(rows) == model.predict(rows)).all()
    print(
        f"scikit-learn: {theirs * 50:.1f} ms; ours: {ours * 50:.2f} ms, {theirs / ours:.0f}× (target 15×); "
        f"identical: {identical}"
    )


def commands() -> None:
    """On all cores, from start to finish."""
    with tempfile.TemporaryDirectory() as folder:
        for arguments in (
            "--help",
            *(f"optimize paper --service {target}" for target in (0.95, 0.94, 0.93)),
            f"optimize paper --service 0.95 --method online --out {folder}/online",
            "optimize hub-network --service 0.95",
            f"reproduce --quick --out {folder}/study",
        ):
            done = command(*arguments.split())
            print(f"{arguments.replace(folder, 'out')}: {done.seconds:.1f} s, {done.megabytes:.0f} MB", flush=True)


if __name__ == "__main__":
    run_parts(paper, hub, forest, commands)
