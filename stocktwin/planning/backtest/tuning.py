"""Correcting each group's setting by what the replayed past shows, without letting one item or period decide.

Before each review, each item's past is weighed against all that was at *stake*:

    weighed(x, most) = Σ over periods of weight × x  ÷  Σ over periods of weight × stake

A period's weight halves with each half-life of age. A peak is weighed down to the median stake, and a period's x, over
all items, to `most` times its stake.

With a target, the stake is the loss that it allows. The setting is the least at which

    promise ÷ allowed  +  Σ over items of clip(weighed(surprise, ¾) + weighed(1½ × unpreventable, 4), ± 3%)
                       −  Σ over items of clip(surplus ÷ allowed, ± 3%)   ≤  1

    promise        what today's forecast expects to be missed
    unpreventable  what even the highest setting missed, such as a launch; it comes in bunches, so it counts high
    surprise       any other loss beyond the promise of its time
    surplus        the loss that today's stock above the levels prevents

In all of these, the three largest items by demand or by promise count as no more than the fourth,
or a tenth of the rest.

For the lowest cost, the past is replayed at ⅔ and at 1½ times the cost of a lost sale. The stake is what the higher
levels cost more to keep, and the gain is what they saved beyond that. After n shortages that told the two apart,

    setting = (1 + Σ over items of clip(weighed(gain, 4), ± 10%)) ^ (¼ × n ÷ (n + 100)),   held within ⅔ and 1½
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stocktwin.planning.ordering.objective import BY_COST, Objective
from twin.common.arrays import Array, Floats

SERVICE_ODDS = 0.3 * 2.7 ** np.arange(12)
COST_FACTORS = np.array([2 / 3, 1.5])
_ITEM_SAY, _ITEM_SAY_IN_COST = 0.03, 0.1  # of the stakes
_MOST_TRIMMED, _MOST_SHARE = 3, 0.1
_USUAL_SETTING = 4  # at which the promises are compared
_MOST_SURPRISE, _MOST_LUMP = 0.75, 4.0  # of a period's stake; the second is for what is rare and large by nature
_BUNCHING, _LAUNCH_DAYS = 1.5, 73  # launches pass, so their half-life is this short also for monthly sales
_LEAST_VERDICT = -1.0  # with the surplus too, the levels promise at most twice the allowed loss
_MOST_TRUST, _SHORTAGES_FOR_TRUST = 0.25, 100
_SERVICE_MEMORY, _COST_MEMORY = 0.4, 1.0  # half-lives, as shares of the back-test


@dataclass(frozen=True)
class Trials:
    """What each of `tried_settings` did, as [review, setting, item]. `promised` and `expected` go on to today."""

    missed: Array  # orders or units
    demand: Array  # [review, item]
    keeping: Array  # [review, item]: what the second setting cost more than the first, lost sales apart
    saved: Array  # [review, item]: the cost of the lost sales that it prevented
    promised: Array  # to be missed, beyond what the highest setting would
    expected: Array  # [review, item]: the demand that the promise is of
    surplus: Array  # [setting, item]: the loss that today's stock prevents beyond the replay's own


def tried_settings(objective: Objective) -> Floats:
    """[group, setting]"""
    count = len(SERVICE_ODDS if objective.targets.any() else COST_FACTORS)
    return np.where(objective.targets[:, None] > 0, SERVICE_ODDS[:count], np.resize(COST_FACTORS, count))


def tuned_settings(trials: Trials, objective: Objective, settled: int, memory: float, step: float) -> Floats:
    """[review and today, group]. Reviews before `settled` show only the opening stock. `memory` is in reviews."""
    settings = np.ones((len(trials.promised), len(objective.targets)))
    for group, target in enumerate(objective.targets):
        own = Trials(*(values[..., objective.group == group] for values in vars(trials).values()))
        if target:
            settings[:, group] = [*_for_target(own, 1 - target, settled, _SERVICE_MEMORY * memory, _LAUNCH_DAYS / step)]
        elif group == BY_COST:
            settings[:, group] = [*_for_cost(own, settled, _COST_MEMORY * memory)]
    return settings


def _for_target(
    trials: Trials, allowed: float, settled: int, half_life: float, launch_half_life: float
) -> Iterator[float]:
    scale = np.minimum(_trimming(trials.expected), _trimming(trials.promised[:, _USUAL_SETTING]))[:, None]
    sizes = trials.expected * scale[:, 0]
    missed, promised = trials.missed * scale[:-1], trials.promised * scale
    stakes, unpreventable = allowed * (trials.demand * scale[:-1, 0]).sum(axis=1), missed[:, -1:]
    surprises = weighed(missed - unpreventable - promised[:-1], stakes, _MOST_SURPRISE, settled, half_life)
    floors = weighed(_BUNCHING * unpreventable, stakes, _MOST_LUMP, settled, launch_half_life)
    for review, by_item in enumerate(map(np.add, surprises, floors)):
        verdict = pooled(by_item)
        stake = max(allowed * sizes[review].sum(), 1e-12)
        if review == len(stakes):
            verdict -= np.maximum(pooled(trials.surplus * scale[-1] / stake), 0)
        promise = promised[review].sum(axis=1) / stake
        rising = np.maximum.accumulate((promise + np.maximum(verdict, _LEAST_VERDICT))[::-1])
        yield float(np.exp(np.interp(1, rising + 1e-12 * np.arange(len(rising)), np.log(SERVICE_ODDS[::-1]))))


def _trimming(values: Array) -> Floats:
    """[review, item]: factors that bring the few largest items down to the next, or to `_MOST_SHARE` of the others."""
    ranked = -np.sort(-values.astype(float), axis=1)
    place = np.minimum(_MOST_TRIMMED, (ranked > 0).sum(axis=1) // 2)
    most = np.maximum(ranked[np.arange(len(ranked)), place], _MOST_SHARE * ranked[:, _MOST_TRIMMED:].sum(axis=1))
    return np.asarray(np.where(values > most[:, None], most[:, None] / np.maximum(values, 1e-30), 1))


def _for_cost(trials: Trials, settled: int, half_life: float) -> Iterator[float]:
    stakes = trials.keeping.sum(axis=1, dtype=float)
    gains = weighed((trials.saved - trials.keeping)[:, None], stakes, _MOST_LUMP, settled, half_life)
    shortages = np.append(0, np.cumsum((trials.saved > 0).sum(axis=1) * (np.arange(len(stakes)) >= settled)))
    for gain, count in zip(gains, shortages, strict=True):
        trust = _MOST_TRUST * count / (count + _SHORTAGES_FOR_TRUST)
        yield float(np.clip(max(1 + pooled(gain, _ITEM_SAY_IN_COST)[0], 1e-3) ** trust, *COST_FACTORS))


def weighed(values: Array, stakes: Floats, most: float, settled: int, half_life: float) -> Iterator[Floats]:
    """[setting, item] as shares of the stakes, at each review and then today. `values` is [review, setting, item]."""
    fade, by_item, total = 0.5 ** (1 / half_life), np.zeros(values.shape[1:]), 0.0
    for review, (own, stake) in enumerate(zip(values, stakes, strict=True)):
        yield by_item / (total or 1)
        if review >= settled and stake > 0:
            lately = stakes[max(review - round(2 * half_life), 0) : review + 1]
            weight = min(float(np.median(lately[lately > 0])) / stake, 1)
            calm = np.minimum(most * stake / (np.abs(own.sum(axis=1, dtype=float)) + 1e-300), 1)
            by_item, total = fade * by_item + weight * calm[:, None] * own, fade * total + weight * stake
    yield by_item / (total or 1)


def pooled(by_item: Floats, say: float = _ITEM_SAY) -> Floats:
    return np.asarray(np.clip(by_item, -say, say).sum(axis=1))
