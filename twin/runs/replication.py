"""Simulating one policy in detail, over any number of replications."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twin.common.arrays import Floats, Ints
from twin.common.workers import Workers
from twin.engines.compiled import Experiment
from twin.engines.simpy_model import Rules, run_simpy
from twin.engines.tally import COUNTERS
from twin.network.draws import expected_orders
from twin.network.memo import per_network
from twin.network.model import Network
from twin.runs.accounting import FIGURES, RATIOS, Ledger, serving_sites
from twin.runs.evaluation import Sampling, needs_processes, replication_blocks, slices

_LINKS_AT_ONCE = 200_000  # × replications, whose tallies one task holds
_ORDERS_IN_CACHE = 400_000  # larger blocks draw a third slower


@dataclass(frozen=True)
class Replicated:
    figures: Floats  # [replication, figure]
    site_counts: Floats  # [replication, metric of RATIOS, (good, total), serving site]
    tally: Floats  # summed over the replications

    def __len__(self) -> int:
        return len(self.figures)

    def service(self, metric: str, per_site: bool = False) -> tuple[Floats, Floats]:
        """What was good, and the total, as [replication, group]."""
        counts = self.site_counts[:, list(RATIOS).index(metric)]
        counts = counts if per_site else counts.sum(axis=2, keepdims=True)
        return counts[:, 0], counts[:, 1]


def joined(pieces: Sequence[Replicated]) -> Replicated:
    return Replicated(
        np.concatenate([piece.figures for piece in pieces]),
        np.concatenate([piece.site_counts for piece in pieces]),
        sum((piece.tally for piece in pieces[1:]), pieces[0].tally),
    )


@per_network
def _rows_of_slices(network: Network) -> list[Ints]:
    rows = {link: row for row, link in enumerate(network.links)}
    return [np.array([rows[link] for link in piece.network.links]) for piece in slices(network)]


def _most_at_once(network: Network) -> int:
    most = min(_LINKS_AT_ONCE / len(network.links), _ORDERS_IN_CACHE / (1 + expected_orders(network)))
    return int(np.clip(most, 1, 250))


def replicate(
    network: Network, policy: Ints, how: Sampling, workers: Workers, rules: Rules | None = None
) -> Replicated:
    sites = serving_sites(network)
    work = [
        (piece, rows, block)
        for piece, rows in zip(slices(network), _rows_of_slices(network), strict=True)
        for block in replication_blocks(
            piece.network, how.replications, 2 if how.engine == "simpy" else _most_at_once(piece.network)
        )
    ]
    tasks = [
        (piece.network, policy[piece.columns], Sampling(how.engine, how.seed, block), rules, sites)
        for piece, _, block in work
    ]
    if rules:  # a user's function may keep state, and may not survive pickling
        workers = Workers(1)
    results = workers.map(_replicate, tasks, label="Simulating", in_python=needs_processes(network, how, 1))
    figures, tally = np.zeros((len(how.replications), len(FIGURES))), np.zeros((len(network.links), COUNTERS))
    service = np.zeros((len(figures), len(RATIOS), 2, len(sites)))
    for (_, rows, block), (own_figures, own_service, own_tally) in zip(work, results, strict=True):
        own = slice(block.start - how.replications.start, block.stop - how.replications.start)
        figures[own] += own_figures
        service[own] += own_service
        tally[rows] += own_tally
    return Replicated(figures, service, tally)


def _replicate(
    network: Network, policy: Ints, how: Sampling, rules: Rules | None, site_names: tuple[str, ...]
) -> tuple[Floats, Floats, Floats]:
    """Figures and [metric, (good, total), site] by replication, and the summed tally."""
    if how.engine == "simpy":
        tallies = np.array([run_simpy(network, policy, how.seed, number, rules) for number in how.replications])
    else:
        tallies = Experiment(network, how.seed, how.replications).tallies(policy)
    sources, rates = _rates_by_source(network)
    by_source = (rates @ tallies.reshape(len(tallies), -1).T).T.reshape(len(tallies), len(FIGURES), len(sources))
    service = np.zeros((len(tallies), len(RATIOS), 2, len(site_names)))
    counted = np.array([[FIGURES.index(name) for name in pair] for pair in RATIOS.values()])
    for column, name in enumerate(site_names):
        if name in sources:
            service[..., column] = by_source[:, counted, sources[name]]
    return np.ascontiguousarray(by_source).sum(axis=2), service, tallies.sum(axis=0)


@per_network
def _rates_by_source(network: Network) -> tuple[dict[str, int], sparse.csr_array]:
    sources: dict[str, int] = {}
    groups = np.array([sources.setdefault(link.source, len(sources)) for link in network.links])
    return sources, Ledger(network).by_group(groups, len(sources))
