"""Tables as xlsx sheets, in which a name stays text."""

import datetime
import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from stocktwin.output.sheet_rows import with_rows
from stocktwin.output.tables import heading
from twin.files.writing import replacing

MOST_ROWS = 1_048_575
BAND = "#DDE8F0"  # behind headings
_WIDEST = 90
_DATES = ("date", "until", "due", "ordered", "received", "expires", "next_order")
_FORMATS = {"cost": "#,##0.00", "value": "#,##0.00", "mean": "#,##0.0", "stock": "#,##0"} | dict.fromkeys(
    ("service", "service_level", "fill_rate"), "0.0%"
)


@contextmanager
def new_workbook(path: Path) -> Iterator[Any]:
    """A sheet's rows must be written in order."""
    with replacing(path) as draft, TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        packed = io.BytesIO()  # XlsxWriter leaves its zip open after a failure, to fail again when it is collected
        book = xlsxwriter.Workbook(packed, {"constant_memory": True, "tmpdir": scratch})
        book.columns_to_add = {}  # by `write_table`
        yield book
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        with_rows(packed, book.columns_to_add, whole := io.BytesIO())
        draft.write_bytes(whole.getbuffer())


def dated(book: Any, date: datetime.date) -> None:
    """In place of the time of writing, so that the same content gives the same bytes."""
    book.set_properties({"created": datetime.datetime.combine(date, datetime.time())})


def write_table(book: Any, sheet: Any, table: pd.DataFrame, title: Callable[[str], str] = heading) -> None:
    """Names are written as text, so that none becomes a formula or a number."""
    columns = book.columns_to_add[sheet.index] = []
    for place, (name, values) in enumerate(table.items()):
        is_date, is_number = name in _DATES, pd.api.types.is_numeric_dtype(values)
        style = "yyyy-mm-dd" if is_date else _FORMATS.get(name, "General") if is_number else "@"
        longest = 10 if is_number or is_date else max(map(len, values.head(2000).dropna()), default=0)
        align = {"align": "right", "indent": 2} if is_number else {"align": "left"}  # clear of the filter's button
        header = book.add_format({"bold": True, "bg_color": BAND} | align)
        sheet.set_column(
            place, place, min(max(longest, len(name) + 2) + 4, _WIDEST), book.add_format({"num_format": style} | align)
        )
        sheet.write_string(0, place, title(name), header)
        columns.append((pd.to_datetime(values) - pd.Timestamp("1899-12-30")).dt.days if is_date else values)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, max(len(table), 1), len(columns) - 1)
