"""The five mutation strategies of differential evolution (Eqs. 11 to 15)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optimizer.common import Floats, Ints


class Parents(NamedTuple):
    current: Floats  # [solution, variable]
    others: Floats  # [5, solution, variable]: r1 to r5, distinct from each other and from the current one
    best: Floats  # [variable]
    elite: Floats  # [solution, variable]: one of the top NP × p


def draw_parents(population: Ints, ranked: Ints, elite_share: float, rng: np.random.Generator) -> Parents:
    size, vectors = len(population), population.astype(float)
    offsets = 1 + rng.random((size, size - 1)).argsort(axis=1)[:, :5].T
    elites = ranked[rng.integers(max(1, round(size * elite_share)), size=size)]
    return Parents(vectors, vectors[(np.arange(size) + offsets) % size], vectors[ranked[0]], vectors[elites])


def rand_1(x: Parents, scale: float) -> Floats:
    return np.asarray(x.others[0] + scale * (x.others[1] - x.others[2]))  # Eq. 11


def rand_2(x: Parents, scale: float) -> Floats:
    return np.asarray(rand_1(x, scale) + scale * (x.others[3] - x.others[4]))  # Eq. 12


def best_1(x: Parents, scale: float) -> Floats:
    return np.asarray(x.best + scale * (x.others[0] - x.others[1]))  # Eq. 13


def best_2(x: Parents, scale: float) -> Floats:
    return np.asarray(best_1(x, scale) + scale * (x.others[2] - x.others[3]))  # Eq. 14


def current_to_pbest_1(x: Parents, scale: float) -> Floats:
    return np.asarray(x.current + scale * (x.elite - x.current) + scale * (x.others[0] - x.others[1]))  # Eq. 15


Strategy = Callable[[Parents, float], Floats]
STRATEGIES: dict[str, Strategy] = {
    "rand/1": rand_1,
    "rand/2": rand_2,
    "best/1": best_1,
    "best/2": best_2,
    "current-to-pbest/1": current_to_pbest_1,
}
