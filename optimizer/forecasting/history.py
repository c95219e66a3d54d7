"""What a forecast starts from: sales, and what is known at each origin to be wrong with them.

Origin t has seen the periods before t.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from optimizer.common import Bools, Floats, Ints

NEVER = 2**40  # an origin


@dataclass(frozen=True)
class Corrections:
    """Cells that are not taken as sold, from the origin `since` to before `until`. Of two, the later wins."""

    period: Ints
    series: Ints
    counted: Floats  # NaN where the cell says nothing about demand
    since: Ints
    until: Ints

    @classmethod
    def joined(cls, parts: Sequence[Self] = ()) -> Self:
        none = np.zeros(0, np.int64)
        empty = cls(none, none, np.zeros(0), none, none)
        return cls(*(np.concatenate(own) for own in zip(*(vars(one).values() for one in (empty, *parts)), strict=True)))

    def of(self, rows: Ints | Bools) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    def hold_at(self, origin: int | Ints) -> Bools:
        return (self.since <= origin) & (origin < self.until)


@dataclass(frozen=True)
class SalesHistory:
    sales: Floats  # [period, series]
    in_stock: Bools
    groups: Sequence[Ints]  # each series' group, in several groupings
    year: float  # in periods
    corrections: Corrections = field(default_factory=Corrections.joined)

    def __len__(self) -> int:
        return len(self.sales)

    def at(self, origin: int) -> Self:
        """The periods before the origin, corrected with what was known then."""
        count = self.sales.shape[1]
        return self.versions(np.arange(count), np.full(count, origin), origin)

    def versions(self, series: Ints, origins: Ints, periods: int) -> Self:
        """A column for each of `series`, as corrected at its origin. Later periods are as they first appeared."""
        order = np.argsort(series, kind="stable")
        first, stop = (np.searchsorted(series[order], self.corrections.series, side) for side in ("left", "right"))
        row, place = runs_of(first, stop - first)
        own, column = self.corrections.of(row), order[place]
        holds = own.hold_at(np.maximum(origins[column], own.period + 1)) & (own.period < periods)
        cell, counted = (own.period[holds], column[holds]), own.counted[holds]
        sales, in_stock = self.sales[:periods].take(series, axis=1), self.in_stock[:periods].take(series, axis=1)
        sales[cell] = np.nan_to_num(counted)
        in_stock[cell] &= ~np.isnan(counted)
        groups = [group[series] for group in self.groups]
        return replace(self, sales=sales, in_stock=in_stock, groups=groups, corrections=Corrections.joined())

    @cached_property
    def age(self) -> NDArray[np.int32]:
        """Periods since the first sale, that one included."""
        return np.cumsum(np.logical_or.accumulate(self.sales > 0), axis=0, dtype=np.int32)

    @cached_property
    def known(self) -> Bools:
        """Where sales were demand: after the launch, and in stock."""
        return self.in_stock & (self.age > 0)

    @cached_property
    def fingerprints(self) -> Floats:
        """[period, series], evenly spread from 0 to 1, from the series' own earlier sales alone.

        A sample that is drawn by them does not change with names, order, later sales or other series.
        """
        state, out = np.zeros(self.sales.shape[1], np.uint64), np.empty(self.sales.shape)
        for period, sales in enumerate(self.sales):
            state = (state ^ (state >> np.uint64(29))) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(period + 1)
            out[period] = (state ^ (state >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9) / 2.0**64
            state += sales.astype(np.uint64)
        return out

    def groupings(self, members: Bools) -> list[Ints]:
        """Those that tell some of the `members` apart, but not all. The coarsest comes first."""
        counts = [len(np.unique(group[members])) for group in self.groups]
        return [self.groups[at] for at in np.argsort(counts, kind="stable") if 1 < counts[at] < members.sum()]


def runs_of(first: Ints, length: Ints) -> tuple[Ints, Ints]:
    """Every number of the runs that begin at `first`, after the place of its run."""
    run = np.repeat(np.arange(len(first)), length)
    return run, first[run] + np.arange(len(run)) - (np.cumsum(length) - length)[run]


def group_sums(values: NDArray[Any], group: Ints) -> Floats:
    """Over the last axis, for groups that are numbered without gaps."""
    if not group.any():
        return np.asarray(values.sum(axis=-1, keepdims=True, dtype=float))
    if np.array_equal(group, np.arange(len(group))):
        return values.astype(float)
    order = np.argsort(group, kind="stable")
    return np.asarray(np.add.reduceat(values[..., order], np.flatnonzero(np.diff(group[order], prepend=-1)), -1, float))
