"""The calendar, and the same drivers as columns of the sales."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from stocktwin.catalogue.calendar import PLANNED
from stocktwin.catalogue.sales import Sales
from stocktwin.importer.columns.cells import holds_numbers, is_empty, is_number, labels, where
from stocktwin.importer.columns.codes import require_whole_codes
from stocktwin.importer.columns.roles import SALES, WORDS, unclaimed
from stocktwin.importer.columns.shapes import Shaped, read_dates
from stocktwin.importer.columns.vocabulary import KNOWN, key_of, keys, mentions, named, pattern, says
from stocktwin.importer.settings import Source
from stocktwin.importer.tables.values import refuse
from twin.common import limits
from twin.common.arrays import Array, Floats
from twin.common.errors import listing, suggestion, warn
from twin.files.options import TableOptions
from twin.files.sources import concatenated, read_tables
from twin.files.table import Table

NAMES = KNOWN["calendar"]
KEYS = ["date", "until", "site", "product"]
HOLIDAY_NAME = "holiday name"
_MOST_ADJUST = 100


def read_calendar(source: Source, options: TableOptions, sales: Sales) -> pd.DataFrame:
    """KEYS, HOLIDAY_NAME, and a column for each driver. `attrs` has the `label`, and each row's place as `origin`."""
    fields = {
        "date": f"{NAMES['date']}, {sales.columns.get('date', '')}, {SALES['date']['names']}",
        "site": f"{sales.columns.get('site', '')}, {SALES['site']['names']}, location",
        "product": f"{sales.columns.get('product', '')}, {SALES['product']['names']}",
    } | {name: names for name, names in NAMES.items() if name != "date"}
    known = {key for names in fields.values() for key in keys(names)}
    table = concatenated(read_tables(source, lambda header: key_of(header) in known, options, "calendar"))
    headers: dict[str, str] = {}
    for field, names in fields.items():
        free = [one for one in table.columns if one not in headers.values()]
        found = [one for one in named(free, f"{field}, {names}") if not named([one], WORDS["descriptions"])]
        if found := found or named(free, f"{field}, {names}")[: field != "product" or "description" in sales.columns]:
            headers[field] = found[0]
    if "date" not in headers:
        raise table.header_origin.error(
            "", f"--calendar needs a column date. Its columns are: {listing(table.columns)}."
        )
    if "product" in headers:
        require_whole_codes(table, headers["product"])
    frame = _keys(table, headers, sales)
    drivers = {name: headers[name] for name in PLANNED if name in headers} | _own_drivers(table, headers, fields)
    for name, header in drivers.items():
        frame[name] = _checked(table, frame, name, header)
        earlier = frame.groupby([*KEYS, HOLIDAY_NAME], dropna=False)[name].transform("first")
        if name in ("price", "closed", "adjust"):
            problem = "{cell} contradicts an earlier row for the same dates, site and product. Keep one of them."
            refuse(table, frame, frame[name].notna() & (frame[name] != earlier), header, problem)
    if len(frame) and not drivers:
        raise table.header_origin.error("", f"--calendar needs a column of numbers, or one of {listing(PLANNED)}.")
    frame.attrs = {"label": table.label, "columns": headers | drivers, "origin": lambda row: table.origin(int(row))}
    return frame


def with_rows(calendar: pd.DataFrame | None, rows: pd.DataFrame) -> pd.DataFrame:
    """A calendar as it was read, as a table to read again, in which `rows` overrule those for the same days."""
    if calendar is None:
        return rows
    table = calendar.drop(columns=["place", HOLIDAY_NAME])
    for name in rows.columns.drop(KEYS).intersection(table.columns).drop("booked", errors="ignore"):
        keys = table[KEYS].assign(until=table["until"].fillna(table["date"]))
        table[name] = table[name].mask(
            pd.MultiIndex.from_frame(keys).isin(pd.MultiIndex.from_frame(rows.loc[rows[name].notna(), KEYS]))
        )
    if (calendar[HOLIDAY_NAME] != "").any():
        table["holiday"] = calendar[HOLIDAY_NAME].where(
            calendar[HOLIDAY_NAME] != "", table["holiday"].map("{:g}".format, "ignore")
        )
    return pd.concat([table, rows], ignore_index=True)


