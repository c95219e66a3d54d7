"""Orders, from a draft to its receipt. Each change names the version that it saw, and runs in one transaction."""

import datetime
import json
import sqlite3
from collections.abc import Mapping
from typing import Any

from stocktwin.catalogue.supply import SupplierTerms
from stocktwin.importer.supply.reconciling import ARRIVED, IN_PURCHASES, IN_STOCK
from stocktwin.output.purchase_orders.record import OrderLine, PurchaseOrder
from stocktwin.web.store.folder import Conflict, Database, Missing, transaction
from stocktwin.web.store.history import Bearing, record
from stocktwin.web.store.snapshot import Snapshot
from twin.common import limits
from twin.common.errors import InputError

STATUSES = "draft", "approved", "received", "cancelled"
RECEIVED = "(select coalesce(sum(quantity), 0) from receipts r where (r.order_id, r.product) = (l.order_id, l.product))"
NOT_PLANNED = "The plan does not ask for it today."


def order_of(db: Database, order_id: int) -> sqlite3.Row:
    if order_id >= 2**63 or not (order := db.execute("select * from orders where id = ?", (order_id,)).fetchone()):
        raise Missing(f"There is no order {order_id}. A new plan drops the drafts that it no longer needs.")
    return order  # type: ignore[no-any-return]


def lines_of(db: Database, order_id: int) -> list[sqlite3.Row]:
    return db.execute(f"select *, {RECEIVED} as received from lines l where order_id = ?", (order_id,)).fetchall()


def terms_of(order: sqlite3.Row) -> SupplierTerms:
    return SupplierTerms(**json.loads(order["terms"])["terms"])


def freight_of(order: Mapping[str, Any] | sqlite3.Row, terms: SupplierTerms) -> float:
    return terms.freight((order["value"] or 0) + 1e-6, order["weight"], order["volume"]) if order["units"] else 0.0


def document_of(db: Database, order_id: int) -> PurchaseOrder:
    order = order_of(db, order_id)
    terms, day = terms_of(order), datetime.date.fromisoformat
    lines = [
        OrderLine(one["spelt"], one["quantity"], one["unit_price"], day(one["due"]), one["unit"])
        for one in lines_of(db, order_id)
    ]
    return PurchaseOrder(
        number=order["number"],
        date=day(order["date"]),
        lines=tuple(one for one in lines if one.quantity),
        address=terms.address,
        email=terms.email,
        freight=freight_of(order, terms),
        mark=order["status"] * (order["status"] in ("draft", "cancelled")),
        **json.loads(order["terms"])["document"],
    )


def _changing(db: Database, order_id: int, version: int, *statuses: str) -> sqlite3.Row:
    order = order_of(db, order_id)
    if order["version"] != version:
        raise Conflict(
            f"{order['number']} was changed in another tab or by a new plan, so this was not saved. Load it again."
        )
    if order["status"] not in statuses:
        raise Conflict(f"{order['number']} is {order['status']}, and this needs it to be {' or '.join(statuses)}.")
    db.execute("update orders set version = version + 1 where id = ?", (order_id,))
    return order


def add_up(db: Database, which: str, *values: object) -> None:
    """`which` is a condition on the orders."""
    sums = "count(*), total(quantity), sum(quantity * unit_price), total(quantity * weight), total(quantity * volume)"
    db.execute(
        f"update orders set (line_count, units, value, weight, volume) = "
        f"(select {sums} from lines where order_id = orders.id and quantity > 0) where {which}",
        values,
    )


def price_of(item: sqlite3.Row, supplier: str, quantity: int) -> float | None:
    """At the best break that the quantity reaches, or else on the offer with the smallest minimum."""
    offers = sorted(one[1:] for one in json.loads(item["offers"]) if one[0] == supplier)
    reached = [price for least, pack, price in offers if quantity >= least and quantity % pack == 0]
    return min(reached, default=offers[0][2] if offers else None)


def due_of(item: sqlite3.Row, date: str) -> str:
    return str(datetime.date.fromisoformat(date) + datetime.timedelta(item["lead_days"]))


def free_number(db: Database, wanted: str) -> str:
    number, count = wanted, 1
    while db.execute("select 1 from orders where number = ? and status != 'draft'", (number,)).fetchone():
        number = f"{wanted}-{(count := count + 1)}"
    return number


def start_draft(db: Database, plan: Snapshot | None, supplier: str, site: str) -> int:
    """For a supplier that is not due."""
    if not plan or not (own := plan.supplier(supplier, site)):
        raise Missing(f"The plan has nothing from '{supplier}' for '{site}'. Choose a supplier from its list.")
    with transaction(db):
        row = free_number(db, own["number"]), supplier, site, plan.run["as_of"], own["terms"]
        db.execute("insert or ignore into orders (number, supplier, site, date, terms) values (?, ?, ?, ?, ?)", row)
        query = "select id from orders where supplier = ? and site = ? and status = 'draft'"
        return int(db.execute(query, (supplier, site)).fetchone()[0])


def edit(db: Database, plan: Snapshot | None, who: str, order_id: int, version: int, wanted: Mapping[str, int]) -> None:
    with transaction(db):
        order = _changing(db, order_id, version, "draft")
        for product, quantity in wanted.items():
            _require_units(product, quantity)
            key, item = (order_id, product), plan.item(order["site"], product) if plan else None
            query = "select * from lines where order_id = ? and product = ?"
            if not db.execute(query, key).fetchone():
                _add_line(db, order, product, item)
            line = db.execute(query, key).fetchone()
            if quantity != line["quantity"]:
                is_suggested = quantity == line["suggested"]
                price = (
                    line["planned_price"] if is_suggested or not item else price_of(item, order["supplier"], quantity)
                )
                db.execute(
                    "update lines set quantity = ?, edited_from = ?, unit_price = coalesce(?, planned_price) "
                    "where order_id = ? and product = ?",
                    (quantity, None if is_suggested else line["suggested"], price, *key),
                )
                change = {"suggested": line["suggested"], "before": line["quantity"], "after": quantity}
                record(db, who, "edited a line", Bearing.NONE, **_about(order), product=product, **change)
        add_up(db, "id = ?", order_id)


