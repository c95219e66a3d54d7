"""The rival: mean demand plus z standard deviations, over a rolling window.

It knows the same costs as the plan, so each item has its own z. The window, and a shift of all z, are tuned.
"""

import numpy as np
from scipy.special import expit, log_ndtr, ndtri

from optimizer.forecasting.history import SalesHistory
from stocktwin.planning.ordering.baskets import order_rhythm
from stocktwin.planning.ordering.cycles import economic_lots
from stocktwin.planning.ordering.levels import Levels
from stocktwin.planning.ordering.objective import BY_COST, Objective
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Array, Floats, Ints

WINDOWS = (0.25, 0.5, 1)  # in years
SAFETY = np.array([-0.5, 0, 0.4, 0.8, 1.2, 1.6, 2.1, 2.8, 4, 6])  # the z of a usual item, where there is a target
_UNSHIFTED = 1.2  # elsewhere, the one of those that leaves each item at its own z
_SURE = 1.0  # standard errors by which another choice must have been cheaper


def rolling_moments(history: SalesHistory, first: int) -> Array:
    """[origin − first, window, (mean, variance), item] of the sales in the periods in stock since the launch."""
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


def textbook_levels(
    terms: Terms, objective: Objective, moments: Array, length: float, days: Floats, window: Ints, safety: Floats
) -> Levels:
    """[review, item, choice], with a lot on top where orders cost. `safety` broadcasts to [choice, review, item]."""
    own = np.take_along_axis(moments, window[:, None, None, :], axis=1)[:, 0].astype(float)
    own = own.T[terms.seller]
    own[:, 1] *= terms.per[:, None]
    mean, variance = terms.summed(own).transpose(1, 2, 0) / length
    extra = np.maximum(economic_lots(terms, mean) - np.maximum(mean * terms.review, 1), 0)
    holding = terms.holding * (terms.review + extra / np.maximum(mean, 1e-9))
    cover, grace = terms.cover, np.zeros(mean.shape)
    if terms.baskets.has.any():  # it keeps the economic rhythm, and orders when its safety stock is half gone
        cover = np.stack([terms.on(day).cover for day in days])
        each = terms.sizes, terms.holding, terms.review
        rhythm = order_rhythm(
            terms.baskets.repeated(len(mean)), mean.ravel(), *(np.tile(one, len(mean)) for one in each)
        )[0]
        rhythm = rhythm.reshape(mean.shape)
        extra = np.maximum(extra, mean * np.minimum(rhythm - terms.review, terms.spare / 2))
        holding, grace = np.maximum(holding, terms.holding * rhythm), (rhythm > terms.review) / 2
    holding = holding[:1] if (holding == holding[0]).all() else holding
    spare = _own_z(terms, objective, holding, safety) * np.sqrt(variance * cover + (mean * terms.lead_sd) ** 2)
    spare = np.where(terms.min_stock > 0, np.maximum(spare, terms.min_stock), spare)
    level = np.rint(mean * cover / terms.arrives + spare)
    columns = level - 1, (level + np.rint(extra)) * (level > 0), 0 * level, np.rint(grace * spare)
    return Levels.within_limits(*(np.moveaxis(one, 0, -1) for one in columns))


def _own_z(terms: Terms, objective: Objective, holding: Floats, safety: Floats) -> Floats:
    """By the critical ratio. With a target, the odds of a usual item go up or down with the cost of holding."""
    lost: Floats = np.zeros(len(terms))
    np.maximum.at(lost, terms.owner, objective.lost[terms.seller])
    ratio = np.where(objective.own_target > 0, objective.own_target, lost / (lost + holding))
    by_cost = ndtri(np.clip(ratio, 1e-3, 1 - 1e-9)) + safety - _UNSHIFTED
    if not objective.targets[objective.group].any():
        return np.asarray(by_cost)
    log_odds = log_ndtr(safety) - log_ndtr(-safety) + np.log(objective.usual_price / holding)
    log_odds = np.logaddexp(log_odds, np.log(lost / holding + 1e-300))
    by_target = np.maximum(-ndtri(expit(-log_odds)), np.minimum(safety, 0))
    return np.asarray(np.where(objective.targets[objective.group] > 0, by_target, by_cost))


def textbook_choices(record: Floats, targets: Floats, settled: int, memory: float) -> tuple[Ints, Floats]:
    """Windows and safety factors, as [review, group]: the cheapest so far, of those that met any target.

    `record` is [(cost, missed, demand), review, window and safety factor, group].
    """
    shape = record.shape[1], len(targets)
    windows, safety = np.full(shape, len(WINDOWS) - 1), np.tile(np.where(targets > 0, 1.6, _UNSHIFTED), (shape[0], 1))
    for now in range(settled + 1, shape[0]):
        past, weights = record[:, settled:now], 0.5 ** (np.arange(now - settled)[::-1] / memory)
        for group in np.flatnonzero(targets):
            cost, missed, demand = (weights @ past[..., group]).reshape(3, len(WINDOWS), -1)
            losses, allowed = missed / np.maximum(demand, 1e-12), 1 - targets[group]
            windows[now, group], safety[now, group] = _cheapest_within(cost, losses, allowed)
        windows[now, BY_COST], safety[now, BY_COST] = _surely_cheapest(past[0, ..., BY_COST], weights**0.5)
    return windows, safety


def _cheapest_within(cost: Floats, losses: Floats, allowed: float) -> tuple[int, float]:
    scores = []
    for window, (own, loss) in enumerate(zip(cost, losses, strict=True)):
        rising = np.maximum.accumulate(loss[::-1]) + 1e-12 * np.arange(len(loss))
        # Close to the losses that no stock prevents, more stock is waste.
        z = float(np.interp(max(allowed, rising[0] + 0.04 * allowed), rising, SAFETY[::-1]))
        scores.append((round(max(np.interp(z, SAFETY, loss), allowed), 9), np.interp(z, SAFETY, own), window, z))
    return min(scores)[2:]


def _surely_cheapest(cost: Floats, weights: Floats) -> tuple[int, float]:
    """Of `cost` as [review, choice]. Without clear evidence, the longest window and no shift."""
    usual = (len(WINDOWS) - 1) * len(SAFETY) + int(np.searchsorted(SAFETY, _UNSHIFTED))
    gaps = cost - cost[:, usual, None]
    mean = weights @ gaps / weights.sum()
    doubtful = mean + _SURE * np.sqrt(weights**2 @ (gaps - mean) ** 2) / weights.sum()
    window, pick = divmod(int(np.argmin(doubtful)) if doubtful.min() < 0 else usual, len(SAFETY))
    return window, float(SAFETY[pick])
