"""Differential evolution with one mutation strategy."""

import numpy as np

from optimizer.algorithms.base import Algorithm, Settings
from optimizer.algorithms.mutation import STRATEGIES, Parents, draw_parents
from optimizer.common import Floats, Ints
from optimizer.space import Space


class DifferentialEvolution(Algorithm):
    def __init__(
        self, space: Space, target: float, settings: Settings, rng: np.random.Generator, strategy: str = "rand/1"
    ) -> None:
        super().__init__(space, target, settings, rng)
        self._strategy = STRATEGIES[strategy]

    def _mutate(self, parents: Parents) -> Floats:
        return self._strategy(parents, self.settings.scale)

    def _propose(self) -> Ints:
        size, variables = self.population.shape
        parents = draw_parents(self.population, self._ranking(), self.settings.elite_share, self.rng)
        mutants = np.rint(self._within_bounds(self._mutate(parents))).astype(np.int64)
        crossed = self.rng.random((size, variables)) <= self.settings.crossover  # Eq. 16
        crossed[np.arange(size), self.rng.integers(variables, size=size)] = True
        return self.space.repair(np.where(crossed, mutants, self.population))
