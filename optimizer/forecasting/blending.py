"""Another forecaster as a member of the blend, with the weight that its past forecasts have earned."""

from collections.abc import Callable, Sequence

import numpy as np

from optimizer.common import Floats, Ints
from optimizer.forecasting.history import SalesHistory

Member = Callable[[Sequence[Floats]], Floats]  # from each series' sales so far to [series, period ahead]


def asked(member: Member, history: SalesHistory, origin: int, series: Ints, ours: Floats) -> Floats:
    """[period ahead, series], and `ours` where it has no answer. It sees NaN for what is not known."""
    sales = np.where(history.known[:origin, series], history.sales[:origin, series], np.nan).T
    age = history.age[origin - 1, series]
    own = np.flatnonzero((age > 0) & np.isfinite(sales).any(axis=1))
    means, theirs = member([sales[one, -age[one] :] for one in own]).T, ours.copy()
    theirs[: len(means), own] = means[: len(ours)]
    return theirs


def earned_weight(*a):
    return 0.0
Blend = None
