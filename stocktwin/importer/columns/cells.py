"""A table's columns as labels, and what a column seems to hold."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from twin.common.arrays import Array
from twin.files.dates import month_number, parse_date, parse_period
from twin.files.numbers import Cell, parse_number
from twin.files.table import Table, as_text, plain_name

_SAMPLE = 300  # distinct cells
_MOSTLY = 0.8  # of them: a total row or a typing error does not change what a column is


def labels(table: Table, *headers: str) -> pd.Categorical:
    """The cells of these columns as names, joined where there are several; all empty where there is none."""
    codes, names = np.zeros(len(table), np.int8), [""]
    for header in headers:
        column = table.columns[header]
        texts = [plain_name(as_text(cell)) for cell in column.distinct]
        codes, pairs = pd.factorize(column.codes if len(names) == 1 else codes * len(texts) + column.codes)
        names = [
            " - ".join(filter(None, (names[pair // len(texts)], texts[pair % len(texts)]))) for pair in pairs.tolist()
        ]
    merged, distinct = pd.factorize(np.array(names, dtype=object), sort=True)
    return pd.Categorical.from_codes(
        merged.astype(np.min_scalar_type(-len(merged) - 1))[codes], pd.Index(distinct, dtype=object)
    )


def where(column: "pd.Categorical | pd.Series", test: Callable[[str], object]) -> Array:
    """Tests each distinct label once."""
    own = pd.Categorical(column)
    return np.asarray(np.array([bool(test(label)) for label in own.categories], bool)[own.codes])


def is_filled_in(table: Table, header: str) -> Array:
    column = table.columns[header]
    return np.asarray(np.array([cell != "" for cell in column.distinct], bool)[column.codes])


def _mostly(table: Table, header: str, test: Callable[[Cell], object]) -> bool:
    cells = [cell for cell in table.columns[header].distinct[:_SAMPLE] if cell != ""]
    fitting = sum(bool(test(cell)) for cell in cells)
    return fitting > 0 and (fitting >= _MOSTLY * len(cells) or (len(cells) - fitting == 1 and fitting > 1))


def is_number(cell: Cell) -> bool:
    return parse_number(cell, "point") is not None or parse_number(cell, "comma") is not None


def is_date(cell: Cell) -> bool:
    return any(parse_date(cell, order) for order in ("dmy", "mdy", "ymd")) or parse_period(cell) is not None


def holds_numbers(table: Table, header: str) -> bool:
    return _mostly(table, header, is_number)


def holds_dates(table: Table, header: str, *, as_numbers: bool = False) -> bool:
    """Numbers such as 45292 or 20240101 are dates only where a header says so."""
    return _mostly(table, header, lambda cell: (as_numbers or not is_number(cell)) and is_date(cell))


def holds_months(table: Table, header: str) -> bool:
    return all(month_number(cell) for cell in table.columns[header].distinct if cell != "")


def is_empty(table: Table, header: str) -> bool:
    return not any(cell != "" for cell in table.columns[header].distinct)


def holds_whole_numbers(table: Table, header: str) -> bool:
    return holds_numbers(table, header) and not (np.nan_to_num(table.numbers(header)) % 1).any()
