"""The ensemble differential evolution (EDE), which adopts each strategy in proportion to what it has gained."""

import numpy as np

from optimizer.algorithms.base import Settings, violation
from optimizer.algorithms.differential import DifferentialEvolution
from optimizer.algorithms.mutation import STRATEGIES, Parents
from optimizer.common import Floats, Ints
from optimizer.space import Space

ENSEMBLE = ("rand/1", "best/2", "current-to-pbest/1")
_EPSILON = 1e-8


def improvements(old_cost: Floats, old_short: Floats, cost: Floats, short: Floats) -> Floats:
    """Δf of each solution. `short` is the violation of the service target."""
    cheaper = np.where((old_short == 0) & (short == 0), np.maximum(old_cost - cost, 0), 0)  # Eq. 19
    closer = np.maximum(old_short - short, 0)  # Eq. 20
    # Eqs. 21 to 23. The minimum is 0, since it runs over the strategies that a solution did not use too.
    gains: Floats = cheaper / (cheaper.max() + _EPSILON) + closer / (closer.max() + _EPSILON)
    return gains


class Adoption:
    def __init__(self, decay: float) -> None:
        self.rates = np.full(len(ENSEMBLE), 1 / len(ENSEMBLE))
        self._decay = decay
        self._weights, self._gains, self._uses = np.zeros((3, len(ENSEMBLE)))

    def record(self, strategies: Ints, gains: Floats) -> None:
        self._gains += np.bincount(strategies, gains, len(ENSEMBLE))
        self._uses += np.bincount(strategies, minlength=len(ENSEMBLE))

    def end_period(self) -> None:
        """The paper leaves 0 ÷ 0 open: an unused strategy gains nothing, and without any gain the rates stay."""
        self._weights = self._gains / np.maximum(self._uses, 1) + self._decay * self._weights  # Eqs. 24, 25
        if self._weights.sum() > 0:
            self.rates = self._weights / self._weights.sum()  # Eq. 27
        self._gains[:] = self._uses[:] = 0


class EnsembleEvolution(DifferentialEvolution):
    def __init__(self, space: Space, target: float, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(space, target, settings, rng)
        self._adoption = Adoption(settings.decay)
        self.rates: list[Floats] = []  # those of each learning period
        self._assign_strategies()

    def _assign_strategies(self) -> None:
        self.rates.append(self._adoption.rates)
        self.strategies: Ints = self.rng.choice(len(ENSEMBLE), size=self.settings.population, p=self._adoption.rates)

    def _mutate(self, parents: Parents) -> Floats:
        mutants = np.stack([STRATEGIES[name](parents, self.settings.scale) for name in ENSEMBLE])
        return mutants[self.strategies, np.arange(len(self.strategies))]

    def _learn(self, cost: Floats, service: Floats) -> None:
        gains = improvements(self.cost, violation(self.service, self.target), cost, violation(service, self.target))
        self._adoption.record(self.strategies, gains)
        if self.generation % self.settings.learning_period == 0:
            self._adoption.end_period()
            self._assign_strategies()
