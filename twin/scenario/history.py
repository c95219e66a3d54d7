"""Reading the `orders` table, column by column, since it may have millions of rows."""

from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from twin.common import limits
from twin.common.arrays import Array, Floats, Ints
from twin.common.errors import Origin, suggestion
from twin.files.options import TableOptions
from twin.files.reading import build_table
from twin.files.table import Table
from twin.scenario.documents import RawTable
from twin.scenario.model import History
from twin.scenario.rows import RawRow, match_headers, recognizer, require_known
from twin.scenario.schema import Order


def read_history(
    raw: RawTable, customers: list[str], products: list[str], start: date | None, options: TableOptions
) -> tuple[History, date | None]:
    """The history, and the date of day 0."""
    if not len(raw):
        nothing = np.empty(0, np.int64)
        return History(np.empty(0), nothing, nothing, nothing), start
    table = raw if isinstance(raw, Table) else _as_table(raw, options)
    reader = _HistoryReader(table, table.origin if isinstance(raw, Table) else lambda row: raw[row].origin)
    days, start = reader.days(start)
    customer = reader.indices("customer", customers, None)
    product = reader.indices("product", products, products[0] if len(products) == 1 else None)
    return History(days, customer, product, reader.quantities()), start


def _as_table(rows: list[RawRow], options: TableOptions) -> Table:
    headers = Order.headers()
    for row in rows:
        require_known(row, headers)
    cells = [(1, headers)]
    for row in rows:
        if not any(row.values.values()):
            raise row.origin.error("", "the order is empty. Give its date, customer and quantity.")
        cells.append((int(row.origin.label.rpartition(" ")[2]), [str(row.values.get(key) or "") for key in headers]))
    return build_table(
        rows[0].origin.label.rpartition(", line")[0], "line", cells, recognizer(headers), options, "point"
    )


class _HistoryReader:
    def __init__(self, table: Table, origin: Callable[[int], Origin]) -> None:
        self._table = table
        self._origin = origin
        self._headers = match_headers(table, Order.headers())

    def _text(self, field: str) -> Array:
        return (
            self._table.text(self._headers[field]) if field in self._headers else np.full(len(self._table), "", object)
        )

    def _numbers(self, field: str) -> Floats:
        return (
            self._table.numbers(self._headers[field]) if field in self._headers else np.full(len(self._table), np.nan)
        )

    def _refuse(self, bad: Array, field: str, problem: Callable[[str], str]) -> None:
        if bad.any():
            row = int(np.argmax(bad))
            text = self._text(field)[row]
            raise self._origin(row).error(field, problem(text) if text else "is missing. Give it a value.")

    def days(self, start: date | None) -> tuple[Floats, date | None]:
        dated, numbered = self._text("date") != "", self._text("day") != ""
        self._refuse(dated & numbered, "day", lambda _: "is given beside a date. Keep one of them.")
        self._refuse(~dated & ~numbered, "day" if numbered.any() else "date", str)
        days = self._numbers("day")
        if dated.any():
            dates = self._table.dates(self._headers["date"])
            self._refuse(
                dated & np.isnat(dates), "date", lambda text: f"'{text}' is not a date. Write it as 2024-01-31."
            )
            start = start or dates[dated].min().item().date()
            days = np.where(dated, (dates - np.datetime64(start)) / np.timedelta64(1, "D"), days)
            self._refuse(dated & (days < 0), "date", lambda text: f"{text} is before start_date. Move start_date back.")
        outside = ~((days >= 0) & (days <= limits.DAYS))
        fix = f"Keep it within {limits.DAYS:,} days from day 0."
        self._refuse(outside, "day" if numbered.any() else "date", lambda text: f"'{text}' is not a valid day. {fix}")
        return days, start

    def indices(self, field: str, names: list[str], default: str | None) -> Ints:
        text = self._text(field)
        if default is not None:
            text = np.where(text == "", default, text)
        indices = pd.Index(names, dtype=object).get_indexer(text)
        self._refuse(indices < 0, field, lambda name: f"unknown {field} '{name}'. {suggestion(name, names)}")
        return np.asarray(indices, np.int64)

    def quantities(self) -> Ints:
        values = self._numbers("quantity")
        bad = ~((values >= 0) & (values <= limits.QUANTITY) & (values == np.floor(values)))
        fix = f"Use a whole number from 0 to {limits.QUANTITY:,}."
        self._refuse(bad, "quantity", lambda text: f"'{text}' is not a quantity. {fix}")
        return values.astype(np.int64)
