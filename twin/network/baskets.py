"""A basket is all that one site buys from one supplier that has terms. Its products share their orders."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from twin.common.timing import TICKS_PER_DAY, ticks
from twin.scenario.model import Scenario
from twin.scenario.schema import Inventory, Terms
from twin.scenario.supplier_terms import closures_of, weekdays_of

SLACK = 1e-7  # a sum this close to a minimum or a limit keeps to it
MANY_TRUCKS = 10**6  # that a minimum may take, where trucks are paid for
STEPS = 32  # an order changes by at most one such part of a line at a time, or by a pack


class Measure(IntEnum):
    """Of one unit."""

    VALUE = 0
    UNITS = 1
    WEIGHT = 2
    VOLUME = 3
    HOLDING = 4


@dataclass(frozen=True, eq=False)
class Basket:
    """Times are in ticks, and tuples are by `Measure`."""

    order_cost: float
    truck_cost: float
    free_from: float
    least: tuple[float, ...]
    truck: tuple[float, ...]  # infinite where there is no limit
    first_review: int
    review: int
    weekdays: frozenset[int]  # of days since day 0, modulo 7
    closures: tuple[tuple[int, int], ...]

    @cached_property
    def has_truck(self) -> bool:
        return min(self.truck) < math.inf

    def reviews(self, horizon: int) -> list[int]:
        """One that falls when the supplier takes no orders is put off until it does."""
        times, time = [], self.first_review
        while time < horizon:
            if reopening := max((end for start, end in self.closures if start <= time < end), default=0):
                time = reopening
            elif time // TICKS_PER_DAY % 7 not in self.weekdays:
                time = (time // TICKS_PER_DAY + 1) * TICKS_PER_DAY
            else:
                times.append(time)
                time += self.review
        return times


def basket_of(scenario: Scenario, terms: Terms, rows: list[Inventory]) -> Basket:
    """It is reviewed as often as any of its products, and daily in place of continuously."""
    start = scenario.settings.start_date
    return Basket(
        order_cost=terms.order_cost,
        truck_cost=terms.truck_cost,
        free_from=terms.free_freight_from,
        least=(terms.min_order_value, terms.min_order_units, 0, 0),
        truck=(math.inf, math.inf, terms.truck_weight or math.inf, terms.truck_volume or math.inf),
        first_review=ticks(min(row.first_review_day for row in rows)),
        review=ticks(min(row.review_days or 1 for row in rows)),
        weekdays=frozenset((day - (start.weekday() if start else 0)) % 7 for day in weekdays_of(terms)),
        closures=tuple((ticks(first), ticks(last + 1)) for first, last in closures_of(terms, start)),
    )
