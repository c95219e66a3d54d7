"""Dates in their common spellings, also mixed in one column."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from dateutil import parser

from twin.common.arrays import Ints
from twin.files.east_asian_dates import in_iso_form
from twin.files.months import MONTHS, PERIODS, date_parts, is_digits
from twin.files.months import month_number as month_number
from twin.files.numbers import Cell, arrow_texts

_NARROW = "\u202f\u00a0"
# Zones are passed over: a sale belongs to the day on the local clock.
_ZONE = (
    r"(?:Z|UTC|[A-Z]{1,4}T|MES?Z|MSK|Uhr|h)?\s*(?:[-+]\d\d?(?::?\d\d)?)?"
    r"(?:\s*(?:UTC|[A-Z]{1,4}T|\([A-Z ]+\)|\[?[A-Z]+/[A-Z_/]+\]?))?"
)
_CLOCK = (
    r"(?:[ ,]+(?:at|um|à|às|a las) |[ T,]+)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?"
    rf"[ {_NARROW}]*(?:(?P<half>[ap])\.? ?m\b\.?)?\s*{_ZONE}"
)
_TIME = f"(?:{_CLOCK})?"
_TIMED = re.compile(f"(?P<day>.+?){_CLOCK}", re.IGNORECASE)
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.](\d{{1,2}})[-/.](\d{{1,2}}){_TIME}", re.IGNORECASE)
_YEAR_LAST = re.compile(rf"(\d{{1,2}})([-/.]) ?(\d{{1,2}})\2 ?(\d{{4}}|\d\d){_TIME}", re.IGNORECASE)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_SERIAL = re.compile(r"[2-7]\d{4}(?:\.\d+)?")  # Excel's day numbers, from 1954 to 2119
_FULL_YEAR = re.compile(r"(?:19|20)\d\d")
_NUMBERED_MONTH = re.compile(r"\d{4}[-/_]\d\d?|\d\d?[-/]\d{4}|\d\d\.\d{4}")
_SHORT_NAMED = re.compile(r"\d\d[-/. ]*[^\W\d_]{3,}[-/. ]*\d\d")
_LONGEST = 80
_EXCEL_EPOCH = datetime(1899, 12, 30)


def parse_date(cell: Cell, order: str) -> datetime | None:
    """The cell's date when 03/04/05 is in `order`, such as dmy; None if it is then no date."""
    text = in_iso_form(cell) if isinstance(cell, str) else f"{cell:.8f}".rstrip("0").rstrip(".")
    try:
        if match := _YEAR_FIRST.fullmatch(text):
            return datetime(int(match[1]), int(match[2]), int(match[3])) + _time_of_day(*match.groups()[3:])
        if match := _YEAR_LAST.fullmatch(text):
            parts = dict(zip(order, (match[1], match[3], match[4]), strict=True))
            year = _year(parts["y"])
            return datetime(year, int(parts["m"]), int(parts["d"])) + _time_of_day(*match.groups()[4:])
        if match := _COMPACT.fullmatch(text):
            return datetime(int(match[1]), int(match[2]), int(match[3]))
        if _SERIAL.fullmatch(text):
            return _EXCEL_EPOCH + timedelta(seconds=round(float(text) * 86_400))
        return _with_month_name(text, order)
    except (ValueError, OverflowError):
        return None


def parse_period(cell: Cell, order: str = "dmy") -> tuple[datetime, str] | None:
    """The first day of the `month`, `week` or `quarter` that the cell names; None for a day or anything else."""
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return None
    parts = date_parts(in_iso_form(cell))
    numbers = [part for part in parts if is_digits(part)]
    words = [part for part in parts if not is_digits(part)]
    try:
        if len(numbers) == len(words) == 1 and words[0] in MONTHS:
            is_year = _FULL_YEAR.fullmatch(numbers[0]) or (
                len(numbers[0]) == 2 and (parts[0] in words or order == "ymd")
            )
            return (datetime(_year(numbers[0]), MONTHS[words[0]], 1), "month") if is_year else None
        if len(numbers) != 2 or len(words) > 1 or not (words or _NUMBERED_MONTH.fullmatch(cell.strip())):
            return None
        year, number = numbers if len(numbers[0]) == 4 else numbers[::-1]
        period = PERIODS.get(words[0]) if words else "month"
        if period is None or len(number) > 2 or not _FULL_YEAR.fullmatch(year):
            return None
        if period == "week":
            return datetime.fromisocalendar(int(year), int(number), 1), period
        return datetime(int(year), int(number) if period == "month" else 3 * int(number) - 2, 1), period
    except ValueError:
        return None


def split_times(cells: Sequence[Cell]) -> tuple[list[Cell], Ints, Ints]:
    """The distinct days, and each cell's day and seconds. Many timestamps share few days, which are parsed once."""
    found = pc.extract_regex(arrow_texts(cells), f"(?i)^{_TIMED.pattern}$")
    timed = found.is_valid().to_numpy(zero_copy_only=False)
    parts = found.filter(pa.array(timed))
    hours, minutes, rest = (
        pc.utf8_lpad(parts.field(name), 1, "0").cast(pa.int64()).to_numpy() for name in ("hour", "minute", "second")
    )
    for half, start in (("a", 0), ("p", 12)):
        is_half = pc.equal(pc.utf8_lower(parts.field("half")), half).to_numpy(zero_copy_only=False)
        hours = np.where(is_half, hours % 12 + start, hours)
    seconds = np.zeros(len(cells), np.int64)
    seconds[timed] = 3600 * hours + 60 * minutes + rest
    days = np.array(cells, dtype=object)
    days[timed] = parts.field("day").to_numpy(zero_copy_only=False)
    codes, distinct = pd.factorize(days, use_na_sentinel=False)
    return distinct.tolist(), codes, seconds


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else datetime.strptime(digits, "%y").year


def _time_of_day(hour: str | None, minute: str | None, second: str | None, half: str | None) -> timedelta:
    hours = int(hour or 0)
    if half:
        hours = hours % 12 + (12 if half[0] in "pP" else 0)
    return timedelta(hours=hours, minutes=int(minute or 0), seconds=int(second or 0))


def _with_month_name(text: str, order: str) -> datetime | None:
    if len(text) > _LONGEST:
        return None
    timed = _TIMED.fullmatch(text) if ":" in text else None
    parts = date_parts(timed["day"] if timed else text)
    months, numbers = [part for part in parts if part in MONTHS], [part for part in parts if is_digits(part)]
    if not months or not numbers:
        return None
    if len(parts) == 3 and len(numbers) == 2:
        is_year_first = len(numbers[0]) == 4 or (order == "ymd" and parts[1] in months and len(numbers[1]) <= 2)
        year, day = numbers if is_year_first else numbers[::-1]
        clock = _time_of_day(*timed.groups()[1:]) if timed else timedelta()
        return datetime(_year(year), MONTHS[months[0]], int(day)) + clock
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


def has_open_year(cell: Cell) -> bool:
    """In 24-Jan-05, either number may be the year."""
    return isinstance(cell, str) and bool(_SHORT_NAMED.fullmatch(cell)) and parse_date(cell, "dmy") is not None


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
