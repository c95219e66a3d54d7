"""Exponential averages and trends of several memories, blended for each series by how well each has forecast.

Arrays are [origin, …, series], where origin t has seen the periods before t. Levels are free of the season.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from optimizer.common import Floats
from optimizer.forecasting.history import SalesHistory

HALF_LIVES = np.array([1, 2, 4, 8, 16, 32, 1e4])  # in periods
_TRENDED = np.array([3, 4, 6])  # the memories that also come with a trend
_RECORD_HALF_LIFE = 26
_OWN_RECORD, _SHARED_RECORD = 0.25, 1.8  # weights of a series' own errors and of the catalogue's, per unit of deviance
_TREND_DOUBT = 4.0  # a slope keeps half its size when it is two standard errors
_LEAST_GUESS = 0.1  # of the long-run average: one sale after a silence must not ruin an expert's record
_FEWEST_SERIES = 30  # for the catalogue's record to count fully
_FEWEST_FOR_TREND = 6  # periods
_CHANCE = 2.2  # a dispersion up to which demand may be Poisson around a steady path
_FAR_OUT = 4.0  # standard deviations
_MOST_VOTE = 3.0  # of deviance, by one series in one period
_OFF_SEASON = 0.5  # an index
_FIRST_EXCESS, _SMALL_EXCESS = 0.25, 0.02  # see _peers_dispersion
_PRIOR_PERIODS = 4  # of the catalogue's dispersion, in a series' own


@dataclass(frozen=True)
class Smoothed:
    averages: NDArray[np.float32]  # [origin, half-life, series]
    level: NDArray[np.float32]
    slope: NDArray[np.float32]  # of the level, in a period
    dispersion: NDArray[np.float32]  # variance ÷ mean, of the errors one period ahead
    memory: NDArray[np.float32]  # how many periods the level rests on
    selling: NDArray[np.float32]  # [origin, (recent, long), series]: the share of periods with a sale
    silence: NDArray[np.float32]  # periods in stock since the last sale


def smoothed(history: SalesHistory, season: Floats, voters: int) -> Smoothed:
    """`season` is [period, series]. What the series share is learnt from the first `voters` of them."""
    periods, count = history.sales.shape
    decay, record_decay = 0.5 ** (1 / HALF_LIVES[:, None]), 0.5 ** (1 / _RECORD_HALF_LIFE)
    out = Smoothed(
        *(np.zeros((periods + 1, *shape, count), np.float32) for shape in ((len(decay),), (), (), (), (), (2,), ()))
    )
    weight, total, seen, active = np.zeros((4, len(decay), count))
    moments = np.zeros((3, len(_TRENDED), count))  # Σ weight × age, Σ weight × age², Σ sales × age
    experts, slopes, record, lifelong = np.zeros((4, len(decay) + len(_TRENDED), count))
    squared, forecast, checks, worst = np.zeros((4, count))
    shared = np.zeros(len(experts))
    for now, (sales, known, index) in enumerate(zip(history.sales, history.known, season, strict=True)):
        sold, checked = sales * known, known & (weight[0] > 0)
        telling = np.minimum(index / _OFF_SEASON, 1)  # out of season, a period neither teaches nor ages what is known
        if checked.any():
            mean = out.level[now] * index
            # An error counts in full only once another has been as large.
            most = np.maximum(_FAR_OUT * np.sqrt(out.dispersion[now] * (mean + 1)), worst)
            error, kept = np.clip(sold - mean, -most, most) * checked, record_decay ** (checked * telling)
            worst = np.maximum(np.sqrt(kept) * worst, np.abs(sold - mean) * checked)
            squared, forecast = kept * squared + error**2, kept * forecast + (mean + error / 2) * checked
            checks = kept * checks + checked * telling
            guess = np.maximum(experts, _LEAST_GUESS * out.averages[now, -1]) * index + 1e-9
            loss = (guess - sold * np.log(guess)) * checked
            loss -= loss.mean(axis=0)
            scale = np.maximum(out.dispersion[now], squared / np.maximum(forecast, 1e-9)) + 1e-9
            record = record_decay * record + loss / scale
            lifelong += loss / scale
            votes = np.clip((loss / scale)[:, :voters], -_MOST_VOTE, _MOST_VOTE).sum(axis=1)
            shared = record_decay * shared + votes / (checked[:voters].sum() + _FEWEST_SERIES)

        fade = np.exp(
            np.log(decay) * telling * np.where(known, 1, 0.5)
        )  # a period out of stock ages what is known, but less
        trended = fade[_TRENDED]
        moments[1] = trended * (moments[1] + 2 * moments[0] + weight[_TRENDED])
        moments[0] = trended * (moments[0] + weight[_TRENDED])
        moments[2] = trended * (moments[2] + total[_TRENDED])
        weight, total = fade * weight + index * known, fade * total + sold
        seen, active = fade * seen + known * telling, fade * active + (sold > 0) * telling
        averages = total / np.maximum(weight, 1e-300)

        own = squared / np.maximum(forecast, 1e-9)
        guessed = _peers_dispersion(own[:voters], averages[-1], voters)
        dispersion = (checks * own + _PRIOR_PERIODS / (1 + checks / 4) * guessed) / (
            checks + _PRIOR_PERIODS / (1 + checks / 4)
        )
        age = moments[0] / np.maximum(weight[_TRENDED], 1e-300)
        spread = np.maximum(moments[1] - age * moments[0], 1e-9)
        slope = (age * total[_TRENDED] - moments[2]) / spread
        slope *= (
            slope**2
            / (slope**2 + _TREND_DOUBT * dispersion * averages[_TRENDED] / spread + 1e-300)
            * (seen[_TRENDED] >= _FEWEST_FOR_TREND)
        )
        along = np.maximum(averages[_TRENDED] + slope * (age + 1), 0)
        experts = np.vstack((averages, np.where(seen[_TRENDED] >= _FEWEST_FOR_TREND, along, averages[1])))
        slopes[len(decay) :] = slope
        penalty = _OWN_RECORD * record + _SHARED_RECORD * shared[:, None]
        # Where errors are no more than chance, they are a true likelihood, and all of them can be believed.
        penalty += lifelong * np.clip(_CHANCE - dispersion, 0, _CHANCE - 1) / (_CHANCE - 1) * (averages[-1] > 1)
        trust = np.exp(penalty.min(axis=0) - penalty)
        trust /= trust.sum(axis=0)

        after = now + 1
        out.averages[after], out.dispersion[after] = averages, dispersion
        out.level[after], out.slope[after] = (trust * experts).sum(axis=0), (trust * slopes).sum(axis=0)
        out.memory[after] = 1 / (trust / np.maximum(np.vstack((seen, seen[_TRENDED] / 3)), 1)).sum(axis=0)
        out.selling[after] = active[[2, 5]] / np.maximum(seen[[2, 5]], 1e-300)
        out.silence[after] = (out.silence[now] + known * telling) * (sold == 0)
    return out


def _peers_dispersion(own: Floats, mean: Floats, voters: int) -> Floats:
    """1 + c × mean, by Taylor's law. c is the median over the series, and over two imagined ones of a small excess."""
    excess = ((own - 1) / np.maximum(mean[:voters], 1e-9))[own > 0]
    usual = np.median(np.append(excess, [_SMALL_EXCESS] * 2)) if len(excess) else _FIRST_EXCESS
    return np.asarray(1 + np.clip(usual, 0, 1) * mean)
