"""The rival: mean demand plus z standard deviations, over a rolling window."""

import numpy as np

from optimizer.forecasting.history import SalesHistory
from stocktwin.planning.ordering.levels import Levels, bounded, lots
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Array, Floats, Ints

WINDOWS = (0.25, 0.5, 1)  # of the textbook rule, in years


SAFETY = np.array([-0.5, 0, 0.4, 0.8, 1.2, 1.6, 2.1, 2.8, 4, 6])


def rolling_moments(history: SalesHistory, first: int) -> Array:
    """[origin − first, window, (mean, variance), item] of the periods in stock since the launch."""
    seen = history.known
    sums = [np.vstack((np.zeros(seen.shape[1]), np.cumsum(history.sales**power * seen, axis=0))) for power in range(3)]
    origins = np.arange(first, len(history) + 1)
    out = np.zeros((len(origins), len(WINDOWS), 2, seen.shape[1]), np.float32)
    for place, years in enumerate(WINDOWS):
        count, total, squares = (
            one[origins] - one[np.maximum(origins - max(round(years * history.year), 2), 0)] for one in sums
        )
        mean = total / np.maximum(count, 1)
        out[:, place, 0], out[:, place, 1] = mean, np.maximum(squares / np.maximum(count, 1) - mean**2, 0)
    return out


def textbook_levels(terms: Terms, moments: Array, length: float, window: Ints, safety: Floats) -> Levels:
    """Mean demand over the lead time and review period, plus z standard deviations, plus a lot where orders cost."""
    own = moments[window, :, np.arange(len(terms))].astype(float)
    mean, variance = terms.summed(own[terms.seller]).T / length
    level = np.rint(mean * terms.cover + safety * np.sqrt(variance * terms.cover))
    extra = np.maximum(lots(terms, mean) - np.maximum(mean * terms.review, 1), 0) * (terms.order_cost > 0)
    return bounded(level - 1, (level + np.rint(extra)) * (level > 0), np.zeros(len(terms)))
