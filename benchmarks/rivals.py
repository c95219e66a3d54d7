"""General-purpose optimizers on the twin, with their libraries' defaults, for the same number of simulations."""

import numpy as np

from stocktwin.search.problem import Problem
from twin.common.arrays import Floats
from twin.runs.evaluation import Sampling


class Objective:
    """Takes points of the unit cube, and remembers the cheapest feasible policy within the budget."""

    def __init__(self, problem: Problem, how: Sampling, target: float, budget: int) -> None:
        self._problem, self._how, self._target, self.left = problem, how, target, budget
        self.size, self.best = len(problem.coding.space), np.inf
        self._penalty = 0.0

    def outcomes(self, points: Floats) -> tuple[Floats, Floats]:
        """Cost, and the shortfall of service."""
        space = self._problem.coding.space
        data = self._problem.simulate_dataset(
            space.repair(np.rint(np.clip(points, 0, 1) * space.upper).astype(np.int64)), self._how
        )
        counted = np.where(data.service >= self._target, data.cost, np.inf)[: max(self.left, 0)]
        self.best, self.left = counted.min(initial=self.best), self.left - len(points)
        return data.cost, self._target - data.service

    def __call__(self, points: Floats) -> Floats:
        cost, shortfall = self.outcomes(points)
        self._penalty = self._penalty or 5 * cost.mean()  # a point of service short weighs as 5% of the cost
        return cost + self._penalty * np.maximum(shortfall, 0)


def cma_es(objective: Objective, seed: int) -> None:
    from cmaes import CMA

    search = CMA(np.full(objective.size, 0.5), 0.25, bounds=np.tile([0.0, 1.0], (objective.size, 1)), seed=seed)
    while objective.left > 0:
        points = np.array([search.ask() for _ in range(search.population_size)])
        search.tell(list(zip(points, objective(points), strict=True)))


def optuna_tpe(objective: Objective, seed: int) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(
        lambda trial: objective(
            np.array([[trial.suggest_float(f"x{index}", 0, 1) for index in range(objective.size)]])
        )[0],
        objective.left,
    )


def scipy_de(objective: Objective, seed: int) -> None:
    """With a population of 30, as the default of 15 for each variable would spend a small budget at once."""
    from scipy.optimize import differential_evolution

    start = np.random.default_rng(seed).random((30, objective.size))
    differential_evolution(
        lambda points: objective(points.T), [(0, 1)] * objective.size, init=start, maxiter=objective.left // 30,
        tol=0, polish=False, vectorized=True, updating="deferred", rng=seed,
    )  # fmt: skip


RIVALS = {"CMA-ES": cma_es, "Optuna TPE": optuna_tpe, "SciPy DE": scipy_de}
