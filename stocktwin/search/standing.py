"""Levels are a standing rule: do they hold, and do they save, long after the horizon that they were tuned on?"""

from functools import cached_property

import numpy as np

from optimizer.by_parts.archives import Archive, merged
from stocktwin.search.confirmation import Confirmation
from stocktwin.search.effort import affordable_replications
from stocktwin.search.outcomes import LongRun
from stocktwin.search.problem import Problem
from twin.common import limits
from twin.common.arrays import Floats, Ints
from twin.common.statistics import ROUNDING, ratio
from twin.common.timing import TICKS_PER_DAY, ticks
from twin.network.capacity import within_capacity
from twin.network.draws import expected_orders
from twin.network.model import Network
from twin.network.stretching import can_stretch, from_empty, later_on
from twin.network.textbook import Profile, textbook_policy

_TIMES = 5, 20  # horizons: five leave the ends little weight; slow products need more to go through their cycles
_ORDERS_PER_PART = 100
_TOLERANCE = 0.05  # of the demand that may be missed, so 94.75% for 95%: exact demand drifts that much by itself
_MATERIAL = 0.01  # of the cost
_SAVING_KEPT = 0.5
_USUAL_SERVICE = 0.95  # of the textbook rule, where there is no target
_SECONDS, _REPLICATIONS = 0.5, (8, 400)  # for each replay


def horizons(network: Network) -> int:
    """How many of them the long run has; 0 where there can be none."""
    orders = expected_orders(network) + 1
    reviews = sum(network.horizon / ticks(days) for one in network.points if (days := one.inventory.review_days))
    wanted = np.clip(_ORDERS_PER_PART * len(network.parts) / orders, *_TIMES)
    allowed = min(limits.ORDERS_PER_REPLICATION / (orders + reviews), ticks(limits.DAYS) / network.horizon) - 1
    return int(min(wanted, allowed)) if allowed >= 2 and can_stretch(network) else 0


def start_up(network: Network, facts: Profile) -> int:
    """The ticks until empty sites have had their first deliveries."""
    return ticks(np.ceil(facts.wait.max() + max(one.inventory.first_review_day for one in network.points)) + 1)


def _least_service(target: float) -> float:
    return target - _TOLERANCE * (1 - target) - ROUNDING


class Replays:
    """Two long runs. One starts empty and pays for everything; the other goes on from the scenario as given."""

    def __init__(
        self, given: Problem, confirmation: Confirmation, times: int, current: Ints | None, targets: list[float]
    ) -> None:
        self._targets = targets
        self._replayed: dict[bytes, list[Archive]] = {}
        self._given, self._times, self._current = given, times, current
        empty = from_empty(given.network, times, start_up(given.network, given.facts))
        self.long, self._later = (
            Problem(network, given.goal, given.workers, given.facts, below_zero=bool(given.floors.any()))
            for network in (empty, later_on(given.network, times))
        )
        self._how = confirmation.fresh(affordable_replications(self.long.network, _SECONDS, *_REPLICATIONS))

    @cached_property
    def _rivals(self) -> list[Archive]:
        """The textbook rule at each of the targets, then the current policy: as given, and in the long run."""
        network, facts = self._given.network, self._given.facts
        textbook = [textbook_policy(network, facts, target or _USUAL_SERVICE) for target in self._targets]
        policies = [*within_capacity(network, np.array(textbook)), *([] if self._current is None else [self._current])]
        return [problem.outcomes(np.array(policies), self._how, once=False) for problem in (self._given, self.long)]

    def _outcomes(self, policy: Ints) -> list[Archive]:
        """As given, from empty, and later on."""
        if (key := policy.tobytes()) not in self._replayed:
            self._replayed[key] = [
                one.outcomes(policy[None], self._how, once=False) for one in (self._given, self.long, self._later)
            ]
        return self._replayed[key]

    def service(self, policy: Ints) -> Floats:
        """In each group, in the worse of the two long runs."""
        runs = merged(self._outcomes(policy)[1:])
        return np.asarray(ratio(runs.good, runs.total).min(axis=0))

    def will_not_last(self, policy: Ints, target: float) -> bool:
        """Of a policy that is not confirmed yet: what it lacks on the horizon as given, confirming would make up."""
        run, given = self.judge(policy, target), self._outcomes(policy)[0]
        lacking = max(target - float(ratio(given.good, given.total).min()), 0)
        return not run.saving_holds or run.service + lacking < _least_service(target)

    def is_about_as_cheap(self, policy: Ints, rival: Ints, targets: Floats, prices: Floats) -> bool:
        """In the long run, with a difference in service valued at its `prices`."""
        runs = merged([self._outcomes(one)[1] for one in (policy, rival)])
        ours, theirs = runs.cost - runs.slack(targets) @ prices
        return bool(ours - theirs <= _MATERIAL / 2 * abs(runs.cost[1]))

    def judge(self, policy: Ints, target: float) -> LongRun:
        network, own = self._given.network, self._current
        rows = [self._targets.index(target), *([] if own is None else [-1])]
        outcomes = self._outcomes(policy)[:2]
        given, long = (merged((one, rivals[rows])) for one, rivals in zip(outcomes, self._rivals, strict=True))
        service, worst = ratio(long.good, long.total).min(axis=1), float(self.service(policy).min())
        least = _least_service(target)

        # Savings against the textbook rule and the current policy, over the days that the scenario counts.
        shown = given.cost[1:] - given.cost[0]
        lasting = (long.cost[1:] - long.cost[0]) * (1 - network.warmup / network.horizon) / self._times
        material = _MATERIAL * np.abs(given.cost[1:])
        beaten_by_textbook = shown[0] > 0 and lasting[0] < -2 * material[0] and service[1] >= least
        saving_holds = (
            own is None or shown[1] <= 0 or lasting[1] >= min(_SAVING_KEPT * shown[1], shown[1] - material[1])
        )
        return LongRun(
            days=self._times * network.horizon / TICKS_PER_DAY,
            service=worst,
            saving=None if own is None else float(lasting[1]),
            target_holds=worst >= least,
            saving_holds=bool(saving_holds and not beaten_by_textbook),
        )
