"""The `terms` table: its days, and whether an order can keep to it."""

from collections.abc import Sequence
from datetime import date

from twin.common.errors import Origin
from twin.scenario.checks import require_name, require_unique
from twin.scenario.model import Scenario
from twin.scenario.schema import Terms

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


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


def require_possible(
    origin: Origin, least: Sequence[float], truck: Sequence[float], products: Sequence[tuple[str, int, Sequence[float]]]
) -> None:
    """`least` is the value and the units, and `truck` the weight and the volume, with 0 for none.

    Each product is its name, its smallest order, and a unit's value, weight and volume.
    """
    most = [0.0, 0.0]
    for name, smallest, (value, *sizes) in products:
        fitting = float("inf")
        for field, limit, size in zip(("weight", "volume"), truck, sizes, strict=True):
            if limit and smallest * size > limit * (1 + 1e-9):
                problem = f"does not hold the smallest order of '{name}', {smallest:,} of {size:g} each"
                raise origin.error(f"truck_{field}", f"{problem}. Raise it, or lower the pack or the minimum.")
            fitting = min(fitting, limit / size) if limit and size else fitting
        most = [max(most[0], fitting * value if value else 0), max(most[1], fitting)]
    if least[0] and not any(sizes[0] for *_, sizes in products):
        raise origin.error("min_order_value", "cannot be reached, as its products have no cost. Give them one.")
    # Where both limits bind, a mix of products may hold up to twice what any one does.
    for field, wanted, held in zip(("min_order_value", "min_order_units"), least, most, strict=True):
        if wanted > held * (2 if all(truck) and len(products) > 1 else 1) * (1 + 1e-9):
            problem = f"{wanted:,.0f} is more than a truck holds ({held:,.0f})"
            raise origin.error(field, f"{problem}. Lower it, or raise truck_weight or truck_volume.")
