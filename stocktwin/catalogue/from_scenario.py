"""A scenario with an order history, as the sales, items and stock that `plan` reads."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from stocktwin.simulation.made_up import MADE_UP_LOST_COST, assumes, has_made_up_levels
from twin.common.errors import InputError, warn
from twin.common.timing import TICKS_PER_DAY
from twin.network.building import network_of
from twin.network.model import PastOrders
from twin.scenario.model import Scenario
from twin.scenario.supplier_terms import closures_of, terms_for

_UNDATED_START = np.datetime64("2001-01-01")  # a Monday


class ScenarioTables(NamedTuple):
    sales: pd.DataFrame
    items: pd.DataFrame
    stock: pd.DataFrame | None
    suppliers: pd.DataFrame | None
    components: pd.DataFrame | None
    period: str


def tables_of(scenario: Scenario) -> ScenarioTables:
    """What `import` only assumed is left out."""
    if not len(scenario.orders):
        raise InputError(
            f"{scenario.name}: has no order history to forecast from. Give sales, or use `optimize` on this scenario."
        )
    network, assumed = network_of(scenario), " ".join(scenario.settings.assumptions or ())
    start = np.datetime64(scenario.settings.start_date or _UNDATED_START)
    past = [(stream, stream.orders) for stream in network.streams if isinstance(stream.orders, PastOrders)]
    counts = [len(orders.time) for _, orders in past]
    sales = pd.DataFrame({
        "date": start + np.concatenate([orders.time for _, orders in past]) // TICKS_PER_DAY,
        "site": np.repeat([stream.links[0].source for stream, _ in past], counts),
        "product": np.repeat([stream.product.name for stream, _ in past], counts),
        "quantity": np.concatenate([orders.quantity for _, orders in past]),
    })  # fmt: skip
    totals = re.search(r"totals by (week|month|quarter)", assumed)
    period = totals[1] if totals else "day" if scenario.settings.metric == "fill_rate" else "lines"
    if totals:
        sales = pd.concat([sales[:1].assign(date=start, quantity=0), sales])
    if scenario.demand or scenario.disruptions or any(stream.waits for stream in network.streams):
        warn(
            "The plan follows the order history, with unmet demand lost. Recurring demand, waiting and disruptions "
            "are left out.",
            "left-out",
        )

    if any(row.units_per_day for row in scenario.production):
        warn("The plan leaves out how much each production line can make in a day.", "left-out")
    if any(row.lost_share for row in scenario.inventory):
        warn("The plan takes every delivery to come. To count on lost ones, give --purchases.", "left-out")

    items = _items(scenario)
    stock = None
    if not scenario.settings.warmup_days:  # after a warm-up, opening stock is not meant as today's
        today, coming = sales["date"].max() + pd.Timedelta(days=1), scenario.open_orders
        stock = items[["site", "product"]].assign(on_hand=[row.initial_stock for row in scenario.inventory])
        due = {"on_order": coming.values[:, :1].ravel(), "due": today + pd.to_timedelta(np.ceil(coming.day), "D")}
        stock = pd.concat([stock, items[["site", "product"]].iloc[coming.point].assign(**due)], ignore_index=True)
    made = {row.product for row in scenario.production}
    bill = [(row.product, row.component, row.quantity) for row in scenario.components if row.product in made]
    components = pd.DataFrame(bill, columns=["product", "component", "quantity"]) if bill else None
    return ScenarioTables(sales, items, stock, _suppliers(scenario, start), components, period)


def _suppliers(scenario: Scenario, start: np.datetime64) -> pd.DataFrame | None:
    day = scenario.settings.start_date
    rows = [
        {name: getattr(row, name) for name in row.headers()}
        | {"closed": "; ".join(f"{start + first} to {start + last}" for first, last in closures_of(row, day))}
        for row in terms_for(scenario).values()
    ]
    return pd.DataFrame(rows) if rows else None


def _items(scenario: Scenario) -> pd.DataFrame:
    network, assumed = network_of(scenario), " ".join(scenario.settings.assumptions or ())
    costs, own_levels = {row.name: row.cost for row in scenario.products}, not has_made_up_levels(scenario)
    lost = {(stream.links[0].source, stream.product.name): stream.lost_sale_cost for stream in network.streams}
    rows = []
    for point in network.points:
        row, link = point.inventory, point.links[0]
        kept = ["site", "product", "review_days", "holding_cost", "pack_size"]
        kept += ["order_cost"] * ("an order cost of" not in assumed) + ["reorder_point", "order_up_to"] * own_levels
        rows.append(
            {name: getattr(row, name) for name in kept}
            | {
                "supplier": link.source,
                "lead_time_days": link.days.mean,
                "unit_cost": row.unit_cost or costs[link.product] or None,
                "weight": point.product.weight or None,
                "volume": point.product.volume or None,
                "price": point.product.price or None,
                "lost_sale_cost": None if assumes(scenario, MADE_UP_LOST_COST) else lost.get(point.key) or None,
                "shelf_life_days": point.product.shelf_life_days,
                "waste_cost": point.product.waste_cost or None,
                "min_order": max(row.min_order, row.order_quantity or 0),
            }
        )
    return pd.DataFrame(rows)
