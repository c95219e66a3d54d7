"""`plan` with a supplier's terms against the optimum, and with late and lost deliveries."""

import json
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import poisson

import stocktwin
from benchmarks.harness import run_parts


class Case(NamedTuple):
    """Two products with Poisson demand, reviewed daily. An order sells from the next day, and unmet demand is lost."""

    means: tuple[float, float]
    lost: tuple[float, float]
    order_cost: float = 0
    minimum: int = 0  # units
    holding: tuple[float, float] = (1, 1)  # of what is left in the evening


CASES = [
    Case((3, 2), (19, 19), order_cost=20),
    Case((5, 1), (9, 30), order_cost=40),
    Case((4, 4), (49, 49), order_cost=10),
    Case((2, 6), (99, 19), order_cost=60, holding=(2, 0.5)),
    Case((3, 2), (19, 19), minimum=15),
    Case((5, 1), (9, 30), minimum=24),
    Case((4, 4), (49, 49), minimum=12),
    Case((2, 3), (39, 19), order_cost=15, minimum=20),
]


def optimum(case: Case, size: int = 56) -> float:
    """The least cost a day over all policies, by relative value iteration on the two stocks."""
    stock, moves, costs = np.arange(size), [], []
    for mean, lost, holding in zip(case.means, case.lost, case.holding, strict=True):
        left = poisson.pmf(stock[:, None] - stock, mean)  # [stock, what is left]
        left[:, 0] = poisson.sf(stock - 1, mean)
        moves.append(left)
        costs.append(holding * left @ stock + lost * (mean - stock + left @ stock))
    most, values, low, high = size * 2 // 3, np.zeros((size, size)), 0.0, np.inf
    orders = np.add.outer(np.arange(most), np.arange(most))
    fixed = np.where(orders == 0, 0, np.where(orders >= case.minimum, case.order_cost, np.inf))
    # [order, stock, tomorrow's stock]; what does not fit is lost for nothing, which no good policy comes near
    tomorrow = [
        np.stack([left @ np.eye(size)[np.minimum(stock + units, size - 1)] for units in range(most)]) for left in moves
    ]
    while high - low > 1e-3:
        ahead = (tomorrow[0].reshape(-1, size) @ values @ tomorrow[1].reshape(-1, size).T).reshape(
            most, size, most, size
        )
        better = np.add.outer(*costs) + (ahead + fixed[:, None, :, None]).min(axis=(0, 2))
        low, high = (better - values).min(), (better - values).max()
        values = (values + better) / 2 - better[0, 0] / 2
    return float(high)


