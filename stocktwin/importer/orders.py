"""An export's rows as orders. Each row is either used or has a reason why not."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from twin.common import limits
from twin.common.arrays import Array, Floats, Ints
from twin.common.errors import listing, warn
from twin.files.table import Table, as_text

_CLAUSE_BREAK = re.compile(r"[,;:/|&+()\[\]–—]|\s-+\s|\.\s|\b(?:and|but|then)\b", re.IGNORECASE)
# "Not" denies the rest of its clause, and "un" only its own word.
_DENIED = re.compile(r"\b(?:(?:not|no|non|never|nicht|partly)\b|partial).*|\bun-?\w+", re.IGNORECASE)
_STATUSES = {
    "cancelled order": re.compile(r"cancel|void|storn|annul|anulad|reject|declin|fail", re.IGNORECASE),
    "return": re.compile(r"\breturn(s|ed)?\b|refunded|retour", re.IGNORECASE),
    "draft or quote": re.compile(r"^(draft|quot(e|ation))", re.IGNORECASE),
}
_YES = ("yes", "y", "true", "1", "x", "ja")


class RowAccount:
    """The first reason found for leaving each row out."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._reasons = np.full(len(table), "", dtype=object)
        self.used = np.ones(len(table), bool)

    def skip(self, rows: Array, reason: str) -> None:
        self._reasons[rows & self.used] = reason
        self.used &= ~rows

    def counts(self) -> dict[str, int]:
        return dict(pd.Series(self._reasons[~self.used]).value_counts().to_dict())

    def skipped_rows(self) -> pd.DataFrame:
        table, rows = self._table, np.flatnonzero(~self.used)
        cells = {
            header: [as_text(column.distinct[code]) for code in column.codes[rows]]
            for header, column in table.columns.items()
        }
        own = {table.row_word: table.row_numbers[rows], "reason": self._reasons[rows]}
        return pd.DataFrame(
            own | {f"{header} (export)" if header in own else header: texts for header, texts in cells.items()}
        )


@dataclass(frozen=True)
class Labels:
    """A column of combinations of cells, each distinct one kept once."""

    codes: Ints
    distinct: list[tuple[str, ...]]


def combine_columns(table: Table, headers: list[str | None]) -> Labels:
    """None stands for a column of empty cells."""
    codes = np.zeros(len(table), np.int64)
    for header in filter(None, headers):
        codes = pd.factorize(codes * len(table.columns[header].distinct) + table.columns[header].codes)[0]
    firsts = np.unique(codes, return_index=True)[1]
    cells = [tuple(as_text(table.cell(row, header)) if header else "" for header in headers) for row in firsts.tolist()]
    return Labels(codes, cells)


@dataclass(frozen=True)
class OrderLines:
    date: Array
    quantity: Floats
    value: Floats  # of the whole row; NaN where unknown
    products: Labels


def _affirmed(status: str) -> str:
    """Without what it denies: of "Unpaid, cancelled" there remains "cancelled"."""
    return " ".join(_DENIED.sub("", clause) for clause in _CLAUSE_BREAK.split(status.replace("_", " "))).strip()


def _skip_by_status(table: Table, header: str, account: RowAccount) -> None:
    """The column may say what happened, or be named for it and say yes."""
    status = combine_columns(table, [header])
    meanings = [_affirmed(header if text.lower() in _YES else text) for (text,) in status.distinct]
    for reason, pattern in _STATUSES.items():
        account.skip(np.array([bool(pattern.search(text)) for text in meanings])[status.codes], reason)
    kept = [status.distinct[code][0] for code in np.unique(status.codes[account.used])]
    if len(kept) > 1:
        warn(
            f"{table.label}, {header}: these count as demand: {listing(map(repr, kept))}. Remove the rows of "
            f"any that should not."
        )


def read_orders(table: Table, roles: dict[str, list[str]], account: RowAccount) -> OrderLines:
    date = table.dates(roles["date"][0]).astype("datetime64[D]")
    quantity = table.numbers(roles["quantity"][0])
    for header in roles.get("status", ()):
        _skip_by_status(table, header, account)
    account.skip(quantity < 0, "return")
    account.skip(np.isnat(date), "no date")
    account.skip(~(quantity > 0), "no quantity")
    account.skip(quantity > limits.QUANTITY, "quantity too large")
    account.skip(quantity != np.floor(quantity), "quantity not whole")
    products = combine_columns(table, [*roles.get("product", ())])
    if "product" in roles:
        account.skip(np.array([not any(cells) for cells in products.distinct])[products.codes], "no product")
    value = np.full(len(table), np.nan)
    if "price" in roles:
        value = table.numbers(roles["price"][0]) * quantity
    elif "amount" in roles:
        value = table.numbers(roles["amount"][0])
    return OrderLines(date, quantity, value, products)
