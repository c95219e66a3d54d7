"""The cells of xlsx, xls and ods workbooks."""

import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from numbers import Real
from pathlib import Path

from twin.common import limits
from twin.common.errors import InputError, listing, warn
from twin.files.checks import require_size
from twin.files.containers import DAMAGED, Stored, signature
from twin.files.numbers import Cell
from twin.files.sheet_marks import Marks, Range, read_marks, require_compact

NumberedRow = tuple[int, Sequence[Cell]]
_LISTING_BYTES = 1 << 20
_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Spread(str):
    """The text of a merged cell in its further columns, where it does not count as one more title or value."""


@dataclass(frozen=True)
class Sheet:
    label: str
    rows: list[NumberedRow]
    is_visible: bool
    marks: Marks

    def warn_of_the_unseen(self) -> None:
        """Only a sheet that is used deserves this."""
        spans = (self.rows[span.start - 1 : span.stop - 1] for span in self.marks.hidden_rows)
        if hidden := [str(number) for rows in spans for number, row in rows if filled(row)]:
            warn(
                f"{self.label}: hidden or filtered-out rows were read like the others ({len(hidden):,} in all: "
                f"row {listing(hidden, 5)}). Delete them if they should not count."
            )
        if self.marks.doubtful_zeros:
            warn(f"{self.label}: formulas that show 0 may never have been calculated. Open and save it in Excel.")


def is_workbook(file: Stored) -> bool:
    return signature(file) in _SIGNATURES


def sheet_names(path: Path) -> set[str]:
    """Of an xlsx workbook, without reading its cells. Empty for any other file."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open("xl/workbook.xml") as listed:
            names = re.findall(rb"""<(?:\w+:)?sheet\s[^>]*?\bname=["']([^"']*)""", listed.read(_LISTING_BYTES))
    except (KeyError, OSError, ValueError, *DAMAGED):
        return set()
    return {name.decode(errors="replace") for name in names}


def is_anylogistix(path: Path) -> bool:
    names = {name.casefold() for name in sheet_names(path)}
    return "scenario settings" in names and bool(names & {"alxsettings", "agenda", "periods"})


def is_filled(cell: Cell) -> bool:
    return not isinstance(cell, str) or (bool(cell.strip()) and not isinstance(cell, Spread))


def filled(row: Sequence[Cell]) -> int:
    return sum(map(is_filled, row))


def read_sheets(file: Stored) -> dict[str, list[NumberedRow]]:
    """The rows of a workbook whose sheets are all used."""
    sheets = read_workbook(file)
    for sheet in sheets.values():
        sheet.warn_of_the_unseen()
    return {name: sheet.rows for name, sheet in sheets.items()}


def read_workbook(file: Stored) -> dict[str, Sheet]:
    """The sheets that hold anything."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    sheets = {}
    try:
        all_marks = _marks(file)
        with file.open("rb") as opened:
            book = CalamineWorkbook.from_filelike(opened)
        for about in book.sheets_metadata:
            label, marks = f"{file}, sheet {about.name}", all_marks.get(about.name, Marks())
            sheet = book.get_sheet_by_name(about.name)
            last_row, last_column = sheet.end or (0, 0)
            require_compact(label, last_row + 1, last_column + 1)
            rows = [[plain_cell(cell) for cell in row] for row in sheet.to_python(skip_empty_area=False)]
            for row, column, text in marks.errors:  # calamine leaves these empty
                rows += [[] for _ in range(len(rows), row + 1)]
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = text
            if any(map(filled, rows)):
                _spread(rows, sheet.merged_cell_ranges or marks.merged)
                is_visible = about.visible == SheetVisibleEnum.Visible
                sheets[about.name] = Sheet(label, list(enumerate(rows, 1)), is_visible, marks)
    except InputError:
        raise
    except (CalamineError, KeyError, SyntaxError, ValueError, *DAMAGED) as error:
        raise InputError(f"{file}: is not a readable workbook ({error}). Save it again, without a password.") from None
    return sheets


def plain_cell(cell: object) -> Cell:
    if isinstance(cell, str | float):
        return cell
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, Real | Decimal):
        return float(cell)
    return cell.isoformat() if isinstance(cell, date) else str(cell)


def _marks(file: Stored) -> dict[str, Marks]:
    if not signature(file).startswith(b"PK"):
        return {}
    with file.open("rb") as opened, zipfile.ZipFile(opened) as archive:
        require_size(str(file), sum(member.file_size for member in archive.infolist()), limits.TABLE_BYTES)
        return read_marks(file, archive)


def _spread(rows: list[list[Cell]], merged: Sequence[Range]) -> None:
    for (top, left), (bottom, right) in merged:
        if top >= len(rows) or left >= len(rows[top]) or not is_filled(value := rows[top][left]):
            continue
        further = Spread(value) if isinstance(value, str) else value
        # A row with nothing of its own is only the lower half of a tall one, and would count twice.
        for row in filter(filled, rows[top : bottom + 1]):
            for column in range(left, min(right + 1, len(row))):
                row[column] = value if column == left else further
