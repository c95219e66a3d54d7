"""Simulating many policies: cutting the work into tasks, and adding up the parts.

How sums are grouped depends only on the network, never on the workers, so results are the same to the last bit.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import islice
from operator import iadd
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from twin.common import limits
from twin.common.arguments import require_whole
from twin.common.arrays import Floats, Ints
from twin.common.errors import InputError
from twin.common.workers import Workers
from twin.engines.compiled import Experiment, kept
from twin.engines.simpy_model import run_simpy
from twin.network.draws import expected_orders, keying_seconds
from twin.network.memo import per_network
from twin.network.model import Network, Part
from twin.runs.accounting import FIGURES, Goal, Ledger

ENGINES = ("simpy", "compiled")
DEFAULT_REPLICATIONS = 30
PARTS_PER_TASK = 32
ORDERS_PER_SLICE = 20_000
ORDERS_AT_ONCE = 2_000_000  # drawn and held by one task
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
    size = min(max(int(ORDERS_AT_ONCE / (1 + expected_orders(network))), 1), most)
    return [replications[start : start + size] for start in range(0, len(replications), size)]


@per_network
def slices(network: Network) -> list[Part]:
    """Unions of parts, small enough to stay in the processor's cache: large networks run several times faster so."""
    sizes = np.cumsum([expected_orders(part.network) for part in network.parts]) // ORDERS_PER_SLICE
    groups = np.split(np.arange(len(sizes)), np.flatnonzero(np.diff(sizes)) + 1)
    return [network.union([network.parts[index] for index in group]) for group in groups]


def python_seconds(network: Network, how: Sampling, policies: int) -> float:
    """About how long one core spends in Python, simulating or drawing."""
    simulating = SIMPY_SECONDS_PER_ORDER * policies * expected_orders(network) * (how.engine == "simpy")
    return len(how.replications) * (keying_seconds(network) + simulating)


def needs_processes(network: Network, how: Sampling, policies: int) -> bool:
    return python_seconds(network, how, policies) > _WORTH_PROCESSES


def weighted(part: Network, policies: Ints, weights: Floats, how: Sampling, *, pooled: bool, keep: bool) -> Floats:
    """[replication, output, policy], or their sum over replications when `pooled`."""
    if how.engine == "compiled":
        keep = keep and expected_orders(part) < ORDERS_AT_ONCE
        drawn = part, how.seed, how.replications
        experiment = kept(Experiment, *drawn) if keep else Experiment(*drawn)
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
def weights_of(part: Network, goal: Goal | None) -> Floats:
    """Of the goal's outputs, or of all figures. For a small part they take as long as the simulation."""
    return goal.weights(part) if goal else Ledger(part).weights()


def _summed_figures(parts: list[Network], policies: list[Ints], how: Sampling, keep: bool) -> Floats:
    figures = np.zeros((len(how.replications), len(FIGURES), len(policies[0])))
    for part, own in zip(parts, policies, strict=True):
        weights = weights_of(part, None)
        used = np.flatnonzero(weights.any(axis=(0, 1)))  # most networks lack several kinds of cost
        out = weighted(part, own, np.ascontiguousarray(weights[..., used]), how, pooled=False, keep=keep)
        for row, figure in enumerate(used):
            figures[:, figure] += out[:, row]
    return figures


def measure(network: Network, policies: Ints, how: Sampling, workers: Workers) -> Iterator[Floats]:
    """The whole network's figures as [replication, figure, policy], for one batch of policies after another."""
    groups = [network.parts[start : start + PARTS_PER_TASK] for start in range(0, len(network.parts), PARTS_PER_TASK)]
    is_simpy = how.engine == "simpy"
    blocks = replication_blocks(
        network.parts[0].network if len(groups) > 1 else network, how.replications, 4 if is_simpy else 250
    )
    size = 8 if is_simpy else int(np.clip(len(policies) / workers.jobs + 1, 64, 10_000))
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
        yield reduce(
            iadd, (np.concatenate([*islice(results, len(blocks))]) if blocks[1:] else next(results) for _ in groups)
        )
    next(results, None)  # lets the progress bar finish
