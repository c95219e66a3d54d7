"""The routes under /api."""

import io
import json
from typing import Any

import pandas as pd
from flask import Blueprint, Response, request, send_file
from flask.typing import ResponseReturnValue

from stocktwin.output.erp_exports import write_order_export
from stocktwin.output.purchase_orders.for_erp import ORDER_EXPORTS
from stocktwin.output.purchase_orders.record import PurchaseOrder
from stocktwin.web.choices import from_form, keywords
from stocktwin.web.context import db, last_plan, served, who
from stocktwin.web.store import files, orders
from stocktwin.web.store.folder import Missing
from stocktwin.web.work.export import backup, exported
from stocktwin.web.work.runner import PLANS
from twin.common.errors import InputError
from twin.files.writing import write_csv

routes = Blueprint("api", __name__, url_prefix="/api")
_LINE = f"'product', product, 'suggested', suggested, 'quantity', quantity, 'received', {orders.RECEIVED}"
_ORDER = (
    "json_object('id', id, 'number', number, 'supplier', supplier, 'site', site, 'status', status, 'version', version, "
    f"'date', date, 'lines', json((select json_group_array(json_object({_LINE})) from lines l where order_id = id)))"
)


@routes.post("/files/<role>")
def upload(role: str) -> ResponseReturnValue:
    files.require_role(role)
    if (sent := request.files.get("file")) is None or not (content := sent.read()):
        raise InputError("No file came, or an empty one. Choose a file, and send it as the multipart field `file`.")
    file = files.File(files.plain_file_name(sent.filename or "", role), content)
    report = files.upload(served().folder, db(), who(), role, file, from_form(request.form.to_dict(flat=False)))
    return {"role": role, "name": file.name} | {name: report[name] for name in ("rows", "columns", "warnings")}


@routes.post("/plans")
def start_plan() -> ResponseReturnValue:
    keywords(options := _body())
    served().runner.plan(db(), who(), options)
    return latest_plan(), 202


@routes.get("/plans/latest")
def latest_plan() -> dict[str, Any]:
    if not (run := served().runner.latest(db())):
        raise Missing("No plan has been started. POST to /api/plans.")
    return {name: run[name] for name in ("id", "status", "error", "as_of", "progress") if run.get(name)}


@routes.post("/plans/latest/cancel")
def cancel_plan() -> ResponseReturnValue:
    served().runner.cancel(PLANS)
    return latest_plan()


@routes.get("/orders")
def all_orders() -> Response:
    found = ",".join(row[0] for row in db().execute(f"select {_ORDER} from orders order by id"))
    return Response(f"[{found}]", mimetype="application/json")


@routes.get("/orders/<int:order>")
def one_order(order: int) -> Response:
    orders.order_of(db(), order)
    found = db().execute(f"select {_ORDER} from orders where id = ?", (order,)).fetchone()
    return Response(found[0], mimetype="application/json")


@routes.patch("/orders/<int:order>")
def edit(order: int) -> Response:
    orders.edit(db(), last_plan(), who(), order, _version(order), _quantities())
    return one_order(order)


@routes.post("/orders/<int:order>/<any(approve, cancel):step>")
def take_step(order: int, step: str) -> Response:
    (orders.approve if step == "approve" else orders.cancel)(db(), who(), order, _version(order))
    return one_order(order)


@routes.post("/orders/<int:order>/receive")
def receive(order: int) -> Response:
    body, version = _body(), _version(order)
    come = _quantities() if "lines" in body else None
    orders.receive(db(), who(), order, version, come, body.get("date", ""), body.get("in_stock_file") is True)
    return one_order(order)


@routes.get("/orders/<int:order>.<any(pdf, xlsx, csv):kind>")
def document(order: int, kind: str) -> Response:
    from stocktwin.output.purchase_orders.as_pdf import order_pdf
    from stocktwin.output.purchase_orders.as_xlsx import order_xlsx

    own = orders.document_of(db(), order)
    return _download({"pdf": order_pdf, "xlsx": order_xlsx, "csv": _order_csv}[kind](own), f"{own.number}.{kind}")


@routes.get(f"/orders/<int:order>/<any({', '.join(ORDER_EXPORTS)}):system>.<any(xlsx, csv):kind>")
def for_erp(order: int, system: str, kind: str) -> Response:
    own = orders.document_of(db(), order)
    with served().folder.room() as room:
        if not write_order_export([own], system, room):
            raise Missing(f"{own.number} buys nothing, so there is no file to import.")
        return _download(next(room.glob(f"*.{kind}")).read_bytes(), f"{own.number}-{system}.{kind}")


@routes.get("/export.zip")
def export() -> Response:
    return _download(exported(served().folder, db()), "stocktwin-export.zip")


@routes.get("/backup.sqlite")
def copy_of_database() -> Response:
    return _download(backup(served().folder, db()), served().folder.database.name)


def _download(content: bytes, name: str) -> Response:
    return send_file(io.BytesIO(content), as_attachment=True, download_name=name)


def _order_csv(order: PurchaseOrder) -> bytes:
    head = order.number, order.supplier, order.site
    rows = [(*head, one.product, one.quantity, one.unit_price, one.amount, one.wanted, one.unit) for one in order.lines]
    names = ["order", "supplier", "site", "product", "quantity", "unit_price", "amount", "due", "unit"]
    with served().folder.room() as room:
        write_csv(path := room / "order.csv", pd.DataFrame(rows, columns=names))
        return path.read_bytes()


def _body() -> dict[str, Any]:
    try:
        body = json.loads(request.get_data() or b"{}")
        json.dumps(body, ensure_ascii=False, allow_nan=False).encode()  # refuses half a character, and NaN
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise InputError("The body is no JSON object. Send one, such as {}.")
    return body


def _version(order: int) -> int:
    orders.order_of(db(), order)
    if type(version := _body().get("version")) is not int:
        raise InputError("version: is missing. Send that of the order as you last read it.")
    return version


def _quantities() -> dict[str, Any]:
    lines = _body().get("lines")
    if not isinstance(lines, list) or not all(
        isinstance(one, dict) and type(one.get("product")) is str for one in lines
    ):
        raise InputError("lines: must be a list, each with a product and a quantity.")
    found = {one["product"]: one.get("quantity") for one in lines}
    if len(found) < len(lines):
        raise InputError("lines: name a product twice. Give each once.")
    return {name: int(own) if isinstance(own, float) and own.is_integer() else own for name, own in found.items()}
