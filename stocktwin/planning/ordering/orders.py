"""Today's orders, and the stock that follows from them."""

from dataclasses import dataclass

import numpy as np

from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.demand.timeline import Timeline, coming_periods
from stocktwin.planning.ordering.deliveries import deliveries, stock_ahead
from stocktwin.planning.ordering.levels import Levels, chosen, stacked
from stocktwin.planning.ordering.objective import Aim
from stocktwin.planning.ordering.scenario import first_orders
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Floats, Ints
from twin.scenario.model import Scenario

_MOST_DAYS_AHEAD = 400


@dataclass(frozen=True)
class Orders:
    quantity: Ints
    waits: Ints  # days, for its source to have the goods
    stock: Floats  # [day, item], each evening
    missed: Floats  # [day, item]


def todays_orders(
    catalogue: Catalogue, timeline: Timeline, outlook: Outlook, terms: Terms, scenario: Scenario
) -> Orders | None:
    if (stock := catalogue.stock) is None:
        return None
    ordered = first_orders(scenario)
    reach = int(np.clip(terms.lead.max() + 1, coming_periods(timeline) * outlook.length, _MOST_DAYS_AHEAD))
    coming, waits = deliveries(catalogue.items, stock, timeline, terms, ordered, reach)
    return Orders(ordered, waits, *stock_ahead(catalogue.items, stock.on_hand, timeline, outlook, ordered, coming))


def levels_ahead(
    catalogue: Catalogue, timeline: Timeline, outlook: Outlook, terms: Terms, aim: Aim, choices: Floats
) -> Levels:
    """[coming period, item]"""
    days = timeline.now + outlook.length * np.arange(coming_periods(timeline))
    levels = chosen(
        stacked([aim.levels(terms, outlook, day, choices[int(day > days[0]), :, None])[0] for day in days]), 0
    )
    if catalogue.stock is not None:  # what is owed comes on top of a cap
        owed = -(np.minimum(catalogue.stock.on_hand, 0) // terms.pack) * terms.pack
        levels.max_order[0] += owed * (levels.max_order[0] > 0)
    return levels
