"""Periods of days or months, and totals spread over their days."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from twin.common.arrays import Array, Floats, Ints

GOLDEN = 0.6180339887  # its multiples fill the unit interval most evenly


@dataclass(frozen=True)
class Period:
    """Of so many days, or of so many calendar months."""

    days: int = 0
    months: int = 0

    @property
    def name(self) -> str:
        known = next((name for name, period in PERIODS.items() if period == self), None)
        return known or (f"{self.days} days" if self.days else f"{self.months} months")

    @property
    def length(self) -> float:
        return self.days or self.months * 365.25 / 12

    def after(self, starts: "Array | np.datetime64", count: "int | Ints" = 1) -> Array:
        """The first day of the period that is `count` later."""
        if self.days:
            return np.asarray(starts + count * self.days)
        return np.asarray((starts.astype("datetime64[M]") + count * self.months).astype("datetime64[D]"))

    def place(self, dates: Array, start: np.datetime64) -> Ints:
        """The number of each date's period, where the first begins on `start`."""
        if self.days:
            return np.asarray((dates - start).astype(np.int64) // self.days)
        return np.asarray(
            (dates.astype("datetime64[M]") - start.astype("datetime64[M]")).astype(np.int64) // self.months
        )


PERIODS = {"day": Period(days=1), "week": Period(days=7), "month": Period(months=1), "quarter": Period(months=3)}


def whole_units(series: Ints, quantity: Floats) -> Ints:
    """Fractions carry over to the series' next row, so that its total stays."""
    if not (quantity % 1).any():
        return quantity.astype(np.int64)
    running = pd.Series(quantity).groupby(series).cumsum().round(6).add(0.5).floordiv(1)
    return np.asarray((running - running.groupby(series).shift(fill_value=0)).to_numpy(np.int64))


def spread(starts: Array, quantity: Ints, series: Ints, period: Period) -> tuple[Ints, Array, Ints]:
    """Totals as orders on their days: each order's row, day and units. Odd units fall on days that vary."""
    lengths = (period.after(starts) - starts).astype(np.int64)
    counts = np.minimum(lengths, quantity)
    row = np.repeat(np.arange(len(starts)), counts)
    number = np.arange(len(row)) - np.repeat(np.cumsum(counts) - counts, counts)
    phase = ((starts.astype(np.int64) // max(period.days, 1) + 31 * series) * GOLDEN % 1)[row]
    length, count, units = lengths[row], counts[row], quantity[row]
    shift = (phase * count).astype(np.int64)
    sizes = ((number + 1) * units + shift) // count - (number * units + shift) // count
    return row, starts[row] + ((number + phase) * length / count).astype(np.int64), sizes


def days_since(dates: Array, today: np.datetime64) -> Floats:
    """NaN where there is no date."""
    return np.asarray(-(dates - today) / np.timedelta64(1, "D"), float)
