"""Simulating one policy in detail, over any number of replications."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from twin.common.arrays import Floats, Ints
from twin.common.workers import Workers
from twin.engines.compiled import Experiment
from twin.engines.simpy_model import Rules, run_simpy
from twin.engines.tally import COUNTERS
from twin.network.draws import expected_orders
from twin.network.model import Network, Part
from twin.runs.accounting import FIGURES, RATIOS, Ledger, serving_sites
from twin.runs.evaluation import Sampling, needs_processes, replication_blocks

_ORDERS_PER_SLICE = 20_000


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


def slices(network: Network) -> list[Part]:
    """Unions of parts, small enough to stay in the processor's cache: large networks run several times faster so."""
    sizes = np.cumsum([expected_orders(part.network) for part in network.parts]) // _ORDERS_PER_SLICE
    groups = np.split(np.arange(len(sizes)), np.flatnonzero(np.diff(sizes)) + 1)
    return [network.union([network.parts[index] for index in group]) for group in groups]


def replicate(
    network: Network, policy: Ints, how: Sampling, workers: Workers, rules: Rules | None = None
) -> Replicated:
    sites, rows = serving_sites(network), {link: row for row, link in enumerate(network.links)}
    work = [
        (piece, block)
        for piece in slices(network)
        for block in replication_blocks(piece.network, how.replications, 2 if how.engine == "simpy" else 250)
    ]
    tasks = [
        (piece.network, policy[piece.columns], Sampling(how.engine, how.seed, block), rules, sites)
        for piece, block in work
    ]
    if rules:  # a user's function may keep state, and may not survive pickling
        workers = Workers(1)
    results = workers.map(_replicate, tasks, label="Simulating", in_python=needs_processes(network, how, 1))
    figures, tally = np.zeros((len(how.replications), len(FIGURES))), np.zeros((len(rows), COUNTERS))
    service = np.zeros((len(figures), len(RATIOS), 2, len(sites)))
    for (piece, block), (own_figures, own_service, own_tally) in zip(work, results, strict=True):
        own = slice(block.start - how.replications.start, block.stop - how.replications.start)
        figures[own] += own_figures
        service[own] += own_service
        tally[[rows[link] for link in piece.network.links]] += own_tally
    return Replicated(figures, service, tally)


def _tallies(network: Network, policy: Ints, how: Sampling, rules: Rules | None) -> Iterable[Floats]:
    if how.engine == "simpy":
        return (run_simpy(network, policy, how.seed, number, rules) for number in how.replications)
    return Experiment(network, how.seed, how.replications).tallies(policy)


def _replicate(
    network: Network, policy: Ints, how: Sampling, rules: Rules | None, site_names: tuple[str, ...]
) -> tuple[Floats, Floats, Floats]:
    """Figures and [metric, (good, total), site] by replication, and the summed tally."""
    ledger = Ledger(network)
    sites = {name: index for index, name in enumerate(site_names)}
    site_of_link = np.array([sites.get(link.source, 0) for link in network.links])  # other links count no service
    figures, service, total = [], [], np.zeros((len(network.links), COUNTERS))
    for tally in _tallies(network, policy, how, rules):
        by_link = ledger.by_link(tally)
        figures.append(by_link.sum(axis=1))
        service.append(
            [
                [np.bincount(site_of_link, by_link[FIGURES.index(name)], len(sites)) for name in pair]
                for pair in RATIOS.values()
            ]
        )
        total += tally
    return np.array(figures), np.array(service), total
