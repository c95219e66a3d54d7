"""What is on hand and on order, and when there was none."""

from dataclasses import dataclass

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

    def days_until(self, today: np.datetime64, lead_times: Floats) -> Floats:
        """What is overdue is expected tomorrow, and what has no date after its item's lead time."""
        days = (self.due - today) / np.timedelta64(1, "D")
        return np.where(np.isnan(days), lead_times[self.item], np.where(days < 0, 1, days))


@dataclass(frozen=True)
class Stock:
    on_hand: Ints  # by item, less what is owed
    open_orders: OpenOrders

    @property
    def position(self) -> Ints:
        coming = np.bincount(self.open_orders.item, self.open_orders.quantity, len(self.on_hand))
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
