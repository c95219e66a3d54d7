"""Today's levels and orders, and the stock that follows from them."""

from dataclasses import dataclass

import numpy as np

from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.demand.timeline import Timeline, coming_periods
from stocktwin.planning.ordering.deliveries import deliveries, late_deliveries, stock_ahead
from stocktwin.planning.ordering.levels import Levels
from stocktwin.planning.ordering.objective import Objective
from stocktwin.planning.ordering.perishing import doomed
from stocktwin.planning.ordering.scenario import first_orders, scenario_ahead
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Floats, Ints
from twin.scenario.model import Scenario

_MOST_DAYS_AHEAD = 400


@dataclass(frozen=True)
class Orders:
    """By item."""

    quantity: Ints
    needed: Ints  # before minimums and packs
    at_once: Ints  # what its source can send today
    waits: Ints  # days, for its source to have the rest
    on_hand: Ints  # less what is owed, and what will spoil
    on_order: Ints  # less what comes too late
    spoiling: Ints
    too_late: Ints
    requested: Ints  # of it today, by the sites that it supplies
    stock: Floats  # [day, item], each evening
    missed: Floats  # [day, item]


@dataclass(frozen=True)
class Decision:
    levels: Levels  # today's, by item
    scenario: Scenario  # of the coming periods
    orders: Orders | None  # None without the stock


def decide(
    catalogue: Catalogue, timeline: Timeline, outlook: Outlook, terms: Terms, objective: Objective, settings: Floats
) -> Decision:
    """The twin gets the levels of the coming periods, and its first morning places the orders."""
    items, stock = catalogue.items, catalogue.stock
    starts = outlook.length * np.arange(coming_periods(timeline), dtype=float)
    planned = [objective.levels(terms, outlook, timeline.now + start, settings[:, None]) for start in starts]
    levels = Levels.stacked([one.levels for one in planned]).chosen(0).only(~items.discontinued)
    today = Levels(*(column[0] for column in vars(levels).values()))
    if stock is None:
        return Decision(today, scenario_ahead(catalogue, timeline, outlook, starts, levels, objective.metric), None)

    # The twin counts all stock and orders, so its levels are raised by what comes too late or spoils too early to help.
    spoiling, lives = doomed(catalogue, terms, outlook, timeline.now), items.shelf_life_days
    days = np.union1d(starts, lives[(spoiling > 0) & (lives < starts[-1])])
    too_late, helping = np.stack([late_deliveries(stock, timeline, outlook, terms, day) for day in days], axis=1)
    low, high, cap = (one[np.searchsorted(starts, days, side="right") - 1] for one in vars(levels).values())
    useless = (too_late + spoiling * (days[:, None] < lives)) * (high > 0)
    # What is owed comes on top of a cap. What a late delivery brings in time comes off it.
    useful = np.maximum(planned[0].useful[:, 0] - helping[0] * (too_late[0] > 0), 1) - np.minimum(stock.on_hand, 0)
    cap[0] = terms.allowed(np.nan_to_num(useful, posinf=0)) * (cap[0] > 0)
    lifted = Levels(low + useless, high + useless, cap)
    scenario = scenario_ahead(catalogue, timeline, outlook, days, lifted, objective.metric)

    ordered, supplied = first_orders(scenario) * ~items.discontinued, items.source >= 0
    reach = int(np.clip(terms.lead.max() + terms.review.max() + 1, starts[-1] + outlook.length, _MOST_DAYS_AHEAD))
    coming, at_once, waits = deliveries(items, stock, timeline, terms, ordered, reach)
    ordered = np.where(supplied & items.discontinued[items.source], at_once, ordered)
    requested = np.bincount(items.source[supplied], ordered[supplied], len(items)).astype(np.int64)
    on_hand, on_order = stock.on_hand - spoiling, stock.position - stock.on_hand - too_late[0]
    needed = np.clip(np.minimum(today.order_up_to + requested - on_hand - on_order, useful), 1, None)
    ahead = stock_ahead(items, stock.on_hand - requested, timeline, outlook, coming)
    figures = np.minimum(needed, ordered).astype(np.int64), at_once, waits, on_hand, on_order, spoiling, too_late[0]
    today = Levels(today.reorder_point, today.order_up_to, cap[0])
    return Decision(today, scenario, Orders(ordered, *figures, requested, *ahead))
