"""Forecasts from every origin of a recent stretch, each made from the periods before it alone.

The season, the trees and the spread are fitted anew at set origins, counted from the history's start. So a forecast is
the same whether its origin is today or lies in a back-test.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from optimizer.common import Floats, Ints
from optimizer.forecasting.boosting import Booster, Examples
from optimizer.forecasting.history import SalesHistory
from optimizer.forecasting.season import places, seasonal_indices
from optimizer.forecasting.smoothing import Smoothed, smoothed
from optimizer.forecasting.spread import TRAITS, Windows, fitted_coefficients

_DAMPING = 0.95  # of a trend, from one period to the next
_TREES_SHARE = 0.75  # of the forecast; an average of two methods is safer than either
_AHEADS = np.array([0, 1, 2, 4, 7, 12, 25])  # the trees forecast these, and the rest lie between
_MOST_ERRORS = 15_000  # of each window: plenty for seven coefficients
_FITS_A_YEAR = 4


@dataclass(frozen=True)
class Forecasts:
    """Arrays are [origin − first, …]."""

    first: int
    mean: NDArray[np.float32]  # […, period ahead, series]
    traits: NDArray[np.float32]  # […, (dispersion, memory, selling), series]
    coefficients: Floats
    has_season: bool
    has_trees: bool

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
    history: SalesHistory, first: int, ahead: int, needed: int, track: Callable[[list[int]], Iterable[int]] = iter
) -> Forecasts:
    """From the origins `first` to the end, `ahead` periods each. The first `needed` of those matter most."""
    end, count = history.sales.shape
    starts = refits(end, history.year)
    starts = starts[np.searchsorted(starts, first, side="right") - 1 :]
    aheads = np.unique(np.append(_AHEADS[needed > _AHEADS], [needed - 1, ahead - 1]))
    steps = np.arange(ahead)
    between = np.stack([np.interp(steps, aheads, row) for row in np.eye(len(aheads))], axis=1)
    mean = np.zeros((end + 1 - first, ahead, count), np.float32)
    traits, coefficients = np.zeros((len(mean), 3, count), np.float32), np.zeros((len(mean), TRAITS))
    for start in track(starts):
        stop = next((one for one in starts if one > start), end + 1)
        indices = seasonal_indices(history.before(start))
        season = indices[places(np.arange(stop + ahead) - start, history.year)]
        seen = history.before(stop - 1)
        smooth = smoothed(seen, season[: stop - 1])
        booster = Booster(seen, smooth, season)
        has_trees = booster.fit(start, aheads)
        origins = np.arange(max(start, first), stop)
        factors = (
            _tree_factors(booster, smooth, season, origins, aheads)
            if has_trees
            else np.ones((len(origins), len(aheads), count))
        )
        coefficients[origins - first] = _spread(history, mean[: max(start - first, 0)], traits, first, needed)
        for origin, own in zip(origins.tolist(), factors, strict=True):
            mean[origin - first] = _smoothed_path(smooth, season, origin, steps) * (between @ own)
            traits[origin - first] = smooth.dispersion[origin], smooth.memory[origin], smooth.selling[origin, 0]
    return Forecasts(first, mean, traits, coefficients, bool((indices != 1).any()), has_trees)


def _smoothed_path(smooth: Smoothed, season: Floats, origin: int, steps: Ints) -> Floats:
    reach = (_DAMPING - _DAMPING ** (steps + 1)) / (1 - _DAMPING)
    level = np.maximum(smooth.level[origin] + reach[:, None] * smooth.slope[origin], 0.02 * smooth.averages[origin, 5])
    return np.asarray(level * season[origin + steps])


def _tree_factors(booster: Booster, smooth: Smoothed, season: Floats, origins: Ints, aheads: Ints) -> Floats:
    """[origin, ahead, series]: the blended forecast ÷ the smoothed one."""
    plain = np.stack([_smoothed_path(smooth, season, origin, aheads) for origin in origins.tolist()])
    row, step, series = np.nonzero(plain > 0)
    factors = np.ones_like(plain)
    for piece in np.array_split(np.arange(len(row)), 1 + len(row) // 200_000) if len(row) else ():
        cell = row[piece], step[piece], series[piece]
        learnt = booster.predict(Examples(origins[cell[0]], cell[2], aheads[cell[1]]))
        factors[cell] = 1 - _TREES_SHARE + _TREES_SHARE * learnt / plain[cell]
    return factors


def _spread(
    history: SalesHistory, mean: NDArray[np.float32], traits: NDArray[np.float32], first: int, needed: int
) -> Floats:
    """From the past year's forecasts, over several windows, whose outcome is known by now."""
    now, ahead = first + len(mean), mean.shape[1]
    pieces = []
    for wait, periods in sorted({(0, 1), (0, needed), (needed - 1, 1), (ahead * 3 // 4, 1)}):
        rows = np.arange(max(len(mean) - max(round(history.year), 26), 0), len(mean) - wait - periods + 1)
        spans = first + wait + rows[:, None] + np.arange(periods)
        expected = mean[rows, wait : wait + periods].sum(axis=1)
        row, series = np.nonzero(history.known[:now][spans].all(axis=1) & (expected > 0))
        row, series = (one[:: 1 + len(row) // _MOST_ERRORS] for one in (row, series))
        demand = history.sales[spans[row], series[:, None]].sum(axis=1)
        pieces.append(
            np.stack(
                (
                    demand,
                    expected[row, series],
                    *np.tile([[periods], [wait]], len(row)),
                    *traits[rows[row], :, series].T,
                )
            )
        )
    demand, *windows = np.concatenate(pieces, axis=1)
    return fitted_coefficients(Windows(*windows), demand) if len(demand) else np.zeros(TRAITS)
