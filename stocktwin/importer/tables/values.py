"""The cells of a list, such as the items or the stock, as numbers, dates and answers, each checked."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from stocktwin.importer.columns.cells import labels, where
from stocktwin.importer.columns.roles import WORDS
from stocktwin.importer.columns.vocabulary import days_in, named, says, without_unit
from stocktwin.importer.tables.sizes import SIZES, read_sizes
from twin.common import limits
from twin.common.arrays import Array, Floats
from twin.files.table import Column, Table

DURATIONS = ("lead_time_days", "review_days", "shelf_life_days")
DATES = ("due", "ordered", "received")  # of a purchase
_ALL_DATES = (*DATES, "expires", "launch")
_WHOLE = ("min_order", "min_order_units", "pack_size", "reorder_point", "order_up_to", "min_stock")
_MAY_BE_NEGATIVE = ("reorder_point", "on_hand", "quantity", "outstanding")
_WITH_UNIT = re.compile(r"([\d.,]+) ?([^\W\d_]\D*)")
_LEAST_PERCENT = 10  # below it, a number may be a safety factor or a grade


def refuse(table: Table, frame: pd.DataFrame, bad: "Array | pd.Series", header: str, problem: str) -> None:
    if bad.any():
        row = int(frame["place"].iloc[int(np.argmax(bad))])
        raise table.origin(row).error(header, problem.format(cell=table.cell(row, header)))


def agreed(table: Table, frame: pd.DataFrame, key: list[str], headers: dict[str, str], problem: str) -> pd.DataFrame:
    """The fields in `headers`, with the one value that the rows of each key give."""
    given = frame[list(headers)].where(frame[list(headers)] != "")
    first = given.groupby([frame[name] for name in key]).transform("first")
    for field, header in headers.items():
        refuse(table, frame, given[field].notna() & (given[field] != first[field]), header, problem)
    return frame.assign(**{field: first[field].where(first[field].notna(), frame[field]) for field in headers})


def field_values(table: Table, frame: pd.DataFrame, field: str, header: str | None) -> Array:
    """For the rows of `frame`. NaN or NaT stands for an empty cell."""
    if header is None:
        return np.full(len(frame), np.datetime64("NaT", "s") if field in _ALL_DATES else np.nan)
    rows = frame["place"].to_numpy()
    cells = labels(table, header)[rows]
    written = where(cells, lambda text: text.strip("-–"))

    def require(good: Array, problem: str) -> None:
        refuse(table, frame, written & ~good, header, problem)

    if field in _ALL_DATES:
        dates = table.dates(header)[rows]
        require(~np.isnat(dates), "'{cell}' is not a date. Write it as 2024-01-31.")
        return np.asarray(dates)
    if field == "discontinued":
        answers = np.array([_is_discontinued(text, header) for text in cells.categories])[cells.codes]
        require(np.isfinite(answers), "'{cell}' is neither yes nor no. Write one, or leave the cell empty.")
        return np.where(written, answers, np.nan)
    if field in DURATIONS and (own := time_unit_column(table, header)):
        is_time = where(labels(table, own), lambda text: not without_unit(text))[rows]
        refuse(table, frame, written & ~is_time, own, "'{cell}' is no unit of time. Write days, weeks or months.")
    if field in SIZES:
        values, days = read_sizes(table, header, field), np.ones(len(table))
        require(np.isfinite(values[rows]), f"'{{cell}}' is not a number of a known unit. Write it in {SIZES[field]}.")
    elif field in DURATIONS:
        values, days = _durations(table, header)
    else:
        values, days = table.numbers(header), np.ones(len(table))
    values, is_percent = values[rows], where(cells, lambda text: "%" in text)
    require(np.isfinite(values), "'{cell}' is not a number. Write one, or leave the cell empty.")
    if field == "service":
        values = np.where((values >= _LEAST_PERCENT) & ~is_percent, values / 100, values)
        require((values > 0) & (values < 1), "{cell} is not a share above 0 and below 100%. Write it as 95% or 0.95.")
    if field == "holding_cost":
        require(~is_percent, "'{cell}' is a share. Give the cost of a unit for a day, or use --holding-rate.")
        days = days / days_in(header)
    least = -limits.QUANTITY * (field in _MAY_BE_NEGATIVE)
    most = limits.DAYS / 1000 if field in DURATIONS else limits.QUANTITY
    require((values >= least) & (values <= most), f"{{cell}} is out of range. Use {least:,} to {most:,.0f}.")
    if field in _WHOLE:
        require(values % 1 == 0, "{cell} is not a whole number. Count in whole units.")
    if field in ("pack_size", "review_days", "shelf_life_days"):
        values = np.where(values == 0, np.nan, values)  # as systems write "none"
    return np.asarray((values * days[rows]).round(9) if field in DURATIONS else values * days[rows])


def time_unit_column(table: Table, header: str) -> str | None:
    """Such as `Lead time unit` beside `Lead time`."""
    return next(iter(named(table.columns, f"{without_unit(header)} unit, {without_unit(header)} uom")), None)


def _durations(table: Table, header: str) -> tuple[Floats, Floats]:
    """The numbers, and the days in the unit of each: the cell's own, as in `2 weeks`, a column's or the header's."""
    column = table.columns[header]
    matches = [_WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None for cell in column.distinct]
    matches = [match if match and not without_unit(match[2]) else None for match in matches]
    days = np.array([days_in(match[2] if match else header) for match in matches])[column.codes]
    if own := time_unit_column(table, header):
        units = labels(table, own)
        by_row = np.array([days_in(unit) for unit in units.categories])[units.codes]
        days = np.where((units != "") & ~np.array(list(map(bool, matches)), bool)[column.codes], by_row, days)
    if any(matches):
        bare = [match[1] if match else cell for match, cell in zip(matches, column.distinct, strict=True)]
        table = replace(table, columns=table.columns | {header: Column(bare, column.codes)})
    return table.numbers(header), days


def _is_discontinued(text: str, header: str) -> float:
    """1 or 0; NaN if the text is no answer."""
    if says(text, "ended") or says(text, "current"):
        return float(says(text, "ended"))
    if named([header], WORDS["statuses"]):
        return 0.0
    if says(text, "yes") or says(text, "no"):
        return float(says(text, "yes") != bool(named([header], WORDS["current"])))
    return np.nan
