"""A table with a row for each product and a column for each field, such as the item list."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stocktwin.catalogue.sales import Sales
from stocktwin.importer.columns.cells import labels, where
from stocktwin.importer.columns.roles import SALES, WORDS
from stocktwin.importer.columns.vocabulary import days_in, key_of, keys, mentions, named, pattern, without_unit
from stocktwin.importer.settings import Source
from stocktwin.importer.tables.names import respelt
from twin.common import limits
from twin.common.arrays import Array
from twin.common.errors import listing, suggestion, warn
from twin.files.options import TableOptions
from twin.files.sources import concatenated, read_tables
from twin.files.table import Table

_KEYS = {"product": SALES["product"]["names"], "site": SALES["site"]["names"] + ", location"}
_TEXTS = ("product", "site", "supplier")
_DURATIONS = ("lead_time_days", "review_days", "shelf_life_days")
_WHOLE = ("min_order", "pack_size", "reorder_point", "order_up_to")
_MAY_BE_NEGATIVE = ("reorder_point", "on_hand")


def read_fields(
    source: Source, fields: Mapping[str, str], kind: str, options: TableOptions, sales: Sales
) -> tuple[Table, pd.DataFrame]:
    """A column for each field, NaN or "" where it is not given, and `place`, each row's number in the table."""
    fields = {
        "product": ", ".join([sales.columns.get("product", "product"), _KEYS["product"]]),
        "site": _KEYS["site"],
    } | dict(fields)
    known = {key for names in fields.values() for key in keys(names)}
    table = concatenated(read_tables(source, lambda header: key_of(header) in known, options, kind))
    headers: dict[str, str] = {}
    for field, names in fields.items():
        free = [header for header in table.columns if header not in headers.values()]
        timed = [
            one for one in free if key_of(without_unit(one)) in keys(names) and field in (*_DURATIONS, "holding_cost")
        ]
        if found := [one for one in free if key_of(one) == key_of(field)] or named(free, names) or timed:
            headers[field] = found[0]
        if field == "product" and (header := _naming_the_sold(table, [*found, *named(free, names)], sales)):
            headers[field] = header
    groups = named((one for one in table.columns if one not in headers.values()), WORDS["groups"])
    if "product" not in headers or not (set(headers) - set(_KEYS) or (groups and kind == "items")):
        wanted = "product" if "product" not in headers else f"one of {listing(list(fields)[2:], 20)}"
        raise table.header_origin.error(
            "", f"--{kind} needs a column {wanted}. Its columns are: {listing(table.columns, 30)}."
        )
    frame = pd.DataFrame({"place": np.arange(len(table))})
    for field in fields:
        if field in _TEXTS:
            frame[field] = np.asarray(labels(table, *filter(None, [headers.get(field)])), dtype=object)
    frame = frame[
        ~where(frame["product"], pattern("total").fullmatch) & ~where(frame["site"], pattern("total").fullmatch)
    ]
    if not (frame["product"] != "").all():
        frame = frame[
            (frame["product"] != "")
            | ~where(labels(table, next(iter(table.columns))), pattern("subtotal").fullmatch)[frame["place"]]
        ]
    refuse(table, frame, frame["product"] == "", headers["product"], "is empty. Name the product, or remove the row.")
    for field in fields:
        if field not in _TEXTS:
            frame[field] = _values(table, frame, field, headers.get(field))
    for number, header in enumerate(groups):
        frame[f"group {number}"] = np.asarray(labels(table, header), dtype=object)[frame["place"]]
    if unread := [
        one
        for one in table.columns
        if one not in (*headers.values(), *groups) and not named([one], WORDS["descriptions"])
    ]:
        close = suggestion(unread[0].lower().replace(" ", "_"), fields)
        warn(
            (
                f"{table.label}: these columns are not read: {listing(unread)}. "
                f"{close if close.startswith('Did') else ''}"
            ).strip(),
            "unread-columns",
        )
    return table, frame


def _naming_the_sold(table: Table, headers: list[str], sales: Sales) -> str | None:
    """A list may give both codes and names, where the sales give only one of them."""
    sold = sales.products
    others = [
        one for one in table.columns if mentions(one, SALES["product"]["words"]) or named([one], WORDS["item_names"])
    ]
    for header in (*headers, *(one for one in others if not mentions(one, SALES["product"]["unless"]))):
        names = pd.Series(labels(table, header).categories, dtype=object)
        if not named([header], WORDS["groups"]) and respelt(names, sold).isin(sold).any():
            return header
    return None


def refuse(table: Table, frame: pd.DataFrame, bad: "Array | pd.Series", header: str, problem: str) -> None:
    if bad.any():
        row = int(frame["place"].iloc[int(np.argmax(bad))])
        raise table.origin(row).error(header, problem.format(cell=table.cell(row, header)))


def _values(table: Table, frame: pd.DataFrame, field: str, header: str | None) -> Array:
    if header is None:
        return np.full(len(frame), np.datetime64("NaT", "s") if field == "due" else np.nan)
    rows = frame["place"].to_numpy()
    written = where(labels(table, header), lambda text: text.strip("-–"))[rows]
    if field == "due":
        dates = table.dates(header)[rows]
        refuse(table, frame, written & np.isnat(dates), header, "'{cell}' is not a date. Write it as 2024-01-31.")
        return np.asarray(dates)
    values = table.numbers(header)[rows]
    refuse(
        table,
        frame,
        written & ~np.isfinite(values),
        header,
        "'{cell}' is not a number. Write one, or leave the cell empty.",
    )
    if field == "holding_cost":
        refuse(
            table,
            frame,
            where(labels(table, header), lambda text: "%" in text)[rows],
            header,
            "'{cell}' is a share. Give the cost of a unit for a day, or use --holding-rate.",
        )
    least, most = (
        -limits.QUANTITY * (field in _MAY_BE_NEGATIVE),
        limits.DAYS / 1000 if field in _DURATIONS else limits.QUANTITY,
    )
    refuse(
        table,
        frame,
        (values < least) | (values > most),
        header,
        f"{{cell}} is out of range. Use {least:,} to {most:,.0f}.",
    )
    if field in _WHOLE:
        refuse(
            table, frame, np.nan_to_num(values) % 1 > 0, header, "{cell} is not a whole number. Count in whole units."
        )
    if field in ("pack_size", "review_days", "shelf_life_days"):
        values = np.where(values == 0, np.nan, values)  # as systems write "none"
    return np.asarray(values * days_in(header) ** (1 if field in _DURATIONS else -1 if field == "holding_cost" else 0))
