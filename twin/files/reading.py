"""The one reader behind every table: CSV, TSV, xlsx, xls, ods and Parquet, also in zip and gzip."""

import csv
import io
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count, islice
from pathlib import Path

import numpy as np

from twin.common import limits
from twin.common.arrays import Array
from twin.common.bulk import collector_paused
from twin.common.errors import InputError, Origin, listing, suggestion, warn
from twin.files.checks import require_cells, require_file, within_memory
from twin.files.containers import Stored, signature, table_files
from twin.files.encoding import detect_encoding
from twin.files.frames import read_parquet
from twin.files.frames import table_from_frame as table_from_frame
from twin.files.headers import HEADER_WITHIN, find_header, known
from twin.files.headers import Recognizer as Recognizer
from twin.files.numbers import Cell
from twin.files.options import TableOptions
from twin.files.repeats import without_repeats
from twin.files.sheets import NumberedRow, Sheet, filled, is_filled, is_workbook, read_workbook
from twin.files.table import Column, Table, as_text, clean_cells, header_key

_ROWS_AT_ONCE = 2000


class EmptyTable(InputError):
    def __init__(self, label: str) -> None:
        super().__init__(label)
        self.label = label

    def __str__(self) -> str:
        return f"{self.label}: is empty. Give a table with a header row."


def read_table(path: Path, knows: Recognizer, options: TableOptions | None = None, usual_sheet: str = "") -> Table:
    """Read one table. `knows` helps to tell its header from titles and data."""
    require_file(path, limits.TABLE_BYTES)
    files = list(islice(table_files(path, set()), 2))
    if len(files) > 1:
        raise InputError(f"{path}: holds several tables, such as {files[0]} and {files[1]}. Unpack it, and give one.")
    return tables_in(files[0], knows, options or TableOptions(), usual_sheet, every_sheet=False)[0]


def tables_in(
    file: Stored, knows: Recognizer, options: TableOptions, usual_sheet: str, *, every_sheet: bool
) -> list[Table]:
    """The file's table. With `every_sheet`, also those on further visible sheets with the same headers."""
    with within_memory(str(file)):
        if signature(file) == b"PAR1":
            return [read_parquet(file, options)]
        if not is_workbook(file):
            return [_read_text(file, knows, options)]
        sheets = _choose_sheets(file, read_workbook(file), knows, options, usual_sheet, every_sheet)
        for sheet in sheets:
            sheet.warn_of_the_unseen()
        return [build_table(sheet.label, "row", sheet.rows, knows, options) for sheet in sheets]


def _choose_sheets(
    file: Stored, sheets: dict[str, Sheet], knows: Recognizer, options: TableOptions, usual: str, several: bool
) -> list[Sheet]:
    if not sheets:
        raise EmptyTable(str(file))
    if not options.sheet:
        sheets = {name: sheet for name, sheet in sheets.items() if sheet.is_visible} or sheets
    wanted = options.sheet or usual
    for name in sorted(sheets, key=lambda name: name != wanted):
        if wanted and header_key(name) == header_key(wanted):
            return [sheets[name]]
    if options.sheet:
        raise InputError(f"{file}: has no sheet '{options.sheet}'. {suggestion(options.sheet, sheets)}")
    heads = {name: [row for _, row in islice(_not_blank(own.rows), HEADER_WITHIN)] for name, own in sheets.items()}
    headers = {name: find_header(head, knows, False).names for name, head in heads.items()}
    scores = {name: (known(names, knows), len(heads[name]) > 1 and len(names) > 1) for name, names in headers.items()}
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) == 1:
        if not sheets[best[0]].is_visible:
            warn(f"{sheets[best[0]].label}: is hidden, but was read, as no visible sheet holds anything.")
        return [sheets[best[0]]]
    choose = f"Name the right one '{usual}'" if usual else f"Choose one with {options.spell('sheet', 'NAME')}"
    if not several or len({frozenset(map(header_key, headers[name])) - {""} for name in best}) > 1:
        raise InputError(f"{file}: the table may be on any of the sheets {listing(best)}. {choose}.")
    warn(f"{file}: the sheets {listing(best)} have the same columns, and were all read. {choose}, if only one counts.")
    return [sheets[name] for name in best]


