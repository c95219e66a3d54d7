"""One gradient-boosted model for all series. It learns by what factor the smoothed forecast tends to be wrong."""

from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from optimizer.common import Floats, Ints
from optimizer.forecasting.history import SalesHistory, group_sums
from optimizer.forecasting.smoothing import Smoothed

FEWEST_EXAMPLES = 2000  # with fewer, trees find more noise than pattern
_MOST_EXAMPLES = 120_000  # more gain little, and time then grows no faster than the catalogue
_HALF_LIFE_YEARS = 1.0
_FLOOR = 0.25  # of the long-run average, in the scale: it keeps a silent series' ratio finite
_SETTINGS: dict[str, Any] = {
    "loss": "poisson", "learning_rate": 0.08, "max_iter": 80, "max_leaf_nodes": 16, "min_samples_leaf": 200,
    "max_features": 0.5, "max_bins": 63, "early_stopping": False, "random_state": 0,
}  # fmt: skip
_MOST_TIMES = 15  # the scale, or as many units: a larger sale is an outlier, and counts as that much
_MOST_GROUPINGS = 4
_WORTH_THREADS = 100_000  # rows to predict


@dataclass(frozen=True)
class Examples:
    origin: Ints
    series: Ints
    ahead: Ints  # 0 is the period that begins at the origin


class Booster:
    def __init__(self, history: SalesHistory, smooth: Smoothed, season: Floats) -> None:
        self._history, self._smooth, self._season = history, smooth, season
        self._model: Any = None
        coarse = [group for group in history.groups if 0 < group.max() < len(group) - 1]
        self._trends = []
        for group in coarse[:_MOST_GROUPINGS]:
            short, middle, long = (
                group_sums(smooth.averages[:, memory].astype(float), group) + 1e-3 for memory in (0, 2, 4)
            )
            self._trends += [(short / middle, group), (middle / long, group)]

    def _scale(self, at: Examples) -> Floats:
        level, long_run = self._smooth.level[at.origin, at.series], self._smooth.averages[at.origin, 5, at.series]
        return np.asarray(
            ((1 - _FLOOR) * level + _FLOOR * long_run + 1e-6) * self._season[at.origin + at.ahead, at.series]
        )

    def _features(self, at: Examples) -> Floats:
        history, smooth, cell = self._history, self._smooth, (at.origin, at.series)
        season = self._season[at.origin + at.ahead, at.series]
        level = self._scale(at) / season
        last = at.origin - 1, at.series
        recent = np.where(
            history.known[last], history.sales[last] / self._season[last], smooth.averages[at.origin, 0, at.series]
        )
        columns = [
            at.ahead, level, smooth.level[cell] / level, recent / level, ~history.in_stock[last],
            *(smooth.averages[at.origin, :, at.series].T / level),
            smooth.dispersion[cell] / level, smooth.dispersion[cell], smooth.silence[cell],
            *smooth.selling[at.origin, :, at.series].T,
            np.minimum(history.age[last], max(history.year, 26)),
            *(trend[at.origin, group[at.series]] for trend, group in self._trends),
        ]  # fmt: skip
        return np.column_stack(columns).astype(np.float64)

    def fit(self, until: int, aheads: Ints) -> bool:
        """On the periods before `until`. False if they are too few."""
        from sklearn.ensemble import HistGradientBoostingRegressor

        history, rng = self._history, np.random.default_rng(until)
        period, series = np.nonzero(history.known[:until] & (history.age[:until] > 1))
        if len(period) < FEWEST_EXAMPLES:
            return False
        # Recent periods and large series matter more, so they are drawn more often.
        size = np.sqrt(self._smooth.averages[period, 4, series].astype(float))
        worth = 0.5 ** ((until - period) / (_HALF_LIFE_YEARS * history.year)) * (size + 0.1 * size.mean())
        count = min(_MOST_EXAMPLES, len(period) * len(aheads))
        drawn = np.searchsorted(np.cumsum(worth), (np.arange(count) + 0.5) / count * worth.sum())
        ahead = aheads[(np.arange(count) + rng.integers(len(aheads))) % len(aheads)]
        kept = history.age[period[drawn], series[drawn]] > ahead + 1
        period, series, ahead = period[drawn][kept], series[drawn][kept], ahead[kept]
        at = Examples(period - ahead, series, ahead)
        ratio = history.sales[period, series] / self._scale(at)
        if len(ratio) < FEWEST_EXAMPLES or not ratio.any():
            return False
        with _one_thread():
            self._model = HistGradientBoostingRegressor(**_SETTINGS).fit(
                self._features(at), np.minimum(ratio, _MOST_TIMES + _MOST_TIMES / self._scale(at))
            )
        return True

    def predict(self, at: Examples) -> Floats:
        with _one_thread() if len(at.series) < _WORTH_THREADS else nullcontext():
            return np.asarray(self._model.predict(self._features(at)) * self._scale(at))


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _one_thread() -> Any:
    """OpenMP's threads wait for each other at every split, which takes ten times as long on a busy machine."""
    return _thread_pools().limit(limits=1, user_api="openmp")