def steady_sales(means: tuple[float, ...], periods: int, freq: str, seed: int = 0) -> pd.DataFrame:
    """Each stretch of 50 periods holds a Poisson's quantiles, shuffled, so that the forecast is near the truth."""
    rng, shares = np.random.default_rng(seed), (np.arange(50) + 0.5) / 50
    units = [np.concatenate([rng.permutation(poisson.ppf(shares, one)) for _ in range(periods // 50)]) for one in means]
    dates = pd.date_range("2021-01-04", periods=len(units[0]), freq=freq).strftime("%Y-%m-%d")
    return pd.DataFrame(units, pd.Index([f"P{n}" for n in range(len(means))], name="product"), dates).astype(int)


def _levels(made: stocktwin.Plan) -> list[dict[str, Any]]:
    """Today's rule, as rows of an inventory table."""
    levels, names = made.scenario.levels, ("reorder_point", "order_up_to", "order_quantity", "max_order", "grace_units")
    return [
        {"site": "Shop", "product": f"P{point}"}
        | {key: one for key, one in zip(names, row, strict=False) if one == one}
        for point, row in zip(levels.point[levels.day == 0], levels.values[levels.day == 0].tolist(), strict=True)
    ]


def _simulated(inventory: list[dict[str, Any]], means: tuple[float, ...], days: int, **more: Any) -> pd.Series:
    """On the true demand, a day at noon."""
    demand = [
        {"product": row["product"], "quantity": f"poisson({mean})"} for row, mean in zip(inventory, means, strict=True)
    ]
    content = {
        "horizon_days": days + 100,
        "warmup_days": 100,
        "partial": True,
        "suppliers": [{"name": "Port"}],
        "sites": [{"name": "Shop"}],
        "customers": [{"name": "Cafe"}],
        "inventory": inventory,
        "demand": [row | {"customer": "Cafe", "every_days": 1, "first_day": 0.5} for row in demand],
    }
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "shop.yaml")).write_text(json.dumps(content | more))
        result = stocktwin.simulate(path, engine="compiled", replications=20, jobs=1)
    return result.inventory.assign(cost=result.inventory["total_cost"] / days)


def planned_cost(case: Case) -> float:
    """A day's, of the rule that `plan` sets after 700 days."""
    terms = {"order_cost": case.order_cost, "min_order_units": case.minimum}
    items = {"product": ["P0", "P1"], "holding_cost": case.holding, "lost_sale_cost": case.lost, "lead_time_days": 1}
    made = stocktwin.plan(
        steady_sales(case.means, 700, "D"),
        items=pd.DataFrame(items).assign(supplier="Port", review_days=1),
        suppliers=pd.DataFrame([{"supplier": "Port"} | terms]),
        jobs=1,
    )
    rows = [
        row | {"holding_cost": holding, "lost_sale_cost": lost, "review_days": 1, "lead_time_days": 1}
        for row, holding, lost in zip(_levels(made), case.holding, case.lost, strict=True)
    ]
    result = _simulated(rows, case.means, 10_000, terms=[{"supplier": "Port"} | terms])
    # The twin also charges the morning's holding of what sells at noon.
    return float(result["cost"].sum() - result["fill_rate"] @ np.multiply(case.means, case.holding) / 2)


def joint_orders() -> None:
    warnings.simplefilter("ignore", stocktwin.InputWarning)
    for case in CASES:
        best = optimum(case)
        print(f"{case}: {best:.2f} at best, and {planned_cost(case) / best - 1:.1%} more", flush=True)


def _purchases(weeks: np.ndarray, waits: np.ndarray, today: pd.Timestamp, **more: Any) -> pd.DataFrame:
    """`weeks` before today, and how many each took; infinite for one that never comes."""
    ordered = today - pd.to_timedelta(7 * weeks, "D")
    received = (ordered + pd.to_timedelta(7 * np.where(waits <= weeks, waits, np.nan), "D")).where(waits <= weeks)
    return pd.DataFrame({"ordered": ordered, "due": ordered + pd.Timedelta(days=7), "received": received} | more)


def unreliable_cost(knows: str, weeks: int = 40, products: int = 30, seed: int = 0) -> float:
    """`plan` orders every week. Lead times are stated as one week and take one to three, and a quarter never come.

    It `knows` "nothing", the "purchases" of half a year, or the "truth": as many orders as fix the distribution.
    """
    rng, means = np.random.default_rng(seed), np.linspace(10, 60, products)
    sales, names = (
        steady_sales(tuple(means), 50 + 50 * -(-weeks // 50), "W-MON", seed),
        [f"P{n}" for n in range(products)],
    )
    waits = rng.choice([1, 2, 3, np.inf], (26 + weeks, products))
    bought = np.vstack((np.tile(np.rint(means / 0.75), (26, 1)), np.zeros((weeks, products))))
    items = pd.DataFrame({"product": names, "lead_time_days": 7, "holding_cost": 0.1 / 7, "lost_sale_cost": 2})
    on_hand, cost = np.rint(2 * means), 0.0
    for week in range(26, 26 + weeks):
        today = pd.Timestamp(sales.columns[24 + week])
        ages = np.broadcast_to(week - np.arange(week)[:, None], (week, products))
        on_hand += (bought[:week] * (waits[:week] == ages)).sum(axis=0)
        rows = _purchases(
            ages.ravel(), waits[:week].ravel(), today, product=names * week, quantity=bought[:week].ravel()
        )
        rows = rows[rows["quantity"] > 0]
        stock, tables = items[["product"]].assign(on_hand=on_hand), {"purchases": rows}
        if knows == "nothing":
            coming = rows[rows["received"].isna()].rename(columns={"quantity": "on_order"})
            stock, tables = pd.concat([stock, coming[["product", "on_order", "due"]]]), {}
        elif knows == "truth":
            old = np.repeat(np.arange(70, 470) / 7, 4), np.tile([1, 2, 3, np.inf], 400)
            tables["purchases"] = pd.concat(
                [
                    rows[rows["ordered"] > today - pd.Timedelta(weeks=10)],
                    _purchases(*old, today, product="Other", quantity=1, supplier="Port"),
                ]
            )
        made = stocktwin.plan(
            sales.iloc[:, : 24 + week], items=items.assign(supplier="Port"), stock=stock, jobs=1, **tables
        )
        bought[week] = made.orders.groupby("product")["quantity"].sum().reindex(names, fill_value=0)
        wanted = sales.iloc[:, 24 + week].to_numpy()
        cost += (2 * np.maximum(wanted - on_hand, 0) + 0.1 * np.maximum(on_hand - wanted, 0)).sum() * (week >= 30)
        on_hand = np.maximum(on_hand - wanted, 0)
    return cost


def late_and_lost() -> None:
    warnings.simplefilter("ignore", stocktwin.InputWarning)
    for knows in ("truth", "purchases", "nothing"):
        print(f"Knowing {knows}: {unreliable_cost(knows):,.0f}", flush=True)


if __name__ == "__main__":
    run_parts(joint_orders, late_and_lost)
