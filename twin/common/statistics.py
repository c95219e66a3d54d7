"""Intervals for means over replications, and the bound on which a service target is said to be met.

Arrays have the replications on axis 0. `good` and `total` count orders or units.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import gammaincinv, ndtri, stdtrit

from twin.common.arrays import Floats

FALSE_PASS = 0.025  # the most that a policy just short of its target is said to meet it, over all looks together
ROUNDING = 1e-12  # a service level this close to its target meets it
_SPENT_PER_LOOK = 0.4  # of the risk that is left: most verdicts come at the first look, and few need a fourth
_FEW_LOSSES = 10  # with losses in fewer replications, the worst of them says little of the next
_UNSEEN_LOSS = 0.05  # of a replication's demand: a stock-out of two or three weeks in a year


def half_width(samples: Floats, risk: float = 0.025) -> Floats:
    """Half of Student's interval for the mean, with `risk` on each side. NaN for a lone sample."""
    count = len(samples)
    if count < 2:
        return np.full(samples.shape[1:], np.nan)
    width: Floats = stdtrit(count - 1, 1 - risk) * samples.std(axis=0, ddof=1) / np.sqrt(count)
    return width


def interval(mean: float, samples: Floats, is_random: bool) -> tuple[float, float] | None:
    """None where a lone random draw says nothing about the spread."""
    width = float(half_width(samples)) if is_random else 0.0
    return None if np.isnan(width) else (mean - width, mean + width)


def ratio(good: Floats, total: Floats) -> Floats:
    """Where nothing was ordered, nothing was missed."""
    shares: Floats = np.divide(good, total, out=np.ones(np.shape(total)), where=total > 0)
    return shares


def ratio_of_sums(good: Floats, total: Floats) -> tuple[Floats, Floats]:
    """The ratio, and a value for each replication whose spread is the ratio's (the delta method)."""
    share, usual = ratio(good.sum(axis=0), total.sum(axis=0)), total.mean(axis=0)
    return share, share + (good - share * total) / np.where(usual > 0, usual, 1)


def looks() -> Iterator[float]:
    """The risk to take at each look at one question. However many there are, they sum to FALSE_PASS at most."""
    left = FALSE_PASS
    while True:
        yield _SPENT_PER_LOOK * left
        left *= 1 - _SPENT_PER_LOOK


def least_service(good: Floats, total: Floats, risk: float) -> Floats:
    """A lower confidence bound for the ratio of sums; 0 without any demand.

    Losses come rarely and in lumps, and a sample that happens to lack them has too little spread as well. So this is
    Fay and Feuer's gamma bound (1997), which allows for one more lump than was seen.
    """
    count, lost, demand = len(total), total - good, total.sum(axis=0)
    surprise = lost - (1 - ratio(good.sum(axis=0), demand)) * total
    lump = np.maximum(surprise.max(axis=0), 1)
    lump = np.where((lost > 0).sum(axis=0) < _FEW_LOSSES, np.maximum(lump, _UNSEEN_LOSS * demand / count), lump)
    certain = count * lost.min(axis=0)
    mean = lost.sum(axis=0) - certain + lump
    variance = count * surprise.var(axis=0, ddof=1) * (stdtrit(count - 1, 1 - risk) / ndtri(1 - risk)) ** 2 + lump**2
    most_lost = certain + gammaincinv(mean**2 / variance, 1 - risk) * variance / mean
    return np.maximum(1 - ratio(most_lost, demand), 0)
