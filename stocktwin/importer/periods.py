"""Whether rows are order lines or totals by period, and totals spread over their days."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from twin.common.arrays import Array, Floats, Ints

_FEWEST_WEEKS, _FEWEST_MONTHS = (
    4,
    3,
)  # orders fall on one weekday, or on one day of the month, this often by chance: < 1%
_MISSING_PAIRS = 5  # orders that should have shared a day with another; none doing so has a chance below 1%
_GOLDEN = 0.6180339887  # its multiples fill the unit interval most evenly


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


PERIODS = {"day": Period(days=1), "week": Period(days=7), "month": Period(months=1), "quarter": Period(months=3)}


def detect_period(rows: pd.DataFrame, *, are_totals: bool, are_orders: bool) -> Period | None:
    """None for order lines. The two hints come from the sheet's shape and its headers."""
    days = np.unique(rows["date"].to_numpy("datetime64[D]"))
    if (rows["order"] != "").any() and not are_totals:
        return None
    months = days.astype("datetime64[M]")
    is_first, is_last = days == months, (days + 1).astype("datetime64[M]") != months
    if (is_first.all() or is_last.all()) and len(days) >= (2 if are_totals else _FEWEST_MONTHS):
        return Period(months=int(np.gcd.reduce(np.diff(months).astype(int))))
    if are_orders and not are_totals:
        return None
    gaps = np.diff(days).astype(int)
    step = int(np.gcd.reduce(gaps)) if len(gaps) else 1
    if step % 7 == 0 and (are_totals or len(days) >= _FEWEST_WEEKS):
        return Period(days=step)
    if are_totals and len(gaps) and 28 <= gaps.min() <= gaps.max() <= 31:
        return PERIODS["month"]
    if are_totals:
        return PERIODS["week" if len(gaps) and np.median(gaps) == 7 else "day"]
    if (rows["customer"] != "").any() or rows.duplicated(["site", "place", "country", "product", "date"]).any():
        return None
    counts = rows.groupby(["site", "place", "country", "product"], observed=True).size().to_numpy()
    expected_pairs = (counts * (counts - 1) / 2).sum() / (gaps.sum() + 1)
    return PERIODS["day"] if expected_pairs >= _MISSING_PAIRS else None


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
    phase = ((starts.astype(np.int64) // max(period.days, 1) + 31 * series) * _GOLDEN % 1)[row]
    length, count, units = lengths[row], counts[row], quantity[row]
    shift = (phase * count).astype(np.int64)
    sizes = ((number + 1) * units + shift) // count - (number * units + shift) // count
    return row, starts[row] + ((number + phase) * length / count).astype(np.int64), sizes
