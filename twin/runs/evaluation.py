"""Simulating many policies: cutting the work into tasks, and adding up the parts.

How sums are grouped depends only on the network, never on the workers, so results are the same to the last bit.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from twin.common import limits
from twin.common.arguments import require_whole
from twin.common.arrays import Floats, Ints
from twin.common.errors import InputError
from twin.common.workers import Workers
from twin.engines.compiled import Experiment, shared_experiment
from twin.engines.simpy_model import run_simpy
from twin.network.draws import expected_orders, keying_seconds
from twin.network.memo import per_network
from twin.network.model import Network, Part
from twin.runs.accounting import FIGURES, Goal, Ledger

ENGINES = ("simpy", "compiled")
DEFAULT_REPLICATIONS = 30
_PARTS_PER_TASK = 32
_ORDERS_PER_SLICE = 20_000
_ORDERS_AT_ONCE = 2_000_000  # drawn and held by one task
_VALUES_AT_ONCE = 10_000_000  # results held for one batch of policies
_WORTH_PROCESSES = 3.0  # seconds of Python that pay for starting them
SIMPY_SECONDS_PER_ORDER = 7e-6


@dataclass(frozen=True)
class Sampling:
    """Which engine runs which draws."""

    engine: str
    seed: int
    replications: range


def sampling(network: Network, engine: str, seed: int, replications: int | None) -> Sampling:
    """Checks a user's choices. Without randomness, one replication says all."""
    if engine not in ENGINES:
        raise InputError(f"--engine: '{engine}' is no engine. Use simpy or compiled.")
    require_whole("--seed", seed, 0)
    if replications is not None:
        require_whole("--replications", replications, 1, limits.REPLICATIONS)
    return Sampling(engine, int(seed), range((replications or DEFAULT_REPLICATIONS) if network.is_random else 1))


def replication_blocks(network: Network, replications: range, most: int = 250) -> list[range]:
    size = min(max(int(_ORDERS_AT_ONCE / (1 + expected_orders(network))), 1), most)
    return [replications[start : start + size] for start in range(0, len(replications), size)]


@per_network
def slices(network: Network) -> list[Part]:
    """Unions of parts, small enough to stay in the processor's cache: large networks run several times faster so."""
    sizes = np.cumsum([expected_orders(part.network) for part in network.parts]) // _ORDERS_PER_SLICE
    groups = np.split(np.arange(len(sizes)), np.flatnonzero(np.diff(sizes)) + 1)
    return [network.union([network.parts[index] for index in group]) for group in groups]


def python_seconds(network: Network, how: Sampling, policies: int) -> float:
    """About how long one core spends in Python, simulating or drawing."""
    simulating = SIMPY_SECONDS_PER_ORDER * policies * expected_orders(network) * (how.engine == "simpy")
    return len(how.replications) * (keying_seconds(network) + simulating)


def needs_processes(network: Network, how: Sampling, policies: int) -> bool:
    return python_seconds(network, how, policies) > _WORTH_PROCESSES


def _weighted(part: Network, policies: Ints, weights: Floats, how: Sampling, *, pooled: bool, keep: bool) -> Floats:
    """[replication, output, policy], or their sum over replications when `pooled`."""
    if how.engine == "compiled":
        keep = keep and expected_orders(part) < _ORDERS_AT_ONCE
        experiment = (shared_experiment if keep else Experiment)(part, how.seed, how.replications)
        return experiment.measure(policies, weights, pooled=pooled)
    out = np.empty((len(how.replications), weights.shape[2], len(policies)))
    for row, number in enumerate(how.replications):
        for column, policy in enumerate(policies):
            out[row, :, column] = np.einsum("lc,lco->o", run_simpy(part, policy, how.seed, number), weights)
    return out.sum(axis=0, keepdims=True) if pooled else out


@cached(
    LRUCache(200_000_000, getsizeof=lambda weights: weights.nbytes + 500),
    key=lambda part, goal: (part.token, goal),
    lock=Lock(),
)
def _weights(part: Network, goal: Goal | None) -> Floats:
    """Of the goal's outputs, or of all figures. For a small part they take as long as the simulation."""
    return goal.weights(part) if goal else Ledger(part).weights()


