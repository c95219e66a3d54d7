"""Correcting each group's setting by what the replayed past shows, without letting one item or period decide.

Both objectives weigh what happened against a *stake*, over the periods before a review:

    verdict = Σ over items of clip(Σ over periods of weight × calm × surprise, ± 5% of the stakes) ÷ the stakes
    stakes  = Σ over periods of weight × stake
    weight  = ½ ^ (the period's age ÷ the half-life)
    calm    = at most 1, and so small that one period's surprises add up to at most 10 usual stakes

With a target, the stake is the loss that it allows, and a surprise is what was missed beyond the forecast's promise. The
setting is the least at which  promise ÷ allowed + verdict ≤ 1,  with the verdict held within −1 and 0.8. So the levels
always promise between a fifth of the allowed loss and twice it.

For the lowest cost, the past is replayed at ⅔ and at 1.5 times the cost of a lost sale. The stake is what the higher
levels cost more to keep, and a surprise is what they saved beyond that. The setting is  (1 + verdict) ^ trust,  held
within ⅔ and 1.5, where  trust = ½ × n ÷ (n + 100)  after n shortages that told the two apart.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from stocktwin.planning.ordering.objective import BY_COST, Objective
from twin.common.arrays import Array, Floats

SERVICE_ODDS = 0.3 * 2.5 ** np.arange(12)
COST_FACTORS = np.array([2 / 3, 1.5])
_ITEM_SAY, _PERIOD_SAY = 0.05, 10.0
_LEAST_VERDICT, _MOST_VERDICT = -1.0, 0.8
_MOST_TRUST, _SHORTAGES_FOR_TRUST = 0.5, 100
_SERVICE_MEMORY, _COST_MEMORY = 0.5, 1.0  # half-lives, as shares of the back-test
_PRIOR_PERIODS = 2  # of no surprise


@dataclass(frozen=True)
class Trials:
    """What each of `tried_settings` did, as [review, setting, item]. `promised` and `expected` go on to today."""

    missed: Array  # orders or units
    demand: Array  # [review, item]
    keeping: Array  # [review, item]: what the second setting cost more than the first, lost sales apart
    saved: Array  # [review, item]: the cost of the lost sales that it prevented
    promised: Array  # to be missed, beyond what the highest setting would
    expected: Array  # [review, item]: the demand that the promise is of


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
    surprises = trials.missed - trials.promised[:-1]
    verdicts = _verdicts(surprises, allowed * trials.demand.sum(axis=1, dtype=float), settled, half_life)
    for verdict, promised, expected in zip(verdicts, trials.promised, trials.expected, strict=True):
        promise = promised.sum(axis=1, dtype=float) / max(allowed * expected.sum(dtype=float), 1e-12)
        excess = np.maximum.accumulate((promise + np.clip(verdict, _LEAST_VERDICT, _MOST_VERDICT))[::-1])
        yield float(np.exp(np.interp(1, excess + 1e-12 * np.arange(len(excess)), np.log(SERVICE_ODDS[::-1]))))


def _for_cost(trials: Trials, settled: int, half_life: float) -> Iterator[float]:
    stakes = np.maximum(trials.keeping.sum(axis=1, dtype=float), 0)
    verdicts = _verdicts((trials.saved - trials.keeping)[:, None], stakes, settled, half_life)
    shortages = np.append(0, np.cumsum((trials.saved > 0).sum(axis=1) * (np.arange(len(stakes)) >= settled)))
    for verdict, count in zip(verdicts, shortages, strict=True):
        trust = _MOST_TRUST * count / (count + _SHORTAGES_FOR_TRUST)
        yield float(np.clip(max(1 + verdict[0], 1e-3) ** trust, *COST_FACTORS))


def _verdicts(surprises: Array, stakes: Floats, settled: int, half_life: float) -> Iterator[Floats]:
    """For each setting, at each review and then today. `surprises` is [review, setting, item]."""
    fade, by_item, total, periods = 0.5 ** (1 / half_life), np.zeros(surprises.shape[1:]), 0.0, 0.0
    verdict = np.zeros(surprises.shape[1])
    for review, (surprise, stake) in enumerate(zip(surprises, stakes, strict=True)):
        yield verdict
        if review >= settled and (total := fade * total + stake) > 0:
            periods = fade * periods + 1
            usual = total / periods
            calm = np.minimum(_PERIOD_SAY * usual / (np.abs(surprise.sum(axis=1, dtype=float)) + 1e-300), 1)
            by_item = fade * by_item + calm[:, None] * surprise
            say = _ITEM_SAY * total
            verdict = np.clip(by_item, -say, say).sum(axis=1) / (total + _PRIOR_PERIODS * usual)
    yield verdict
