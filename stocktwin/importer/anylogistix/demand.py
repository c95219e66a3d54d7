"""The sheets Demand and Periods."""

from collections.abc import Iterator
from typing import Any

from stocktwin.importer.anylogistix.book import Parameters, Row
from stocktwin.importer.anylogistix.measures import distribution
from stocktwin.importer.anylogistix.model import Model, raw
from twin.scenario.distributions import Distribution, fixed
from twin.scenario.rows import RawRow

_SHORTAGE = {"NotAllowed": "lost", "AllowedTotal": "wait"}
_MOST_ROUNDING = 0.02  # of a quantity; past it the interval makes up for the rounding


def demand_rows(model: Model) -> Iterator[RawRow]:
    for row in model.book.rows("Demand"):
        given = row.parameters("Demand Type", ("PeriodicDemand", "PeriodicDemandWithFirstOccurence"))
        for customer, product in model.names.pairs(row, "Customer"):
            interval, quantity = _orders(model, given, product)
            for start, end in model.names.when(row):
                first = _first_day(model, given, interval, start)
                yield raw(
                    row.origin,
                    customer=customer,
                    product=product,
                    every_days=interval.written(),
                    quantity=quantity.written(),
                    first_day=first,
                    until_day=end if end < model.names.horizon else None,
                    **_terms(model, row, product),
                )


def _orders(model: Model, given: Parameters, product: str) -> tuple[Distribution, Distribution]:
    row, column = given.row, given.column
    every, units = given.drawn("Order interval, days", "period"), given.drawn("Quantity")
    if not (every and units):
        raise row.origin.error(column, "lacks its interval or its quantity. Export the scenario again.")
    quantity = distribution(row, column, units, model.measures.pieces[product])
    if quantity.is_random or quantity.mean.is_integer():
        return distribution(row, column, every), quantity
    model.book.note("order quantities rounded to whole units")
    whole = max(round(quantity.mean), 1)
    if abs(whole / quantity.mean - 1) <= _MOST_ROUNDING:
        return distribution(row, column, every), fixed(whole)
    model.book.note("intervals changed to keep the demand of small fractional orders", row.text("Customer"))
    return distribution(row, column, every, whole / quantity.mean), fixed(whole)


def _first_day(model: Model, given: Parameters, interval: Distribution, start: float) -> float | None:
    """None for after one interval."""
    row, column = given.row, given.column
    if given.kind != "PeriodicDemand":
        day = model.names.day(row.moment(column, given.text("firstOccurenceDateTime")))
        return day if day >= start or not interval.mean else start + (day - start) % interval.mean
    choice = given.text("First occurrence") or "Next day after interval"
    if row.choice(column, ("Next day after interval", "First day"), choice) == "First day":
        return start
    return start + interval.mean if start else None


def _terms(model: Model, row: Row, product: str) -> dict[str, Any]:
    measures = model.measures
    price = measures.per_piece(product, row, "Revenue")
    usual = measures.per_piece(product, model.names.product_rows[product], "Selling Price")
    terms: dict[str, Any] = {"price": price if price and price != usual else None}
    if not model.is_simulation:
        if penalty := measures.per_piece(product, row, "Down Penalty"):
            model.book.note("Down Penalty as the cost of a lost unit")
        return terms | {"lost_sale_cost": penalty or None}
    terms["shortage"] = _SHORTAGE[row.choice("Backorder Policy", _SHORTAGE)]
    if wait := row.number("Expected Lead Time"):
        model.book.note("Expected Lead Time as the time until an order ships, without the way to the customer")
        terms["promise_days"] = wait * measures.into("day", row, "Time Unit")
    if row.number("Minimum Split Ratio", 1) < 1:
        model.book.note("orders split into parts of any size, whatever the Minimum Split Ratio")
        terms["partial"] = True
    return terms


def demand_factors(model: Model) -> Iterator[RawRow]:
    """Between periods there is no demand, as each row holds only within its own."""
    for row in model.book.rows("Periods"):
        if (factor := row.number("Demand Coefficient", 1)) != 1:
            start, end = model.names.spans[row.text("Name")]
            yield raw(row.origin, start_day=start, days=end - start, demand_factor=factor)
