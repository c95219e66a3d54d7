"""Several tables at once: from files, folders, archives and DataFrames, and joined into one."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from twin.common.errors import InputError, listing, warn
from twin.files.checks import require_cells
from twin.files.containers import table_files
from twin.files.frames import table_with_index
from twin.files.headers import Recognizer
from twin.files.numbers import Cell
from twin.files.options import TableOptions
from twin.files.reading import EmptyTable, tables_in
from twin.files.table import Column, Parts, Table, header_key, plain_name

OneSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Source: TypeAlias = OneSource | Sequence[OneSource]
LABEL = "stocktwin label"  # in a DataFrame's `attrs`: what messages call it


def read_tables(
    source: Source, knows: Recognizer, options: TableOptions | None = None, usual_sheet: str = ""
) -> list[Table]:
    """Every table of the source, in order, and at least one."""
    options = options or TableOptions()
    sources = list(_flattened(source))
    if not sources:
        raise InputError("The list of tables is empty. Give a file, a folder or a DataFrame.")
    tables: list[Table] = []
    empty: list[EmptyTable] = []
    seen: set[Path] = set()
    rows = cells = 0
    for number, one in enumerate(sources, 1):
        if isinstance(one, pd.DataFrame):
            label = one.attrs.get(LABEL, f"DataFrame {number}" if len(sources) > 1 else "DataFrame")
            tables.append(table_with_index(one, label, options))
            continue
        for file in table_files(Path(one), seen):
            try:
                found = tables_in(file, knows, options, usual_sheet, every_sheet=True)
            except EmptyTable as error:  # such as the export of a day without sales
                empty.append(error)
                continue
            tables += found
            rows += sum(map(len, found))
            cells += sum(len(table) * len(table.columns) for table in found)
            require_cells(f"{file}, with the files before it", rows, cells)
    if not tables:
        raise empty[0]
    if empty:
        warn(f"These files are empty, and were passed over: {listing(error.label for error in empty)}.")
    return tables


def concatenated(tables: Sequence[Table]) -> Table:
    """One table, under the first one's headers. The others may order them otherwise, or differ in case."""
    first = tables[0]
    if len(tables) == 1:
        return first
    matched = [_matched(first, table) for table in tables]
    columns = {header: _joined([own[header] for own in matched]) for header in first.columns}
    labels: list[str] = []
    words: list[str] = []
    codes = []
    for table in tables:
        parts = table.parts or Parts([table.label], [table.row_word], np.zeros(len(table), np.int32))
        codes.append(parts.codes + len(labels))
        labels += parts.labels
        words += parts.row_words
    marks = {table.usual_mark for table in tables}
    return Table(
        f"{labels[0]} and {len(labels) - 1} more",
        first.row_word,
        first.header_number,
        np.concatenate([table.row_numbers for table in tables]),
        columns,
        first.options,
        marks.pop() if len(marks) == 1 else None,
        Parts(labels, words, np.concatenate(codes)),
    )


def label_of(source: Source) -> str:
    return listing(("DataFrame" if isinstance(one, pd.DataFrame) else str(one) for one in _flattened(source)), 3)


def _flattened(source: object) -> Iterator[OneSource]:
    if isinstance(source, list | tuple):
        for one in source:
            yield from _flattened(one)
    elif isinstance(source, str | os.PathLike | pd.DataFrame):
        yield source
    else:
        raise InputError(f"A {type(source).__name__} is no table. Give a path, a DataFrame, or a list of these.")


def _matched(first: Table, table: Table) -> dict[str, Column]:
    """The table's columns under the headers of the first."""
    fix = "Give the tables the same columns, or read them apart."
    others = {header: column for header, column in table.columns.items() if header not in first.columns}
    columns = {}
    for header in first.columns:
        if header in table.columns:
            columns[header] = table.columns[header]
            continue
        alike = [other for other in others if header_key(plain_name(other)) == header_key(plain_name(header))]
        if len(alike) != 1:
            raise table.header_origin.error("", f"has no column '{header}', which {first.label} has. {fix}")
        columns[header] = others.pop(alike[0])
    if others:
        raise table.header_origin.error("", f"has a column '{next(iter(others))}', which {first.label} lacks. {fix}")
    return columns


def _joined(columns: list[Column]) -> Column:
    distinct: dict[Cell, int] = defaultdict(count().__next__)
    codes = []
    for column in columns:
        cells = column.distinct.tolist() if isinstance(column.distinct, np.ndarray) else column.distinct
        codes.append(np.fromiter(map(distinct.__getitem__, cells), np.int32, len(cells))[column.codes])
    return Column(list(distinct), np.concatenate(codes))