def _summed_figures(parts: list[Network], policies: list[Ints], how: Sampling, keep: bool) -> Floats:
    figures = np.zeros((len(how.replications), len(FIGURES), len(policies[0])))
    for part, own in zip(parts, policies, strict=True):
        figures += _weighted(part, own, _weights(part, None), how, pooled=False, keep=keep)
    return figures


def measure(network: Network, policies: Ints, how: Sampling, workers: Workers) -> Iterator[Floats]:
    """The whole network's figures as [replication, figure, policy], for one batch of policies after another."""
    groups = [network.parts[start : start + _PARTS_PER_TASK] for start in range(0, len(network.parts), _PARTS_PER_TASK)]
    is_simpy = how.engine == "simpy"
    blocks = replication_blocks(
        network.parts[0].network if len(groups) > 1 else network, how.replications, 4 if is_simpy else 250
    )
    size = 8 if is_simpy else int(np.clip(len(policies) / workers.jobs + 1, 64, 5120))
    size = max(1, min(size, _VALUES_AT_ONCE // (len(how.replications) * len(FIGURES))))
    batches = [policies[start : start + size] for start in range(0, len(policies), size)]
    tasks = (
        ([part.network for part in group], own, Sampling(how.engine, how.seed, block), len(batches) > 1)
        for batch in batches
        for group in groups
        for own in [[batch[:, part.columns] for part in group]]
        for block in blocks
    )
    results = workers.map(
        _summed_figures, tasks, label="Simulating", in_python=needs_processes(network, how, len(policies))
    )
    for _ in batches:
        total = np.concatenate(list(islice(results, len(blocks))))
        for _ in groups[1:]:
            total += np.concatenate(list(islice(results, len(blocks))))
        yield total
    next(results, None)  # lets the progress bar finish


def goal_means(part: Network, policies: Ints, goal: Goal, how: Sampling, keep: bool = True) -> Floats:
    """[the goal's outputs, policy], as means over the replications."""
    weights = _weights(part, goal)
    total = np.zeros((weights.shape[2], len(policies)))
    if not len(policies):
        return total
    for block in replication_blocks(part, how.replications):
        total += _weighted(part, policies, weights, Sampling(how.engine, how.seed, block), pooled=True, keep=keep)[0]
    return total / len(how.replications)


def _goal_means_of(
    parts: Sequence[Network], policies: Sequence[Ints], goal: Goal, how: Sampling, keep: bool
) -> list[Floats]:
    return [goal_means(part, own, goal, how, keep) for part, own in zip(parts, policies, strict=True)]


def measure_parts(
    network: Network, policies: Sequence[Ints], goal: Goal, how: Sampling, workers: Workers, *, once: bool = False
) -> list[Floats]:
    """`goal_means` of each part's own policies. Draws are kept for the next call unless they are used only `once`."""
    parts = [part.network for part in network.parts]
    size = int(np.clip(len(parts) // (4 * workers.jobs), 1, _PARTS_PER_TASK))
    # With fewer parts than it takes to keep the workers even, each part's policies are cut up as well.
    slices = 1 if once or len(parts) % workers.jobs == 0 or len(parts) > 4 * workers.jobs else workers.jobs
    tasks = [
        (
            parts[start : start + size],
            [np.array_split(own, slices)[piece] if slices > 1 else own for own in policies[start : start + size]],
            goal,
            how,
            not once,
        )
        for piece in range(slices)
        for start in range(0, len(parts), size)
    ]
    in_python = (once or how.engine == "simpy") and needs_processes(network, how, max(map(len, policies)))
    results = workers.map(_goal_means_of, tasks, in_python=in_python, label="Simulating" if once else "")
    pieces = [means for result in results for means in result]
    return (
        pieces if slices == 1 else [np.concatenate(pieces[index :: len(parts)], axis=1) for index in range(len(parts))]
    )


def measure_slices(
    network: Network, policies: Ints, goal: Goal, how: Sampling, workers: Workers, *, once: bool
) -> list[Floats]:
    """`goal_means` of each of the `slices`. For a few policies, that spares drawing and laying out part by part."""
    tasks = [(piece.network, policies[:, piece.columns], goal, how, not once) for piece in slices(network)]
    return list(
        workers.map(goal_means, tasks, label="Simulating", in_python=needs_processes(network, how, len(policies)))
    )
