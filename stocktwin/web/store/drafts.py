"""A new plan's orders take the place of the drafts, and the buyer's edits stay."""

from typing import Any

from stocktwin.web.store import orders
from stocktwin.web.store.folder import Database
from stocktwin.web.store.history import Bearing, record
from stocktwin.web.store.snapshot import Snapshot

_DRAFTS = "select id from orders where status = 'draft'"
_STATE = f"select order_id, product, suggested, quantity, unit_price, due from main.lines where order_id in ({_DRAFTS})"
_FROM_THE_FILE = "the purchases file"


def adopt(db: Database, plan: Snapshot) -> None:
    """Within a transaction, with the snapshot attached as `plan`. A draft that stays as it was keeps its version."""
    today = plan.run["as_of"]
    _take_receipts(db, plan.summary)
    db.execute(f"create temp table earlier as {_STATE}")
    db.execute(
        "insert into orders (number, supplier, site, date, terms) "
        "select number, supplier, site, :today, terms from plan.suppliers s where line_count > 0 and not exists "
        "(select 1 from orders o where (o.supplier, o.site, o.status) = (s.supplier, s.site, 'draft'))",
        {"today": today},
    )
    known = "select id, s.number, s.terms from orders o left join plan.suppliers s using (supplier, site)"
    for order, number, terms in db.execute(f"{known} where status = 'draft'").fetchall():
        db.execute(
            "update orders set date = ?, number = coalesce(?, number), terms = coalesce(?, terms) where id = ?",
            (today, number and orders.free_number(db, number), terms, order),
        )
    db.execute(f"delete from main.lines where edited_from is null and order_id in ({_DRAFTS})")
    db.execute(f"update main.lines set suggested = 0, reason = ? where order_id in ({_DRAFTS})", (orders.NOT_PLANNED,))
    renewed = "suggested, planned_price, due, reason, spelt, unit, weight, volume, takes"
    db.execute(
        "insert into main.lines select id, product, quantity, quantity, null, unit_price, unit_price, due, reason, "
        "spelt, unit, l.weight, l.volume, takes from plan.lines l join orders o using (supplier, site) "
        f"where status = 'draft' on conflict do update "
        f"set ({renewed}) = (excluded.{renewed.replace(', ', ', excluded.')})"
    )
    _keep_cuts(db)
    _renew_edited(db, plan)
    db.execute(f"delete from main.lines where quantity = 0 and suggested = 0 and order_id in ({_DRAFTS})")
    db.execute(
        "delete from orders where status = 'draft' and not exists (select 1 from main.lines where order_id = id)"
    )
    db.execute(
        f"update orders set version = version + 1 where id in (select order_id from earlier) and id in ("
        f"select order_id from (select * from earlier except {_STATE}) union "
        f"select order_id from ({_STATE} except select * from earlier))"
    )
    db.execute("drop table earlier")
    orders.add_up(db, "status = 'draft'")


def _keep_cuts(db: Database) -> None:
    """What the buyer cut from an order of the same day is not drafted again."""
    cuts = db.execute(
        "select d.id, l.product, o.number from orders o join main.lines l on l.order_id = o.id "
        "join orders d on (d.supplier, d.site, d.date, d.status) = (o.supplier, o.site, o.date, 'draft') "
        "where o.status in ('approved', 'received') and l.quantity < l.suggested"
    )
    db.executemany(
        "update main.lines set quantity = 0, edited_from = suggested, reason = ? || reason "
        "where order_id = ? and product = ? and edited_from is null",
        [(f"You cut this from {number} today. ", order, product) for order, product, number in cuts.fetchall()],
    )


def _renew_edited(db: Database, plan: Snapshot) -> None:
    query = "select * from orders join main.lines on id = order_id where status = 'draft' and edited_from is not null"
    for line in db.execute(query).fetchall():
        item, price, due = (
            plan.item(line["site"], line["product"]),
            line["planned_price"],
            max(line["due"], line["date"]),
        )
        if item and line["quantity"] != line["suggested"]:
            price = orders.price_of(item, line["supplier"], line["quantity"]) or price
            due = due if line["suggested"] else orders.due_of(item, line["date"])
        row = price, due, line["id"], line["product"]
        db.execute("update main.lines set unit_price = ?, due = ? where order_id = ? and product = ?", row)


def _take_receipts(db: Database, summary: dict[str, Any]) -> None:
    """Those that the purchases file has beyond our own. The plan knew of them already."""
    for order_id, product, quantity, date, in_stock_file in summary["arrivals"]:
        order = orders.order_of(db, order_id)
        date = max(date, order["date"])
        orders.add_receipts(db, _FROM_THE_FILE, order, {product: quantity}, date, in_stock_file, Bearing.NONE)
    for order_id in summary["settled"]:
        if (order := orders.order_of(db, order_id))["status"] == "approved":
            moment = record(db, _FROM_THE_FILE, "closed an order", Bearing.NONE, order_number=order["number"])
            has_come = any(line["received"] for line in orders.lines_of(db, order_id))
            orders.end(db, order_id, "received" if has_come else "cancelled", moment)
    for order_id in {*summary["settled"], *(one[0] for one in summary["arrivals"])}:
        db.execute("update orders set version = version + 1 where id = ?", (order_id,))
