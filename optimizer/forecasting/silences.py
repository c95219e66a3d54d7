"""Spells without a sale that chance cannot explain.

    chance of a spell = p₀ ^ its periods

p₀ is the chance of a period without a sale: the share of such periods in the time before the spell, or a negative
binomial's for that time if that is more. So a slow or lumpy series has no such spells.
"""

from dataclasses import dataclass

import numpy as np

from optimizer.common import Bools, Floats, Ints
from optimizer.forecasting.history import SalesHistory

_CHANCE = 1e-4
_FEWEST_BEFORE = 6  # periods with a sale


@dataclass(frozen=True)
class Spells:
    series: Ints
    first: Ints
    stop: Ints  # the period that sold again, or the history's end
    noticed: Ints  # the first origin at which chance could not explain it


def find_silences(history: SalesHistory, memory: int, off_season: int) -> Spells:
    """Judged by the `memory` periods before each. Silence for `off_season` periods a year earlier makes it a season."""
    periods, silent = len(history), (history.sales == 0) & (history.age > 0)
    edges = np.diff(silent.T, axis=1, prepend=False, append=False)
    series, ends = np.nonzero(edges)
    series, first, stop = series[::2], ends[::2], ends[1::2]

    def running(values: Floats | Bools) -> Floats:
        return np.pad(np.cumsum(values * history.known, axis=0, dtype=float), ((1, 0), (0, 0)))

    seen, units, squares, zeros = (
        running(history.known),
        running(history.sales),
        running(history.sales**2),
        running(silent),
    )

    def before(sums: Floats, span: int) -> Floats:
        return np.asarray(sums[first, series] - sums[np.maximum(first - span, 0), series])

    count, empty, lately = before(seen, memory), before(zeros, memory), max(memory // 6, 2)
    mean = before(units, memory) / np.maximum(count, 1) + 1e-9
    dispersion = np.maximum((before(squares, memory) - count * mean**2) / np.maximum(count - 1, 1) / mean, 1.001)
    mean = np.minimum(mean, before(units, lately) / np.maximum(before(seen, lately), 1))  # it may have been fading
    log_chance = np.maximum(
        -mean * np.log(dispersion) / (dispersion - 1), np.log((empty + (empty > 0) + 1e-300) / (count + 1))
    )
    needed = np.ceil(np.log(_CHANCE) / np.minimum(log_chance, -1e-9))
    unlikely = (count - empty >= _FEWEST_BEFORE) & (needed <= seen[stop, series] - seen[first, series])

    # Of the spell that was running a year and a little after this one's start
    key, then = series * (periods + 1) + first, first - round(history.year) + round(history.year) // 26
    earlier = np.maximum(np.searchsorted(key, series * (periods + 1) + then, side="right") - 1, 0)
    recurs = (series[earlier] == series) & (first[earlier] <= then) & (then < stop[earlier])
    kept = np.flatnonzero(unlikely & ~(recurs & ((stop - first)[earlier] >= off_season)))
    wanted = seen[first[kept], series[kept]] + needed[kept]
    return Spells(series[kept], first[kept], stop[kept], (seen[:, series[kept]] < wanted).sum(axis=0))