def _about(order: sqlite3.Row) -> dict[str, Any]:
    return {"order_number": order["number"], "site": order["site"]}


def _require_units(product: str, quantity: object) -> None:
    if type(quantity) is not int or not 0 <= quantity <= limits.QUANTITY:
        raise InputError(f"{product}: '{quantity}' is no quantity. Give a whole number from 0 to {limits.QUANTITY:,}.")


def _add_line(db: Database, order: sqlite3.Row, product: str, item: sqlite3.Row | None) -> None:
    supplier = order["supplier"]
    if not item or supplier not in (item["supplier"], *(one[0] for one in json.loads(item["offers"]))):
        raise InputError(f"'{product}' is not bought from {supplier} for {order['site']}. Choose one of its products.")
    price, takes = price_of(item, supplier, 0), item["takes"] if supplier == item["supplier"] else "[]"
    more = (
        due_of(item, order["date"]),
        NOT_PLANNED,
        *(item[name] for name in ("spelt", "unit", "weight", "volume")),
        takes,
    )
    db.execute(
        "insert into lines values (?, ?, 0, 0, null, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (order["id"], product, price, price, *more),
    )


def approve(db: Database, who: str, order_id: int, version: int) -> None:
    with transaction(db):
        order = _changing(db, order_id, version, "draft")
        if not order["units"]:
            raise InputError(f"{order['number']} has nothing to order. Give a line a quantity, or cancel it.")
        moment = record(
            db, who, "approved an order", Bearing.EXPECTED, **_about(order), after=f"{order['units']:,} units"
        )
        db.execute("update orders set status = 'approved', approved = ? where id = ?", (moment, order_id))


def cancel(db: Database, who: str, order_id: int, version: int) -> None:
    """What has been received stays so."""
    with transaction(db):
        order = _changing(db, order_id, version, "draft", "approved")
        has_receipts = db.execute("select 1 from receipts where order_id = ?", (order_id,)).fetchone()
        what, status = (
            ("cancelled the rest of an order", "received") if has_receipts else ("cancelled an order", "cancelled")
        )
        end(
            db,
            order_id,
            status,
            record(db, who, what, Bearing.OUTDATES if order["approved"] else Bearing.NONE, **_about(order)),
        )


def end(db: Database, order_id: int, status: str, moment: int) -> None:
    db.execute("update orders set status = ?, ended = ? where id = ?", (status, moment, order_id))


def receive(
    db: Database, who: str, order_id: int, version: int, come: Mapping[str, int] | None, date: str, in_stock_file: bool
) -> None:
    """Without `come`, all that is still open."""
    with transaction(db):
        order = _changing(db, order_id, version, "approved")
        if come is not None and not any(come.values()):
            raise InputError("Nothing was received. Give the quantity of at least one line.")
        add_receipts(db, who, order, come, date, in_stock_file)


def add_receipts(
    db: Database,
    who: str,
    order: sqlite3.Row,
    come: Mapping[str, int] | None,
    date: str,
    in_stock_file: bool,
    bearing: Bearing = Bearing.OUTDATES,
) -> None:
    if (date := iso_date(date)) < order["date"]:
        raise InputError(f"{date} is before the order's date, {order['date']}. Give the day on which the goods came.")
    rest = {one["product"]: one["quantity"] - one["received"] for one in lines_of(db, order["id"]) if one["quantity"]}
    moment = None
    for product, quantity in ({name: max(own, 0) for name, own in rest.items()} if come is None else come).items():
        _require_units(product, quantity)
        if product not in rest:
            raise InputError(f"'{product}' is not on {order['number']}. Receive only its own lines.")
        if quantity:
            moment = record(db, who, "recorded a receipt", bearing, **_about(order), product=product, after=quantity)
            row = order["id"], product, quantity, date, moment, in_stock_file
            db.execute("insert into receipts values (?, ?, ?, ?, ?, ?)", row)
            rest[product] -= quantity
    if moment and max(rest.values()) <= 0 and order["status"] == "approved":
        end(db, order["id"], "received", moment)


def settle_doubt(db: Database, plan: Snapshot | None, who: str, order_id: int, kind: str, is_so: bool) -> None:
    words = {IN_PURCHASES: "is in the purchases file", IN_STOCK: "is in the stock file", ARRIVED: "has come"}
    if kind not in words:
        raise InputError(f"'{kind}' is no question about an order. Load the page again.")
    with transaction(db):
        order = _changing(db, order_id, order_of(db, order_id)["version"], "approved")
        db.execute("replace into answers values (?, ?, ?)", (order_id, kind, is_so))
        record(db, who, f"said whether an order {words[kind]}", **_about(order), after="yes" if is_so else "no")
        if kind == ARRIVED and is_so:
            doubts = plan.summary["doubts"] if plan else []
            asked = {name for one in doubts if one[:2] == [order_id, kind] for name in one[3]}
            for line in lines_of(db, order_id):
                if line["product"] in asked and (rest := line["quantity"] - line["received"]) > 0:
                    add_receipts(db, who, order, {line["product"]: rest}, line["due"], True)


def iso_date(text: object) -> str:
    try:
        return str(datetime.date.fromisoformat(str(text)))
    except ValueError:
        raise InputError(f"'{text}' is not a date. Write it as 2024-01-31.") from None
