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
    terms_of_item = {
        (site, product): (float(cost), float(price))
        for site, product, cost, price in zip(items.site, items.product, items.unit_cost, items.price, strict=True)
    }

    def spelt(name: str) -> str:
        return catalogue.spellings.get(name, name)

    lines: dict[tuple[str, str, str], list[OrderLine]] = defaultdict(list)
    for row in plan.orders[~plan.orders["supplier"].isin(items.supplier[items.is_made])].itertuples():
        price = None if row.supplier in own_sites else _unit_price(row, *terms_of_item[row.site, row.product])
        line = OrderLine(spelt(row.product), int(row.quantity), price, datetime.date.fromisoformat(row.due))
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
                currency=plan.scenario.settings.currency or next(iter(catalogue.sales.currencies), ""),
                is_transfer=supplier in own_sites,
            )
        )
    return orders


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
