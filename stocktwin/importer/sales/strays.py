"""Rows whose dates lie far from all others: a slip of the pen, or an order for later."""

from itertools import product

import numpy as np
import pandas as pd

from stocktwin.importer.sales.account import Account
from twin.common.arrays import Array, Floats, Ints
from twin.common.errors import listing, warn

_FEWEST_DATES, _SHORTEST_SPAN = 10, 28  # from which a history shows its rhythm
_GAP_AFTER, _GAP_BEFORE, _YEAR = 14, 45, 330  # days; many a business starts with a trickle
_TIMES_LONGEST, _TIMES_MEAN = 3, 8  # × the gaps within the history
_FEW, _FEW_SHARE, _MOST_SHARE = 6, 0.01, 0.15  # strays are at most so many sales, or the first share; never the second
_USUAL_SHARE, _RUN_OF_DAYS = 0.6, 5  # of a usual day's sales, or so many days on end, are trade
_CUTS_TRIED = 30
_SHOWN = 5


def skip_strays(rows: pd.DataFrame, account: Account, judged: Array) -> Ints:
    """Returns the rows that were left out. Only the `judged` may be."""
    live = account.used & (rows["quantity"] >= 0).to_numpy()
    day = rows["date"].to_numpy("datetime64[D]").view(np.int64)
    days = np.sort(pd.unique(day[live]))
    if len(days) <= _FEWEST_DATES or np.diff(days).max() <= _GAP_AFTER:
        return np.empty(0, np.int64)
    has_orders = bool((rows["order"] != "").any())
    sales = pd.DataFrame({"day": day[live], "order": rows["order"].array[live]})
    sales = sales[(sales["order"] == "") | ~sales.duplicated()]  # an order's lines share one slip
    start, stop = _body(days, sales.groupby("day").size().to_numpy(float), 4 if has_orders else 2)
    is_stray = live & judged & ((day < days[start]) | (day > days[stop - 1]))
    strays = np.flatnonzero(is_stray)
    if len(strays):
        account.skip(is_stray, "stray date")
        first, last = days[[start, stop - 1]].astype("datetime64[D]")
        shown = [f"{account.place(row)} ({rows['date'].iloc[row]:%Y-%m-%d})" for row in strays[:_SHOWN].tolist()]
        warn(
            f"{listing(shown + [''] * (len(strays) - _SHOWN), _SHOWN)}: dated far from the other sales, which run "
            f"from {first} to {last}, and left out. Correct the date if it is mistyped.",
            "stray-date",
        )
    return strays


def _body(days: Ints, sales: Floats, least_for_trade: int) -> tuple[int, int]:
    """The narrowest range of the days outside which all are stray."""
    gaps, before = np.diff(days), np.cumsum(sales)[:-1]
    few = min(max(_FEW, _FEW_SHARE * sales.sum()), _MOST_SHARE * sales.sum())
    starts = np.flatnonzero((gaps > _GAP_BEFORE) & (before <= few))[-_CUTS_TRIED:] + 1
    stops = np.flatnonzero((gaps > _GAP_AFTER) & (sales.sum() - before <= few))[:_CUTS_TRIED] + 1
    ranges = product([0, *starts.tolist()], [*stops.tolist(), len(days)])
    for start, stop in sorted(ranges, key=lambda ends: ends[1] - ends[0]):
        if stop - start < _FEWEST_DATES:
            continue
        within, usual = gaps[start : stop - 1], float(np.median(sales[start:stop]))
        cuts = [gaps[end - 1] for end in (start, stop) if 0 < end < len(days)]
        if all(gap > _longest_plausible(within) for gap in cuts) and not any(
            _holds_trade(days[side], sales[side], int(within.max()), usual, least_for_trade)
            for side in (slice(start), slice(stop, None))
        ):
            return start, stop
    return 0, len(days)


def _longest_plausible(gaps: Ints) -> float:
    is_regular = gaps.max() <= 1.5 * gaps.min()
    by_chance = 0 if is_regular else _TIMES_MEAN * gaps.mean()
    return float(max(_TIMES_LONGEST * gaps.max(), by_chance, _YEAR * (gaps.sum() + 1 < _SHORTEST_SPAN)))


def _holds_trade(days: Ints, sales: Floats, longest_gap: int, usual: float, least: int) -> bool:
    """Some of these days look like the business going on, as after a closure."""
    runs = np.split(sales, np.flatnonzero(np.diff(days) > longest_gap) + 1) if len(days) else []
    return any(
        len(run) >= _RUN_OF_DAYS or (run.mean() >= _USUAL_SHARE * usual and (len(run) > 1 or run[0] >= least))
        for run in runs
    )
