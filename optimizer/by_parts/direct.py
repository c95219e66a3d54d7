"""The direct method: search on the simulator itself, every part at once, and recombine the parts.

Each round simulates a batch of policies in every part. A knapsack over all that has been simulated picks the best
combination, and its price of service tells each part which of its own policies are worth varying.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from optimizer.by_parts.archives import Archive, PartSimulator, front, merged, outcome
from optimizer.by_parts.combination import Effort, combine
from optimizer.by_parts.knapsack import Choice
from optimizer.by_parts.variation import Breeder
from optimizer.common import Floats, Ints
from optimizer.space import Space, unseen

_MANY_PARTS = 40  # from here on, prices alone are good enough between rounds
_KEPT = 400
_IDLE_ROUNDS = 2
_CONVERGED = 1e-3  # of the cost
_LATE = 0.8  # further rounds take the steps of this stage of a search


@dataclass(frozen=True)
class Prior:
    """What is known of a part before any simulation."""

    space: Space
    starts: Ints  # plausible policies, the most plausible first
    scale: Floats  # for each variable, a step that makes a real difference


def batch_sizes(budget: int, most_rounds: int) -> list[int]:
    """A first batch to look around, and then as many rounds as allowed, of at least 8 policies."""
    first = min(budget, max(8, budget // 6))
    rounds = min(most_rounds, -(-(budget - first) // 8))
    return [first, *np.diff(np.linspace(0, budget - first, rounds + 1).astype(int)).tolist()]


class DirectSearch:
    def __init__(self, priors: Sequence[Prior], simulate: PartSimulator, seed: int) -> None:
        self._priors, self._simulate = priors, simulate
        self._rng = np.random.default_rng([seed, 1])
        self._breeders = [Breeder(prior.space, prior.scale, self._rng) for prior in priors]
        self._seen: list[set[bytes]] = [set() for _ in priors]
        self._idle, self._picked = np.zeros((2, len(priors)), np.int64)
        self.archives: list[Archive] = []
        self.progress: list[tuple[int, float, float]] = []  # simulations, best cost, its lowest service

    @property
    def simulations(self) -> int:
        """Whole-network policies: the count of the most-simulated part."""
        return max(map(len, self._seen))

    def step(self, targets: Floats, size: int, elapsed: float, *, resting: bool = False) -> None:
        """Simulate up to `size` new policies in each part. `elapsed` is the share of the budget already spent.

        With `resting`, one of many parts sits a round out if its last rounds found nothing better.
        """
        if not self.archives:
            self.archives = self._simulate([self._first_batch(part, size) for part in range(len(self._priors))])
            return
        choice = self.choose(targets)
        picked = np.array(
            [hash(one.policies[pick].tobytes()) for one, pick in zip(self.archives, choice.picks, strict=True)]
        )
        self._idle, self._picked = (self._idle + 1) * (picked == self._picked), picked
        is_active = (self._idle < _IDLE_ROUNDS) | (not resting or len(picked) < _MANY_PARTS)
        fitness = _fitness(self.archives, targets, choice, is_active)
        batches = [archive.policies[:0] for archive in self.archives]
        for part, own in fitness.items():
            children = self._breeders[part].breed(self.archives[part].policies, own, 2 * size, elapsed)
            batches[part] = self._fresh(part, children, size)
        for part, new in enumerate(self._simulate(batches)):
            if len(new):
                self.archives[part] = merged((_pruned(self.archives[part], fitness[part], targets), new))

    def go_on(self, targets: Floats, size: int, stretch: int, most_rounds: int) -> None:
        """More rounds, until a `stretch` of them has saved next to nothing."""
        for done in range(most_rounds):
            (_, before, _), (_, cost, service) = self.progress[-min(stretch + 1, len(self.progress))], self.progress[-1]
            if done % stretch == 0 and service >= targets.min() - 1e-9 and 0 <= before - cost <= _CONVERGED * abs(cost):
                return
            self.step(targets, size, _LATE, resting=True)

    @property
    def _effort(self) -> Effort:
        return Effort.GOOD if len(self.archives) < _MANY_PARTS else Effort.PRICES

    def choose(self, targets: Floats, effort: Effort | None = None) -> Choice:
        choice = combine(self.archives, targets, effort or self._effort)
        cost, service = outcome(self.archives, choice.picks, len(targets))
        self.progress.append((self.simulations, cost, float(service.min())))
        return choice

    def _first_batch(self, part: int, size: int) -> Ints:
        prior = self._priors[part]
        if prior.space.size <= size:
            return self._fresh(part, prior.space.enumerate(0, prior.space.size), size)
        anywhere = prior.space.repair(prior.space.uniform(self._rng, 2 * size))
        return self._fresh(part, np.concatenate((prior.starts[: size - size // 4], anywhere)), size)

    def _fresh(self, part: int, policies: Ints, most: int) -> Ints:
        return unseen(policies, self._seen[part], most)


def _pruned(archive: Archive, fitness: Floats, targets: Floats) -> Archive:
    """Keeps rounds cheap in a long search: the fittest stay, and the best at each level of service."""
    if len(archive) < 4 * _KEPT:
        return archive
    slack = archive.slack(targets)
    fronts = [front(archive.cost, own) for own in (slack.sum(axis=1), slack.min(axis=1, initial=np.inf))]
    return archive[np.unique(np.concatenate([np.argsort(fitness, kind="stable")[:_KEPT], *fronts]))]


def _fitness(
    archives: Sequence[Archive], targets: Floats, choice: Choice, wanted: NDArray[np.bool_]
) -> dict[int, Floats]:
    """Roughly the best total cost that each policy allows; lower is better.

    Service is traded with the other parts at its price. The more of a group's demand a part has, the less the others
    can take or give, so the worse its terms: a lone part gains nothing from a surplus and pays double for a shortfall.
    """
    slacks = [archive.slack(targets) for archive in archives]
    surplus, demand = np.zeros((2, len(targets)))
    for archive, slack, pick in zip(archives, slacks, choice.picks, strict=True):
        surplus[archive.groups] += slack[pick]
        demand[archive.groups] += archive.total[pick]
    fitness = {}
    for part in np.flatnonzero(wanted).tolist():
        archive, slack, pick = archives[part], slacks[part], choice.picks[part]
        share = archive.total[pick] / np.maximum(demand[archive.groups], 1e-9)
        spare = slack - slack[pick] + surplus[archive.groups]
        own = archive.cost - (spare - share * np.abs(spare)) @ choice.prices[archive.groups]
        own[pick] = min(own[pick], np.partition(own, min(1, len(own) - 1))[min(1, len(own) - 1)])
        fitness[part] = own
    return fitness
