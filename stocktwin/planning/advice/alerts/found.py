"""What every kind of alert is found from, and found as."""

from dataclasses import dataclass
from typing import NamedTuple

from stocktwin.catalogue.items import Items
from stocktwin.planning.demand.outlook import Outlook
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.levels import Levels
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Array, Ints

LONG_DAYS = 182  # of demand: more stock is excess, and that long without a sale is dead


class Found(NamedTuple):
    kind: str
    items: Ints
    at_stake: Array  # units
    details: list[str]


@dataclass(frozen=True)
class Facts:
    items: Items
    timeline: Timeline
    outlook: Outlook
    terms: Terms
    levels: Levels
    tops: Ints
    at_stake: Ints  # today's order, or without the stock the level
