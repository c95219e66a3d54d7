"""The currencies that a table's money is in."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from stocktwin.importer.columns.cells import labels
from stocktwin.importer.columns.roles import WORDS
from stocktwin.importer.columns.vocabulary import mentions
from twin.common.arrays import Ints
from twin.common.errors import InputError
from twin.files.currencies import currency_in_cell, currency_in_header, may_be_the_same
from twin.files.table import Table

Currencies = dict[str, str]  # each as it is written → the first place where it is


def currency_columns(table: Table) -> list[str]:
    """Those that name a currency, and hold no amounts or rates."""
    return [
        header
        for header, column in table.columns.items()
        if mentions(header, WORDS["currencies"])
        and all(isinstance(cell, str) and not any(map(str.isdigit, cell)) for cell in column.distinct)
    ]


def currencies_of(table: Table, money: Sequence[str], naming: Sequence[str], rows: Ints) -> Currencies:
    """Of these `rows`. The columns `naming` a currency do not overrule a header, as in `Amount (USD)`."""
    found: Currencies = {}
    for header in money:
        if mark := currency_in_header(header):
            found.setdefault(mark, f"{table.header_origin.label}, {header}")
    for header in (*money, *(() if all(map(currency_in_header, money)) else naming)):
        column = table.columns[header]
        if header in money:
            marks = [currency_in_cell(cell) if isinstance(cell, str) else "" for cell in column.distinct]
            codes = column.codes
        else:
            names = labels(table, header)
            marks, codes = [name.strip("-–") for name in names.categories], names.codes
        for mark in filter(None, dict.fromkeys(marks)):
            if (has_it := (np.array(marks) == mark)[codes[rows]]).any():
                found.setdefault(mark, f"{table.origin(int(rows[has_it.argmax()])).label}, {header}")
    return found


def require_one_currency(found: Currencies) -> None:
    for (one, first), (other, second) in combinations(found.items(), 2):
        if not may_be_the_same(one, other):
            raise InputError(
                f"{second}: is in {other}, but {first} is in {one}. Money in two currencies cannot be added up. "
                "Convert all prices and costs to one."
            )
