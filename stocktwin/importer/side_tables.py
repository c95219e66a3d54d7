"""The planner's other tables: items, stock, and the periods without stock."""

import difflib
from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from stocktwin.importer.cells import labels, where
from stocktwin.importer.columns import SALES, WORDS
from stocktwin.importer.sales import Sales, shaped_sheets
from stocktwin.importer.settings import Source, Sources
from stocktwin.importer.shapes import read_dates
from stocktwin.importer.vocabulary import KNOWN, days_in, key_of, keys, mentions, named, pattern, says, without_unit
from twin.common import limits
from twin.common.arrays import Array
from twin.common.errors import InputError, listing, suggestion, warn
from twin.files.options import TableOptions
from twin.files.sources import concatenated, read_tables
from twin.files.table import Table

_KEYS = {"product": SALES["product"]["names"], "site": SALES["site"]["names"] + ", location"}
_TEXTS = ("product", "site", "supplier")
_DURATIONS = ("lead_time_days", "review_days", "shelf_life_days")
_WHOLE = ("min_order", "pack_size", "reorder_point", "order_up_to")
_MAY_BE_NEGATIVE = ("reorder_point", "on_hand")
_NAMES_SHOWN = 8


def _read(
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
    _refuse(table, frame, frame["product"] == "", headers["product"], "is empty. Name the product, or remove the row.")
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
    sold = sales.products.index
    others = [
        one for one in table.columns if mentions(one, SALES["product"]["words"]) or named([one], WORDS["item_names"])
    ]
    for header in (*headers, *(one for one in others if not mentions(one, SALES["product"]["unless"]))):
        names = pd.Series(labels(table, header).categories, dtype=object)
        if not named([header], WORDS["groups"]) and respelt(names, sold).isin(sold).any():
            return header
    return None


def _refuse(table: Table, frame: pd.DataFrame, bad: "Array | pd.Series", header: str, problem: str) -> None:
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
        _refuse(table, frame, written & np.isnat(dates), header, "'{cell}' is not a date. Write it as 2024-01-31.")
        return np.asarray(dates)
    values = table.numbers(header)[rows]
    _refuse(
        table,
        frame,
        written & ~np.isfinite(values),
        header,
        "'{cell}' is not a number. Write one, or leave the cell empty.",
    )
    if field == "holding_cost":
        _refuse(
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
    _refuse(
        table,
        frame,
        (values < least) | (values > most),
        header,
        f"{{cell}} is out of range. Use {least:,} to {most:,.0f}.",
    )
    if field in _WHOLE:
        _refuse(
            table, frame, np.nan_to_num(values) % 1 > 0, header, "{cell} is not a whole number. Count in whole units."
        )
    if field in ("pack_size", "review_days", "shelf_life_days"):
        values = np.where(values == 0, np.nan, values)  # as systems write "none"
    return np.asarray(values * days_in(header) ** (1 if field in _DURATIONS else -1 if field == "holding_cost" else 0))


def read_items(source: Source, options: TableOptions, sales: Sales) -> pd.DataFrame:
    table, items = _read(source, KNOWN["items"], "items", options, sales)
    items = items.drop_duplicates([name for name in items if name != "place"])
    header = next(iter(table.columns))
    _refuse(
        table,
        items,
        items.duplicated(["site", "product"]),
        header,
        "this product already has a row, with other values. Keep one, or add a site column.",
    )
    _refuse(
        table,
        items,
        items["reorder_point"] > items["order_up_to"],
        header,
        "the reorder point is above the level to order up to. Correct one.",
    )
    items.attrs["label"] = table.label
    return items.drop(columns="place")


def read_stock(source: Source, options: TableOptions, sales: Sales) -> pd.DataFrame:
    table, stock = _read(source, KNOWN["stock"], "stock", options, sales)
    stock = stock.fillna(dict.fromkeys(("on_hand", "on_order", "backorders"), 0))
    stock.attrs["label"] = table.label
    return stock


def read_figures(sources: Sources, options: TableOptions, kind: str, headers: str) -> pd.DataFrame:
    """A sheet in any shape of sales, as site, product, date and `cell`. `headers` may name a long one's figures."""
    frames = []
    for sheet in shaped_sheets(sources, {}, options, kind):
        table, roles = sheet.table, sheet.roles
        taken = {
            header
            for role in ("date", "site", "product", "year", "month", "week", "day")
            for header in roles.get(role, ())
        }
        free = [header for header in table.columns if header not in taken]
        figures = (
            roles["quantity"]
            if sheet.is_wide
            else named(free, headers) or roles.get("quantity") or free * (len(free) == 1)
        )
        if not figures or not ("date" in roles or "year" in roles):
            fix = f"Give site, product, date and {keys(headers)[0]}, or a column for each period."
            raise table.header_origin.error("", f"--{kind} needs dates and figures. {fix}")
        frame = pd.DataFrame({role: labels(table, *roles.get(role, ())) for role in ("site", "product")})
        frame = frame.assign(
            date=read_dates(table, roles)[0], cell=labels(table, figures[0]), place=np.arange(len(table))
        )
        frame = frame[(frame["cell"] != "") & ~where(frame["product"], pattern("total").fullmatch)]
        _refuse(table, frame, frame["date"].isna(), figures[0], "has no date. Give one, or remove the row.")
        if kind == "in-stock":
            is_yes, is_no = (where(frame["cell"], partial(says, kind=answer)) for answer in ("yes", "no"))
            _refuse(table, frame, ~is_yes & ~is_no, figures[0], "'{cell}' is neither true nor false. Write 1 or 0.")
            frame["cell"] = is_yes
        else:
            frame["cell"] = table.numbers(figures[0])[frame["place"]]
            _refuse(
                table,
                frame,
                ~frame["cell"].between(0, limits.QUANTITY),
                figures[0],
                "'{cell}' is not a quantity. Write 0 or more.",
            )
        frames.append(frame.astype({"site": object, "product": object}))
    result = pd.concat(frames, ignore_index=True)
    result.attrs["label"] = f"--{kind}"
    return result


def respelt(names: pd.Series, known: Iterable[str]) -> pd.Series:
    """As the sales spell them, where only case or a spreadsheet's loss of leading zeros sets them apart."""

    def loosely(name: str) -> str:
        return name.casefold().removesuffix(".0").lstrip("0")

    exact = set(known)
    loose = pd.Series(sorted(exact), index=[loosely(name) for name in sorted(exact)], dtype=object)
    by_key = loose[~loose.index.duplicated(keep=False)].to_dict()
    return names.map(
        {name: name if name in exact or not name else by_key.get(loosely(name), name) for name in names.unique()}
    ).astype(object)


def warn_of_strangers(label: str, kind: str, names: pd.Series, known: Iterable[str]) -> None:
    """Raises if no name matches, since the file would then have no effect at all."""
    sold = set(known)
    strangers = [name for name in names.unique() if name and name not in sold]
    if not strangers:
        return
    shown = [
        f"'{name}'" + "".join(f" (nearest: '{near}')" for near in difflib.get_close_matches(name, sorted(sold), 1, 0.4))
        for name in strangers[:_NAMES_SHOWN]
    ]
    text = f"{label}: these {kind}s are not in the sales: {listing([*shown, *strangers[_NAMES_SHOWN:]], _NAMES_SHOWN)}."
    if not names.isin([*sold, ""]).any():
        raise InputError(
            f"{text} None matches. Use the same names in both files, or choose the sales' column with --{kind}-column."
        )
    warn(text, "unmatched-names")