def _keys(table: Table, headers: dict[str, str], sales: Sales) -> pd.DataFrame:
    frame = pd.DataFrame({"place": np.arange(len(table))})
    for field in ("site", "product"):
        frame[field] = np.asarray(labels(table, *[headers[field]] if field in headers else []), dtype=object)
    for field in ("date", "until"):
        frame[field] = np.full(len(table), np.datetime64("NaT", "s"))
        if header := headers.get(field):
            frame[field] = read_dates(table, {"date": [header]})[0].astype("datetime64[D]").astype("datetime64[s]")
            is_wanted = where(labels(table, header), bool) | (field == "date")
            refuse(
                table, frame, frame[field].isna() & is_wanted, header, "'{cell}' is not a date. Write it as 2024-01-31."
            )
    if "until" in headers:
        problem = "{cell} is before the row's date. Correct one of them."
        refuse(table, frame, frame["until"] < frame["date"], headers["until"], problem)
    titles = labels(table, *[headers["holiday"]] if "holiday" in headers else [])
    frame[HOLIDAY_NAME] = np.where(where(titles, _is_name), np.asarray(titles, dtype=object), "")
    return frame


def _own_drivers(table: Table, headers: dict[str, str], fields: Iterable[str]) -> dict[str, str]:
    """Any other column of numbers, or of yes and no."""
    free = [one for one in table.columns if one not in headers.values() and not is_empty(table, one)]
    own = [one for one in free if holds_numbers(table, one) or not where(labels(table, one), _is_name).any()]
    own = [one for one in own if not mentions(one, WORDS["not_drivers"]) and one not in ("place", *KEYS, *PLANNED)]
    if unread := [one for one in free if one not in own and not named([one], WORDS["remarks"])]:
        warn(f"{table.label}: these columns are not read: {listing(unread)}.", "unread-columns")
    for header in own:
        if (close := suggestion(header, set(fields) - set(headers))).startswith("Did"):
            warn(f"{table.label}: '{header}' is taken as a driver of your own, whose effect is learnt. {close}")
    return {one: one for one in own}


def _is_no(text: str) -> bool:
    return says(text, "no") or says(text, "nothing") or bool(pattern("no event").fullmatch(text))


def _is_name(text: str) -> bool:
    return bool(text.strip("-–")) and not (is_number(text) or says(text, "yes") or _is_no(text))


def _figures(table: Table, name: str, header: str) -> Floats:
    """Yes and no are 1 and 0, and so is any title of a promotion or holiday. NaN is an empty or unreadable cell."""
    cells = labels(table, header)
    values = table.numbers(header) if where(cells, is_number).any() else np.full(len(table), np.nan)
    if name in ("price", "booked", "adjust"):
        return values
    is_yes = where(cells, lambda text: says(text, "yes") or (name in ("promotion", "holiday") and _is_name(text)))
    is_no = where(cells, _is_no)
    return np.asarray(np.where(np.isfinite(values), values, np.where(is_yes, 1, np.where(is_no, 0, np.nan))))


def _checked(table: Table, frame: pd.DataFrame, name: str, header: str) -> Floats:
    values, cells = _figures(table, name, header), labels(table, header)

    def require(good: Array, problem: str) -> None:
        refuse(table, frame, where(cells, lambda text: text.strip("-–")) & ~good, header, problem)

    wanted = "neither yes nor no" if name == "closed" else "not a number"
    require(np.isfinite(values), f"'{{cell}}' is {wanted}. Write one, or leave the cell empty.")
    if name == "adjust":
        is_change = where(cells, lambda text: text.startswith("+") or "%" in text)
        require(~is_change, "'{cell}' could be a change or a factor. Write the factor: 1.2 for 20% more.")
    if name in PLANNED:
        most = {"closed": 1, "adjust": _MOST_ADJUST}.get(name, limits.QUANTITY)
        require((values >= 0) & (values <= most), f"{{cell}} is out of range. Use 0 to {most:,}.")
    return np.where(values == 0, np.nan, values) if name == "price" else values


def drivers_in(sheets: Sequence[Shaped], own_drivers: Iterable[str]) -> dict[str, Floats]:
    """For all the sheets' rows. Only the calendar makes another column a driver, as most follow from the sales."""
    found = {}
    for name in ("promotion", "holiday", "closed", *own_drivers):
        headers = [named(unclaimed(one.table, one.roles), NAMES.get(name, name))[:1] for one in sheets]
        if any(headers) and not any(one.is_wide for one in sheets):
            parts = [
                _figures(one.table, name, own[0]) if own else np.full(len(one.table), np.nan)
                for one, own in zip(sheets, headers, strict=True)
            ]
            values = np.concatenate(parts)
            found[name] = np.maximum(np.nan_to_num(values), 0) if name in PLANNED else values
    return {name: values for name, values in found.items() if np.nan_to_num(values).any()}
