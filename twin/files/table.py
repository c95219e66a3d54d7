"""A table of raw cells, which become text, numbers or dates only when a caller says what a column holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.common.arrays import Array, Floats, Ints
from twin.common.errors import InputError, Origin, warn
from twin.files.dates import may_be_year_first, orders_shown, parse_date, separator
from twin.files.numbers import Cell, marks_shown, parse_number
from twin.files.options import TableOptions


def header_key(header: str) -> str:
    """`Reorder Point ` and `reorder_point` have the same key."""
    return re.sub(r"[\W_]+", "_", header.casefold()).strip("_")


def as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if float(cell).is_integer() else repr(float(cell))


@dataclass(frozen=True)
class Column:
    """Each distinct cell is kept and parsed once, which is what makes a million rows cheap."""

    distinct: Sequence[Cell] | Floats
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

    def __len__(self) -> int:
        return len(self.row_numbers)

    @property
    def header_origin(self) -> Origin:
        return Origin(f"{self.label}, {self.row_word} {self.header_number}" if self.header_number else self.label)

    def origin(self, row: int) -> Origin:
        return Origin(f"{self.label}, {self.row_word} {self.row_numbers[row]}")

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
        mark = self._decimal_mark(header)
        values: Floats = np.array([parse_number(cell, mark) for cell in column.distinct], dtype=float)[column.codes]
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
        orders = self._date_orders(header)
        moments = [parse_date(cell, orders.get(separator(cell) or "", "dmy")) for cell in column.distinct]
        dates: Array = np.array(moments, dtype="datetime64[s]")[column.codes]
        return dates

    def _error_at(self, header: str, distinct: int, problem: str) -> InputError:
        return self.origin(int(np.argmax(self.columns[header].codes == distinct))).error(header, problem)

    def _decimal_mark(self, header: str) -> str:
        if self.options.decimal:
            return self.options.decimal
        cells = self.columns[header].distinct
        own = marks_shown(cells)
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
            sample = [cell for cell in column.distinct[:500] if cell != ""]
            numeric = (
                parse_number(cell, "point") is not None or parse_number(cell, "comma") is not None for cell in sample
            )
            if all(numeric):
                marks |= marks_shown(sample)
        return marks

    def _date_orders(self, header: str) -> dict[str, str]:
        if self.options.date_order:
            return dict.fromkeys("-/.", self.options.date_order)
        cells = self.columns[header].distinct
        fix = self.options.spell("date_order", "dmy", "mdy")
        orders = {}
        for mark, proofs in orders_shown(list(cells)).items():
            if len(proofs) > 1:
                problem = f"'{cells[proofs['dmy']]}' has the day first, but '{cells[proofs['mdy']]}' the month"
                raise self._error_at(header, max(proofs.values()), f"{problem}. Correct one, or give {fix}.")
            orders[mark] = next(iter(proofs))
            own = [index for index, cell in enumerate(cells) if separator(cell) == mark]
            if may_be_year_first([cells[index] for index in own], orders[mark]):
                choices = self.options.spell("date_order", "ymd", orders[mark])
                raise self._error_at(header, own[0], f"'{cells[own[0]]}' may have the year first. Give {choices}.")
        proven = set(orders.values())
        for index, cell in enumerate(cells):
            open_mark = separator(cell)
            if open_mark and open_mark not in orders and parse_date(cell, "dmy") != parse_date(cell, "mdy"):
                if len(proven) != 1:
                    raise self._error_at(header, index, f"'{cell}' may have the day or the month first. Give {fix}.")
                orders[open_mark] = next(iter(proven))
                warn(
                    f"{self.label}, {header}: '{cell}' was read as {orders[open_mark]}, like the other dates. "
                    f"If not, give {fix}."
                )
        return orders
