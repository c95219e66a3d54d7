"""The five algorithms of the paper, by name, with the settings of its Table 4."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from optimizer.algorithms.base import Algorithm, Settings
from optimizer.algorithms.differential import DifferentialEvolution
from optimizer.algorithms.ensemble import EnsembleEvolution
from optimizer.algorithms.swarm import ParticleSwarm
from optimizer.space import Space


class Entry(NamedTuple):
    title: str
    create: Callable[[Space, float, Settings, np.random.Generator], Algorithm]
    settings: Settings


def _evolution(strategy: str, settings: Settings) -> Entry:
    return Entry(f"DE/{strategy}", partial(DifferentialEvolution, strategy=strategy), settings)


ALGORITHMS = {
    "pso": Entry("PSO", ParticleSwarm, Settings()),
    "de-rand-1": _evolution("rand/1", Settings(scale=0.7, crossover=0.7)),
    "de-best-2": _evolution("best/2", Settings(scale=0.9, crossover=0.1)),
    "de-current-to-pbest-1": _evolution("current-to-pbest/1", Settings(scale=0.6, crossover=0.3)),
    "ede": Entry("EDE", EnsembleEvolution, Settings()),
}
