"""A table of raw cells, which become text, numbers or dates only when a caller says what a column holds."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from unicodedata import normalize

import numpy as np

from twin.common.arrays import Array, Floats, Ints
from twin.common.errors import InputError, Origin, warn
from twin.files.dates import has_open_year, may_be_year_first, orders_shown, parse_date, separator, split_times
from twin.files.numbers import Cell, marks_shown, parse_number, parse_numbers
from twin.files.options import TableOptions
from twin.files.writing import unescape_formula

_INVISIBLE = re.compile("[\u00ad\u034f\u061c\u180e\u200b-\u200f\u202a-\u202e\u2060-\u2064\u2066-\u2069\ufeff]")
_WIDE = re.compile("[\uff00-\uffef]+")


def header_key(header: str) -> str:
    """`Reorder Point ` and `reorder_point` have the same key."""
    return re.sub(r"[\W_]+", "_", header.casefold()).strip("_")


def plain_name(text: str) -> str:
    """One spelling for names that look alike. Case, and signs such as ² and ™, still tell names apart."""
    if not text.isascii():
        text = normalize("NFC", _WIDE.sub(lambda wide: normalize("NFKC", wide[0]), _INVISIBLE.sub("", text)))
    return " ".join(text.split())


def clean_cell(cell: Cell, is_text: bool) -> Cell:
    if not isinstance(cell, str):
        return cell
    text = cell.strip() if cell.isascii() else normalize("NFC", cell.strip())  # macOS keeps accents apart
    return unescape_formula(text) if is_text else text


def clean_cells(cells: list[Any], is_text: bool) -> list[Cell]:
    with suppress(TypeError):  # not all text
        whole = "".join(cells)
        if whole.isascii() and "'" not in whole:
            return list(map(str.strip, cells))
    return [clean_cell(cell, is_text) for cell in cells]


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if float(cell).is_integer() else repr(float(cell))


@dataclass(frozen=True)
class Column:
    """Each distinct cell is kept and parsed once, which is what makes a million rows cheap."""

    distinct: Sequence[Cell] | Floats
    codes: Array


@dataclass(frozen=True)
class Parts:
    """The tables that were joined into one, and which of them each row is from."""

    labels: list[str]
    row_words: list[str]
    codes: Array


@dataclass(frozen=True, eq=False)
class Table:
    label: str  # the file, and the sheet if any
    row_word: str  # "line" or "row"
    header_number: int | None
    row_numbers: Ints
    columns: dict[str, Column]
    options: TableOptions
    usual_mark: str | None = None  # the decimal mark that the kind of file implies
    parts: Parts | None = None

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def header_origin(self) -> Origin:
        label = self.parts.labels[0] if self.parts else self.label
        return Origin(f"{label}, {self.row_word} {self.header_number}" if self.header_number else label)

    def origin(self, row: int) -> Origin:
        label, word = self.label, self.row_word
        if self.parts:
            part = int(self.parts.codes[row])
            label, word = self.parts.labels[part], self.parts.row_words[part]
        return Origin(f"{label}, {word} {self.row_numbers[row]}")

    def places(self, rows: Array | Sequence[int] | slice) -> tuple[Array, Ints]:
        """The file (and sheet) of each of these rows, and its line or row number there."""
        chosen = rows if isinstance(rows, slice | np.ndarray) else list(rows)
        numbers = self.row_numbers[chosen]
        if self.parts is None:
            return np.full(len(numbers), self.label, dtype=object), numbers
        return np.array(self.parts.labels, dtype=object)[self.parts.codes[chosen]], numbers

    def cell(self, row: int, header: str) -> Cell:
        column = self.columns[header]
        cell: Cell = column.distinct[int(column.codes[row])]
        return cell

    def text(self, header: str) -> Array:
        column = self.columns[header]
        texts: Array = np.array([as_text(cell) for cell in column.distinct], dtype=object)[column.codes]
        return texts

    def numbers(self, header: str) -> Floats:
        """NaN stands where a cell is empty or no number."""
        column = self.columns[header]
        if isinstance(column.distinct, np.ndarray):
            return column.distinct[column.codes]
        values: Floats = parse_numbers(column.distinct, self._decimal_mark(header, column.distinct))[column.codes]
        return values

    def required_numbers(self, header: str, *, allow_empty: bool = False) -> Floats:
        values = self.numbers(header)
        for row in np.flatnonzero(~np.isfinite(values)):
            cell = self.cell(int(row), header)
            if cell != "" or not allow_empty:
                problem = "is empty" if cell == "" else f"'{cell}' is not a finite number"
                raise self.origin(int(row)).error(header, f"{problem}. Write a number, or remove the row.")
        return values

    def dates(self, header: str) -> Array:
        """NaT stands where a cell is empty or no date."""
        column = self.columns[header]
        days, codes, seconds = split_times(_cells(column.distinct))
        orders = self._date_orders(header, days, codes)
        usual = self.options.date_order or "dmy"
        starts = np.array([parse_date(day, orders.get(separator(day) or "", usual)) for day in days], "datetime64[s]")
        dates: Array = (starts[codes] + seconds.astype("timedelta64[s]"))[column.codes]
        return dates

    def _error_at(self, header: str, distinct: int, problem: str) -> InputError:
        return self.origin(int(np.argmax(self.columns[header].codes == distinct))).error(header, problem)

    def _decimal_mark(self, header: str, cells: Sequence[Cell]) -> str:
        if self.options.decimal:
            return self.options.decimal
        own = marks_shown(cells)
        if not own and not any(
            "." in cell or "," in cell or not cell.isascii() for cell in cells if isinstance(cell, str)
        ):
            return "point"
        shown = own or self._marks_elsewhere or ({self.usual_mark} if self.usual_mark else set())
        if len(shown) == 1:
            return next(iter(shown))
        for index, cell in enumerate(cells):
            point, comma = parse_number(cell, "point"), parse_number(cell, "comma")
            if point != comma and (own or None not in (point, comma)):
                problem = "mixes decimal points and commas" if own else f"'{cell}' may be {point:g} or {comma:g}"
                fix = self.options.spell("decimal", "point", "comma")
                raise self._error_at(header, index, f"{problem}. Write one decimal mark throughout, or give {fix}.")
        return "point"

    @cached_property
    def _marks_elsewhere(self) -> set[str]:
        marks: set[str] = set()
        for column in self.columns.values():
            sample = [cell for cell in _cells(column.distinct[:: len(column.distinct) // 500 + 1]) if cell != ""]
            numeric = (
                parse_number(cell, "point") is not None or parse_number(cell, "comma") is not None for cell in sample
            )
            if all(numeric):
                marks |= marks_shown(sample)
        return marks

    def _date_orders(self, header: str, days: list[Cell], codes: Ints) -> dict[str, str]:
        """`codes` gives the day of each distinct cell."""
        if self.options.date_order:
            return {}

        def error(day: int, problem: str) -> InputError:
            return self._error_at(header, int(np.argmax(codes == day)), problem)

        def require_year_last(own: list[int], order: str) -> None:
            if own and may_be_year_first([days[index] for index in own], order):
                choices = self.options.spell("date_order", "ymd", order)
                raise error(own[0], f"'{days[own[0]]}' may have the year first. Give {choices}.")

        fix = self.options.spell("date_order", "dmy", "mdy")
        orders = {}
        for mark, proofs in orders_shown(days).items():
            if len(proofs) > 1:
                problem = f"'{days[proofs['dmy']]}' has the day first, but '{days[proofs['mdy']]}' the month"
                raise error(max(proofs.values()), f"{problem}. Correct one, or give {fix}.")
            orders[mark] = next(iter(proofs))
            require_year_last([index for index, day in enumerate(days) if separator(day) == mark], orders[mark])
        require_year_last([index for index, day in enumerate(days) if has_open_year(day)], "dmy")
        proven = set(orders.values())
        for index, day in enumerate(days):
            open_mark = separator(day)
            if open_mark and open_mark not in orders and parse_date(day, "dmy") != parse_date(day, "mdy"):
                if len(proven) != 1:
                    raise error(index, f"'{day}' may have the day or the month first. Give {fix}.")
                orders[open_mark] = next(iter(proven))
                warn(
                    f"{self.label}, {header}: '{day}' was read as {orders[open_mark]}, like the other dates. "
                    f"If not, give {fix}."
                )
        return orders


def _cells(distinct: Sequence[Cell] | Floats) -> Sequence[Cell]:
    cells: Sequence[Cell] = distinct.tolist() if isinstance(distinct, np.ndarray) else distinct
    return cells
