"""What all the algorithms share: ask and tell, and the paper's three ways of handling constraints.

Equation numbers are those of Liu and Nishi (2023). Arrays of solutions are [solution, variable].
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optimizer.common import Bools, Floats, Ints
from optimizer.space import Space


@dataclass(frozen=True)
class Settings:
    """The defaults are those of EDE in Table 4."""

    population: int = 60
    generations: int = 500
    scale: float = 0.9  # F
    crossover: float = 0.7  # Cr
    elite_share: float = 0.05  # p
    learning_period: int = 20  # G
    decay: float = 0.5  # γ
    inertia_min: float = 0.3
    inertia_max: float = 0.9
    cognitive: float = 2.5  # c1
    social: float = 2.5  # c2

    def __post_init__(self) -> None:
        if self.population < 6 or self.generations < 1 or self.learning_period < 1:
            raise ValueError("the population must be 6 or more, and generations and the learning period 1 or more")
        shares = (self.scale / 2, self.crossover, self.elite_share, self.decay, self.inertia_min, self.inertia_max)
        if not all(0 <= share <= 1 for share in shares) or min(self.cognitive, self.social) < 0:
            raise ValueError("the scale must be from 0 to 2, accelerations 0 or more, and the other rates from 0 to 1")


@dataclass(frozen=True)
class Solution:
    policy: Ints
    cost: float
    service: float


def violation(service: Floats, target: float) -> Floats:
    return np.maximum(target - service, 0)


def is_better(cost: Floats, short: Floats, old_cost: Floats, old_short: Floats) -> Bools:
    """Algorithm 2, the superiority of feasible solutions. `short` is the violation of the service target."""
    better: Bools = (short < old_short) | ((short == 0) & (old_short == 0) & (cost < old_cost))
    return better


def ranking(cost: Floats, short: Floats) -> Ints:
    """Indices from best to worst: feasible solutions by cost, then the others by violation."""
    return np.lexsort((cost, short))


class Algorithm(ABC):
    """Minimizes cost subject to service ≥ `target`: `ask` for solutions, then `tell` their outcomes."""

    def __init__(self, space: Space, target: float, settings: Settings, rng: np.random.Generator) -> None:
        self.space, self.target, self.settings, self.rng = space, target, settings, rng
        self.generation = -1  # 0 once the first population is known
        self.population = space.repair(space.uniform(rng, settings.population))
        self.cost = np.full(settings.population, np.inf)
        self.service = np.full(settings.population, -np.inf)
        self._asked: Ints | None = None

    @property
    def finished(self) -> bool:
        return self.generation >= self.settings.generations

    @property
    def best(self) -> Solution:
        index = self._ranking()[0]
        return Solution(self.population[index].copy(), float(self.cost[index]), float(self.service[index]))

    def ask(self) -> Ints:
        if self._asked is None:
            self._asked = self.population.copy() if self.generation < 0 else self._propose()
        return self._asked.copy()

    def tell(self, cost: Floats, service: Floats) -> None:
        if self._asked is None or not np.shape(cost) == np.shape(service) == self.cost.shape:
            raise ValueError("tell takes one cost and one service for each solution of the last ask")
        self.generation += 1
        if self.generation > 0:
            self._learn(cost, service)
        better = is_better(cost, violation(service, self.target), self.cost, violation(self.service, self.target))
        self.population[better], self.cost[better], self.service[better] = (
            self._asked[better],
            cost[better],
            service[better],
        )
        self._asked = None

    def _ranking(self) -> Ints:
        return ranking(self.cost, violation(self.service, self.target))

    def _within_bounds(self, vectors: NDArray[Any]) -> Floats:
        """Eq. 18: a value out of range is drawn anew."""
        outside = (vectors < self.space.lower) | (vectors > self.space.upper)
        return np.where(outside, self.space.uniform(self.rng, len(vectors)), vectors)

    @abstractmethod
    def _propose(self) -> Ints:
        """A challenger for each member of the population."""

    def _learn(self, cost: Floats, service: Floats) -> None:  # noqa: B027 (optional)
        """Sees the challengers' outcomes before selection."""
