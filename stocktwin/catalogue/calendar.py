"""What the buyer knows of dates, past and coming, and of products that are new."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from twin.common.arrays import Array, Floats, Ints

ALL = -1
PLANNED = ("price", "promotion", "holiday", "closed", "booked", "adjust")  # any other column is the user's own driver


@dataclass(frozen=True)
class Entries:
    """The filled cells of one column. Sites and products are numbered as they first occur among the items."""

    first: Array
    last: Array  # NaT where it lasts one period of the sales
    site: Ints  # or ALL
    product: Ints
    value: Floats

    def __len__(self) -> int:
        return len(self.first)

    def of(self, rows: Array) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))


@dataclass(frozen=True)
class Calendar:
    columns: dict[str, Entries] = field(default_factory=dict)
    holidays: dict[str, Entries] = field(default_factory=dict)  # by name; `columns` has those without one
    in_sales: dict[str, Floats] = field(default_factory=dict)  # a value for each row of the sales, or NaN

    def __bool__(self) -> bool:
        return bool(self.columns or self.holidays or self.in_sales)


@dataclass(frozen=True)
class Launches:
    item: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    like: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # the item to borrow from; -1 for none
    date: Array = field(default_factory=lambda: np.zeros(0, "datetime64[D]"))  # NaT where it is not given
    ends: Array = field(default_factory=lambda: np.zeros(0, bool))  # where the demand for its like ends on that date
