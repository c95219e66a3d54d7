"""The calendar's columns as arrays of [step, column], where a step is a day or a period of the sales."""

from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from typing import NamedTuple

import numpy as np
import pandas as pd

from optimizer.forecasting.history import runs_of
from stocktwin.catalogue.calendar import ALL, Entries
from stocktwin.catalogue.periods import Period
from stocktwin.catalogue.records import Catalogue
from twin.common.arrays import Array, Ints

_MOSTLY_SEEN, _SEEN_HALF_LIFE = 0.85, 13  # of an item's recent steps, which must have a row for one to be believed
_LONGEST_GAP_DAYS = 14


class Layer(NamedTuple):
    """Items that the same rows apply to share a column."""

    values: Array  # the mean over the part of the step that is covered
    covered: Array  # that part, from 0 to 1
    column: Ints

    def filled(self, usual: "float | Array" = 0.0) -> Array:
        return np.asarray(self.values * self.covered + (1 - self.covered) * usual, np.float32)

    def by_item(self) -> "Layer":
        return Layer(self.values[:, self.column], self.covered[:, self.column], np.arange(len(self.column)))

    def over(self, below: "Layer") -> "Layer":
        if not np.array_equal(self.column, below.column):
            return self.by_item().over(below.by_item())
        rest = (1 - self.covered) * below.covered
        covered = self.covered + rest
        return Layer(
            (self.values * self.covered + below.values * rest) / np.maximum(covered, 1e-9), covered, self.column
        )


@dataclass(frozen=True)
class Dates:
    catalogue: Catalogue
    step: Period
    start: np.datetime64
    past: int  # steps until the sales end
    count: int  # with those to come

    def place(self, dates: Array) -> Ints:
        return self.step.place(dates, self.start)

    @cached_property
    def _keys(self) -> tuple[Ints, Ints]:
        return pd.factorize(self.catalogue.items.site)[0], pd.factorize(self.catalogue.items.product)[0]

    def layer(self, name: str) -> Layer | None:
        """The calendar's rows over what the sales say."""
        calendar = self.catalogue.calendar
        sold = self.of_sales(name) if name in calendar.in_sales else None
        if name not in calendar.columns:
            return sold
        given = self.painted(calendar.columns[name])
        return given if sold is None else given.over(sold)

    def painted(self, rows: Entries) -> Layer:
        """A row for one product wins over one for a site, and that over one for all."""
        named = (rows.site != ALL).any(), (rows.product != ALL).any()
        site, product = (own * is_named for own, is_named in zip(self._keys, named, strict=True))
        _, firsts, column = np.unique(site * (product.max() + 1) + product, return_index=True, return_inverse=True)
        layer, scope = None, (rows.site != ALL) + 2 * (rows.product != ALL)
        for kind in np.unique(scope).tolist():
            own = rows.of(scope == kind)
            row, step, share = self._spans(own)
            keys = [name for name, bit in (("site", 1), ("product", 2)) if kind & bit]
            wanted, had = (
                pd.DataFrame({"site": one[0], "product": one[1], "all": 0})[[*keys, "all"]].reset_index()
                for one in ((own.site[row], own.product[row]), (site[firsts], product[firsts]))
            )
            at, place = wanted.merge(had, on=[*keys, "all"])[["index_x", "index_y"]].to_numpy().T
            total, covered = (
                self._summed(step[at], place, one[at], len(firsts)) for one in (share * own.value[row], share)
            )
            upper = Layer(total / np.maximum(covered, 1e-9), np.minimum(covered, 1), column)
            layer = upper.over(layer) if layer else upper
        assert layer is not None
        return layer

    def item_of(self, rows: Entries) -> Ints:
        """For rows that each fit one item that sells."""
        sellers = np.flatnonzero(self.catalogue.items.sells)
        site, product = (own[sellers].tolist() for own in self._keys)
        keys = (zip(first, second, strict=False) for first in (site, repeat(ALL)) for second in (product, repeat(ALL)))
        places = {key: item for own in keys for item, key in zip(sellers.tolist(), own, strict=False)}
        return np.array([places[key] for key in zip(rows.site.tolist(), rows.product.tolist(), strict=True)], np.int64)

    def _spans(self, rows: Entries) -> tuple[Ints, Ints, Array]:
        """Each row's steps, and the share of each that it covers."""
        is_open = np.isnat(rows.last)
        last = np.where(is_open, rows.first, rows.last)
        first, stop = np.maximum(self.place(rows.first), 0), np.minimum(self.place(last) + 1, self.count)
        row, step = runs_of(first, np.maximum(stop - first, 0))
        begins, ends = (self.step.after(self.start, step + more) for more in (0, 1))
        days = np.minimum(ends, last[row] + 1) - np.maximum(begins, rows.first[row])
        return row, step, np.where(is_open[row], 1, days / (ends - begins))

    def _summed(self, step: Ints, column: Ints, values: Array, columns: int) -> Array:
        sums = np.bincount(step * columns + column, values, self.count * columns)
        return sums.reshape(self.count, columns).astype(np.float32)

    def as_sold(self, name: str) -> Layer:
        """The mean over each step's rows."""
        catalogue, count = self.catalogue, len(self.catalogue.items)
        values, step = catalogue.calendar.in_sales[name], self.place(catalogue.sales.rows.date)
        given = np.isfinite(values) & (step >= 0)
        step, item = step[given], catalogue.item_of_sale[given]
        total, rows = (self._summed(step, item, one, count) for one in (values[given], np.ones(len(step))))
        return Layer(total / np.maximum(rows, 1), np.minimum(rows, 1), np.arange(count))

    def of_sales(self, name: str) -> Layer:
        """Where rows come only with a sale, a value would give away that there was one.

        So unless the item nearly always has a row, a value counts only between two rows that agree on it, from the
        step after the first, and a price not at all. The price of order lines must always be agreed on. A holiday is
        the whole site's.
        """
        values, covered, column = self.as_sold(name)
        if name == "holiday":
            site = self._keys[0]
            flags = pd.DataFrame(values.T).groupby(site).max().to_numpy().T
            return Layer(flags, np.ones_like(flags), site)
        steps = np.arange(self.count, dtype=np.int32)[:, None]
        before = np.maximum.accumulate(np.where(covered > 0, steps, -1), axis=0)
        before = np.vstack((np.full_like(before[:1], -1), before[:-1]))
        after = np.minimum.accumulate(np.where(covered > 0, steps, self.count - 1)[::-1], axis=0)[::-1]
        earlier, later = (np.take_along_axis(values, one, axis=0) for one in (before, after))
        is_between = (before >= 0) & (after < self.past) & np.isclose(earlier, later, rtol=0.01)
        is_between &= after - before <= max(_LONGEST_GAP_DAYS / self.step.length, 1)
        is_sure = covered > 0
        if name != "closed":
            seen = pd.DataFrame(np.where(before >= 0, covered, 1)[: self.past]).ewm(halflife=_SEEN_HALF_LIFE).mean()
            is_steady = np.ones(covered.shape, bool)
            is_steady[1 : self.past] = seen.to_numpy()[:-1] >= _MOSTLY_SEEN * (6 / 7 if self.step.days == 1 else 1)
            is_sure &= is_steady & (name != "price" or self.catalogue.sales.period is not None)
            is_between &= is_steady | (name != "price")
        return Layer(np.where(is_sure, values, later), (is_sure | is_between).astype(np.float32), column)
