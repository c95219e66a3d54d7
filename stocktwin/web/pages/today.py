"""Today: whom to order from, what needs a person, and what the back-test says."""

from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

from stocktwin.web.context import db, last_plan, plan_again, served
from stocktwin.web.pages.frame import Paging, go_to
from stocktwin.web.pages.orders import PLACED_ON, spent_today
from stocktwin.web.store import files
from stocktwin.web.store.orders import RECEIVED, terms_of
from stocktwin.web.store.settings import remembered
from stocktwin.web.store.snapshot import URGENCIES
from stocktwin.web.work.runner import PLANS

routes = Blueprint("today", __name__)
_SHOWN = 8
_ORDERS = "select * from orders where status = 'approved' and "


@routes.get("/")
def page() -> ResponseReturnValue:
    if not (plan := last_plan()):
        return (
            go_to("files.page")
            if files.reports(db()) or files.reports(db(), pending=True)
            else render_template("start.html")
        )
    suppliers = {
        (row["supplier"], row["site"]): row
        for row in plan.rows("select supplier, site, urgency, urgent, next_order from suppliers")
    }
    drafts = []
    for order in db().execute("select * from orders where status = 'draft'"):
        own = suppliers.pop((order["supplier"], order["site"]), None)
        urgency = len(URGENCIES) if not own or own["urgency"] is None or not order["units"] else int(own["urgency"])
        drafts.append({"order": order, "urgency": urgency, "urgent": own and own["urgent"]})
    drafts.sort(key=lambda one: (one["urgency"], -(one["order"]["value"] or 0)))
    today, paging, other_paging = plan.run["as_of"], Paging(len(drafts), size=25), Paging(len(suppliers), "others", 25)
    others = sorted(suppliers.values(), key=lambda row: row["next_order"] or "9")
    asked = {(order, kind): question for order, kind, question, _ in plan.summary["doubts"]}
    for answered in db().execute("select order_id, kind from answers"):
        asked.pop(tuple(answered), None)
    late = f"exists (select 1 from lines l where order_id = id and quantity > {RECEIVED} and due < ?)"
    return render_template(
        "today.html",
        plan=plan.summary,
        drafts=paging.of(drafts),
        paging=paging,
        others=other_paging.of(others),
        other_paging=other_paging,
        to_order=sum(one["order"]["value"] or 0 for one in drafts),
        spent=spent_today(today),
        approved=db()
        .execute(
            f"select * from orders where {PLACED_ON} order by approved desc limit 25",
            (today,),
        )
        .fetchall(),
        doubts=[
            (order, kind, question)
            for (order_id, kind), question in asked.items()
            for order in db().execute(f"{_ORDERS} id = ?", (order_id,))
        ],
        overdue=db().execute(f"{_ORDERS} {late} limit {_SHOWN}", (today,)).fetchall(),
        old_edits=db()
        .execute(
            "select id, supplier, site, count(*) as count from orders join lines on id = order_id "
            f"where status = 'draft' and edited_from != suggested group by id limit {_SHOWN}"
        )
        .fetchall(),
        stock_day=db()
        .execute("select min(as_of) from plans where stock_given = ? and as_of < ?", (plan.run["stock_given"], today))
        .fetchone()[0],
        alerts=plan.rows(f"select * from alerts limit {_SHOWN}"),
        waiting=files.reports(db(), pending=True),
        terms_of=terms_of,
        settings=remembered(db()),
        URGENCIES=URGENCIES,
    )


@routes.post("/plan")
def start() -> ResponseReturnValue:
    plan_again()
    return go_to("today.page")


@routes.post("/plan/cancel")
def cancel() -> ResponseReturnValue:
    served().runner.cancel(PLANS)
    return go_to("today.page")
