"""Uploads. Each is read before it takes the last one's place."""

import json
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from stocktwin.catalogue.sales import Sales
from stocktwin.importer.inspection import glance_at, inspected, no_sales, sales_in
from stocktwin.importer.settings import ImportSettings
from stocktwin.importer.supply.reconciling import IN_PURCHASES
from stocktwin.web.choices import Options, asked_in, for_file, import_settings, keywords
from stocktwin.web.store.folder import Database, Folder, Missing, transaction
from stocktwin.web.store.history import Bearing, record
from stocktwin.web.store.settings import remember, remembered
from twin.common.errors import InputError, collecting, raised, suggestion

MOST_MEGABYTES = 200
ROLES = {
    "sales": "What sold: order lines, or totals by day, week or month.",
    "stock": "What is on hand and on order. Orders need it.",
    "items": "Each product's supplier, lead time, cost, price and pack.",
    "suppliers": "Minimums, trucks, order days and addresses.",
    "purchases": "Past and open purchase orders, from which late deliveries are learnt.",
    "calendar": "Promotions, prices, closures and booked orders.",
    "components": "What goes into each kit or made product.",
    "in_stock": "Which periods had stock, in the shape of the sales.",
    "forecast": "Your own forecast, in the shape of the sales.",
}
_SUFFIXES = ".csv .tsv .tab .txt .xlsx .xlsm .xlsb .xls .ods .parquet .pq .zip .gz"
_ONE_AT_A_TIME = threading.Lock()  # a file is read by the sales and the choices that are there


class File(NamedTuple):
    name: str
    content: bytes
    given: int = 0  # the moment


class Question(InputError):
    """A choice on the page may settle it."""


def require_role(role: str) -> None:
    if role not in ROLES:
        raise Missing(f"'{role}' is no kind of file. {suggestion(role, ROLES)}")


def plain_file_name(name: str, role: str) -> str:
    """Without folders or any character that means something to a file system."""
    path = PurePosixPath(re.sub(r"[^\w.() -]", "_", re.split(r"[/\\]", name)[-1]).strip(". "))
    suffix = path.suffix.lower() if path.suffix.lower() in _SUFFIXES.split() else ".csv"
    is_device = re.match(r"(con|prn|aux|nul|com\d|lpt\d)\b", path.stem, re.IGNORECASE)
    return (role if is_device or not path.stem else path.stem[:50]) + suffix


def stored(db: Database, role: str, *, pending: bool = False) -> File | None:
    query = "select name, content, given from files where role = ? and is_pending = ?"
    row = db.execute(query, (role, pending)).fetchone()
    return row and File(*row)


def reports(db: Database, *, pending: bool = False) -> dict[str, dict[str, Any]]:
    """By role: what was read, with the file's `name`, `given` and `time`."""
    query = "select role, name, given, time, report from files join history on id = given where is_pending = ?"
    return {row["role"]: dict(row) | json.loads(row["report"]) for row in db.execute(query, (pending,))}


def written(room: Path, role: str, file: File) -> Path:
    (room / role).mkdir(exist_ok=True)
    (path := room / role / file.name).write_bytes(file.content)
    return path


def without_room(message: str, room: Path) -> str:
    return re.sub(re.escape(str(room)) + r"[/\\]\w+[/\\]", "", message)


def upload(folder: Folder, db: Database, who: str, role: str, file: File, answers: Options) -> dict[str, Any]:
    """A file that raises a question waits for the answer."""
    require_role(role)
    answers = {for_file(name, role): own for name, own in answers.items()}
    with _ONE_AT_A_TIME, folder.room() as room:
        path = written(room, role, file)
        if role == "sales":
            answers = _lapsed(remembered(db), path) | answers
        settings = import_settings(keywords(remembered(db) | answers))
        try:
            report = _report(db, role, path, settings, room)
        except InputError as error:
            message = without_room(str(error), room)
            if not asked_in(message):
                raise InputError(message) from None
            waiting = {"error": message, "answers": answers} | (glance_at(path, settings) if role == "sales" else {})
            with transaction(db):
                _put(
                    db, role, file, waiting, record(db, who, f"sent a {role} file that raised a question", Bearing.NONE)
                )
            raise Question(message) from None
        with transaction(db):
            remember(db, who, answers)
            db.execute("delete from files where role = ?", (role,))
            _put(db, role, file, report, record(db, who, f"gave new {role}", after=file.name))
            if role == "stock":
                db.execute("delete from answers where kind != ?", (IN_PURCHASES,))
    return report


def answer(folder: Folder, db: Database, who: str, role: str, answers: Options) -> None:
    if (file := stored(db, role, pending=True)) is None:
        raise Missing(f"No {role} file waits for an answer. Upload it again.")
    upload(folder, db, who, role, file, reports(db, pending=True)[role]["answers"] | answers)


def choose(folder: Folder, db: Database, who: str, chosen: Options) -> None:
    """Remembers the choices, if the sales can still be read with them."""
    with _ONE_AT_A_TIME, folder.room() as room:
        before, after = (import_settings(keywords(remembered(db) | more)) for more in ({}, chosen))
        report = None
        if before != after and (file := stored(db, "sales")):
            try:
                report = _report(db, "sales", written(room, "sales", file), after, room)
            except InputError as error:
                raise InputError(without_room(str(error), room)) from None
        with transaction(db):
            remember(db, who, chosen)
            if report:
                db.execute("update files set report = ? where role = 'sales' and not is_pending", (json.dumps(report),))


def remove(db: Database, who: str, role: str, *, pending: bool) -> None:
    require_role(role)
    with _ONE_AT_A_TIME, transaction(db):
        if db.execute("delete from files where role = ? and is_pending = ?", (role, pending)).rowcount and not pending:
            record(db, who, f"removed the {role} file")


def _put(db: Database, role: str, file: File, report: dict[str, Any], moment: int) -> None:
    row = role, "error" in report, file.name, moment, json.dumps(report), file.content
    db.execute("replace into files values (?, ?, ?, ?, ?, ?)", row)


def _lapsed(choices: Options, path: Path) -> Options:
    """New sales move the day on, and may lack a column that was chosen."""
    lapsed: Options = {"as_of": None}
    if columns := {name: own for name, own in choices.items() if name.endswith("_column")}:
        headers = set(glance_at(path, import_settings(keywords(choices)))["headers"])
        lapsed |= {
            name: None for name, own in columns.items() if not headers >= {*([own] if isinstance(own, str) else own)}
        }
    return lapsed


@contextmanager
def _noting(report: dict[str, Any], room: Path) -> Iterator[None]:
    with collecting():
        yield
        report["warnings"] = [without_room(text, room) for text in raised()]


def _report(db: Database, role: str, path: Path, settings: ImportSettings, room: Path) -> dict[str, Any]:
    report: dict[str, Any] = {}
    if role == "sales":
        with _noting(report, room):
            report |= sales_in(path, settings).summary()
        return report | {"rows": report["rows_used"]} | glance_at(path, settings)
    sales = _present_sales(db, settings, room)
    with _noting(report, room):
        report |= inspected(role, path, settings, sales)
    return report


def _present_sales(db: Database, settings: ImportSettings, room: Path) -> Sales:
    if file := stored(db, "sales"):
        with suppress(InputError):  # an answer about another file may not suit them, which the plan will say
            return sales_in(written(room, "sales", file), settings)
    return no_sales()
