"""The list of orders, and one order's page."""

import datetime
import json
import sqlite3
from typing import Any

import numpy as np
from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from stocktwin.planning.advice.edits import Stakes
from stocktwin.web.choices import number
from stocktwin.web.context import db, last_plan, plan_again, who
from stocktwin.web.pages.frame import Paging, go_to, number_of, text_of
from stocktwin.web.store import orders
from stocktwin.web.store.folder import transaction
from stocktwin.web.store.snapshot import Snapshot
from twin.common.errors import InputError

routes = Blueprint("orders", __name__, url_prefix="/orders")
PLACED_ON = "date = ? and approved and status != 'cancelled'"
_TOP_UPS, _CURRENT_DAYS = 6, 31


@routes.get("")
def listing() -> ResponseReturnValue:
    status, text = request.args.get("status", ""), request.args.get("q", "").strip()
    which = "from orders where ? in ('', status) and instr(lower(number || ' ' || supplier || ' ' || site), lower(?))"
    paging = Paging(db().execute(f"select count(*) {which}", (status, text)).fetchone()[0])
    rank = "status != 'approved', status != 'draft', date desc, supplier, site"
    rows = db().execute(f"select * {which} order by {rank} {paging.sql}", (status, text)).fetchall()
    return render_template("orders.html", orders=rows, paging=paging, statuses=orders.STATUSES)


@routes.post("")
def start() -> ResponseReturnValue:
    return go_to(".page", order_id=orders.start_draft(db(), last_plan(), text_of("supplier"), text_of("site")))


@routes.get("/<int:order_id>")
def page(order_id: int) -> ResponseReturnValue:
    with transaction(db(), "deferred"):
        order, plan, text = orders.order_of(db(), order_id), last_plan(), request.args.get("q", "").strip()
        is_draft, terms = order["status"] == "draft", orders.terms_of(order)
        which = "from lines l where order_id = ? and instr(lower(product), lower(?))" + " and quantity" * (not is_draft)
        paging = Paging(db().execute(f"select count(*) {which}", (order_id, text)).fetchone()[0])
        query = f"select *, {orders.RECEIVED} as received {which} order by product {paging.sql}"
        lines = db().execute(query, (order_id, text)).fetchall()
        stock = db().execute("select given from files where role = 'stock' and not is_pending").fetchone()
        return render_template(
            "draft.html" if is_draft else "order.html",
            order=order,
            terms=terms,
            document=json.loads(order["terms"])["document"],
            freight=orders.freight_of(order, terms),
            lines=lines,
            paging=paging,
            items=plan.items(order["site"], [one["product"] for one in lines]) if plan else {},
            history=db()
            .execute("select * from history where order_number = ? order by id desc limit 10", (order["number"],))
            .fetchall(),
            stock_is_newer=bool(stock and stock[0] > (order["approved"] or 0)),
            likely_day=_likely_day(order, lines),
            **(_advice(order, plan) if is_draft and plan else {}),
        )


def spent_today(today: str) -> float:
    return float(db().execute(f"select total(value) from orders where {PLACED_ON}", (today,)).fetchone()[0])


def _likely_day(order: sqlite3.Row, lines: list[sqlite3.Row]) -> str:
    """Of a receipt: today, unless the files are of another time."""
    today, due = datetime.date.today(), max((one["due"] for one in lines), default=order["date"])
    is_current = str(today) >= order["date"] and str(today - datetime.timedelta(_CURRENT_DAYS)) <= due
    return str(today) if is_current else str(due)


