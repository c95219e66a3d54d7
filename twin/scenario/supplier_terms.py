"""The `terms` table: its days, and whether an order can keep to it."""

from collections.abc import Mapping
from datetime import date
from typing import Protocol

import numpy as np

from twin.common.arrays import Array, Floats
from twin.common.errors import Origin
from twin.scenario.checks import require_name, require_unique
from twin.scenario.model import Scenario
from twin.scenario.schema import Terms

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_SLACK = 1 + 1e-9


def check_terms(scenario: Scenario) -> None:
    for row in scenario.terms:
        require_name(row.origin, "supplier", row.supplier, [one.name for one in scenario.suppliers], "supplier")
        if row.site:
            require_name(row.origin, "site", row.site, [one.name for one in scenario.sites], "site")
        weekdays_of(row)
        closures_of(row, scenario.settings.start_date)
    require_unique((((row.supplier, *filter(None, [row.site])), row) for row in scenario.terms), "supplier")


def terms_for(scenario: Scenario) -> dict[tuple[str, str | None], Terms]:
    """By supplier and site. A row for all sites gives what a site's own leaves out."""
    general = {row.supplier: row for row in scenario.terms if not row.site}
    return {
        (row.supplier, row.site): general.get(row.supplier, row).model_copy(
            update={name: getattr(row, name) for name in row.model_fields_set}
        )
        for row in scenario.terms
    }


def weekdays_of(terms: Terms) -> list[int]:
    """Monday is 0."""
    days = []
    for word in (terms.order_days or "").replace(",", " ").replace(";", " ").split():
        found = [day for day, name in enumerate(WEEKDAYS) if len(word) > 1 and name.startswith(word.capitalize())]
        if not found:
            raise terms.origin.error("order_days", f"'{word}' is no weekday. Write them as Mon, Thu.")
        days += found
    return days or list(range(7))


def closures_of(terms: Terms, start: date | None) -> list[tuple[int, int]]:
    """Each one's first and last day."""
    spans = []
    for text in terms.closed or ():
        try:
            ends = [
                int(end) if end.strip().isdecimal() else date.fromisoformat(end.strip()) for end in text.split("to")
            ]
            first, last = ends * 2 if len(ends) == 1 else ends
        except ValueError:
            fix = "Write it as 2026-08-03 to 2026-08-21, or in days as 30 to 48."
            raise terms.origin.error("closed", f"'{text}' is no span of days. {fix}") from None
        spans.append((_day(terms, first, start), _day(terms, last, start)))
        if spans[-1][0] > spans[-1][1]:
            raise terms.origin.error("closed", f"'{text}' ends before it begins. Swap the two.")
    return spans


def _day(terms: Terms, end: int | date, start: date | None) -> int:
    if isinstance(end, int):
        return end
    if start is None:
        raise terms.origin.error("closed", "has a date, which needs the setting start_date. Add it, or give days.")
    return (end - start).days


class Limits(Protocol):
    """Of a scenario's row, or a suppliers file's. 0 is none."""

    @property
    def min_order_value(self) -> float: ...
    @property
    def min_order_units(self) -> int: ...
    @property
    def truck_cost(self) -> float: ...
    @property
    def origin(self) -> Origin: ...


def require_room(terms: Limits, products: Array, smallest: Floats, values: Floats, sizes: Mapping[str, Floats]) -> None:
    """Refuses what no truck holds. `sizes` has each product's weight and volume, and `smallest` its smallest order."""
    several = "or give a truck_cost, with which an order may take several trucks"
    for name, size in sizes.items():
        field, least = f"truck_{name}", np.ones(len(size)) if terms.truck_cost else smallest
        if not (limit := getattr(terms, field)):
            continue
        if (too_large := least * size > limit * _SLACK).any():
            at = int(too_large.argmax())
            fix = (
                f"Correct its {name} or the limit" if least[at] == 1 else f"Lower its min_order or pack_size, {several}"
            )
            load = f"{least[at]:,.0f} of {products[at]}, its smallest order ({least[at] * size[at]:,g})"
            raise terms.origin.error(field, f"a truck of {limit:g} does not hold {load}. {fix}.")
        fitting = limit * _SLACK / np.maximum(size, 1e-30)
        for minimum, held in (
            ("min_order_units", np.floor(fitting.max())),
            ("min_order_value", (fitting * values).max()),
        ):
            if not terms.truck_cost and getattr(terms, minimum) > held:
                problem = f"is {getattr(terms, minimum):,.0f}, but a truck of {limit:g} holds at most {held:,.0f}"
                raise terms.origin.error(minimum, f"{problem}. Lower the minimum, raise {field}, {several}.")
