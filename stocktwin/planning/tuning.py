"""Choosing, at each review, among the choices that the replay has tried up to then.

Items are tuned in groups. A group either aims at a service target, or at the lowest cost.
Records are [period, choice, group], and a choice that is not whole lies between two of those tried.
"""

from dataclasses import dataclass

import numpy as np

from stocktwin.planning.rules import SAFETY, WINDOWS
from twin.common.arrays import Floats, Ints

COST_FACTORS = 1.35 ** np.arange(-3, 4)  # on the given cost of a lost sale
SERVICE_ODDS = 0.4 * 2.2 ** np.arange(14)  # the price of service, as the odds of a usual item
_AS_GIVEN = 3
_COST_MEMORY, _SERVICE_MEMORY = 2.0, 0.5  # half-lives, as shares of the back-test: cost is noisier, and drifts less
_SURE = 1.0  # standard errors by which another factor must have been cheaper
_LOSS_AIMED = 0.92  # of what the target allows: surprises bring more shortage than they spare
_BEYOND_HELP = 0.25  # of that: once losses are this close to those that no stock prevents, more stock is waste
_FEW_ITEMS = 10  # their levels move in steps, so a choice in between may be no safer than the one below


@dataclass(frozen=True)
class Record:
    cost: Floats
    missed: Floats
    demand: Floats


@dataclass(frozen=True)
class Tuner:
    days: Floats  # of each period's start, and then today
    settled: int  # the first period that the opening stock no longer decides
    memory: float  # the back-test's length, in days
    targets: Floats  # by group; 0 for the lowest cost
    sizes: Ints  # items in each group

    def _weights(self, now: int, half_life: float) -> Floats:
        ages = self.days[now] - self.days[: len(self.days) - 1]
        return np.asarray(
            0.5 ** (np.maximum(ages, 0) / (half_life * self.memory))
            * (ages > 0)
            * (np.arange(len(ages)) >= self.settled)
        )

    def plan_choices(self, real: Record, promised: Record) -> Floats:
        """[period and today, group]. `promised` has a row for today too."""
        choices = np.zeros((len(self.days), len(self.targets)))
        for now in range(len(self.days)):
            losses = self._expected_losses(now, real, promised)
            for group, target in enumerate(self.targets):
                if target:
                    choice = _first_within(losses[:, group], _LOSS_AIMED * (1 - target))
                    choices[now, group] = np.ceil(choice) if self.sizes[group] < _FEW_ITEMS else choice
                else:
                    choices[now, group] = self._cheapest(now, real.cost[:, : len(COST_FACTORS), group])
        return choices

    def _expected_losses(self, now: int, real: Record, promised: Record) -> Floats:
        """[choice, group]: what the forecast expects now, plus by how much it has lately been too hopeful."""
        weights = self._weights(now, _SERVICE_MEMORY)
        hoped = promised.missed / np.maximum(promised.demand, 1e-12)
        surprises = real.missed - hoped[:-1] * real.demand
        demand = np.maximum(np.tensordot(weights, real.demand, 1), 1e-12)
        bias = np.tensordot(weights, surprises, 1) / demand
        doubt = np.tensordot(weights**2, (surprises - bias * real.demand) ** 2, 1) / demand**2
        return np.asarray(hoped[now] + bias * bias**2 / (bias**2 + doubt + 1e-30) * ((weights > 0).sum() > 1))

    def _cheapest(self, now: int, cost: Floats) -> float:
        weights = self._weights(now, _COST_MEMORY)
        if (weights > 0).sum() < 4:
            return _AS_GIVEN
        gaps = cost - cost[:, _AS_GIVEN, None]
        mean = weights @ gaps / weights.sum()
        error = np.sqrt(weights**2 @ (gaps - mean) ** 2) / weights.sum()
        doubtful = mean + _SURE * error
        return (_AS_GIVEN + float(np.argmin(doubtful))) / 2 if doubtful.min() < 0 else _AS_GIVEN

    def textbook_choices(self, real: Record) -> tuple[Ints, Floats]:
        """Windows and safety factors, as [period, group]: the cheapest so far, of those that met any target."""
        shape = len(self.days) - 1, len(self.targets)
        windows, safety = np.ones(shape, np.int64), np.full(shape, 1.6)
        for now in range(self.settled + 1, shape[0]):
            for group, target in enumerate(self.targets):
                weights = self._weights(now, _SERVICE_MEMORY if target else _COST_MEMORY)
                cost, missed, demand = (
                    (weights @ one[:, :, group]).reshape(len(WINDOWS), -1) for one in vars(real).values()
                )
                if target:
                    losses, steps = missed / np.maximum(demand, 1e-12), np.arange(len(SAFETY))
                    picks = [_first_within(own, _LOSS_AIMED * (1 - target)) for own in losses]
                    scores = [
                        (max(np.interp(pick, steps, loss), 1 - target), np.interp(pick, steps, own))
                        for pick, loss, own in zip(picks, losses, cost, strict=True)
                    ]
                    window = scores.index(min(scores))
                    windows[now, group], safety[now, group] = window, np.interp(picks[window], steps, SAFETY)
                else:
                    window, pick = np.unravel_index(np.argmin(cost), cost.shape)  # type: ignore[assignment]
                    windows[now, group], safety[now, group] = window, SAFETY[pick]
        return windows, safety


def _first_within(losses: Floats, allowed: float) -> float:
    losses = np.maximum.accumulate(losses[::-1])[::-1]
    allowed = max(allowed, losses[-1] + _BEYOND_HELP * allowed, 1e-4)
    after = int(np.argmax(losses <= allowed + 1e-15)) if losses[-1] <= allowed else len(losses) - 1
    return after - (allowed - losses[after]) / (losses[after - 1] - losses[after] + 1e-300) if after else 0.0
