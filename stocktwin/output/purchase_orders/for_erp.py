"""Purchases as the tables that Odoo and ERPNext import: a row for each line, and an order's own fields in its first."""

import datetime
import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import pandas as pd

from stocktwin.output.purchase_orders.record import PurchaseOrder

Row = dict[str, object]


def external_id(*key: object) -> str:
    """Odoo updates the record that has this id, and adds no second one."""
    return f"stocktwin_{hashlib.sha256(json.dumps(key).encode()).hexdigest()[:20]}"


def odoo_orders(orders: Sequence[PurchaseOrder]) -> pd.DataFrame:
    """For purchase.order."""
    table = _table(orders, _odoo_rows, "order_line/price_unit")
    # With one site, Odoo's default operation type is the best guess.
    return table if len({order.site for order in orders}) > 1 else table.drop(columns="picking_type_id")


def erpnext_orders(orders: Sequence[PurchaseOrder]) -> pd.DataFrame:
    """For Purchase Order."""
    return _table(orders, _erpnext_rows, "items.rate")


def _table(orders: Sequence[PurchaseOrder], rows: Callable[[PurchaseOrder], Iterator[Row]], price: str) -> pd.DataFrame:
    table = pd.DataFrame([row for order in orders if not order.is_transfer for row in rows(order)])
    # Without the column, the ERP takes its own prices.
    return table if table[price].notna().any() else table.drop(columns=price)


def _odoo_rows(order: PurchaseOrder) -> Iterator[Row]:
    # A short number may pass to another supplier or site when the day is planned again.
    key = order.number, order.supplier, order.site
    opening: Row = {
        "id": external_id(*key),
        "name": order.number,
        "partner_id": order.supplier,
        "date_order": _noon(order.date),
        "picking_type_id": f"{order.site}: Receipts",
    }
    seen: Counter[str] = Counter()
    for line in order.lines:
        seen[line.product] += 1
        yield opening | {
            "order_line/id": external_id(*key, line.product, seen[line.product]),
            "order_line/product_id": line.product,
            "order_line/product_qty": line.quantity,
            "order_line/price_unit": line.unit_price,
            "order_line/date_planned": _noon(line.wanted),
        }
        opening = {}


def _noon(date: datetime.date) -> str:
    """Odoo's dates have a time, and at midnight a time zone would shift the day."""
    return f"{date} 12:00:00"


def _erpnext_rows(order: PurchaseOrder) -> Iterator[Row]:
    opening: Row = {"ID": order.number, "supplier": order.supplier, "transaction_date": str(order.date)}
    for line in order.lines:
        yield opening | {
            "items.item_code": line.product,
            "items.qty": line.quantity,
            "items.rate": line.unit_price,
            "items.schedule_date": str(line.wanted),
            "items.warehouse": order.site,
        }
        opening = {}


ORDER_EXPORTS: dict[str, Callable[[Sequence[PurchaseOrder]], pd.DataFrame]] = {
    "odoo": odoo_orders,
    "erpnext": erpnext_orders,
}
