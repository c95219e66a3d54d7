"""Dates in their common spellings, also mixed in one column."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

from dateutil import parser

from twin.files.numbers import Cell

_TIME = r"(?:[ T,]+(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap]\.?m\.?)?\s*(?:Z|UTC|[-+]\d\d:?\d\d)?)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.](\d{{1,2}})[-/.](\d{{1,2}}){_TIME}", re.IGNORECASE)
_YEAR_LAST = re.compile(rf"(\d{{1,2}})([-/.]) ?(\d{{1,2}})\2 ?(\d{{4}}|\d\d){_TIME}", re.IGNORECASE)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_SERIAL = re.compile(r"[2-7]\d{4}(?:\.\d+)?")  # Excel's day numbers, from 1954 to 2119
_EXCEL_EPOCH = datetime(1899, 12, 30)


def parse_date(cell: Cell, order: str) -> datetime | None:
    """The cell's date when 03/04/05 is in `order`, such as dmy; None if it is then no date."""
    text = cell if isinstance(cell, str) else f"{cell:.8f}".rstrip("0").rstrip(".")
    try:
        if match := _YEAR_FIRST.fullmatch(text):
            return datetime(int(match[1]), int(match[2]), int(match[3])) + _time_of_day(*match.groups()[3:])
        if match := _YEAR_LAST.fullmatch(text):
            parts = dict(zip(order, (match[1], match[3], match[4]), strict=True))
            year = int(parts["y"]) if len(parts["y"]) == 4 else datetime.strptime(parts["y"], "%y").year
            return datetime(year, int(parts["m"]), int(parts["d"])) + _time_of_day(*match.groups()[4:])
        if match := _COMPACT.fullmatch(text):
            return datetime(int(match[1]), int(match[2]), int(match[3]))
        if _SERIAL.fullmatch(text):
            return _EXCEL_EPOCH + timedelta(seconds=round(float(text) * 86_400))
        return _with_month_name(text)
    except (ValueError, OverflowError):
        return None


def _time_of_day(hour: str | None, minute: str | None, second: str | None, half: str | None) -> timedelta:
    hours = int(hour or 0)
    if half:
        hours = hours % 12 + (12 if half[0] in "pP" else 0)
    return timedelta(hours=hours, minutes=int(minute or 0), seconds=int(second or 0))


def _with_month_name(text: str) -> datetime | None:
    if not re.search("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", text, re.IGNORECASE):
        return None
    # dateutil fills missing parts from its default: two defaults show whether the date is whole.
    one, other = (
        parser.parse(text, default=default, dayfirst=not text[:4].isdigit(), ignoretz=True)
        for default in (datetime(2000, 1, 1), datetime(2004, 3, 2))
    )
    return one if one == other else None


def separator(cell: Cell) -> str | None:
    """The separator of a date whose order of day and month is open; dates that share one share their order."""
    match = _YEAR_LAST.fullmatch(cell) if isinstance(cell, str) else None
    return match[2] if match else None


def orders_shown(cells: Sequence[Cell]) -> dict[str, dict[str, int]]:
    """Separator → each order that some cell proves → the first such cell."""
    shown: dict[str, dict[str, int]] = {}
    for index, cell in enumerate(cells):
        if mark := separator(cell):
            fitting = [order for order in ("dmy", "mdy") if parse_date(cell, order)]
            if len(fitting) == 1:
                shown.setdefault(mark, {}).setdefault(fitting[0], index)
    return shown


def may_be_year_first(cells: Sequence[Cell], order: str) -> bool:
    """24-01-05 and 24-03-28 are valid with the day first, but decades apart where they could be weeks."""
    spans = []
    for reading in (order, "ymd"):
        dates = [date for cell in cells if (date := parse_date(cell, reading))]
        if len(dates) < len(cells):
            return False
        spans.append((max(dates) - min(dates)).days)
    return spans[0] > max(3 * 365, 2 * spans[1])
