"""The history of changes."""

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from stocktwin.web.context import db
from stocktwin.web.pages.frame import Paging

routes = Blueprint("history", __name__)


@routes.get("/history")
def page() -> ResponseReturnValue:
    text = request.args.get("q", "").strip()
    which = (
        "from history where instr(lower(printf('%s %s %s %s %s', who, what, order_number, site, product)), lower(?))"
    )
    paging = Paging(db().execute(f"select count(*) {which}", (text,)).fetchone()[0])
    rows = db().execute(f"select * {which} order by id desc {paging.sql}", (text,)).fetchall()
    return render_template("history.html", rows=rows, paging=paging)
