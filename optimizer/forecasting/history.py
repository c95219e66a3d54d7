"""What a forecast starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from optimizer.common import Bools, Floats, Ints


@dataclass(frozen=True)
class SalesHistory:
    sales: Floats
    in_stock: Bools
    groups: Sequence[Ints]  # each series' group, in several groupings
    year: float  # in periods

    def __len__(self) -> int:
        return len(self.sales)

    def before(self, period: int) -> Self:
        return replace(self, sales=self.sales[:period], in_stock=self.in_stock[:period])

    @cached_property
    def age(self) -> Ints:
        """Periods since the first sale, that one included."""
        return np.cumsum(np.logical_or.accumulate(self.sales > 0), axis=0)

    @cached_property
    def known(self) -> Bools:
        """Where sales were demand: after the launch, and in stock."""
        return self.in_stock & (self.age > 0)


def group_sums(values: Floats, group: Ints) -> Floats:
    """[period, group]"""
    order = np.argsort(group, kind="stable")
    return np.add.reduceat(values[:, order], np.flatnonzero(np.diff(group[order], prepend=-1)), axis=1)
