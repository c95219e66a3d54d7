"""What a search asks of the twin: a goal's outputs for each part's own policies, as means over the replications."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from twin.common.arrays import Floats, Ints
from twin.common.workers import Workers
from twin.engines.compiled import Catalogue, kept
from twin.engines.lone_sites import vectorizes
from twin.network.draws import expected_orders
from twin.network.memo import per_network
from twin.network.model import Network
from twin.runs.accounting import Goal
from twin.runs.evaluation import (
    ORDERS_AT_ONCE,
    ORDERS_PER_SLICE,
    PARTS_PER_TASK,
    Sampling,
    needs_processes,
    replication_blocks,
    slices,
    weighted,
    weights_of,
)

_MANY_PARTS = 32  # from here on, calls for single parts cost more than the simulation
_PARTS_PER_CALL = 128
_FEW_BATCHES = 8


def goal_means(part: Network, policies: Ints, goal: Goal, how: Sampling, keep: bool = True) -> Floats:
    """[the goal's outputs, policy], as means over the replications."""
    weights = weights_of(part, goal)
    total = np.zeros((weights.shape[2], len(policies)))
    if not len(policies):
        return total
    for block in replication_blocks(part, how.replications):
        total += weighted(part, policies, weights, Sampling(how.engine, how.seed, block), pooled=True, keep=keep)[0]
    return total / len(how.replications)


@dataclass(frozen=True)
class _Batch:
    """Parts that one task simulates. Lone sites have a `union`, and run in one call."""

    members: list[int]
    parts: list[Network]
    union: Network | None = None


@per_network
def _batches(network: Network) -> list[_Batch]:
    parts = network.parts
    is_lone = [len(parts) >= _MANY_PARTS and vectorizes(part.network) for part in parts]
    groups = [[index] for index, lone in enumerate(is_lone) if not lone]
    size = int(np.clip(len(groups) // _MANY_PARTS, 1, PARTS_PER_TASK))
    groups = [[index for (index,) in groups[start : start + size]] for start in range(0, len(groups), size)]
    orders = np.inf
    for index in np.flatnonzero(is_lone).tolist():
        if orders > ORDERS_PER_SLICE or len(groups[-1]) == _PARTS_PER_CALL:
            groups.append([])
            orders = 0
        groups[-1].append(index)
        orders += expected_orders(parts[index].network)
    return [
        _Batch(
            group,
            [parts[index].network for index in group],
            network.union([parts[index] for index in group]).network if is_lone[group[0]] else None,
        )
        for group in groups
    ]


@per_network
def _columns(union: Network) -> list[list[int]]:
    return [list(union.columns_of(index).values()) for index in range(len(union.points))]


def _together(union: Network, policies: Sequence[Ints], goal: Goal, how: Sampling, keep: bool) -> Floats | None:
    """[site, output, policy]; None where the vector kernel does not fit after all."""
    counts = np.array([len(own) for own in policies])
    whole = np.ones((counts.max(), len(union.columns)), np.int64)
    for own, columns in zip(policies, _columns(union), strict=True):
        if len(own):
            whole[: len(own), columns] = own
    weights = weights_of(union, replace(goal, sites=()))  # a lone site is its own group
    total = np.zeros((len(counts), weights.shape[2], len(whole)))
    for block in replication_blocks(union, how.replications) if len(whole) else ():
        drawn = union, how.seed, block
        catalogue = kept(Catalogue, *drawn) if keep and expected_orders(union) < ORDERS_AT_ONCE else Catalogue(*drawn)
        if not catalogue.sites.fits:
            return None
        total += catalogue.measure(whole, counts, weights)
    return total / len(how.replications)


def _batch_means(batch: _Batch, policies: Sequence[Ints], goal: Goal, how: Sampling, keep: bool) -> list[Floats]:
    means = _together(batch.union, policies, goal, how, keep) if batch.union and how.engine == "compiled" else None
    if means is None:
        return [goal_means(part, own, goal, how, keep) for part, own in zip(batch.parts, policies, strict=True)]
    return [
        own[: 1 if goal.sites and not part.streams else None, : len(tried)]
        for own, part, tried in zip(means, batch.parts, policies, strict=True)
    ]


def measure_parts(
    network: Network, policies: Sequence[Ints], goal: Goal, how: Sampling, workers: Workers, *, once: bool = False
) -> list[Floats]:
    """`goal_means` of each part's own policies. Draws are kept for the next call unless they are used only `once`."""
    batches, most = _batches(network), max(map(len, policies))
    is_few = len(batches) < _FEW_BATCHES and len(policies) < _MANY_PARTS
    # A few batches would leave workers idle. Rounds of a search then cut up the policies, and others the draws.
    # Only the first cut may depend on the workers, as the second changes how sums are grouped.
    shares = _cut(how.replications) if is_few and (once or most < _FEW_BATCHES) else [how.replications]
    cuts = workers.jobs if is_few and len(shares) == 1 and not once and len(batches) % workers.jobs else 1
    pieces = [np.array_split(own, cuts) if cuts > 1 else [own] for own in policies]
    work = [(batch, cut, share) for share in shares for cut in range(cuts) for batch in batches]
    tasks = [
        (batch, [pieces[index][cut] for index in batch.members], goal, replace(how, replications=share), not once)
        for batch, cut, share in work
    ]
    in_python = (once or how.engine == "simpy") and needs_processes(network, how, most)
    results = workers.map(_batch_means, tasks, in_python=in_python, label="Simulating" if once else "")
    means: list[list[Any]] = [[0] * cuts for _ in policies]
    for (batch, cut, share), result in zip(work, results, strict=True):
        for index, own in zip(batch.members, result, strict=True):
            means[index][cut] = means[index][cut] + own * (len(share) / len(how.replications))
    return [own[0] if cuts == 1 else np.concatenate(own, axis=1) for own in means]


def _cut(replications: range) -> list[range]:
    size = max(-(-len(replications) // _FEW_BATCHES), _FEW_BATCHES)
    return [replications[start : start + size] for start in range(0, len(replications), size)]


def measure_slices(
    network: Network, policies: Ints, goal: Goal, how: Sampling, workers: Workers, *, once: bool
) -> list[Floats]:
    """`goal_means` of each of the `slices`. For a few policies, that spares drawing and laying out part by part."""
    tasks = [(piece.network, policies[:, piece.columns], goal, how, not once) for piece in slices(network)]
    return list(
        workers.map(goal_means, tasks, label="Simulating", in_python=needs_processes(network, how, len(policies)))
    )
