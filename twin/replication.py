"""Simulating one policy in detail, over any number of replications."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from twin.accounting import FIGURES, RATIOS, Ledger, ratio, results_from, serving_sites
from twin.arrays import Floats, Ints
from twin.engines.simpy_model import Rules, run_simpy
from twin.evaluation import Sampling, needs_processes, replication_blocks
from twin.network import Network
from twin.tally import COUNTERS
from twin.workers import Workers


@dataclass(frozen=True)
class Replicated:
    figures: Floats  # [replication, figure]
    site_service: Floats  # [replication, metric of RATIOS, serving site]
    tally: Floats  # summed over the replications

    def __len__(self) -> int:
        return len(self.figures)

    def results(self, network: Network) -> dict[str, Floats]:
        """Each result in each replication."""
        return results_from(dict(zip(FIGURES, self.figures.T, strict=True)), network.fixed_cost)


def joined(pieces: Sequence[Replicated]) -> Replicated:
    return Replicated(
        np.concatenate([piece.figures for piece in pieces]),
        np.concatenate([piece.site_service for piece in pieces]),
        sum((piece.tally for piece in pieces[1:]), pieces[0].tally),
    )


def replicate(
    network: Network, policy: Ints, how: Sampling, workers: Workers, rules: Rules | None = None
) -> Replicated:
    blocks = replication_blocks(network, how.replications, 2 if how.engine == "simpy" else 250)
    tasks = [(network, policy, Sampling(how.engine, how.seed, block), rules) for block in blocks]
    if rules:  # a user's function may keep state, and may not survive pickling
        workers = Workers(1)
    pieces = workers.map(_replicate, tasks, label="Simulating", in_python=needs_processes(network, how, 1))
    return joined(list(pieces))


def _tallies(network: Network, policy: Ints, how: Sampling, rules: Rules | None) -> Iterable[Floats]:
    if how.engine == "simpy":
        return (run_simpy(network, policy, how.seed, number, rules) for number in how.replications)
    from twin.engines.compiled import Experiment

    return Experiment(network, how.seed, how.replications).tallies(policy)


def _replicate(network: Network, policy: Ints, how: Sampling, rules: Rules | None) -> Replicated:
    ledger = Ledger(network)
    sites = {name: index for index, name in enumerate(serving_sites(network))}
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
    counts = np.array(service)
    return Replicated(np.array(figures), ratio(counts[:, :, 0], counts[:, :, 1]), total)
