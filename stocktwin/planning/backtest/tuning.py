"""Correcting each group's setting by what the replayed past shows, without letting one item or period decide.

Before each review, what happened is weighed against what was at *stake*:

    verdict(x, most) = Σ over items of clip(Σ over periods of weight × x, ± a tenth of the stakes) ÷ the stakes
    the stakes       = Σ over periods of weight × stake

A period's weight halves with each half-life of age. A peak is weighed down to the median stake, and a period's x to at
most `most` times its stake.

With a target, the stake is the loss that it allows. The setting is the least at which

    promise ÷ allowed + verdict(surprise, ¾) + verdict(1¼ × unpreventable, 4) − surplus ≤ 1

The promise is what today's forecast expects to be missed. The unpreventable loss is that of the highest setting, such
as a launch's, and counts a quarter more as it comes in bunches. A surprise is any other loss beyond the promise of its
time. The surplus is what stock above the levels prevents, at most a tenth for an item.

For the lowest cost, the past is replayed at ⅔ and at 1½ times the cost of a lost sale. The stake is what the higher
levels cost more to keep, and x is what they saved beyond that. The setting is  (1 + verdict(x, 4)) ^ trust,  held
within ⅔ and 1½, where  trust = ½ × n ÷ (n + 100)  after n shortages that told the two apart.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stocktwin.planning.ordering.objective import BY_COST, Objective
from twin.common.arrays import Array, Floats

SERVICE_ODDS = 0.3 * 2.5 ** np.arange(12)
COST_FACTORS = np.array([2 / 3, 1.5])
_ITEM_SAY = 0.1
_MOST_SURPRISE, _MOST_LUMP = 0.75, 4.0  # of a period's stake; the second is for what is rare and large by nature
_BUNCHING = 1.25
_LEAST_VERDICT = -1.0  # with the surplus too, the levels promise at most twice the allowed loss
_MOST_TRUST, _SHORTAGES_FOR_TRUST = 0.5, 100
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


def tuned_settings(trials: Trials, objective: Objective, settled: int, memory: float) -> Floats:
    """[review and today, group]. Reviews before `settled` show only the opening stock. `memory` is in reviews."""
    settings = np.ones((len(trials.promised), len(objective.targets)))
    for group, target in enumerate(objective.targets):
        own = Trials(*(values[..., objective.group == group] for values in vars(trials).values()))
        if target:
            settings[:, group] = [*_for_target(own, 1 - target, settled, _SERVICE_MEMORY * memory)]
        elif group == BY_COST:
            settings[:, group] = [*_for_cost(own, settled, _COST_MEMORY * memory)]
    return settings


def _for_target(trials: Trials, allowed: float, settled: int, half_life: float) -> Iterator[float]:
    stakes, unpreventable = allowed * trials.demand.sum(axis=1, dtype=float), trials.missed[:, -1:]
    surprises = verdicts(
        trials.missed - unpreventable - trials.promised[:-1], stakes, _MOST_SURPRISE, settled, half_life
    )
    floors = verdicts(_BUNCHING * unpreventable, stakes, _MOST_LUMP, settled, half_life)
    for review, verdict in enumerate(map(np.add, surprises, floors)):
        stake = max(allowed * trials.expected[review].sum(dtype=float), 1e-12)
        if review == len(stakes):
            verdict -= np.maximum(np.clip(trials.surplus / stake, -_ITEM_SAY, _ITEM_SAY).sum(axis=1, dtype=float), 0)
        promise = trials.promised[review].sum(axis=1, dtype=float) / stake
        rising = np.maximum.accumulate((promise + np.maximum(verdict, _LEAST_VERDICT))[::-1])
        yield float(np.exp(np.interp(1, rising + 1e-12 * np.arange(len(rising)), np.log(SERVICE_ODDS[::-1]))))


def _for_cost(trials: Trials, settled: int, half_life: float) -> Iterator[float]:
    stakes = trials.keeping.sum(axis=1, dtype=float)
    gains = verdicts((trials.saved - trials.keeping)[:, None], stakes, _MOST_LUMP, settled, half_life)
    shortages = np.append(0, np.cumsum((trials.saved > 0).sum(axis=1) * (np.arange(len(stakes)) >= settled)))
    for gain, count in zip(gains, shortages, strict=True):
        trust = _MOST_TRUST * count / (count + _SHORTAGES_FOR_TRUST)
        yield float(np.clip(max(1 + gain[0], 1e-3) ** trust, *COST_FACTORS))


def verdicts(values: Array, stakes: Floats, most: float, settled: int, half_life: float) -> Iterator[Floats]:
    """For each setting, at each review and then today. `values` is [review, setting, item]."""
    fade, by_item, total = 0.5 ** (1 / half_life), np.zeros(values.shape[1:]), 0.0
    for review, (own, stake) in enumerate(zip(values, stakes, strict=True)):
        yield _pooled(by_item, total)
        if review >= settled and stake > 0:
            lately = stakes[max(review - round(2 * half_life), 0) : review + 1]
            weight = min(float(np.median(lately[lately > 0])) / stake, 1)
            calm = np.minimum(most * stake / (np.abs(own.sum(axis=1, dtype=float)) + 1e-300), 1)
            by_item, total = fade * by_item + weight * calm[:, None] * own, fade * total + weight * stake
    yield _pooled(by_item, total)


def _pooled(by_item: Floats, stakes: float) -> Floats:
    return np.asarray(np.clip(by_item / (stakes or 1), -_ITEM_SAY, _ITEM_SAY).sum(axis=1))
