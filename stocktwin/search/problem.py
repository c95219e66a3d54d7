"""A scenario as the optimizer sees it: spaces, priors, and functions from policies to outcomes."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from optimizer.by_parts.archives import Archive
from optimizer.by_parts.direct import Prior
from optimizer.space import unseen
from optimizer.surrogates.forest_search import Dataset
from stocktwin.search.floors import reorder_floors
from stocktwin.simulation.coding import Coding, coding_of, level_floors
from twin.common.arrays import Floats, Ints
from twin.common.statistics import ratio
from twin.common.workers import Workers
from twin.network.capacity import within_capacity
from twin.network.model import Network
from twin.network.policies import own_policy
from twin.network.textbook import Profile, profile, textbook_policies
from twin.runs.accounting import Goal
from twin.runs.evaluation import Sampling, slices
from twin.runs.goal_means import goal_means, measure_parts, measure_slices

_MOST_STARTS = 256
_FEW_POLICIES = 16  # fewer than the vector kernel runs at once
_RUNGS = np.array([0, 0.125, 0.25, 0.5, 1, 2, 4, 8, 16])  # × a step of safety stock: fine at first, and far in the end


def _archive(vectors: Ints, means: Floats, groups: Ints) -> Archive:
    return Archive(vectors, means[0], means[1 : 1 + len(groups)].T, means[1 + len(groups) :].T, groups)


def _simulate_part(part: Network, coding: Coding, goal: Goal, how: Sampling, vectors: Ints) -> Archive:
    policies = within_capacity(part, coding.decode(vectors))
    return _archive(
        coding.encode(policies), goal_means(part, policies, goal, how), np.array(goal.groups(part), np.int64)
    )


class Problem:
    def __init__(
        self, network: Network, goal: Goal, workers: Workers, facts: Profile | None = None, *, below_zero: bool = False
    ) -> None:
        self.network, self.goal, self.workers = network, goal, workers
        self.facts = facts or profile(network)
        self.floors = reorder_floors(network, self.facts) if below_zero else np.zeros(len(network.points), np.int64)
        self._owners = np.array([index for index, _ in network.columns])
        ceilings, floors = self.facts.ceiling[self._owners], level_floors(network, self.floors)
        self.coding = coding_of(list(network.columns), ceilings, floors)
        self._bounds = ceilings, floors

    @cached_property
    def part_codings(self) -> list[Coding]:
        ceilings, floors = self._bounds
        return [
            coding_of(list(part.network.columns), ceilings[part.columns], floors[part.columns])
            for part in self.network.parts
        ]

    @cached_property
    def _groups(self) -> list[Ints]:
        return [np.array(self.goal.groups(part.network), np.int64) for part in self.network.parts]

    @cached_property
    def is_bounded(self) -> bool:
        """From above by capacities alone. These do not bound the cap of a site that can owe."""
        return all(
            point.inventory.capacity is not None
            and not (point.inventory.policy == "capped-base-stock" and point.key in self.network.owing)
            for point in self.network.points
        )

    def priors(self, seed: int) -> list[Prior]:
        """Starts from the current policy, the fullest one, and the textbook rule with many safety factors and lots.

        A part without customers starts from no stock.
        """
        rng, facts, points = np.random.default_rng([seed, 2]), self.facts, len(self.network.points)
        shape = _MOST_STARTS, points
        safety = rng.uniform(-1.5, 3.5, (_MOST_STARTS, 1)) + rng.normal(0, 0.5, shape)
        lots = np.exp(rng.normal(0, 0.4, (_MOST_STARTS, 1)) + rng.normal(0, 0.4, shape))
        safety[0], lots[0] = 2, 1
        starts = [self.coding.encode(textbook_policies(self.network, facts, safety, lots))]
        starts.insert(0, self.coding.space.upper[None])
        if (own := own_policy(self.network)) is not None:
            starts.insert(0, self.coding.encode(own[None]))
        vectors = np.concatenate(starts)
        scale = np.minimum(facts.lead_sd + 0.5 * facts.lot + 0.1 * facts.lead_demand, facts.ceiling / 2)[self._owners]
        return [
            Prior(
                coding.space,
                np.maximum(vectors[:, part.columns] * bool(part.network.streams), coding.space.lower),
                scale[part.columns],
            )
            for part, coding in zip(self.network.parts, self.part_codings, strict=True)
        ]

    def safer(self, policy: Ints) -> Ints:
        """The policy, then others with more and more safety stock."""
        step = (self.facts.lead_sd + 0.1 * self.facts.lead_demand + 1)[self._owners]
        vectors = self.coding.encode(policy) + np.rint(_RUNGS[:, None] * step).astype(np.int64)
        return unseen(
            within_capacity(self.network, self.coding.decode(np.minimum(vectors, self.coding.space.upper))), set()
        )

    def simulate_parts(self, vectors: list[Ints], how: Sampling, *, once: bool = False) -> list[Archive]:
        """A policy that could overfill a site is lowered first, and the archives hold it so."""
        triples = zip(self.network.parts, self.part_codings, vectors, strict=True)
        return self._measured(
            [within_capacity(part.network, coding.decode(own)) for part, coding, own in triples], how, once
        )

    def _measured(self, policies: list[Ints], how: Sampling, once: bool) -> list[Archive]:
        means = measure_parts(self.network, policies, self.goal, how, self.workers, once=once)
        vectors = [coding.encode(own) for coding, own in zip(self.part_codings, policies, strict=True)]
        return [_archive(*row) for row in zip(vectors, means, self._groups, strict=True)]

    def part_simulators(self, how: Sampling) -> list[partial[Archive]]:
        """Each can be sent to a worker."""
        pairs = zip(self.network.parts, self.part_codings, strict=True)
        return [partial(_simulate_part, part.network, coding, self.goal, how) for part, coding in pairs]

    def simulate_whole(self, vectors: Ints, how: Sampling, *, once: bool = False) -> Archive:
        """The network as a single part."""
        return self.outcomes(within_capacity(self.network, self.coding.decode(vectors)), how, once=once)

    def outcomes(self, policies: Ints, how: Sampling, *, once: bool = True) -> Archive:
        """Of whole policies, just as they are."""
        cost, (good, total) = np.zeros(len(policies)), np.zeros((2, len(policies), self.goal.group_count))
        if len(policies) <= _FEW_POLICIES < len(self.network.parts):
            means = measure_slices(self.network, policies, self.goal, how, self.workers, once=once)
            groups = (np.array(self.goal.groups(piece.network), np.int64) for piece in slices(self.network))
            archives = [_archive(policies, *pair) for pair in zip(means, groups, strict=True)]
        else:
            archives = self._measured([policies[:, part.columns] for part in self.network.parts], how, once)
        for archive in archives:
            cost += archive.cost
            good[:, archive.groups] += archive.good
            total[:, archive.groups] += archive.total
        return Archive(self.coding.encode(policies), cost, good, total, np.arange(self.goal.group_count))

    def simulate_dataset(self, vectors: Ints, how: Sampling) -> Dataset:
        """With the fixed cost included, and the service of the worst group."""
        archive = self.simulate_whole(vectors, how)
        return Dataset(
            archive.policies, archive.cost + self.network.fixed_cost, ratio(archive.good, archive.total).min(axis=1)
        )

    def policy(self, archives: Sequence[Archive], picks: Ints) -> Ints:
        """The whole policy, from an archive for each part or from one for the whole network."""
        if len(archives) < len(self.network.parts):
            return self.coding.decode(archives[0].policies[picks[0]])
        vector = np.empty(len(self.network.columns), np.int64)
        for part, archive, pick in zip(self.network.parts, archives, picks, strict=True):
            vector[part.columns] = archive.policies[pick]
        return self.coding.decode(vector)
