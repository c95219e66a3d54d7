"""New policies for one part, bred from its best so far."""

import numpy as np

from optimizer.common import Floats, Ints
from optimizer.space import Space

_STEP_SHARE, _DIFFERENCE_SHARE = 0.25, 0.6  # of the children; the rest are blends
_SMALLEST_STEP, _LARGEST_STEP = (0.1, 0.02), (2.0, 0.7)  # × the scale, at the start and at the end of a search


class Breeder:
    """Mixes moves that suit different landscapes, since exact demand makes steps and random demand makes slopes."""

    def __init__(self, space: Space, scale: Floats, rng: np.random.Generator) -> None:
        self._space, self._scale, self._rng = space, scale, rng
        self._unit_of = np.empty(len(space), np.int64)
        for index, unit in enumerate(space.units):
            self._unit_of[list(unit)] = index

    def breed(self, policies: Ints, fitness: Floats, count: int, elapsed: float) -> Ints:
        rng = self._rng
        # A long search can afford a wide elite, which keeps it out of the first valley that it finds.
        most = 14 + min(len(self._space), 30) + int(min(len(policies) / 15, 80) * (1 - elapsed))
        # Policies with equal outcomes count once, or a plateau would crowd out all else.
        best = np.unique(fitness, return_index=True)[1]
        elites = policies[best[:most]].astype(float)
        parents = elites[(len(elites) * rng.random(count) ** 2.5).astype(int)]
        move = rng.random((count, 1))
        children = np.where(
            move < _STEP_SHARE,
            parents + self._steps(count, elapsed),
            np.where(
                move < _STEP_SHARE + _DIFFERENCE_SHARE, self._differences(parents, elites), self._blends(elites, count)
            ),
        )
        return self._space.repair(np.clip(np.rint(children), self._space.lower, self._space.upper).astype(np.int64))

    def _steps(self, count: int, elapsed: float) -> Floats:
        """Steps of many sizes in one or a few stock points, whose two levels move together or apart."""
        rng, units = self._rng, len(self._space.units)
        smallest, largest = (
            np.log(start) + elapsed * np.log(end / start) for start, end in (_SMALLEST_STEP, _LARGEST_STEP)
        )
        size = np.maximum(self._scale * np.exp(rng.uniform(smallest, largest, (count, 1))), 0.8)
        moved = rng.random((count, units)) < rng.random((count, 1)) ** 3
        moved[np.arange(count), rng.integers(units, size=count)] = True
        together = rng.standard_normal((count, units))[:, self._unit_of] * (rng.random((count, 1)) < 0.5)
        apart = rng.standard_normal(size.shape) * (rng.random(size.shape) < 0.6)
        steps: Floats = size * (together + apart) * moved[:, self._unit_of]
        return steps

    def _differences(self, parents: Floats, elites: Floats) -> Floats:
        one, other = self._rng.integers(len(elites), size=(2, len(parents)))
        children: Floats = parents + self._rng.uniform(0.3, 1, (len(parents), 1)) * (elites[one] - elites[other])
        return children

    def _blends(self, elites: Floats, count: int) -> Floats:
        """Draws from a normal distribution with the elites' weighted mean and covariance."""
        weights = np.log(len(elites) + 0.5) - np.log(np.arange(1, len(elites) + 1))
        weights /= weights.sum()
        centre = weights @ elites
        children: Floats = centre + (self._rng.standard_normal((count, len(elites))) * np.sqrt(weights)) @ (
            elites - centre
        )
        return children
