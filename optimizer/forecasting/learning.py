"""One model for all series, which learns by what factor the smoothed forecast tends to be wrong.

It is a Poisson regression on the series' state and on fixed random blends of it, with a ridge penalty. That has one
best fit, which moves smoothly with the data. Trees forecast no better, and one changed sale regrows them all.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from optimizer.common import Floats, Ints
from optimizer.forecasting.history import SalesHistory, group_sums
from optimizer.forecasting.smoothing import Smoothed

FEWEST_EXAMPLES = 2000  # with fewer, it finds more noise than pattern
_SPANS = np.array([0, 1, 3, 7, 14])  # the periods ahead lie in these spans, each with a fit of its own
_MOST_EXAMPLES = 30_000  # more gain little, and time then grows no faster than the catalogue
_HALF_LIFE_YEARS = 2.0
_FLOOR = 0.25  # of the long-run average, in the scale: it keeps a silent series' ratio finite
_FAR_OUT = 8  # standard deviations: a larger sale counts as that much
_MOST_SAY = 3  # × the mean weight
_MOST_GROUPINGS = 4
_BLENDS, _STEEPNESS = 48, 2.5
_RIDGE = 50.0  # in examples
_FEW_UNITS = 0.3  # a period: with a smaller scale, one sale makes any ratio, so it weighs less
_MOST_STEPS, _SETTLED = 12, 0.02  # of Newton's method; and its last change to any logarithm
_ROWS_AT_ONCE = 2000  # which stay in the processor's cache


class Learner:
    """`history` and `smooth` may have further versions of the series after their first `count` columns."""

    def __init__(self, history: SalesHistory, smooth: Smoothed, season: Floats, count: int, until: int) -> None:
        self._history, self._smooth, self._season, self._count, self._until = history, smooth, season, count, until
        self._trends = []
        members = (history.age[until - 1] > 0) & (np.arange(history.sales.shape[1]) < count)
        for group in history.groupings(members)[:_MOST_GROUPINGS]:
            # Square roots keep one large series from speaking for its group.
            sizes = (np.sqrt(smooth.averages[:, memory, :count], dtype=float) for memory in (0, 2, 4))
            short, middle, long = (np.log(group_sums(own, group[:count]) + 1) for own in sizes)
            self._trends += [(4 * (short - middle), group), (4 * (middle - long), group)]
        self._weights = np.zeros((0, 0))

    def _scale(self, origin: Ints, series: Ints) -> Floats:
        level, long_run = self._smooth.level[origin, series], self._smooth.averages[origin, 5, series]
        return np.asarray((1 - _FLOOR) * level + _FLOOR * long_run + 1e-6, float)

    def _features(self, origin: Ints, series: Ints) -> Floats:
        history, smooth, cell, last = self._history, self._smooth, (origin, series), (origin - 1, series)
        scale, season = self._scale(*cell), self._season[last]
        calm = np.minimum(season, 1) * history.known[last]  # out of season, a period says little
        recent = calm * history.sales[last] / season + (1 - calm) * smooth.averages[origin, 0, series]
        relative = np.column_stack((smooth.level[cell], recent, smooth.averages[origin, :, series])) / scale[:, None]
        dispersion, silence = np.maximum(smooth.dispersion[cell], 0.5), smooth.silence[cell]
        state = np.column_stack((
            1.5 * np.log((np.minimum(relative, 10) + 0.2) / 1.2),
            np.clip(np.log(scale), -4, 7) / 2 - 0.5,
            np.clip(np.log(dispersion / scale), -4, 5) / 2,
            np.minimum(np.log(dispersion), 6) / 1.5 - 0.7,
            np.log1p(np.minimum(silence, 50)) - 0.3,
            np.log1p(np.minimum(silence * scale / dispersion, 20)),
            3 * smooth.selling[origin, :, series] - 2,
            ~history.in_stock[last],
            np.log(np.clip(history.age[last], 1, max(history.year, 26))) - 3.3,
            *(np.clip(trend[origin, group[series]], -3, 3) for trend, group in self._trends),
        ))  # fmt: skip
        offsets, mix = _mixing(state.shape[1])
        return np.column_stack((np.ones(len(state)), state, np.tanh((state @ mix + offsets).astype(np.float32))))

    def fit(self) -> bool:
        """On the periods before `until`. False if they are too few."""
        history, until = self._history, self._until
        is_example = history.age[: until - 1, : self._count] > 0
        if (examples := int(is_example.sum())) < FEWEST_EXAMPLES:
            return False
        # Recent periods and large series matter more, so they are drawn more often.
        chance = np.sqrt(self._smooth.averages[1:until, 4, : self._count], dtype=float)
        usual = chance.sum(where=is_example) / examples
        np.minimum(chance, _MOST_SAY * usual, out=chance)
        chance += 0.1 * usual
        chance *= is_example
        chance *= 0.5 ** (np.arange(until - 1, 0, -1)[:, None] / (_HALF_LIFE_YEARS * history.year))
        chance *= _MOST_EXAMPLES / chance.sum()
        origin, series = np.nonzero(history.fingerprints[1:until, : self._count] < chance)
        weight, origin = np.maximum(chance[origin, series], 1) * min(examples / _MOST_EXAMPLES, 1), origin + 1
        del chance
        features, scale, fits = self._features(origin, series), self._scale(origin, series), list[Floats]()
        most = scale + _FAR_OUT * (np.sqrt(self._smooth.dispersion[origin, series] * scale) + _FEW_UNITS)
        for first, stop in pairwise(_SPANS):
            periods = origin[:, None] + np.arange(first, stop)
            cells = np.minimum(periods, until - 1), series[:, None]
            seen = history.known[cells] & (periods < until)
            exposure = self._season[cells] * seen
            ratio = np.minimum(history.sales[cells] * seen, exposure * most[:, None])
            share = weight * scale / (scale + _FEW_UNITS) / (stop - first)
            counts, start = share * ratio.sum(axis=1) / scale, fits[-1] if fits else np.zeros(features.shape[1])
            fits.append(_poisson_fit(features, counts, share * exposure.sum(axis=1), start))
        self._weights = np.column_stack(fits)
        return True

    def predict(self, origin: int, series: Ints, steps: Ints) -> Floats:
        """[step, series]: demand in each of these periods ahead, free of the season."""
        pieces = np.array_split(series, 1 + len(series) // _ROWS_AT_ONCE)
        logs = np.concatenate([self._features(np.full(len(own), origin), own) @ self._weights for own in pieces])
        middles = (_SPANS[:-1] + _SPANS[1:] - 1) / 2
        between = np.stack([np.interp(steps, middles, row) for row in np.eye(len(middles))], axis=1)
        return np.asarray(between @ np.exp(np.clip(logs.T, -5, 1.5)) * self._scale(np.array([origin]), series))


@cache
def _mixing(traits: int) -> tuple[Floats, Floats]:
    rng = np.random.default_rng(0)
    return rng.normal(size=_BLENDS), rng.normal(size=(traits, _BLENDS)) * _STEEPNESS / np.sqrt(traits)


def _poisson_fit(features: Floats, counts: Floats, exposure: Floats, weights: Floats) -> Floats:
    """From these `weights` on."""
    logs, ridge = features @ weights, _RIDGE * np.eye(features.shape[1])
    for _ in range(_MOST_STEPS):
        expected, curvature = exposure * np.exp(np.minimum(logs, 5)), ridge.copy()
        for first in range(0, len(features), _ROWS_AT_ONCE):
            rooted = features[first : first + _ROWS_AT_ONCE] * np.sqrt(expected[first : first + _ROWS_AT_ONCE, None])
            curvature += rooted.T @ rooted
        step = np.linalg.solve(curvature, (counts - expected) @ features - _RIDGE * weights)
        change = np.abs(moves := features @ step).max()
        weights, logs = weights + step / max(change / 2, 1), logs + moves / max(change / 2, 1)
        if change < _SETTLED:
            break
    return weights
