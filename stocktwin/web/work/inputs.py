"""All that the folder remembers, as what `plan` reads. Planning and the export both start here."""

import json
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stocktwin.importer.for_planning import READ_SALES, SalesReader
from stocktwin.importer.newcomers import successors_of, with_coming_successors
from stocktwin.importer.supply.reconciling import Given, Placed, PlacedLine, Receipt, Reconciled, reconciled
from stocktwin.importer.tables.calendar import read_calendar, with_rows
from stocktwin.importer.tables.items import read_items
from stocktwin.importer.tables.purchases import read_purchases
from stocktwin.importer.tables.stock import read_stock
from stocktwin.planning.ranges import morning
from stocktwin.web.choices import Options, import_settings, keywords
from stocktwin.web.store import files, history
from stocktwin.web.store.folder import Database, transaction
from stocktwin.web.store.overrides import SERVICE
from stocktwin.web.store.settings import remembered
from twin.common.errors import InputError, collecting
from twin.files.sources import LABEL


@dataclass(frozen=True)
class Inputs:
    tables: dict[str, Path | pd.DataFrame]  # by `plan`'s keywords
    options: Options
    found: Reconciled
    moment: int
    stock_given: int | None


def inputs_of(db: Database, room: Path, chosen: Options, read: SalesReader = READ_SALES) -> Inputs:
    """`chosen` overrules the remembered choices."""
    with transaction(db, "deferred"):
        options, moment, placed = keywords(remembered(db) | chosen), history.now(db), _placed(db)
        stored = {role: file for role in files.ROLES if (file := files.stored(db, role))}
        counted = "select min(as_of) from plans where stock_given = ?"
        stock_day = db.execute(counted, (stored["stock"].given if "stock" in stored else None,)).fetchone()[0]
        overrides = pd.read_sql("select * from overrides order by id", db)
    if "sales" not in stored:
        raise InputError("There are no sales to plan from. Upload them first.")
    paths = {role: files.written(room, role, file) for role, file in stored.items()}
    made: dict[str, pd.DataFrame | None] = {}
    settings, found, is_target = import_settings(options), Reconciled(), overrides["kind"] == SERVICE
    if is_target.any():
        made["targets"] = overrides.loc[is_target, ["site", "product", "value"]].rename(columns={"value": SERVICE})
    if placed or not is_target.all():
        with collecting(apart=True):
            as_of, reading = morning(options.get("as_of")), settings.table_options
            sales = read(paths["sales"], settings, as_of)
        if placed:
            today, stock, bought, heirs = sales.end if as_of is None else as_of, None, None, {}
            if "stock" in paths:
                stock = Given(
                    read_stock(paths["stock"], reading("stock"), sales), stored["stock"].given, morning(stock_day)
                )
            if "purchases" in paths:
                bought = Given(
                    read_purchases(paths["purchases"], reading("purchases"), sales, as_of), stored["purchases"].given
                )
            if "items" in paths:
                heirs = successors_of(
                    with_coming_successors(read_items(paths["items"], reading("items"), sales), today), sales
                )
            found = reconciled(placed, stock, bought, today, heirs)
            made |= {"stock": found.stock, "purchases": found.purchases}
        if not is_target.all():
            calendar = read_calendar(paths["calendar"], reading("calendar"), sales) if "calendar" in paths else None
            made["calendar"] = with_rows(calendar, _calendar_rows(overrides[~is_target]))
    tables: dict[str, Path | pd.DataFrame] = dict(paths)
    for role, table in made.items():
        if table is not None:
            table.attrs = {LABEL: f"{stored[role].name} with your changes" if role in stored else f"your {role}"}
            tables[role] = table
    return Inputs(tables, options, found, moment, stored["stock"].given if "stock" in stored else None)


def _calendar_rows(overrides: pd.DataFrame) -> pd.DataFrame:
    values = overrides.pivot(columns="kind", values="value")
    return (
        overrides[["date", "until", "site", "product"]].astype(dict.fromkeys(("date", "until"), "M8[s]")).join(values)
    )


def _placed(db: Database) -> list[Placed]:
    receipts: dict[tuple[int, str], list[Receipt]] = defaultdict(list)
    for order, product, quantity, date, *more in db.execute("select * from receipts order by recorded"):
        receipts[order, product].append(Receipt(quantity, np.datetime64(date), *more))
    lines: dict[int, list[PlacedLine]] = defaultdict(list)
    for order, product, quantity, due, takes in db.execute(
        "select id, product, quantity, due, takes from orders join lines on id = order_id where approved and quantity"
    ):
        taken = tuple(map(tuple, json.loads(takes)))
        lines[order].append(PlacedLine(product, quantity, np.datetime64(due), tuple(receipts[order, product]), taken))
    answers: dict[int, dict[str, Any]] = defaultdict(dict)
    for order, kind, answer in db.execute("select * from answers"):
        answers[order][kind] = bool(answer)
    return [
        Placed(
            *(row[name] for name in ("id", "number", "supplier", "site")),
            date=np.datetime64(row["date"]),
            when=row["approved"],
            ended=row["ended"],
            is_cancelled=row["status"] == "cancelled",
            lines=tuple(lines[row["id"]]),
            answers=answers[row["id"]],
        )  # type: ignore[misc]
        for row in db.execute("select * from orders where approved order by approved")
    ]