def _read_text(path: Stored, knows: Recognizer, options: TableOptions) -> Table:
    encoding = detect_encoding(path, options)
    try:
        with path.open("rb") as opened, io.TextIOWrapper(opened, encoding=encoding, newline="") as file:
            delimiter = _delimiter(file.read(1 << 20), knows)
            file.seek(0)
            rows = _text_rows(path, file, delimiter)
            return build_table(str(path), "line", rows, knows, options, "point" if delimiter == "," else None)
    except UnicodeError:
        fix = options.spell("encoding", "NAME")
        raise InputError(f"{path}: is not all in {encoding}. Save it as UTF-8, or give {fix}.") from None


def _text_rows(path: Stored, lines: Iterable[str], delimiter: str) -> Iterator[NumberedRow]:
    # Strict, or a quote left open would swallow the rest of the file. That also refuses blanks after a closing
    # quote, which do no harm, so they are dropped first.
    spaced = f'" {delimiter}'
    tidy = (
        line.replace(spaced, '"' + delimiter) if spaced in line and line.count('"') % 2 == 0 else line for line in lines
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
    def fit(delimiter: str) -> tuple[int, int, int]:
        try:
            reader = csv.reader(io.StringIO(head, newline=""), delimiter=delimiter, skipinitialspace=True)
            rows = [row for row in islice(reader, HEADER_WITHIN) if row]
        except csv.Error:
            return -1, 0, 0
        widths = sorted(map(len, rows)) or [0]
        usual = widths[len(widths) // 2]
        # One known word proves nothing in a title, which is not as wide as the table.
        scores = [score for row in rows if (score := known(row, knows)) > 1 or len(row) >= usual > 1]
        return max(scores, default=0), usual, widths.count(usual) if usual > 1 else 0

    return max(",;\t|", key=fit)


def _not_blank(rows: Iterable[NumberedRow]) -> Iterator[NumberedRow]:
    return (numbered for numbered in rows if any(map(is_filled, numbered[1])))


@collector_paused()
def build_table(
    label: str,
    row_word: str,
    rows: Iterable[NumberedRow],
    knows: Recognizer,
    options: TableOptions,
    usual_mark: str | None = None,
) -> Table:
    body = _not_blank(rows)
    head = list(islice(body, HEADER_WITHIN))
    if not head:
        raise EmptyTable(label)
    is_text = row_word == "line"
    header = find_header([row for _, row in head], knows, is_text)
    header_number, names = head[header.rows[0]][0], header.names
    header_rows = [head[at][1] for at in header.rows]
    if twice := [name for index, name in enumerate(names) if name and knows(name) and name in names[:index]]:
        raise Origin(f"{label}, {row_word} {header_number}").error(twice[0], "is there twice. Remove one column.")

    builders = [_ColumnBuilder() for _ in names]
    numbers = array("q")  # a list of them would take five times the memory
    remaining = chain(head[header.rows.stop :], body)
    while chunk := list(islice(remaining, _ROWS_AT_ONCE)):
        fitted = [
            row if len(row) == len(names) else _fitted(row, len(names), f"{label}, {row_word}", number)
            for number, row in chunk
        ]
        numbers.extend([number for number, _ in chunk])
        require_cells(label, len(numbers), len(numbers) * len(names))
        for builder, cells in zip(builders, zip(*fitted, strict=True), strict=True):
            builder.add(cells)

    columns: dict[str, Column] = {}
    kept: list[int] = []
    for index, (name, builder) in enumerate(zip(names, builders, strict=True)):
        column = builder.finish(is_text)
        if name or builder.holds_anything():
            columns[name if name and name not in columns else f"{name} (column {index + 1})".strip()] = column
            kept.append(index)
    table = Table(label, row_word, header_number, np.array(numbers, dtype=np.int64), columns, options, usual_mark)
    return without_repeats(table, [[as_text(row[at]) if at < len(row) else "" for at in kept] for row in header_rows])


def _fitted(row: Sequence[Cell], width: int, label: str, number: int) -> Sequence[Cell]:
    if filled(row[width:]):
        raise InputError(
            f"{label} {number}: has more cells than the header's {width}. "
            "Name every column, and in CSV put quotes around a value that holds the separator."
        )
    return [*row, *[""] * (width - len(row))][:width]


class _ColumnBuilder:
    def __init__(self) -> None:
        self._codes: list[Array] = [np.empty(0, np.int32)]
        self._distinct: dict[Cell, int] = defaultdict(count().__next__)

    def add(self, cells: Sequence[Cell]) -> None:
        self._codes.append(np.fromiter(map(self._distinct.__getitem__, cells), np.int32, len(cells)))

    def holds_anything(self) -> bool:
        return any(map(is_filled, self._distinct))

    def finish(self, is_text: bool) -> Column:
        return Column(clean_cells(list(self._distinct), is_text), np.concatenate(self._codes))
