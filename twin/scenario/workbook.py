"""A scenario as an Excel workbook, with notes on the headers and drop-downs for choices and names."""

from pathlib import Path
from typing import Any

import xlsxwriter

from twin.common.errors import InputError
from twin.files.writing import replacing
from twin.scenario.export import TABLE_NOTES, as_cell, long_table, notes_of, plain_rows, written_settings
from twin.scenario.model import Scenario, plain_tables
from twin.scenario.rows import TEXT_FIELDS
from twin.scenario.schema import LEVELS, LONG_TABLES, TABLES, Settings

_LAST_ROW = 1_048_575
_CHOICES = {
    "policy": list(LEVELS),
    "sourcing": ["nearest", "first-in-stock", "most-stock"],
    "allocation": ["oldest-first", "fair-share"],
    "shortage": ["lost", "wait"],
    "partial": ["TRUE", "FALSE"],
    "history": ["replay", "resample"],
    "decimal": ["point", "comma"],
    "date_order": ["dmy", "mdy", "ymd"],
}
_NAMES_FROM = {"site": "sites", "customer": "customers", "product": "products"}


def write_workbook(scenario: Scenario, path: Path) -> None:
    if max(len(getattr(scenario, name)) for name in TABLES) > _LAST_ROW:
        raise InputError(f"{path}: a table has more rows than a sheet can hold. Write a .yaml file instead.")
    tables = plain_tables(scenario) | {name: plain_rows(long_table(scenario, name)) for name in LONG_TABLES}
    with replacing(path) as draft, draft.open("wb") as file, xlsxwriter.Workbook(file) as book:
        styles = {
            "header": book.add_format({"bold": True, "bg_color": "#DDE8F0"}),
            "text": book.add_format({"num_format": "@"}),
        }
        _settings_sheet(book.add_worksheet("settings"), written_settings(scenario), styles)
        for name in TABLES:
            _table_sheet(book.add_worksheet(name), name, tables[name], styles)


def _put(sheet: Any, row: int, column: int, value: Any) -> None:
    """Text is always written as text, so that it never becomes a formula."""
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float) and float(f"{value:.16g}") == value:
        sheet.write_number(row, column, value)
    elif value is not None:  # also a number with more digits than a cell keeps
        sheet.write_string(row, column, str(as_cell(value)))


def _settings_sheet(sheet: Any, values: dict[str, Any], styles: dict[str, Any]) -> None:
    sheet.write_row(0, 0, ["setting", "value"], styles["header"])
    sheet.set_column(0, 1, 28)
    for row, (key, note) in enumerate(notes_of(Settings).items(), 1):
        sheet.write_string(row, 0, key)
        sheet.write_comment(row, 0, note, {"x_scale": 2})
        _put(sheet, row, 1, values.get(key))
        if key in _CHOICES:
            sheet.data_validation(row, 1, row, 1, {"validate": "list", "source": _CHOICES[key]})


def _table_sheet(sheet: Any, name: str, rows: list[dict[str, Any]], styles: dict[str, Any]) -> None:
    sheet.freeze_panes(1, 0)
    for column, (key, note) in enumerate(notes_of(TABLES[name]).items()):
        is_name = key in TEXT_FIELDS and key != "date"
        sheet.set_column(column, column, max(len(key) + 3, 20 if is_name else 14), styles["text"] if is_name else None)
        sheet.write_string(0, column, key, styles["header"])
        sheet.write_comment(
            0, column, f"{TABLE_NOTES[name]}\n\n{note}" if column == 0 else note, {"x_scale": 2, "y_scale": 1.3}
        )
        if key in _CHOICES:
            sheet.data_validation(1, column, _LAST_ROW, column, {"validate": "list", "source": _CHOICES[key]})
        elif key in _NAMES_FROM:  # only a warning, as a disruption's site may be a supplier
            names = f"={_NAMES_FROM[key]}!$A$2:$A$10000"
            sheet.data_validation(
                1, column, _LAST_ROW, column, {"validate": "list", "source": names, "error_type": "warning"}
            )
        for row, values in enumerate(rows, 1):
            _put(sheet, row, column, values.get(key))
