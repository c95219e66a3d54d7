"""What was sold, when and where."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from stocktwin.catalogue.periods import Period
from twin.common.arrays import Array, Floats, Ints
from twin.places.geography import Coordinates
from twin.scenario.schema import Site


@dataclass(frozen=True)
class Placed:
    name: str
    coordinates: Coordinates | None = None
    how: str = ""  # coordinates, city, state, country or nowhere; "" where nobody has a location
    doubt: str = ""
    site: str | None = None  # the one that serves it, where nearness does not decide


class RowAccount(Protocol):
    """Which of an export's rows were used, and why the others were not."""

    used: Array

    def rows_skipped(self) -> dict[str, int]: ...
    def units_skipped(self) -> dict[str, int]: ...
    def skipped_rows(self, apart_from: str = "") -> pd.DataFrame: ...


@dataclass(frozen=True)
class SalesRows:
    """In the order of their dates. Sites, products and customers are places in the lists of `Sales`."""

    date: Array  # a total's first day
    site: Ints
    product: Ints
    customer: Ints
    buyer: Ints  # the same for rows that name the same customer; -1 where none is named
    quantity: Ints
    in_stock: Array

    def __len__(self) -> int:
        return len(self.date)


class StraySale(NamedTuple):
    """A row that was left out, as its date lies far from all others."""

    site: str
    product: str
    date: np.datetime64
    quantity: float


@dataclass(frozen=True)
class Sales:
    name: str
    rows: SalesRows
    period: Period | None  # None for order lines
    end: np.datetime64  # the day after the last that it covers
    sites: list[Site]
    sites_are_named: bool  # by the sales, and not proposed or made up
    products: list[str]
    prices: Floats  # each product's mean; NaN where it is unknown
    groups: list[str]  # each product's; "" for none
    customers: list[Placed]
    columns: dict[str, str]
    account: RowAccount | None  # None once the rows are let go
    source_rows: Ints  # of each row, in the account
    row_prices: Array  # NaN where a row has none
    left_out: str | None = None
    strays: tuple[StraySale, ...] = ()
    spellings: dict[str, str] = field(default_factory=dict)  # of sites and products, as the file writes them
    units: dict[str, str] = field(default_factory=dict)  # as the file names them; in a catalogue, as they are planned
    currencies: dict[str, str] = field(default_factory=dict)  # of `prices`, each with a place where it is written

    def without_rows(self) -> "Sales":
        rows = SalesRows(*(column[:0].copy() for column in vars(self.rows).values()))
        return replace(self, rows=rows, account=None, source_rows=rows.site, row_prices=rows.site)

    def skipped_rows(self, apart_from: str = "") -> pd.DataFrame:
        assert self.account
        return self.account.skipped_rows(apart_from)

    def summary(self) -> dict[str, Any]:
        assert self.account
        placed: Counter[str] = Counter()
        for customer, count in zip(self.customers, np.bincount(self.rows.customer).tolist(), strict=False):
            placed[customer.how] += count
        return {
            "rows_read": len(self.account.used),
            "rows_used": len(self.rows),
            "skipped": self.account.rows_skipped(),
            "units": int(self.rows.quantity.sum()),
            "units_skipped": self.account.units_skipped(),
            "period": self.period.name if self.period else "lines",
            "first_date": str(self.rows.date.min()),
            "last_date": str(self.end - 1),
            "products": len(self.products),
            "customers": len(self.customers),
            "placed": {how: count for how, count in placed.most_common() if how and count},
            "columns": self.columns,
        }
