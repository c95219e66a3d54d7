"""The cells of xlsx, xls and ods workbooks."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from xml.etree import ElementTree

from twin.common import limits
from twin.common.errors import InputError
from twin.files.checks import require_size
from twin.files.numbers import Cell

NumberedRow = tuple[int, Sequence[Cell]]
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^>]*/>|<f.*?</f>)?(?:<v>([^<]*))?')
_UNCALCULATED = re.compile(rb'<c r="([A-Z]+)(\d+)"(?![^>]* t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>()')
_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def is_workbook(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in _SIGNATURES


def filled(row: Sequence[Cell]) -> int:
    return sum(not isinstance(cell, str) or bool(cell.strip()) for cell in row)


def read_sheets(path: Path) -> dict[str, list[NumberedRow]]:
    """The sheets that hold anything."""
    from python_calamine import CalamineError, CalamineWorkbook

    errors = []
    try:
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                require_size(path, sum(member.file_size for member in archive.infolist()), limits.TABLE_BYTES)
                errors = list(_error_cells(archive))
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets: dict[str, list[NumberedRow]] = {
            name: [
                (number, [plain_cell(cell) for cell in row])
                for number, row in enumerate(book.get_sheet_by_name(name).to_python(skip_empty_area=False), 1)
            ]
            for name in book.sheet_names
        }
    except (CalamineError, zipfile.BadZipFile, OSError, KeyError, SyntaxError) as error:
        raise InputError(f"{path}: is not a readable workbook ({error}). Save it again, without a password.") from None
    for name, row, column, text in errors:
        rows = sheets[name]
        rows += [(number + 1, []) for number in range(len(rows), row)]
        cells = [*rows[row - 1][1], *[""] * (column + 1 - len(rows[row - 1][1]))]
        cells[column] = text
        rows[row - 1] = row, cells
    return {name: rows for name, rows in sheets.items() if any(filled(row) for _, row in rows)}


def plain_cell(cell: object) -> Cell:
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, str | float):
        return cell
    if isinstance(cell, int):
        return float(cell)
    return cell.isoformat() if isinstance(cell, date) else str(cell)


def _error_cells(archive: zipfile.ZipFile) -> Iterator[tuple[str, int, int, str]]:
    """Sheet, row number, column index and text of each #N/A or uncalculated formula, which calamine leaves empty."""
    if "xl/workbook.xml" not in archive.namelist():
        return
    targets = {
        link.get("Id"): link.get("Target", "")
        for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    }
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets[next((value for key, value in sheet.items() if key.endswith("}id")), None)]
        content = archive.read(target[1:] if target.startswith("/") else f"xl/{target}")
        for mark, pattern, stand_in in (
            (b' t="e"', _ERROR, "#ERROR"),
            (b"</f>", _UNCALCULATED, "#FORMULA NOT CALCULATED"),
        ):
            for letters, number, text in pattern.findall(content) if mark in content else ():
                column = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
                yield sheet.get("name", ""), int(number), column - 1, text.decode() or stand_in
