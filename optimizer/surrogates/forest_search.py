"""Algorithm 1: two random forests that learn cost and service from simulated policies, and searches on them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from optimizer.algorithms import ALGORITHMS
from optimizer.algorithms.base import Settings, Solution
from optimizer.algorithms.ensemble import EnsembleEvolution
from optimizer.common import Floats, Ints, Pool
from optimizer.space import Space
from optimizer.surrogates.forest import Forest

FEWEST_ROWS = 20
POOR_R2 = 0.8
_RUNS_IN_STEP = 10


@dataclass(frozen=True)
class Dataset:
    policies: Ints
    cost: Floats
    service: Floats

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(self.policies[rows], self.cost[rows], self.service[rows])

    def __add__(self, other: Self) -> Self:
        return type(self)(
            *(np.concatenate(pair) for pair in zip(vars(self).values(), vars(other).values(), strict=True))
        )


@dataclass(frozen=True)
class Surrogate:
    cost: Forest
    service: Forest

    def predict(self, policies: Ints) -> Dataset:
        return Dataset(policies, self.cost.predict(policies), self.service.predict(policies))


def fit_forest(policies: Ints, outcomes: Floats, seed: int) -> Any:
    """scikit-learn's defaults, as the paper states no others."""
    from sklearn.ensemble import RandomForestRegressor

    # With thousands of variables, trying all at every split takes hours and gains little.
    features = min(policies.shape[1], max(60, int(np.sqrt(policies.shape[1]))))
    return RandomForestRegressor(max_features=features, random_state=seed % 2**32).fit(policies, outcomes)


def _flat_forest(policies: Ints, outcomes: Floats, seed: int) -> Forest:
    return Forest.from_fitted(fit_forest(policies, outcomes, seed))


def train(data: Dataset, seed: int, pool: Pool) -> Surrogate:
    return Surrogate(
        *pool.map(_flat_forest, [(data.policies, outcomes, seed) for outcomes in (data.cost, data.service)])
    )


def r2_scores(predicted: Dataset, actual: Dataset) -> dict[str, float]:
    from sklearn.metrics import r2_score

    return {name: float(r2_score(getattr(actual, name), getattr(predicted, name))) for name in ("cost", "service")}


def held_out_r2(data: Dataset, seed: int, pool: Pool) -> dict[str, float]:
    """Of forests trained on four fifths of the rows, on the other fifth."""
    held, kept = np.split(np.random.default_rng(seed).permutation(len(data)), [len(data) // 5])
    return r2_scores(train(data[kept], seed, pool).predict(data.policies[held]), data[held])


@dataclass(frozen=True)
class Search:
    """One run of an algorithm on a surrogate."""

    algorithm: str
    settings: Settings
    target: float
    seed: tuple[int, ...]
    trees: int | None = None  # search only so many of each forest's trees, drawn at random


@dataclass(frozen=True)
class Found:
    best: Solution
    adoption_rates: Floats | None  # [learning period, strategy], of EDE


def _run(surrogate: Surrogate, space: Space, searches: Sequence[Search]) -> list[Found]:
    if not any(search.trees for search in searches):
        return _run_in_step(surrogate, space, searches)
    return [found for search in searches for found in _run_in_step(_thinned(surrogate, search), space, [search])]


def _thinned(surrogate: Surrogate, search: Search) -> Surrogate:
    """The same trees of both forests, as those learned from the same rows."""
    trees = search.trees or len(surrogate.cost.roots)
    forests = surrogate.cost, surrogate.service
    return Surrogate(*(forest.thinned(trees, np.random.default_rng([*search.seed, 1])) for forest in forests))


def _run_in_step(surrogate: Surrogate, space: Space, searches: Sequence[Search]) -> list[Found]:
    """The runs keep step, so that each tree is fetched from memory once for all of them."""
    runs = [
        ALGORITHMS[one.algorithm].create(space, one.target, one.settings, np.random.default_rng(one.seed))
        for one in searches
    ]
    while active := [run for run in runs if not run.finished]:
        asked = [run.ask() for run in active]
        predicted, start = surrogate.predict(np.concatenate(asked)), 0
        for run, own in zip(active, asked, strict=True):
            run.tell(predicted.cost[start : start + len(own)], predicted.service[start : start + len(own)])
            start += len(own)
    return [Found(run.best, np.array(run.rates) if isinstance(run, EnsembleEvolution) else None) for run in runs]


def run_searches(
    surrogate: Surrogate, space: Space, searches: Sequence[Search], pool: Pool, label: str = ""
) -> list[Found]:
    count = pool.jobs * -(-len(searches) // (pool.jobs * _RUNS_IN_STEP))
    tasks = [
        (surrogate, space, [searches[run] for run in share])
        for share in np.array_split(range(len(searches)), max(count, 1))
        if len(share)
    ]
    return [found for batch in pool.map(_run, tasks, label=label, in_python=True) for found in batch]
