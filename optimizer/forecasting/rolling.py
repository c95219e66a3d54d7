"""Forecasts from every origin of a recent stretch, each made from the periods before it alone.

The season, the learnt model and the spread are fitted anew at set origins, counted from the history's start. So a
forecast is the same whether its origin is today or lies in a back-test.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from optimizer.common import Floats, Ints
from optimizer.forecasting.history import SalesHistory
from optimizer.forecasting.learning import Learner
from optimizer.forecasting.season import seasonal_indices
from optimizer.forecasting.smoothing import Smoothed, smoothed
from optimizer.forecasting.spread import TRAITS, Windows, fitted_coefficients

_DAMPING = 0.95  # of a trend, from one period to the next
_LEARNT_SHARE = 0.75  # of the forecast; an average of two methods is safer than either
_WINDOWS = ((0, 1), (0, 3), (2, 1), (0, 6), (8, 1))  # periods until each begins, and its periods
_MOST_ERRORS = 10_000  # of each window: plenty for seven coefficients
_FEW_SERIES = 8  # so many are believed by half: among fewer, one series' errors would become the others' spread
_SERIES_SAY = 2.0  # all the errors of one series weigh as much as so many errors
_FITS_A_YEAR = 4


@dataclass(frozen=True)
class Forecasts:
    """Arrays are [origin − first, …]."""

    first: int
    mean: NDArray[np.float32]  # […, period ahead, series]
    traits: NDArray[np.float32]  # […, (dispersion, memory, selling), series]
    coefficients: Floats
    has_season: bool
    has_learnt: bool

    def of(self, series: Ints) -> Self:
        return replace(self, mean=self.mean[..., series], traits=self.traits[..., series])

    def variance(self, origin: int, series: Ints, mean: Floats, periods: Floats, wait: Floats) -> Floats:
        """Of demand over `periods` that begin `wait` periods after the origin."""
        dispersion, memory, selling = self.traits[origin - self.first][:, series].astype(float)
        windows = Windows(mean, np.maximum(periods, 1e-3), wait, dispersion, memory, selling)
        return windows.variance(self.coefficients[origin - self.first])


def refits(periods: int, year: float) -> list[int]:
    """Four a year, and more while the history is young."""
    origins = [1]
    while (later := origins[-1] + int(np.clip(origins[-1] // 4, 3, max(round(year / _FITS_A_YEAR), 3)))) <= periods:
        origins.append(later)
    return origins


def rolling_forecasts(
    history: SalesHistory, first: int, ahead: int, track: Callable[[list[int]], Iterable[int]] = iter
) -> Forecasts:
    """From the origins `first` to the end, at least `ahead` periods each."""
    end, count = history.sales.shape
    starts = refits(end, history.year)
    starts = starts[np.searchsorted(starts, first, side="right") - 1 :]
    steps = np.arange(max(ahead, *map(sum, _WINDOWS)))
    mean = np.zeros((end + 1 - first, len(steps), count), np.float32)
    traits, coefficients = np.zeros((len(mean), 3, count), np.float32), np.zeros((len(mean), TRAITS))
    for start in track(starts):
        stop = next((one for one in starts if one > start), end + 1)
        origins, then = np.arange(max(start, first), stop), history.at(start)
        series, revised, columns = _revisions(history, start, origins)
        indices = seasonal_indices(then)
        season = indices[(np.arange(stop + len(steps)) - start) % len(indices)][:, series]
        seen = history.versions(series, revised, stop - 1)
        smooth = smoothed(seen, season[: stop - 1], count)
        learner = Learner(seen, smooth, season, count, start)
        has_learnt = learner.fit()
        coefficients[origins - first] = _spread(then, mean[: max(start - first, 0)], traits, first)
        for origin, own in zip(origins.tolist(), columns, strict=True):
            path = _smoothed_path(smooth, origin, own, steps)
            if has_learnt:
                path += _LEARNT_SHARE * (learner.predict(origin, own, steps) - path)
            mean[origin - first] = path * season[origin + steps, :count]
            traits[origin - first] = [
                one[origin, own] for one in (smooth.dispersion, smooth.memory, smooth.selling[:, 0])
            ]
    return Forecasts(first, mean, traits, coefficients, bool((indices != 1).any()), has_learnt)


def _revisions(history: SalesHistory, start: int, origins: Ints) -> tuple[Ints, Ints, Ints]:
    """Every series as it was corrected at `start`, then a further version for each change of mind about its past.

    Returns each version's series and origin, and the version that holds as [one of `origins`, series].
    """
    own, count = history.corrections, history.sales.shape[1]
    late = own.since > own.period + 1
    changes = np.column_stack((np.append(own.since[late], own.until), np.append(own.series[late], own.series)))
    when, series = np.unique(changes[(changes[:, 0] > start) & (changes[:, 0] <= origins[-1])], axis=0).T
    columns = np.tile(np.arange(count), (len(origins), 1))
    np.maximum.at(columns, (np.maximum(when - origins[0], 0), series), count + np.arange(len(series)))
    return np.append(np.arange(count), series), np.append(np.full(count, start), when), np.maximum.accumulate(columns)


def _smoothed_path(smooth: Smoothed, origin: int, series: Ints, steps: Ints) -> Floats:
    reach = (_DAMPING - _DAMPING ** (steps + 1)) / (1 - _DAMPING)
    level = smooth.level[origin, series] + reach[:, None] * smooth.slope[origin, series]
    return np.asarray(np.maximum(level, 0.02 * smooth.averages[origin, 5, series]))


def _spread(history: SalesHistory, mean: NDArray[np.float32], traits: NDArray[np.float32], first: int) -> Floats:
    """From the past year's forecasts, over several windows, whose outcome is known by now."""
    pieces = []
    for wait, periods in _WINDOWS:
        rows = np.arange(max(len(mean) - max(round(history.year), 26), 0), len(mean) - wait - periods + 1)
        spans = first + wait + rows[:, None] + np.arange(periods)
        expected = mean[rows, wait : wait + periods].sum(axis=1)
        usable = history.known[spans].all(axis=1) & (expected > 0)
        row, series = np.nonzero(usable & (history.fingerprints[spans[:, 0]] * usable.sum() < _MOST_ERRORS))
        demand = history.sales[spans[row], series[:, None]].sum(axis=1)
        window = expected[row, series], *np.tile([[periods], [wait]], len(row)), *traits[rows[row], :, series].T
        pieces.append(np.stack((series, demand, *window)))
    owners, demand, *windows = np.concatenate(pieces, axis=1)
    if not len(demand):
        return np.zeros(TRAITS)
    count = len(np.unique(owners))
    weight = min(_SERIES_SAY * count / len(demand), 1 / len(_WINDOWS))
    return fitted_coefficients(Windows(*windows), demand, weight) * count**2 / (count**2 + _FEW_SERIES**2)
