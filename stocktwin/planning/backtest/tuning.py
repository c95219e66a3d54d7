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

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from stocktwin.planning.ordering.objective import Objective
from twin.common.arrays import Array, Floats, Ints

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
    """What each of `tried_settings` did for some items, as [review, setting, item]."""

    missed: Array  # orders or units
    demand: Array  # [review, item]
    keeping: Array  # [review, item]: what the second setting cost more than the first, lost sales apart
    saved: Array  # [review, item]: the cost of the lost sales that it prevented
    promised: Array  # to be missed, beyond what the highest setting would
    expected: Array  # [review, item]: the demand that the promise is of


@dataclass(frozen=True)
class Today:
    """[setting, item], for all items."""

    promised: Array
    expected: Array  # by item
    surplus: Array  # the loss that today's stock prevents beyond the replay's own


@dataclass(frozen=True)
class Verdicts:
    """Of the past, on one group."""

    settings: list[float]  # at each review; for the lowest cost, today's too
    verdict: Floats | None = None  # with a target: today's, by setting


class Members:
    """A group's part of the slices' trials. All of them side by side would take much memory."""

    def __init__(self, trials: Sequence[Trials], groups: Sequence[Ints], group: int) -> None:
        parts = ((own, np.flatnonzero(one == group)) for own, one in zip(trials, groups, strict=True))
        self._parts = [(own, slice(None) if len(at) == own.demand.shape[1] else at) for own, at in parts if len(at)]

    def __bool__(self) -> bool:
        return bool(self._parts)

    def of(self, name: str, *place: int | slice) -> Array:
        return np.concatenate([getattr(own, name)[place][..., at] for own, at in self._parts], axis=-1)


def tried_settings(objective: Objective) -> Floats:
    """[group, setting]"""
    count = len(SERVICE_ODDS if objective.targets.any() else COST_FACTORS)
    return np.where(objective.targets[:, None] > 0, SERVICE_ODDS[:count], np.resize(COST_FACTORS, count))


def judge_past(members: Members, target: float, settled: int, memory: float, step: float) -> Verdicts:
    """Reviews before `settled` show only the opening stock. `memory` is in reviews."""
    if not target:
        return Verdicts([*_for_cost(members, settled, _COST_MEMORY * memory)])
    expected, allowed = members.of("expected"), 1 - target
    scale = _scales(expected, members.of("promised", slice(None), _USUAL_SETTING))
    stakes, promises = allowed * (members.of("demand") * scale).sum(axis=1), []

    def surprises() -> Iterator[Floats]:
        for review, own in enumerate(scale):
            missed, promised = (members.of(name, review) * own for name in ("missed", "promised"))
            promises.append(promised.sum(axis=1) / max(allowed * expected[review] @ own, 1e-12))
            yield missed - missed[-1] - promised

    unpreventable = _BUNCHING * (members.of("missed", slice(None), -1) * scale)[:, None]
    floors = weighed(unpreventable, stakes, _MOST_LUMP, settled, _LAUNCH_DAYS / step)
    found = weighed(surprises(), stakes, _MOST_SURPRISE, settled, _SERVICE_MEMORY * memory)
    *verdicts, last = (pooled(one + floor) for one, floor in zip(found, floors, strict=True))
    return Verdicts([*map(_least_setting, promises, verdicts)], last)


def setting_today(past: Verdicts | None, target: float, today: Today, items: Array) -> float:
    if not target:
        return past.settings[-1] if past else 1.0
    promised, expected, surplus = (one[..., items] for one in vars(today).values())
    scale = _scales(expected[None], promised[None, _USUAL_SETTING])[0]
    stake = max((1 - target) * expected @ scale, 1e-12)
    verdict = past.verdict if past and past.verdict is not None else 0
    return _least_setting(promised @ scale / stake, verdict - np.maximum(pooled(surplus * scale / stake), 0))


def _least_setting(promise: Floats, verdict: Floats) -> float:
    rising = np.maximum.accumulate((promise + np.maximum(verdict, _LEAST_VERDICT))[::-1])
    return float(np.exp(np.interp(1, rising + 1e-12 * np.arange(len(rising)), np.log(SERVICE_ODDS[::-1]))))


def _scales(expected: Array, promised: Array) -> Floats:
    return np.minimum(_trimming(expected), _trimming(promised))


def _trimming(values: Array) -> Floats:
    """[review, item]: factors that bring the few largest items down to the next, or to `_MOST_SHARE` of the others."""
    ranked = -np.sort(-values.astype(float), axis=1)
    place = np.minimum(_MOST_TRIMMED, (ranked > 0).sum(axis=1) // 2)
    most = np.maximum(ranked[np.arange(len(ranked)), place], _MOST_SHARE * ranked[:, _MOST_TRIMMED:].sum(axis=1))
    return np.asarray(np.where(values > most[:, None], most[:, None] / np.maximum(values, 1e-30), 1))


def _for_cost(members: Members, settled: int, half_life: float) -> Iterator[float]:
    keeping, saved = members.of("keeping"), members.of("saved")
    stakes = keeping.sum(axis=1, dtype=float)
    gains = weighed((saved - keeping)[:, None], stakes, _MOST_LUMP, settled, half_life)
    shortages = np.append(0, np.cumsum((saved > 0).sum(axis=1) * (np.arange(len(stakes)) >= settled)))
    for gain, count in zip(gains, shortages, strict=True):
        trust = _MOST_TRUST * count / (count + _SHORTAGES_FOR_TRUST)
        yield float(np.clip(max(1 + pooled(gain, _ITEM_SAY_IN_COST)[0], 1e-3) ** trust, *COST_FACTORS))


def weighed(values: Iterable[Array], stakes: Floats, most: float, settled: int, half_life: float) -> Iterator[Floats]:
    """[setting, item] as shares of the stakes, at each review and then today. `values` is [review, setting, item]."""
    fade, total = 0.5 ** (1 / half_life), 0.0
    by_item: Floats = np.zeros(0)
    for review, (own, stake) in enumerate(zip(values, stakes, strict=True)):
        by_item = by_item if review else np.zeros(own.shape)
        yield by_item / (total or 1)
        if review >= settled and stake > 0:
            lately = stakes[max(review - round(2 * half_life), 0) : review + 1]
            weight = min(float(np.median(lately[lately > 0])) / stake, 1)
            calm = np.minimum(most * stake / (np.abs(own.sum(axis=1, dtype=float)) + 1e-300), 1)
            by_item, total = fade * by_item + weight * calm[:, None] * own, fade * total + weight * stake
    yield by_item / (total or 1)


def pooled(by_item: Floats, say: float = _ITEM_SAY) -> Floats:
    return np.asarray(np.clip(by_item, -say, say).sum(axis=1))
