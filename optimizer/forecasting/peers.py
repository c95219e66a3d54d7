"""How the series moved together: a peak that they shared, or a period that fell short for all of them."""

import numpy as np
import pandas as pd

from optimizer.common import Floats, Ints
from optimizer.forecasting.history import SalesHistory, group_sums

_HALF_LIFE, _MOST_RATIO = 6, 20.0
_LOWEST_OF = 8  # periods
_FULL_VOTE = 10  # units a period; a slower series' ratio is mostly chance
_MOST_SHORT, _FAR_OUT, _JUDGED_BY, _FEWEST = 0.75, 3.0, 26, 4  # of the usual; standard deviations; periods


def _votes(history: SalesHistory) -> tuple[Floats, Floats]:
    """[period, series]: sales ÷ the series' recent average, and the weight of that ratio."""
    fade = 0.5 ** (1 / _HALF_LIFE)
    ratios, votes = np.zeros((2, *history.sales.shape))
    total, weight = np.zeros((2, history.sales.shape[1]))
    for now, (sales, known) in enumerate(zip(history.sales, history.known, strict=True)):
        mean = total / np.maximum(weight, 1e-9)
        votes[now] = known * np.minimum(mean / _FULL_VOTE, 1)
        ratios[now] = np.minimum(sales / np.maximum(mean, 1e-9), _MOST_RATIO)
        calm = np.where(mean >= 1, np.minimum(sales, 4 * mean + _FULL_VOTE), sales)
        total, weight = fade * total + calm * known, fade * weight + known
    return ratios, votes


def lifts(history: SalesHistory, period: Ints, series: Ints) -> Floats:
    """Of these cells: the mean ratio of the other series, in the catalogue or in a group, and at least 1."""
    ratios, votes = _votes(history)
    most = np.ones(len(period))
    for group in (np.zeros(history.sales.shape[1], np.int64), *history.groups):
        rise, peers = (
            group_sums(one, group)[period, group[series]] - one[period, series] for one in (ratios * votes, votes)
        )
        most = np.maximum(most, (rise + 1) / (peers + 1))
    return most


def short_periods(history: SalesHistory) -> Ints:
    """Those in which the catalogue sold something, but far less than it ever does, and not as it did a year before."""
    ratios, votes = _votes(history)
    lacking = votes * (1 - np.minimum(ratios, 2))
    worst = np.arange(len(votes)), lacking.argmax(axis=1)
    alone = ((votes > 0).sum(axis=1) > 1) * votes[worst]  # one series that stops is its own story
    weight = votes.sum(axis=1) - alone
    level = pd.Series(1 - (lacking.sum(axis=1) - lacking[worst] * (alone > 0)) / np.where(weight > 0, weight, np.nan))
    before = level.shift().rolling(_JUDGED_BY, min_periods=_FEWEST)
    usual = before.median()
    scatter = 1.48 * (level - usual).abs().shift().rolling(_JUDGED_BY, min_periods=_FEWEST).median()
    last_year = level.shift(round(history.year) - 1).rolling(3, min_periods=1).min()
    is_short = (level < _MOST_SHORT * usual) & (level < usual - _FAR_OUT * scatter)
    trade = pd.Series(np.sqrt(history.sales).sum(axis=1))
    is_short &= trade < _MOST_SHORT**0.25 * trade.shift().rolling(_LOWEST_OF, min_periods=1).min()  # not a peak's end
    return np.flatnonzero(is_short & ~(last_year < (level + usual) / 2) & history.sales.any(axis=1))
