"""What if: a question for the twin, and the latest answers."""

import json
from typing import Any

from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

from stocktwin.web.context import db, last_plan, served
from stocktwin.web.pages.frame import go_to, number_of, text_of
from stocktwin.web.work.runner import WHAT_IFS
from twin.common.errors import InputError

routes = Blueprint("what_if", __name__, url_prefix="/what-if")


@routes.get("")
def page() -> ResponseReturnValue:
    if not (plan := last_plan()):
        return go_to("today.page")
    runs = served().runner.recent(db(), WHAT_IFS, 6)
    runs = [run | {name: json.loads(run[name] or "{}") for name in ("question", "result")} for run in runs]
    suppliers = [row[0] for row in plan.rows("select distinct supplier from items order by 1")]
    return render_template("what_if.html", runs=runs, suppliers=suppliers)


@routes.post("")
def ask() -> ResponseReturnValue:
    kind, plan = text_of("kind"), last_plan()
    if kind == "cancel":
        served().runner.cancel(WHAT_IFS)
    elif plan:
        served().runner.what_if(db(), json.loads(plan.run["options"]), _question(kind))
    return go_to(".page")


def _question(kind: str) -> dict[str, Any]:
    def within(label: str, least: float, most: float) -> float:
        if not least <= (value := number_of("value", label)) <= most:
            raise InputError(f"{label}: {value:g} is out of range. Use {least:g} to {most:g}.")
        return value

    if kind == "late":
        return {"supplier": text_of("supplier"), "days": round(within("Days late", 1, 90))}
    if kind == "demand":
        return {"factor": 1 + within("The change", -90, 400) / 100}
    return {"service": within("The target", 1, 99.99) / 100}
