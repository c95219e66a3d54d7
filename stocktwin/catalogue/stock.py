"""What is on hand and on order, and when there was none."""

from dataclasses import dataclass, field, replace

import numpy as np

from twin.common.arrays import Array, Floats, Ints


@dataclass(frozen=True)
class OpenOrders:
    item: Ints
    quantity: Ints
    due: Array  # NaT where it is not given
    ordered: Array  # likewise
    supplier: Array  # "" where it is the item's own
    order: Array  # its number, or ""
    expected: Array = field(default_factory=lambda: np.zeros(0))  # when they will likely come; by default when due
    trust: Floats = field(default_factory=lambda: np.zeros(0))  # their chance of coming ÷ a new order's; by default 1

    def __post_init__(self) -> None:
        if not len(self.trust):
            vars(self).update(expected=self.due, trust=np.ones(len(self.item)))

    @property
    def counted(self) -> Ints:
        return np.rint(self.quantity * self.trust).astype(np.int64)

    def days_until(self, today: np.datetime64, lead_times: Floats) -> Floats:
        """What is overdue is expected tomorrow, and what has no date after its item's lead time."""
        days = (self.expected - today) / np.timedelta64(1, "D")
        return np.where(np.isnan(days), lead_times[self.item], np.where(days < 0, 1, days))


@dataclass(frozen=True)
class Batches:
    """The stock on hand whose age is known."""

    item: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    quantity: Floats = field(default_factory=lambda: np.zeros(0))
    last_day: Array = field(default_factory=lambda: np.zeros(0, "datetime64[D]"))  # on which it may be sold


@dataclass(frozen=True)
class Stock:
    on_hand: Ints  # by item, less what is owed
    open_orders: OpenOrders
    batches: Batches = field(default_factory=Batches)

    def of(self, items: Ints) -> "Stock":
        """Without the batches. `items` are in order."""
        coming, rows = self.open_orders, np.isin(self.open_orders.item, items)
        own = OpenOrders(*(column[rows] for column in vars(coming).values()))
        return Stock(self.on_hand[items], replace(own, item=np.searchsorted(items, own.item)))

    def without_expired(self, today: np.datetime64) -> "Stock":
        batches, is_good = self.batches, self.batches.last_day >= today
        gone = np.bincount(batches.item, batches.quantity * ~is_good, len(self.on_hand)).astype(np.int64)
        return replace(
            self, on_hand=self.on_hand - gone, batches=Batches(*(one[is_good] for one in vars(batches).values()))
        )

    def ordered_on(self, day: np.datetime64) -> Ints:
        coming = self.open_orders
        return np.bincount(coming.item, coming.quantity * (coming.ordered == day), len(self.on_hand)).astype(np.int64)

    def without_open_orders(self) -> "Stock":
        return replace(self, open_orders=OpenOrders(*(column[:0] for column in vars(self.open_orders).values())))

    @property
    def position(self) -> Ints:
        coming = np.bincount(self.open_orders.item, self.open_orders.counted, len(self.on_hand))
        return self.on_hand + coming.astype(np.int64)


@dataclass(frozen=True)
class StockOuts:
    """Spells that the user says were without stock."""

    item: Ints
    date: Array
    days: Floats


@dataclass(frozen=True)
class OwnForecast:
    """The user's figures, each for the period that begins on its date."""

    item: Ints
    date: Array
    units: Floats
