"""Whether rows are order lines or totals by period."""

import numpy as np
import pandas as pd

from stocktwin.catalogue.periods import PERIODS, Period

_FEWEST_WEEKS, _FEWEST_MONTHS = (
    4,
    3,
)  # orders fall on one weekday, or on one day of the month, this often by chance: < 1%
_MISSING_PAIRS = 5  # orders that should have shared a day with another; none doing so has a chance below 1%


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
