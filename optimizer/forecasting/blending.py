"""Another forecaster as a member of the blend, with the weight that its past forecasts have earned.

    blend = ours × exp(w₁ × its view of all series + w₂ × its view of this one),   view = log(its forecast ÷ ours)

Each weight is the least-squares one over the outcomes so far, less its standard error over the periods.
"""

from collections.abc import Callable, Sequence

import numpy as np

from optimizer.common import Bools, Floats, Ints
from optimizer.forecasting.effects import Singles
from optimizer.forecasting.history import SalesHistory

Member = Callable[[Sequence[Floats]], Floats]  # from each series' sales so far to [series, period ahead]
_MOST_WEIGHT, _MOST_VIEW, _FEW_UNITS = 0.5, 1.0, 0.3
_JUDGED_AHEAD, _HALF_LIFE, _FEWEST_JUDGED = 4, 13, 3  # periods
_DOUBT, _FAR_OUT = np.array([1.5, 0.5]), 4.0  # standard errors, for each weight; standard deviations


class Blend:
    """It is asked at one origin after another."""

    def __init__(self, member: Member) -> None:
        self._member, self.weights = member, np.zeros(2)
        self._recent: list[tuple[Floats, Floats, Floats]] = []  # our forecasts, their deviations, and both views
        self._evidence: list[Floats] = []  # for each period: [(agreement, information), view]

    def joined(self, history: SalesHistory, origin: int, series: Ints, ours: Singles, dispersion: Singles) -> Floats:
        """`ours` is [period ahead, series]."""
        self._judge(history.sales[origin - 1, series], history.known[origin - 1, series])
        mean = ours.astype(float)
        view = np.log((self._asked(history, origin, series, mean) + _FEW_UNITS) / (mean + _FEW_UNITS))
        view, say = np.clip(view, -_MOST_VIEW, _MOST_VIEW), np.sqrt(mean) + 1e-12
        shared = (view * say).sum(axis=1, keepdims=True) / say.sum(axis=1, keepdims=True)
        views, soon = np.stack((shared + 0 * view, view - shared), axis=1), slice(_JUDGED_AHEAD)
        self._recent = [(mean[soon], np.sqrt(dispersion * mean[soon] + 0.2), views[soon]), *self._recent][soon]
        return np.asarray(mean * np.exp(self.weights @ views))

    def _asked(self, history: SalesHistory, origin: int, series: Ints, ours: Floats) -> Floats:
        """`ours` where it has no answer. It sees NaN for what is not known."""
        sales = np.where(history.known[:origin, series], history.sales[:origin, series], np.nan).T
        age = history.age[origin - 1, series]
        own = np.flatnonzero((age > 0) & np.isfinite(sales).any(axis=1))
        means, theirs = self._member([sales[one, -age[one] :] for one in own]).T, ours.copy()
        theirs[: len(means), own] = means[: len(ours)]
        return theirs

    def _judge(self, sold: Floats, known: Bools) -> None:
        if not self._recent:
            return
        evidence = np.zeros((2, 2))
        for ahead, forecast in enumerate(self._recent):
            mean, deviation, views = (one[ahead] for one in forecast)
            error, change = np.clip((sold - mean) / deviation, -_FAR_OUT, _FAR_OUT), mean * views * known
            evidence += change @ error, (change**2 / deviation).sum(axis=1)
        self._evidence.append(evidence)
        fading = 0.5 ** (np.arange(len(self._evidence))[::-1] / _HALF_LIFE)
        agreement, information = np.moveaxis(np.array(self._evidence) * fading[:, None, None], 1, 0)
        total = information.sum(axis=0) + 1e-12
        best = agreement.sum(axis=0) / total
        error = np.sqrt(((agreement - best * information) ** 2).sum(axis=0)) / total
        self.weights = np.clip(best - _DOUBT * error, 0, _MOST_WEIGHT) * (len(self._evidence) >= _FEWEST_JUDGED)
