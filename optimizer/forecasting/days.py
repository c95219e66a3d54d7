"""What the days show that the weeks do not: how far one day strays, and what the last errors say of the next.

    a day's forecast × (1 + a × the last days' error + b × the last errors on its weekday)

a and b are fitted over all series and earlier days, and are 0 as far as chance could explain them.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from optimizer.common import Bools, Floats, Ints
from optimizer.forecasting.effects import Singles
from optimizer.forecasting.spread import BUSY_POWER

_RECENT_DAYS, _WEEKDAY_WEEKS, _DISPERSION_DAYS, _FIT_DAYS = 3, 2, 60, 182  # half-lives
_RECENT_LASTS, _WEEKDAY_LASTS = 5, 21  # days ahead, as half-lives
_PRIOR_DAYS = 5  # what the weeks' dispersion is worth
_FAR_OUT, _MOST_ERROR, _FEW_UNITS = 3.0, 0.7, 2.0  # standard deviations; as a share; added to a forecast in a ratio
_FIT_DOUBT = 0.5  # in days of all series


@dataclass(frozen=True)
class Days:
    """As known on each morning: [day − first, series]."""

    first: int
    dispersion: Singles  # of a usual day
    recent: Singles  # with a
    weekday: Singles  # of the day before, without b
    b: Floats  # [day − first]

    def of(self, series: Ints) -> Self:
        return replace(self, **{name: vars(self)[name][:, series] for name in ("dispersion", "recent", "weekday")})

    def nudges(self, day: int, count: int) -> Singles:
        """[day ahead, series]"""
        row, ahead = day - self.first, np.arange(count)
        recent, weekday = (
            (0.5 ** (ahead / days)).astype(np.float32)[:, None] for days in (_RECENT_LASTS, _WEEKDAY_LASTS)
        )
        same = self.weekday[np.maximum(row - 6 + ahead % 7, 0)]
        return np.asarray(1 + recent * self.recent[row] + np.float32(self.b[row]) * weekday * same)


def days_of(first: int, sales: Singles, known: Bools, expected: Singles, levels: Singles, weekly: Singles) -> Days:
    """The arrays begin on the day `first`. `levels` are each week's ordinary demand, and `weekly` is its dispersion."""
    dispersion, recent, weekday = np.zeros((3, len(sales) + 1, sales.shape[1]), np.float32)
    dispersion[0] = guess = np.minimum(weekly, 1) + np.maximum(weekly - 1, 0) / 3
    squares, sums, checks, lately, exposure = np.zeros((5, sales.shape[1]))
    fades = [0.5 ** (1 / one) for one in (_RECENT_DAYS, _WEEKDAY_WEEKS, _DISPERSION_DAYS, _FIT_DAYS)]
    products, fitted, surplus = np.zeros((3, 3)), np.zeros((len(dispersion), 2)), np.zeros((2, sales.shape[1]))
    for day, (sold, mean) in enumerate(zip(sales, expected, strict=False)):
        level, is_seen = levels[day // 7] / 7 + 1e-9, known[day] & (mean > 0)
        busy, own = np.clip(mean / level, 0.1, 10) ** BUSY_POWER, dispersion[day]
        most = _FAR_OUT * np.sqrt(own * (mean + 1) * np.maximum(busy, 1))
        error = np.clip(sold - mean, -most, most) * is_seen
        squares = fades[2] * squares + error**2 / np.where(own > 1, (1 + (own - 1) * busy) / own, 1)
        sums, checks = fades[2] * sums + mean * is_seen, fades[2] * checks + is_seen
        prior = _PRIOR_DAYS / (1 + checks / 10)
        dispersion[day + 1] = (checks * squares / np.maximum(sums, 1e-9) + prior * guess) / (checks + prior) + 1e-6

        share, before = np.clip(error / (mean + _FEW_UNITS), -_MOST_ERROR, _MOST_ERROR), weekday[max(day - 6, 0)]
        weekday[day + 1] = before + (1 - fades[1]) * (share - before) * is_seen
        # An order is for tomorrow at the earliest, so a is fitted to what was known yesterday morning.
        seen = np.stack((surplus[0], before, share)) * np.sqrt(np.sqrt(mean) * is_seen)
        products = fades[3] * products + seen @ seen.T / (np.sqrt(mean).sum() + 1e-9)
        doubt = products[2, 2] * (_FIT_DOUBT + 30 / sales.shape[1]) / min(day + 1, _FIT_DAYS / np.log(2)) + 1e-12
        fitted[day + 1] = np.clip(np.linalg.solve(products[:2, :2] + doubt * np.eye(2), products[:2, 2]), 0, 0.6)
        lately, exposure = fades[0] * lately + (mean + error) * is_seen, fades[0] * exposure + mean / level * is_seen
        # Against the newest level, which has seen some of these days.
        usual = exposure * levels[(day + 1) // 7] / 7
        surplus = np.stack(
            (surplus[1], np.clip((lately - usual) / (usual + 5 * _FEW_UNITS), -_MOST_ERROR, _MOST_ERROR))
        )
        recent[day + 1] = fitted[day + 1, 0] * surplus[1]
    return Days(first, dispersion, recent, weekday, fitted[:, 1])
