"""The list of products, and one product's page."""

import sqlite3

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from stocktwin.web.context import db, last_plan, plan_again, who
from stocktwin.web.pages.charts import demand_chart, stock_chart
from stocktwin.web.pages.frame import Paging, go_to, number_of, text_of
from stocktwin.web.store import overrides
from stocktwin.web.store.folder import Missing
from stocktwin.web.store.snapshot import Snapshot
from twin.common.errors import InputError

routes = Blueprint("products", __name__)
COLUMNS = {
    **{"product": "Product", "site": "Site", "supplier": "Supplier", "on_hand": "On hand", "on_order": "On order"},
    **{"demand_per_day": "Demand a day", "days_left": "Days of stock", "suggested": "Suggested", "alert": "Alert"},
}
_SHOWN = {"": "1", "ordered": "suggested > 0", "alerts": "alert is not null"}
_BY_KIND = "item in (select item from alerts where kind = ?)"


@routes.get("/products")
def listing() -> ResponseReturnValue:
    if not (plan := last_plan()):
        return go_to("today.page")
    given, words = request.args, request.args.get("q", "").casefold().split()[:10]
    show, sort = given.get("show", ""), given.get("sort", "-demand_per_day")
    sort = sort if sort.removeprefix("-") in COLUMNS else "product"
    conditions = [*["instr(search, ?)"] * len(words), "? in ('', site)", _SHOWN.get(show, _BY_KIND)]
    which, values = (
        f"from items where {' and '.join(conditions)}",
        [*words, given.get("site", ""), *[show] * (show not in _SHOWN)],
    )
    paging = Paging(plan.rows(f"select count(*) {which}", *values)[0][0])
    rank = f"{sort.removeprefix('-')} collate nocase {'desc' if sort.startswith('-') else 'asc'} nulls last, item"
    rows = plan.rows(f"select {', '.join(COLUMNS)} {which} order by {rank} {paging.sql}", *values)
    return render_template("products.html", plan=plan.summary, rows=rows, paging=paging, sort=sort, columns=COLUMNS)


def _chosen() -> tuple[Snapshot, sqlite3.Row]:
    site, product = request.args.get("site", ""), request.args.get("product", "")
    if not (plan := last_plan()) or not (item := plan.item(site, product)):
        raise Missing(f"The plan has no '{product}' at '{site}'. Look for it under Products.")
    return plan, item


@routes.get("/product")
def page() -> ResponseReturnValue:
    plan, item = _chosen()
    key, series = (item["site"], item["product"]), plan.series(item["item"])
    corrections = plan.rows("select * from corrections where item = ? order by date desc", item["item"])
    coming = plan.rows("select * from coming where item = ? order by expected", item["item"])
    planned = plan.rows("select * from lines where item = ?", item["item"])
    arrivals = [(row["expected"], row["quantity"]) for row in (*coming, *planned)]
    own = db().execute("select * from overrides where site = ? and product = ? order by date", key).fetchall()
    lines = "select * from orders join lines on id = order_id where status = 'draft' and site = ? and product = ?"
    return render_template(
        "product.html",
        plan=plan.summary,
        item=item,
        series=series,
        demand=demand_chart(plan.summary, series, corrections),
        stock=stock_chart(plan.summary["as_of"], series["stock"], arrivals) if "stock" in series else None,
        corrections=corrections,
        coming=coming,
        alerts=plan.rows("select * from alerts where item = ?", item["item"]),
        lines=db().execute(lines, key).fetchall(),
        overrides=[(row["id"], overrides.in_words(row)) for row in own],
        history=db()
        .execute("select * from history where site = ? and product = ? order by id desc limit 10", key)
        .fetchall(),
    )


@routes.post("/product")
def overrule() -> ResponseReturnValue:
    _, item = _chosen()
    key, kind = {"site": item["site"], "product": item["product"]}, text_of("kind")
    dates = text_of("date"), text_of("until") or text_of("date")
    if kind == "remove":
        overrides.remove(db(), who(), int(number_of("id", "The override")))
    elif kind == overrides.SERVICE:
        overrides.add(
            db(), who(), item["site"], item["product"], {kind: round(number_of("value", "The target") / 100, 8)}, None
        )
    else:
        overrides.add(db(), who(), item["site"], item["product"], _values(kind), dates, text_of("was")[:200])
    plan_again()
    return go_to(".page", **key)


def _values(kind: str) -> dict[str, float]:
    if kind == "adjust":
        return {kind: round(1 + number_of("value", "The change") / 100, 8)}
    if kind == "booked":
        return {kind: number_of("value", "The booked units")}
    if kind == "promotion":
        return {kind: 1.0} | ({"price": number_of("value", "The price")} if text_of("value").strip() else {})
    raise InputError(f"'{kind}' is no kind of override. Load the page again.")
