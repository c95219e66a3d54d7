"""The engines and the forests against their alternatives, on one core."""

import json
import logging
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import simpy

import stocktwin
from benchmarks.harness import checkout, command, interpreter, run_parts, side_by_side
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
    print(f"evaluate: {batch / len(policies) * 1e6:.2f} µs, {theirs * len(policies) / batch:,.0f}× (target 100,000×)")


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


def seeds() -> None:
    """`optimize paper-uncertain` with 20 seeds, in turns with the release. All answers face the same new draws."""
    job = (
        "stocktwin.optimize('paper-uncertain', 0.95, seed={}).policy[['reorder_point', 'order_up_to']].values.tolist()"
    )
    table, found = stocktwin.simulate("paper-uncertain", replications=2).policy, defaultdict(list)
    with (
        checkout() as old,
        interpreter(old, "import stocktwin") as theirs,
        interpreter(Path(), "import stocktwin") as ours,
    ):
        for seed in (0, *range(20)):  # the first compiles
            for name, evaluate in (("release", theirs), ("now", ours)):
                start, levels = time.perf_counter(), json.loads(evaluate(job.format(seed)))
                found[name].append((time.perf_counter() - start, levels))
    for name, (_, *runs) in found.items():
        policies = [table.assign(reorder_point=np.array(own)[:, 0], order_up_to=np.array(own)[:, 1]) for _, own in runs]
        new = [
            stocktwin.simulate("paper-uncertain", one, engine="compiled", seed=99, replications=2000)
            for one in policies
        ]
        costs, service = [one.total_cost for one in new], min(one.service_level for one in new)
        print(
            f"{name}: {np.median([seconds for seconds, _ in runs]):.2f} s; the dearest is "
            f"{max(costs) / min(costs) - 1:.3%} above the best (target 0.1%), which is {min(costs):,.0f}; "
            f"service from {service:.3%}"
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
    run_parts(paper, hub, forest, seeds, commands)
