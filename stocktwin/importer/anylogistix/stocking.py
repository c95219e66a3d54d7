"""The sheets Inventory, Facility Expenses and Processing Cost."""

from collections import defaultdict
from typing import Any

from stocktwin.importer.anylogistix.book import Row
from stocktwin.importer.anylogistix.model import Model, Pair

_MIN_MAX, _REGULAR = "InventoryPolicyMinMaxSafetyStock", "InventoryPolicyRegular"
_HANDLING = {"InShipmProc": "inbound_cost", "OutShipmProc": "outbound_cost"}


def policy_of(model: Model, row: Row, product: str, load: int) -> dict[str, Any]:
    """`load` is what must be on order before a truck leaves."""
    book, pieces = model.book, model.measures.pieces[product]

    def whole(units: float) -> int:
        if units * pieces % 1:
            book.note("stock levels rounded to whole units")
        return round(units * pieces)

    given = row.parameters("Policy Type", (_MIN_MAX, _REGULAR))
    row.choice("Policy Basis", ("Quantity",), row.text("Policy Basis") or "Quantity")
    terms: dict[str, Any] = {"initial_stock": whole(row.number("Initial Stock, units"))} | _reviews(model, row)
    if given.kind == _REGULAR:
        if "review_days" not in terms:
            raise row.origin.error("Periodic Check", "is off, so a regular policy has no interval. Turn it on.")
        book.note("a regular policy as a base stock that is never reached, with max_order as its quantity")
        units = whole(given.number("q"))
        never = terms["initial_stock"] + units * (int(model.names.horizon / terms["review_days"]) + 1)
        return terms | {"policy": "capped-base-stock", "order_up_to": never * bool(units), "max_order": max(units, 1)}
    if book.is_inline:
        row.choice("Policy Type", (_REGULAR,), given.kind)  # its labels in this layout are not known
    low, high = (whole(given.number(label) + given.number("Safety stock")) for label in ("Min", "Max"))
    if high < low:
        problem = f"its Max of {given.number('Max'):g} is below its Min of {given.number('Min'):g}"
        raise row.origin.error("Policy Type", f"{problem}. Raise the Max.")
    if load <= 1:
        return terms | {"reorder_point": low, "order_up_to": high}
    # Orders that wait at the source until they fill a truck are like orders that are rounded down to whole loads.
    book.note("minimum loads as pack sizes, with levels lowered so that orders round down to whole loads")
    low = max(min(low, high - load), 0)
    return terms | {"reorder_point": low, "order_up_to": max(high - load, low) + 1, "pack_size": load}


def _reviews(model: Model, row: Row) -> dict[str, float]:
    if not row.flag("Periodic Check"):
        return {}
    if (period := row.number("Period") * model.measures.into("day", row, "Time Unit")) <= 0:
        raise row.origin.error("Period", "is not above 0. Give the time between checks.")
    first = model.names.day(row.moment("First Periodic Check")) if row.text("First Periodic Check") else 0
    return {"review_days": period, "first_review_day": first if first >= 0 else round(first % period, 9) % period}


def expenses(model: Model, pairs: list[Pair]) -> tuple[dict[str, float], dict[Pair, dict[str, float]]]:
    """Each site's fixed cost, and the rates of each site and product. Rows that match the same one add up."""
    names, measures = model.names, model.measures
    fixed_costs: dict[str, float] = defaultdict(float)
    rates: dict[Pair, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for row in model.book.rows("Facility Expenses"):
        kind = row.choice("Expense Type", ("carryingCost", "otherCost", "initialCost"))
        value, sites = measures.money(row, row.number("Value")), names.facilities.of(row, "Facility")
        if kind == "initialCost" and value:
            model.book.note("no initialCost, which anyLogistix does not charge for a site that starts open")
        if kind == "initialCost" or not value:
            continue
        daily = value / measures.into("day", row, "Time Unit") * _share(model, row, "Facility Expenses")
        for site in sites if kind == "otherCost" else ():
            fixed_costs[site] += daily * names.horizon
        for pair in pairs if kind == "carryingCost" else ():
            if pair[0] in sites:
                rates[pair]["holding_cost"] += daily * measures.size(pair[1], row, "Product Unit")
    for row in model.book.rows("Processing Cost"):
        field = _HANDLING[row.choice("Type", _HANDLING)]
        value = measures.money(row, row.number("Cost")) * _share(model, row, "Processing Cost")
        for pair in set(names.pairs(row, "Facility")).intersection(pairs):
            rates[pair][field] += value * measures.size(pair[1], row, "Units")
    if others := [name for name in fixed_costs if name not in names.sites]:
        model.book.note("no expenses at suppliers and customers", *others)
    return fixed_costs, rates


def _share(model: Model, row: Row, sheet: str) -> float:
    if (share := model.names.share(row)) < 1:
        model.book.note("costs for one period averaged over all", sheet)
    return share
