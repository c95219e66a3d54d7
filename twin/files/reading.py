"""The one reader behind every table: CSV, TSV, xlsx, xls and ods."""

import csv
import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, count, islice
from pathlib import Path
from unicodedata import normalize

import numpy as np
import pandas as pd

from twin.common import limits
from twin.common.arrays import Array
from twin.common.bulk import collector_paused
from twin.common.errors import InputError, Origin, listing, suggestion, warn
from twin.files.checks import require_file
from twin.files.encoding import detect_encoding
from twin.files.numbers import Cell
from twin.files.options import TableOptions
from twin.files.sheets import NumberedRow, filled, is_workbook, plain_cell, read_sheets
from twin.files.table import Column, Table, as_text, header_key
from twin.files.writing import unescape_formula

Recognizer = Callable[[str], bool]  # is this a header that the caller knows?

_HEADER_WITHIN = 50
_ROWS_AT_ONCE = 2000


def read_table(path: Path, knows: Recognizer, options: TableOptions | None = None, usual_sheet: str = "") -> Table:
    """Read a table, whose header is the row with the most cells that `knows` accepts."""
    options = options or TableOptions()
    require_file(path, limits.TABLE_BYTES)
    if not is_workbook(path):
        return _read_text(path, knows, options)
    sheets = read_sheets(path)
    name = _choose_sheet(path, sheets, knows, options, usual_sheet)
    return build_table(f"{path}, sheet {name}", "row", sheets[name], knows, options)


def table_from_frame(frame: pd.DataFrame) -> Table:
    """Rows are numbered from 0, as `iloc` does."""
    if frame.columns.has_duplicates:
        raise Origin("DataFrame").error(
            str(frame.columns[frame.columns.duplicated()][0]), "is there twice. Remove one."
        )
    columns = {}
    for header, values in frame.items():
        if values.dtype.kind in "iuf" and not values.hasnans:
            columns[str(header)] = Column(values.to_numpy(float), np.arange(len(frame)))
        else:
            cells = ["" if pd.isna(cell) else plain_cell(cell) for cell in values.tolist()]
            columns[str(header)] = Column(cells, np.arange(len(frame)))
    return Table("DataFrame", "row", None, np.arange(len(frame)), columns, TableOptions(decimal="point"))


def _choose_sheet(
    path: Path, sheets: dict[str, list[NumberedRow]], knows: Recognizer, options: TableOptions, usual: str
) -> str:
    if not sheets:
        raise InputError(f"{path}: is empty. Give a table with a header row.")
    for name in sheets:
        if header_key(name) == header_key(options.sheet or usual):
            return name
    if options.sheet:
        raise InputError(f"{path}: has no sheet '{options.sheet}'. {suggestion(options.sheet, sheets)}")
    scores = {name: max(_known(row, knows) for _, row in rows[:_HEADER_WITHIN]) for name, rows in sheets.items()}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        fix = f"Name the right one '{usual}'" if usual else f"Choose one with {options.spell('sheet', 'NAME')}"
        raise InputError(f"{path}: the table may be on any of the sheets {listing(best)}. {fix}.")
    return best[0]


def _read_text(path: Path, knows: Recognizer, options: TableOptions) -> Table:
    encoding = detect_encoding(path, options)
    try:
        with path.open(encoding=encoding, newline="") as file:
            delimiter = _delimiter(file.read(1 << 20), knows)
            file.seek(0)
            rows = _text_rows(path, file, delimiter)
            return build_table(str(path), "line", rows, knows, options, "point" if delimiter == "," else None)
    except UnicodeError:
        fix = options.spell("encoding", "NAME")
        raise InputError(f"{path}: is not all in {encoding}. Save it as UTF-8, or give {fix}.") from None


