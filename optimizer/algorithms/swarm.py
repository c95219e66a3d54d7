"""Canonical particle swarm optimization, with linearly falling inertia. The population holds the personal bests."""

import numpy as np

from optimizer.algorithms.base import Algorithm, Settings
from optimizer.common import Ints
from optimizer.space import Space


class ParticleSwarm(Algorithm):
    def __init__(self, space: Space, target: float, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(space, target, settings, rng)
        self._position = self.population.astype(float)
        self._velocity = np.zeros_like(self._position)

    @property
    def inertia(self) -> float:
        elapsed = min(self.generation / max(self.settings.generations - 1, 1), 1)
        return self.settings.inertia_max - elapsed * (self.settings.inertia_max - self.settings.inertia_min)

    def _propose(self) -> Ints:
        own_pull, shared_pull = self.rng.random((2, *self._position.shape))
        velocity = (
            self.inertia * self._velocity
            + self.settings.cognitive * own_pull * (self.population - self._position)
            + self.settings.social * shared_pull * (self.best.policy - self._position)
        )
        span = self.space.upper - self.space.lower
        self._velocity = np.clip(velocity, -span, span)
        self._position = self.space.repair(self._within_bounds(self._position + self._velocity))
        return np.rint(self._position).astype(np.int64)
