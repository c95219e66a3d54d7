"""Periods that sold so much more than their series otherwise does that no stock should be kept for another.

A period is judged against the series' 30 selling periods on either side, as far as they are known. It is a one-off if

    sold > gap × lift × max(the second largest of those, the periods beside it, the same weeks of other years)
    gap  = exp(4.5 × σ × (1 + 2 ÷ n) ÷ √(2 ln n)), held within 2 and 20

σ is the standard deviation of the logarithms of those n periods, so that a lumpy series needs a wider gap: a lognormal
one passes it in a few of a hundred histories. `lift` is how far the series' peers rose in that period. So a step
and a season explain themselves as soon as they go on or come back, and so does a third large order.
"""

import numpy as np

from optimizer.common import Bools, Floats, Ints
from optimizer.forecasting.history import NEVER, Corrections, SalesHistory
from optimizer.forecasting.peers import lifts

_AROUND, _FEWEST = 30, 4  # selling periods
_FEWEST_UNITS = 10
_LEAST_GAP, _MOST_GAP, _GAP = 2.0, 20.0, 4.5
_USUAL_SIGMA, _SIGMA_EVIDENCE = 0.7, 2  # what σ is before the series shows its own, and the periods that this is worth
_RECENT = 8  # selling periods, whose median, thinned by the periods without a sale, takes a one-off's place


def find_one_offs(history: SalesHistory) -> Corrections:
    series, period = np.nonzero((history.sales * history.known).T > 0)
    sold = history.sales[period, series]
    suspects = _suspects(sold, series)
    # [suspect, place]: the selling periods around each, in order
    places = suspects[:, None] + np.delete(np.arange(-_AROUND, _AROUND + 1), _AROUND)
    exists = (places >= 0) & (places < len(sold))
    places = np.clip(places, 0, max(len(sold) - 1, 0))
    exists &= series[places] == series[suspects, None]
    others, when, cell = sold[places] * exists, period[places], (period[suspects], series[suspects])

    # [suspect, stage]: once the period itself is known, and then with each later sale
    origins = np.column_stack((cell[0] + 1, np.where(exists, when + 1, NEVER)[:, _AROUND:]))
    beside = np.maximum.accumulate(others * (np.abs(when - cell[0][:, None]) == 1), axis=1)
    usual = np.maximum(_running_second(others), beside)[:, _AROUND - 1 :]
    gap = _gaps(others, exists)[:, _AROUND - 1 :]
    most_usual = (sold[suspects] / lifts(history, *cell))[:, None] / gap
    stands_out = (usual < most_usual) & (origins < NEVER)

    stage, every = stands_out.argmax(axis=1), np.arange(len(suspects))
    since = origins[every, stage]
    explained = ~stands_out & (origins > since[:, None])
    until = np.minimum(
        np.where(explained, origins, NEVER).min(axis=1, initial=NEVER),
        _seen_in_another_year(history, *cell, most_usual[every, stage]),
    )
    kept = stands_out.any(axis=1) & (since < until)
    latest = exists & (when < since[:, None])
    latest &= np.cumsum(latest[:, ::-1], axis=1)[:, ::-1] <= _RECENT
    period, series, since, until, latest = (one[kept] for one in (*cell, since, until, latest))
    seen = np.cumsum(history.known, axis=0)
    span = seen[since - 1, series] - seen[np.where(latest, when[kept], NEVER).min(axis=1, initial=NEVER), series]
    size = np.nanmedian(np.where(latest, others[kept], np.nan), axis=1) if kept.any() else np.zeros(0)
    return Corrections(period, series, size * np.minimum(latest.sum(axis=1) / np.maximum(span, 1), 1), since, until)


def _suspects(sold: Floats, series: Ints) -> Ints:
    """Those that the earlier sales alone do not explain."""
    left = np.flatnonzero(sold >= _FEWEST_UNITS)
    alike = np.zeros(len(left), np.int64)
    for lag in range(1, _AROUND + 1):
        earlier = np.maximum(left - lag, 0)
        alike += (left >= lag) & (series[earlier] == series[left]) & (_LEAST_GAP * sold[earlier] >= sold[left])
        left, alike = left[alike < 2], alike[alike < 2]
    return left


def _running_second(values: Floats) -> Floats:
    largest = np.maximum.accumulate(values, axis=1)
    return np.maximum.accumulate(np.minimum(values, np.pad(largest[:, :-1], ((0, 0), (1, 0)))), axis=1)


def _gaps(others: Floats, exists: Bools) -> Floats:
    """With each further sale. The largest counts as the second, since it may be a one-off too."""
    logs = np.log(np.maximum(others, 1))
    largest, second = np.maximum.accumulate(logs, axis=1), _running_second(logs)
    count = np.cumsum(exists, axis=1)
    total, squares = (np.cumsum(logs**power, axis=1) - largest**power + second**power for power in (1, 2))
    scatter = np.maximum(squares - total**2 / np.maximum(count, 1), 0)
    sigma = np.sqrt((scatter + _SIGMA_EVIDENCE * _USUAL_SIGMA**2) / (count - 1 + _SIGMA_EVIDENCE))
    few = np.maximum(count, 2)
    gaps = np.clip(np.exp(_GAP * sigma * (1 + 2 / few) / np.sqrt(2 * np.log(few))), _LEAST_GAP, _MOST_GAP)
    return np.where(count >= _FEWEST, gaps, np.inf)


def _seen_in_another_year(history: SalesHistory, period: Ints, series: Ints, enough: Floats) -> Ints:
    """The first origin that knows of `enough` sold at the same time of the year before or after."""
    year = round(history.year)
    slack = np.arange(-(year // 26), year // 26 + 1)  # Easter moves by weeks
    when = period[:, None] + np.concatenate((slack - year, slack + year))
    inside = (when >= 0) & (when < len(history))
    alike = inside & (history.sales[when * inside, series[:, None]] >= enough[:, None])
    return np.asarray(np.where(alike, when + 1, NEVER).min(axis=1, initial=NEVER))