def _text_rows(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[NumberedRow]:
    # Strict, or a quote left open would swallow the rest of the file. That also refuses blanks after a closing
    # quote, which do no harm, so they are dropped first.
    spaced = f'" {delimiter}'
    tidy = (
        line.replace(spaced, '"' + delimiter) if line.count('"') % 2 == 0 and spaced in line else line for line in lines
    )
    reader = csv.reader(tidy, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    try:
        for row in reader:
            if reader.line_num > number and sum(cell.count(delimiter) for cell in row if "\n" in cell) >= len(row) - 1:
                warn(
                    f"{path}, line {number} to {reader.line_num}: were read as one row. If they are several, "
                    f"remove the stray quote."
                )
            yield number, row
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {number}: broken CSV ({error}). Check the quotation marks there.") from None


def _delimiter(head: str, knows: Recognizer) -> str:
    def fit(delimiter: str) -> tuple[int, int]:
        try:
            reader = csv.reader(io.StringIO(head, newline=""), delimiter=delimiter, skipinitialspace=True)
            rows = [row for row in islice(reader, _HEADER_WITHIN) if row]
        except csv.Error:
            return -1, 0
        widths = sorted(map(len, rows)) or [0]
        return max((_known(row, knows) for row in rows), default=0), widths[len(widths) // 2]

    return max(",;\t|", key=fit)


def _known(row: Sequence[Cell], knows: Recognizer) -> int:
    return sum(isinstance(cell, str) and knows(unescape_formula(cell.strip())) for cell in row)


@collector_paused()
def build_table(
    label: str,
    row_word: str,
    rows: Iterable[NumberedRow],
    knows: Recognizer,
    options: TableOptions,
    usual_mark: str | None = None,
) -> Table:
    body = (numbered for numbered in rows if any(cell != "" and str(cell).strip() for cell in numbered[1]))
    head = list(islice(body, _HEADER_WITHIN))
    if not head:
        raise InputError(f"{label}: is empty. Give a table with a header row.")
    scores = [_known(row, knows) for _, row in head]
    scores = scores if any(scores) else [filled(row) for _, row in head]
    at = scores.index(max(scores))
    header_number, header = head[at]
    is_text = row_word == "line"
    names = [as_text(_clean(cell, is_text)) for cell in header]
    while not names[-1]:
        names.pop()
    if twice := [name for index, name in enumerate(names) if name and name in names[:index] and knows(name)]:
        raise Origin(f"{label}, {row_word} {header_number}").error(twice[0], "is there twice. Remove one column.")

    builders = [_ColumnBuilder() for _ in names]
    numbers: list[int] = []
    remaining = chain(head[at + 1 :], body)
    while chunk := list(islice(remaining, _ROWS_AT_ONCE)):
        fitted = [
            row if len(row) == len(names) else _fitted(row, len(names), f"{label}, {row_word}", number)
            for number, row in chunk
        ]
        numbers += [number for number, _ in chunk]
        for builder, cells in zip(builders, zip(*fitted, strict=True), strict=True):
            builder.add(cells)

    columns: dict[str, Column] = {}
    for index, (name, builder) in enumerate(zip(names, builders, strict=True)):
        column = builder.finish(is_text)
        if name or any(cell != "" for cell in column.distinct):
            columns[name if name and name not in columns else f"{name} (column {index + 1})".strip()] = column
    return Table(label, row_word, header_number, np.array(numbers, dtype=np.int64), columns, options, usual_mark)


def _fitted(row: Sequence[Cell], width: int, label: str, number: int) -> Sequence[Cell]:
    if filled(row[width:]):
        raise InputError(
            f"{label} {number}: has more cells than the header's {width}. "
            "Name every column, and in CSV put quotes around a value that holds the separator."
        )
    return [*row, *[""] * (width - len(row))][:width]


def _clean(cell: Cell, is_text: bool) -> Cell:
    if not isinstance(cell, str):
        return cell
    text = cell.strip() if cell.isascii() else normalize("NFC", cell.strip())  # macOS keeps accents apart
    return unescape_formula(text) if is_text else text


class _ColumnBuilder:
    def __init__(self) -> None:
        self._codes: list[Array] = [np.empty(0, np.int32)]
        self._distinct: dict[Cell, int] = defaultdict(count().__next__)

    def add(self, cells: Sequence[Cell]) -> None:
        self._codes.append(np.fromiter(map(self._distinct.__getitem__, cells), np.int32, len(cells)))

    def finish(self, is_text: bool) -> Column:
        return Column([_clean(cell, is_text) for cell in self._distinct], np.concatenate(self._codes))
