"""A plan as the workbook that a buyer opens."""

from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from stocktwin.output.tables import heading
from stocktwin.planning.advice.result import Plan, about_backtest, about_orders
from twin.files.writing import replacing

_MOST_ROWS = 1_048_575
_WIDEST, _NOTE_WIDTH, _LINE_HEIGHT = 90, 120, 15
_FORMATS = {"cost": "#,##0.00", "value": "#,##0.00", "mean": "#,##0.0", "stock": "#,##0"} | dict.fromkeys(
    ("service", "service_level", "fill_rate"), "0.0%"
)


def write_plan_workbook(plan: Plan, path: Path) -> None:
    sheets = {"Orders": plan.orders, "Levels": plan.policy, "Forecast": plan.forecast, "Alerts": plan.alerts}
    sheets |= {"Back-test": plan.backtest.table} if plan.backtest else {}
    notes = [about_orders(plan), *about_backtest(plan), f"The forecast uses {plan.method}.", *plan.warnings]
    notes += [
        f"{name} has more rows than a sheet holds; its CSV file has them all."
        for name, one in sheets.items()
        if len(one) > _MOST_ROWS
    ]
    with (
        replacing(path) as draft,
        draft.open("wb") as file,
        xlsxwriter.Workbook(file, {"constant_memory": True}) as book,
    ):
        for name, table in sheets.items():
            _write_table(book, book.add_worksheet(name), table.head(_MOST_ROWS))
        sheet = book.add_worksheet("Notes")
        sheet.set_column(0, 0, _NOTE_WIDTH, book.add_format({"text_wrap": True, "valign": "top"}))
        for row, note in enumerate(notes):
            sheet.set_row(row, _LINE_HEIGHT * (1 + len(note) // (_NOTE_WIDTH - 10)) + 6)
            sheet.write_string(row, 0, note)


def _write_table(book: Any, sheet: Any, table: pd.DataFrame) -> None:
    """Names are written as text, so that none becomes a formula or a number."""
    writers, columns = [], []
    for place, (name, values) in enumerate(table.items()):
        is_date, is_number = name in ("date", "due"), pd.api.types.is_numeric_dtype(values)
        style = "yyyy-mm-dd" if is_date else _FORMATS.get(name, "General") if is_number else "@"
        longest = 10 if is_number or is_date else max(map(len, values.head(2000)), default=0)
        align = {"align": "right", "indent": 2} if is_number else {"align": "left"}  # clear of the filter's button
        header = book.add_format({"bold": True, "bg_color": "#DDE8F0"} | align)
        sheet.set_column(
            place, place, min(max(longest, len(name) + 2) + 4, _WIDEST), book.add_format({"num_format": style} | align)
        )
        sheet.write_string(0, place, heading(name), header)
        values = (pd.to_datetime(values) - pd.Timestamp("1899-12-30")).dt.days if is_date else values
        writers.append(sheet.write_number if is_number or is_date else sheet.write_string)
        columns.append(values.astype(object).where(values.notna(), None).tolist())
    for row, cells in enumerate(zip(*columns, strict=True), 1):
        for place, cell in enumerate(cells):
            if cell is not None:
                writers[place](row, place, cell)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, max(len(table), 1), len(columns) - 1)
