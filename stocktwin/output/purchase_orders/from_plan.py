"""A plan's order lines, gathered into orders."""

import datetime
import math
from collections import defaultdict
from typing import Any

from stocktwin.catalogue.supply import SupplierTerms
from stocktwin.output.purchase_orders.record import OrderLine, PurchaseOrder
from stocktwin.planning.advice.result import Plan

_ROUNDING = 0.00501  # of a line's cost
_PRICE_DIGITS = 6


def purchase_orders(plan: Plan) -> list[PurchaseOrder]:
    """Names are spelt as in the user's files. What a site makes itself is no purchase."""
    catalogue, items = plan._catalogue, plan._catalogue.items
    own_sites, freight = set(items.site), _freight(plan)

    def spelt(name: str) -> str:
        return catalogue.spellings.get(name, name)

    lines: dict[tuple[str, str, str], list[OrderLine]] = defaultdict(list)
    makers = set(items.supplier[items.is_made])
    for row, price in zip(plan.orders.itertuples(), unit_prices(plan), strict=True):
        if row.supplier not in makers:
            due, unit = datetime.date.fromisoformat(row.due), catalogue.sales.units.get(row.product, "")
            line = OrderLine(spelt(row.product), int(row.quantity), price, due, unit)
            lines[row.order, row.supplier, row.site].append(line)

    orders = []
    for (number, supplier, site), own in lines.items():
        terms = catalogue.suppliers.get((supplier, site), SupplierTerms())
        orders.append(
            PurchaseOrder(
                number=number,
                date=datetime.date.fromisoformat(plan.as_of),
                supplier=spelt(supplier),
                site=spelt(site),
                lines=tuple(own),
                address=terms.address,
                email=terms.email,
                buyer=plan._buyer,
                freight=freight.get((supplier, site), 0),
                currency=next(iter(catalogue.sales.currencies), ""),
                is_transfer=supplier in own_sites,
            )
        )
    return orders


def unit_prices(plan: Plan) -> list[float | None]:
    """Of each order line that is a purchase with a known cost."""
    items = plan._catalogue.items
    own = {*items.site, *items.supplier[items.is_made]}
    keys, values = (
        zip(items.site, items.product, strict=True),
        zip(items.unit_cost.tolist(), items.price.tolist(), strict=True),
    )
    terms = dict(zip(keys, values, strict=True))
    return [
        None if row.supplier in own else _unit_price(row, *terms[row.site, row.product])
        for row in plan.orders.itertuples()
    ]


def _freight(plan: Plan) -> dict[tuple[str, str], float]:
    return {
        (row.supplier, row.site): float(row.freight) for row in plan.supplier_summary.itertuples() if row.freight > 0
    }


def _unit_price(line: Any, unit_cost: float, selling_price: float) -> float | None:
    def explains_cost(price: float) -> bool:
        return bool(abs(price * line.quantity - line.cost) <= _ROUNDING)

    if explains_cost(unit_cost):
        return round(unit_cost, _PRICE_DIGITS)
    # Without a cost, the plan values a line at the selling price, which is not for the supplier's eyes.
    if math.isnan(line.cost) or explains_cost(selling_price):
        return None
    return round(float(line.cost / line.quantity), _PRICE_DIGITS)  # such as a price break
