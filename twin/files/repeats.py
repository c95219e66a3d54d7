"""Headers that come again within a table, after a page break or where exports were joined."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twin.common.arrays import Ints
from twin.files.table import Column, Table, as_text, header_key


def without_repeats(table: Table, header_rows: Sequence[Sequence[str]]) -> Table:
    """Each header row has a cell for each of the table's columns."""
    repeats = [row for cells in header_rows for row in _repeats(table, [header_key(cell) for cell in cells])]
    if not repeats:
        return table
    kept = np.delete(np.arange(len(table)), repeats)
    columns = {header: _only(column, kept) for header, column in table.columns.items()}
    return replace(table, row_numbers=table.row_numbers[kept], columns=columns)


def _repeats(table: Table, keys: list[str]) -> list[int]:
    if sum(map(bool, keys)) < 2:  # one word may well be a name too
        return []
    rows, words = np.arange(len(table)), set(keys)
    for key, column in sorted(zip(keys, table.columns.values(), strict=True), key=lambda pair: len(pair[1].distinct)):
        codes = column.codes[rows]
        allowed = words - {""} if key else words
        fitting = [code for code in np.unique(codes).tolist() if header_key(as_text(column.distinct[code])) in allowed]
        rows = rows[np.isin(codes, fitting)]
    repeats = []
    for row in rows.tolist():
        found = [header_key(as_text(table.cell(row, header))) for header in table.columns]
        if found == keys:
            repeats.append(row)
        elif sorted(found) == sorted(keys) and any(key.isidentifier() for key in keys):
            raise table.origin(row).error("", "repeats the header in another order. Save each part as its own file.")
    return repeats


def _only(column: Column, rows: Ints) -> Column:
    used, codes = np.unique(column.codes[rows], return_inverse=True)
    return Column([column.distinct[code] for code in used.tolist()], codes)
