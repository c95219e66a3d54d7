"""Reading `orders`, `open_orders` and `levels` column by column, since they may have millions of rows."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np
import pandas as pd

from twin.common import limits
from twin.common.arrays import Array, Floats, Ints
from twin.common.errors import Origin, suggestion
from twin.common.timing import TICKS_PER_DAY
from twin.files.options import TableOptions
from twin.files.reading import build_table
from twin.files.table import Table
from twin.scenario.checks import policy_fault
from twin.scenario.documents import RawTable
from twin.scenario.model import History, Timetable
from twin.scenario.rows import RawRow, match_headers, recognizer, require_known
from twin.scenario.schema import DATED_FIELDS, POLICY_FIELDS, DatedLevels, Inventory, OpenOrder, Order, Row


def read_history(
    raw: RawTable, customers: list[str], products: list[str], start: date | None, options: TableOptions
) -> tuple[History, date | None]:
    """The history, and the date of day 0."""
    if not len(raw):
        nothing = np.empty(0, np.int64)
        return History(np.empty(0), nothing, nothing, nothing), start
    reader = _ColumnReader(raw, Order, options)
    days, start = reader.days(start)
    customer = reader.indices("customer", customers, None)
    product = reader.indices("product", products, products[0] if len(products) == 1 else None)
    return History(days, customer, product, reader.units("quantity").astype(np.int64)), start


def read_open_orders(
    raw: RawTable, inventory: Sequence[Inventory], start: date | None, options: TableOptions
) -> Timetable:
    if not len(raw):
        return Timetable()
    reader = _ColumnReader(raw, OpenOrder, options)
    return Timetable(reader.days_since(start, "day"), reader.points(inventory), reader.units("quantity")[:, None])


def read_levels(raw: RawTable, inventory: Sequence[Inventory], start: date | None, options: TableOptions) -> Timetable:
    if not len(raw):
        return Timetable()
    reader = _ColumnReader(raw, DatedLevels, options)
    days, points = reader.days_since(start, "from_day"), reader.points(inventory)
    least = {"reorder_point": -limits.QUANTITY, "order_up_to": 0, "grace_units": 0, "sales_per_week": 0}
    values = np.stack([reader.units(name, least.get(name, 1), optional=True) for name in DATED_FIELDS], axis=1)
    twice = pd.DataFrame({"point": points, "time": np.rint(days * TICKS_PER_DAY)}).duplicated().to_numpy()
    if twice.any():
        row = int(np.argmax(twice))
        owner = inventory[points[row]]
        problem = f"{owner.site} / {owner.product} already has levels for day {days[row]:g}. Remove one of the rows."
        raise reader.origin(row).error("from_day", problem)
    distinct = pd.DataFrame(values).assign(point=points).drop_duplicates().index
    for row in distinct.tolist():
        owner = inventory[points[row]]
        given = {
            name: int(value) for name, value in zip(POLICY_FIELDS, values[row].tolist(), strict=False) if value == value
        }
        if fault := policy_fault(owner, given, complete=True):
            raise reader.origin(row).error(*fault)
    return Timetable(days, points, values)


def _as_table(rows: list[RawRow], headers: list[str], options: TableOptions) -> Table:
    for row in rows:
        require_known(row, headers)
    cells = [(1, headers)]
    for row in rows:
        if not any(row.values.values()):
            raise row.origin.error("", "the row is empty. Fill it in, or remove it.")
        cells.append((int(row.origin.label.rpartition(" ")[2]), [str(row.values.get(key) or "") for key in headers]))
    return build_table(
        rows[0].origin.label.rpartition(", line")[0], "line", cells, recognizer(headers), options, "point"
    )


class _ColumnReader:
    def __init__(self, raw: RawTable, model: type[Row], options: TableOptions) -> None:
        self._raw = raw
        self._table = raw if isinstance(raw, Table) else _as_table(raw, model.headers(), options)
        self._headers = match_headers(self._table, model.headers())

    def origin(self, row: int) -> Origin:
        return self._raw.origin(row) if isinstance(self._raw, Table) else self._raw[row].origin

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
            raise self.origin(row).error(field, problem(text) if text else "is missing. Give it a value.")

    def days(self, start: date | None, day: str = "day") -> tuple[Floats, date | None]:
        dated, numbered = self._text("date") != "", self._text(day) != ""
        self._refuse(dated & numbered, day, lambda _: "is given beside a date. Keep one of them.")
        self._refuse(~dated & ~numbered, day if numbered.any() else "date", str)
        days = self._numbers(day)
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
        self._refuse(outside, day if numbered.any() else "date", lambda text: f"'{text}' is not a valid day. {fix}")
        return days, start

    def days_since(self, start: date | None, day: str) -> Floats:
        if start is None:
            self._refuse(
                self._text("date") != "", "date", lambda _: f"needs the setting start_date. Add it, or give {day}."
            )
        return self.days(start, day)[0]

    def points(self, inventory: Sequence[Inventory]) -> Ints:
        """Each row's place in the inventory table."""
        sites, products = (
            list(dict.fromkeys(str(getattr(row, name)) for row in inventory)) for name in ("site", "product")
        )
        site = self.indices("site", sites, None)
        product = self.indices("product", products, products[0] if len(products) == 1 else None)
        stocked = pd.MultiIndex.from_tuples([(row.site, row.product) for row in inventory])
        points = stocked.get_indexer(
            pd.MultiIndex.from_arrays([np.array(sites, object)[site], np.array(products, object)[product]])
        )
        self._refuse(points < 0, "site", lambda name: f"'{name}' does not stock that product. Add an inventory row.")
        return np.asarray(points, np.int64)

    def indices(self, field: str, names: list[str], default: str | None) -> Ints:
        text = self._text(field)
        if default is not None:
            text = np.where(text == "", default, text)
        indices = pd.Index(names, dtype=object).get_indexer(text)
        self._refuse(indices < 0, field, lambda name: f"unknown {field} '{name}'. {suggestion(name, names)}")
        return np.asarray(indices, np.int64)

    def units(self, field: str, least: int = 0, *, optional: bool = False) -> Floats:
        values = self._numbers(field)
        bad = ~((values >= least) & (values <= limits.QUANTITY) & (values == np.floor(values)))
        fix = f"Use a whole number from {least:,} to {limits.QUANTITY:,}."
        self._refuse(
            bad & (self._text(field) != "") if optional else bad,
            field,
            lambda text: f"'{text}' is not a quantity. {fix}",
        )
        return values
