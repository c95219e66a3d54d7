"""What calamine does not tell of a sheet, taken from the XML of xlsx and ods files."""

import io
import re
import zipfile
from dataclasses import dataclass, field
from xml.etree import ElementTree

from twin.common import limits
from twin.common.errors import InputError
from twin.files.containers import Stored, member_bytes

Range = tuple[tuple[int, int], tuple[int, int]]  # the first and the last cell, as row and column from 0

_UNCALCULATED_TEXT = "#FORMULA NOT CALCULATED"
_CELL = rb'<c r="([A-Z]+)(\d+)"'
_FORMULA = rb"(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)"
_ERROR = re.compile(_CELL + rb'[^>]* t="e"[^>]*>' + _FORMULA + rb"?(?:<v>([^<]*))?")
_UNCALCULATED = re.compile(_CELL + rb'(?![^>]* t="str")[^>]*>' + _FORMULA + rb"(?:<v ?/>|<v></v>)?</c>")
_ZERO = re.compile(_CELL + rb"[^>]*>" + _FORMULA + rb"<v>0</v>")
_CALCULATED = re.compile(_FORMULA + rb"<v>(?!0<)[^<]")
_HIDDEN_ROW = re.compile(rb'<row (?=[^>]*\bhidden="(?:1|true)")[^>]*\br="(\d+)"')
_FAR_COLUMN = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>')
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


@dataclass
class Marks:
    errors: list[tuple[int, int, str]] = field(default_factory=list)  # row and column from 0, and the text
    hidden_rows: list[range] = field(default_factory=list)  # numbered from 1
    merged: list[Range] = field(default_factory=list)
    doubtful_zeros: bool = False


def require_compact(label: str, rows: int, columns: int, cells: int | None = None) -> None:
    """A sheet is held as a full rectangle, so one far cell can cost gigabytes."""
    area = rows * columns
    if area > limits.SHEET_CELLS or (cells is not None and area > max(limits.SPARSE_SHEET_CELLS, 100 * cells)):
        raise InputError(
            f"{label}: reaches to row {rows:,} and column {columns:,}, which is over the limit. "
            "Delete stray cells far from the table (Ctrl+End finds them), or save it as CSV."
        )


def read_marks(file: Stored, archive: zipfile.ZipFile) -> dict[str, Marks]:
    def part(name: str) -> bytes:
        return member_bytes(file, archive, archive.getinfo(name))

    if "content.xml" in archive.namelist():
        return _ods_marks(part("content.xml"))
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(part("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    book = ElementTree.fromstring(part("xl/workbook.xml"))
    is_stale = any(calc.get("fullCalcOnLoad") in ("1", "true") for calc in book.iterfind(".//{*}calcPr"))
    marks = {}
    for sheet in book.iterfind(".//{*}sheet"):
        target = targets[next((value for key, value in sheet.items() if key.endswith("}id")), None)]
        content = part(target[1:] if target.startswith("/") else f"xl/{target}")
        name = sheet.get("name", "")
        require_compact(f"{file}, sheet {name}", *_extent(content), content.count(b"c>"))
        marks[name] = _xlsx_marks(content, is_stale)
    return marks


def _column(letters: bytes) -> int:
    return sum((letter - 64) * int(26**place) for place, letter in enumerate(letters[::-1])) - 1


def _extent(content: bytes) -> tuple[int, int]:
    """Rows and columns up to the last value. The sheet's own `dimension` counts merely formatted cells too."""
    last = re.compile(_CELL).match(content, max(0, content.rfind(b"<c ", 0, max(0, content.rfind(b"</c>")))))
    far = max(map(_column, set(_FAR_COLUMN.findall(content))), default=0)
    return (int(last[2]), max(far, _column(last[1])) + 1) if last else (0, 0)


def _xlsx_marks(content: bytes, is_stale: bool) -> Marks:
    marks = Marks()
    found = (
        [(letters, number, text.decode() or "#ERROR") for letters, number, text in _ERROR.findall(content)]
        if b't="e"' in content
        else []
    )
    if b"<f>" in content or b"<f " in content:
        unknown = _UNCALCULATED.findall(content)
        # Programs that write formulas without calculating them store 0, and ask Excel to calculate on opening.
        zeros = _ZERO.findall(content) if is_stale else []
        marks.doubtful_zeros = bool(zeros and _CALCULATED.search(content))
        found += [
            (letters, number, _UNCALCULATED_TEXT)
            for letters, number in unknown + ([] if marks.doubtful_zeros else zeros)
        ]
    marks.errors = [(int(number) - 1, _column(letters), text) for letters, number, text in found]
    if b"hidden=" in content:
        marks.hidden_rows = [range(int(number), int(number) + 1) for number in _HIDDEN_ROW.findall(content)]
    return marks


def _ods_marks(content: bytes) -> dict[str, Marks]:
    sheets: dict[str, Marks] = {}
    if b"-spanned=" not in content and b":visibility=" not in content:
        return sheets
    marks, row = Marks(), 0
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if element.tag == f"{_ODS}table":
            sheets[element.get(f"{_ODS}name", "")] = marks
            marks, row = Marks(), 0
        elif element.tag == f"{_ODS}table-row":
            repeats, column = _count(element, "rows-repeated"), 0
            if element.get(f"{_ODS}visibility", "visible") != "visible":
                marks.hidden_rows.append(range(row + 1, row + 1 + repeats))
            for cell in element:
                height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
                if height * width > 1:
                    marks.merged.append(((row, column), (row + height - 1, column + width - 1)))
                column += _count(cell, "columns-repeated")
            row += repeats
            element.clear()
    return sheets


def _count(element: ElementTree.Element, what: str) -> int:
    return max(1, int(element.get(f"{_ODS}number-{what}", 1)))  # pandas writes 0 for 1
