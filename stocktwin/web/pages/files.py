"""Files, the questions that they raise, and the settings."""

from urllib.parse import quote, unquote

from flask import Blueprint, Response, make_response, render_template, request
from flask.typing import ResponseReturnValue

from stocktwin.importer.example import TABLES
from stocktwin.web import api
from stocktwin.web.choices import ASSUMING, BY_FILE, PLANNING, READING, Options, from_form
from stocktwin.web.context import NAME_COOKIE, db, last_plan, plan_again, served, who
from stocktwin.web.pages.frame import go_to, text_of
from stocktwin.web.store import files
from stocktwin.web.store.folder import Conflict, Missing, transaction
from stocktwin.web.store.settings import remembered

routes = Blueprint("files", __name__)
TEMPLATES = {
    "sales": "date,site,product,quantity,price\n2026-01-05,Shop,Green tea,12,6.5\n2026-01-06,Shop,Green tea,9,6.5\n",
    "stock": "site,product,on_hand,on_order,due\nShop,Green tea,40,24,2026-01-12\n",
    "items": "product,supplier,lead_time_days,unit_cost,price,pack_size,min_order\n"
    "Green tea,Tea importer,7,3.2,6.5,12,24\n",
    "suppliers": 'supplier,order_cost,min_order_value,order_days,email\nTea importer,40,300,"Mon, Thu",a@tea.example\n',
    "purchases": "order,site,supplier,product,quantity,ordered,due,received,received_quantity\n"
    "P1,Shop,Tea importer,Green tea,24,2025-12-15,2025-12-22,2025-12-23,24\n",
    "calendar": "date,until,site,product,promotion,price,booked\n2026-02-02,2026-02-08,Shop,Green tea,1,5.5,\n",
    "components": "product,component,quantity\nGreen tea,Tin,1\n",
}


def _answers() -> Options:
    return from_form(request.form.to_dict(flat=False))


@routes.get("/files")
def page() -> ResponseReturnValue:
    plan = last_plan()
    return render_template(
        "files.html",
        roles=files.ROLES,
        given=files.reports(db()),
        waiting=files.reports(db(), pending=True),
        settings=remembered(db()),
        templates=TEMPLATES,
        assumptions=plan.summary["assumptions"] if plan else [],
        most=files.MOST_MEGABYTES,
    )


@routes.post("/files/<role>")
def change(role: str) -> ResponseReturnValue:
    step = text_of("step")
    try:
        if step in ("remove", "discard"):
            files.remove(db(), who(), role, pending=step == "discard")
        elif step == "answer":
            files.answer(served().folder, db(), who(), role, _answers())
        else:
            api.upload(role)
    except files.Question:
        pass  # the page asks it
    return go_to(".page")


@routes.get("/templates/<role>.csv")
def template(role: str) -> ResponseReturnValue:
    if role not in TEMPLATES:
        raise Missing(f"There is no template for '{role}'.")
    return Response(TEMPLATES[role], mimetype="text/csv", headers={"Content-Disposition": "attachment"})


@routes.post("/example")
def example() -> ResponseReturnValue:
    if files.reports(db()):
        raise Conflict("This folder has files already. Serve an empty one to try the example.")
    for role, path in TABLES.items():
        files.upload(served().folder, db(), who(), role, files.File(path.name, path.read_bytes()), {})
    db().execute("update files set report = json_set(report, '$.is_example', 1)")
    plan_again()
    return go_to("today.page")


@routes.post("/example/clear")
def clear_example() -> ResponseReturnValue:
    with transaction(db()):
        if not files.reports(db()).get("sales", {}).get("is_example") or served().runner.is_planning(db()):
            raise Conflict("Only the example can be cleared, and not while a plan runs. Load the page again.")
        for table in (
            "receipts",
            "answers",
            "orders",
            "overrides",
            "what_ifs",
            "plans",
            "settings",
            "files",
            "history",
        ):
            db().execute(f"delete from {table}")
    return go_to("today.page")


@routes.get("/settings")
def settings() -> ResponseReturnValue:
    reading = READING | {name: BY_FILE[name] for name in remembered(db()) if name in BY_FILE}
    return render_template(
        "settings.html",
        groups={"Planning": PLANNING, "Where the items file says nothing": ASSUMING, "Reading the files": reading},
        settings=remembered(db()),
        sales=files.reports(db()).get("sales", {}),
        name=unquote(request.cookies.get(NAME_COOKIE, "")),
        usual_name=who(),
    )


@routes.post("/settings")
def choose() -> ResponseReturnValue:
    """Only what was changed on the page is stored, so that it cannot undo another tab's choices."""
    before, shown = (
        remembered(db()),
        from_form({name[4:]: request.form.getlist(name) for name in request.form if name.startswith("was_")}),
    )
    files.choose(
        served().folder, db(), who(), {name: own for name, own in _answers().items() if own != shown.get(name)}
    )
    if last_plan() and remembered(db()) != before:
        plan_again()
    response = make_response(go_to("today.page"))
    if "name" in request.form:
        response.set_cookie(NAME_COOKIE, quote(text_of("name").strip()[:80]), 10**8, httponly=True, samesite="Lax")
    return response