def _advice(order: sqlite3.Row, plan: Snapshot) -> dict[str, Any]:
    terms, key = orders.terms_of(order), (order["supplier"], order["site"])
    edited = db().execute("select * from lines where order_id = ? and quantity != suggested", (order["id"],)).fetchall()
    items, effects = plan.items(order["site"], [one["product"] for one in edited]), {}
    planned = {name: order[name] or 0 for name in ("units", "value", "weight", "volume")}
    for line in edited:
        more = line["suggested"] - line["quantity"]
        planned |= {
            name: planned[name] + more * each
            for name, each in (("units", 1), ("weight", line["weight"]), ("volume", line["volume"]))
        }
        planned["value"] += line["suggested"] * (line["planned_price"] or 0) - line["quantity"] * (
            line["unit_price"] or 0
        )
        if (item := items.get(line["product"])) and item["supplier"] == order["supplier"] and plan.summary["has_stock"]:
            own = _effect(item, line["suggested"], line["quantity"])
            own["cost"] += (
                line["quantity"] * ((line["unit_price"] or 0) - (line["planned_price"] or 0)) * (line["suggested"] > 0)
            )
            effects[line["product"]] = own
    freight = orders.freight_of(order, terms) - orders.freight_of(planned, terms)
    drafts = db().execute("select total(value) from orders where status = 'draft'").fetchone()[0]
    return {
        "effects": effects,
        "edits": len(edited),
        "freight_change": freight,
        "effect": sum(one["cost"] for one in effects.values()) + freight,
        "supplier": plan.supplier(*key),
        "limit": plan.summary["max_spend"],
        "spent": drafts + spent_today(order["date"]),
        "top_ups": _top_ups(order, plan, {one["product"] for one in edited}) if plan.summary["has_stock"] else [],
    }


def _effect(item: sqlite3.Row, before: int, after: int) -> dict[str, float]:
    stakes, both = Stakes(*np.frombuffer(item["stakes"])), np.array([before, after], float)
    return {name: float(np.diff(getattr(stakes, name)(both))[0]) for name in ("cost", "missed", "spoilt")}


def _top_ups(order: sqlite3.Row, plan: Snapshot, edited: set[str]) -> list[dict[str, Any]]:
    """Those that cost least to buy early, or with a search, those that match."""
    text, found = request.args.get("add", "").strip().casefold(), list[dict[str, Any]]()
    which = "supplier = ? and site = ? and instr(search, ?) and (top_up or ?)"
    query = f"select * from items where {which} order by top_up_cost limit {_TOP_UPS + len(edited)}"
    for item in plan.rows(query, order["supplier"], order["site"], text, bool(text)):
        if item["product"] not in edited and len(found) < _TOP_UPS:
            query_line = "select quantity from lines where order_id = ? and product = ?"
            now = next((row[0] for row in db().execute(query_line, (order["id"], item["product"]))), 0)
            units = item["top_up"] or item["smallest"]
            price = orders.price_of(item, order["supplier"], now + units)
            own = {"item": item, "units": units, "quantity": now + units, "value": price and price * units}
            found.append(own | _effect(item, now, now + units))
    return found


def _version() -> int:
    return int(number_of("version", "The version"))


@routes.post("/<int:order_id>/<any(approve, cancel):step>")
def take_step(order_id: int, step: str) -> ResponseReturnValue:
    (orders.approve if step == "approve" else orders.cancel)(db(), who(), order_id, _version())
    return go_to(".page", order_id=order_id)


@routes.post("/<int:order_id>/receive")
def receive(order_id: int) -> ResponseReturnValue:
    come = None
    if not text_of("all"):
        typed = zip(request.form.getlist("product"), request.form.getlist("quantity"), strict=False)
        units = {product: number(text, product) for product, text in typed if text.strip()}
        if fractions := [name for name, own in units.items() if own % 1]:
            raise InputError(f"{fractions[0]}: give a whole number of units.")
        come = {name: int(own) for name, own in units.items()}
    orders.receive(db(), who(), order_id, _version(), come, text_of("date"), text_of("in_stock_file") == "yes")
    return go_to(".page", order_id=order_id)


@routes.post("/<int:order_id>/answer")
def answer(order_id: int) -> ResponseReturnValue:
    orders.settle_doubt(db(), last_plan(), who(), order_id, text_of("kind"), text_of("answer") == "yes")
    plan_again()
    return go_to("today.page")
