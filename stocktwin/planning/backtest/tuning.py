"""Choosing, at each review, among the choices that the replay has tried up to then.

Items are tuned in groups. A group either aims at a service target, or at the lowest cost.
Records are [period, choice, group], and a choice that is not whole lies between two of those tried.
"""

from dataclasses import dataclass

import numpy as np

from stocktwin.planning.backtest.textbook import SAFETY, WINDOWS
from stocktwin.planning.ordering.objective import COST_FACTORS
from twin.common.arrays import Floats, Ints

_AS_GIVEN = 3
# Half-lives, as shares of the back-test. Cost is noisy, and launches come and go faster than a forecast's faults do.
_COST_MEMORY, _SERVICE_MEMORY, _LAUNCH_MEMORY = 2.0, 1.0, 0.25
_SURE = 1.0  # standard errors by which another factor must have been cheaper
_BEYOND_HELP = 0.04  # of the allowed loss: this close to the losses that no stock prevents, more stock is waste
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
        return np.array([self.choice(now, real, promised) for now in range(len(self.days))])

    def choice(self, now: int, real: Record, promised: Record, spared: Floats | None = None) -> Floats:
        """For each group. `spared` is [choice, group], the loss a day that surplus stock in hand prevents."""
        (losses, doubt), choices = self._expected_losses(now, real, promised), np.zeros(len(self.targets))
        credit = np.zeros_like(losses)
        if spared is not None:  # at most as much again as the target allows, so that the levels stay sound without it
            share = spared / np.maximum(promised.demand[now], 1e-12)
            credit = np.clip(share, 0, 1 - self.targets) * (self.sizes >= _FEW_ITEMS)
        losses = losses - credit + np.maximum(doubt - credit, 0)  # doubt buys a margin, unless a surplus is one
        for group, target in enumerate(self.targets):
            if target:
                choice = _first_within(losses[:, group], 1 - target)
                choices[group] = np.ceil(choice) if self.sizes[group] < _FEW_ITEMS else choice
            else:
                choices[group] = self._cheapest(now, real.cost[:, : len(COST_FACTORS), group])
        return choices

    def _expected_losses(self, now: int, real: Record, promised: Record) -> tuple[Floats, Floats]:
        """[choice, group]: what no stock has prevented lately, what the forecast expects, and how wrong it has been.

        Then the standard error of that sum.
        """
        helpless = real.missed[:, -1:]
        floor, floor_error = _weighted_ratio(self._weights(now, _LAUNCH_MEMORY), helpless, real.demand)
        hoped = (promised.missed - promised.missed[:, -1:]) / np.maximum(promised.demand, 1e-12)
        weights = self._weights(now, _SERVICE_MEMORY)
        usual = np.tensordot(weights, real.demand, 1) / max(weights.sum(), 1e-12)
        calm = np.minimum(usual / np.maximum(real.demand, 1e-12), 1)  # a peak's surprise counts as one period's
        surprises = real.missed - helpless - hoped[:-1] * real.demand
        bias, error = _weighted_ratio(weights, calm * surprises, calm * real.demand)
        trust = bias**2 / (bias**2 + error**2 + 1e-30) * ((weights > 0).sum() > 1)
        return floor + hoped[now] + trust * bias, np.hypot(floor_error, error)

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
                    picks = [_first_within(own, 1 - target) for own in losses]
                    scores = [
                        (round(max(np.interp(pick, steps, loss), 1 - target), 9), np.interp(pick, steps, own))
                        for pick, loss, own in zip(picks, losses, cost, strict=True)
                    ]
                    window = scores.index(min(scores))
                    windows[now, group], safety[now, group] = window, np.interp(picks[window], steps, SAFETY)
                else:
                    window, pick = np.unravel_index(np.argmin(cost), cost.shape)  # type: ignore[assignment]
                    windows[now, group], safety[now, group] = window, SAFETY[pick]
        return windows, safety


def _weighted_ratio(weights: Floats, values: Floats, totals: Floats) -> tuple[Floats, Floats]:
    """Over periods, with its standard error."""
    total = np.maximum(np.tensordot(weights, totals, 1), 1e-12)
    share = np.tensordot(weights, values, 1) / total
    return share, np.sqrt(np.tensordot(weights**2, (values - share * totals) ** 2, 1)) / total


def _first_within(losses: Floats, allowed: float) -> float:
    losses = np.maximum.accumulate(losses[::-1])[::-1]
    allowed = max(allowed, losses[-1] + _BEYOND_HELP * allowed, 1e-4)
    after = int(np.argmax(losses <= allowed + 1e-15)) if losses[-1] <= allowed else len(losses) - 1
    return after - (allowed - losses[after]) / (losses[after - 1] - losses[after] + 1e-300) if after else 0.0
