"""Algorithm 3: learn, search, simulate what was found, and learn again. One round is the offline method."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from optimizer.algorithms.base import Settings, ranking, violation
from optimizer.common import Floats, Ints, Pool
from optimizer.space import Space, unseen
from optimizer.surrogates.forest_search import Dataset, Search, Surrogate, run_searches, train

Simulator = Callable[[Ints], Dataset]


@dataclass(frozen=True)
class Schedule:
    algorithm: str
    settings: Settings
    runs: Sequence[int]  # of the algorithm, in each round
    seed: int
    # On whole forests, as in the paper, all runs find the same false optimum, and a round teaches the forests one
    # thing. With a number here, each round grows other forests, and each run sees only so many of their trees.
    trees: int | None = None


@dataclass(frozen=True)
class Round:
    """The new policies of one round."""

    predicted: Dataset
    simulated: Dataset
    adoption_rates: Floats | None  # [learning period, strategy], the mean of EDE's runs


def learn(
    space: Space,
    target: float,
    data: Dataset,
    simulate: Simulator,
    schedule: Schedule,
    pool: Pool,
    done: Sequence[Round] = (),
) -> Iterator[Round]:
    """Yield each round after those that are `done`. No policy in `data` or in an earlier round is simulated again."""
    for earlier in done:
        data += earlier.simulated
    seen = {policy.tobytes() for policy in data.policies}
    for number in range(len(done), len(schedule.runs)):
        surrogate = train(data, schedule.seed + (1000 * number if schedule.trees else 0), pool)
        searches = [
            Search(schedule.algorithm, schedule.settings, target, (schedule.seed, number, run), schedule.trees)
            for run in range(schedule.runs[number])
        ]
        found = run_searches(surrogate, space, searches, pool, f"Searching, round {number + 1} of {len(schedule.runs)}")
        policies = unseen(np.array([one.best.policy for one in found]), seen)
        rates = [one.adoption_rates for one in found if one.adoption_rates is not None]
        simulated = simulate(policies) if len(policies) else data[:0]
        data += simulated
        yield Round(surrogate.predict(policies), simulated, np.mean(rates, axis=0) if rates else None)


def best_first(data: Dataset, target: float) -> Ints:
    return ranking(data.cost, violation(data.service, target))


def propose(
    space: Space, target: float, data: Dataset, count: int, schedule: Schedule, pool: Pool
) -> tuple[Ints, Surrogate]:
    """Up to `count` distinct policies that are not in `data`, best predicted first: one round, left to the user."""
    surrogate = train(data, schedule.seed, pool)
    seen = {policy.tobytes() for policy in data.policies}
    policies = data.policies[:0]
    for attempt in range(3):
        # The size of the dataset is part of the seed, so that each call on a grown dataset searches anew.
        seeds = [(schedule.seed, len(data), attempt, run) for run in range(count - len(policies))]
        found = run_searches(
            surrogate,
            space,
            [Search(schedule.algorithm, schedule.settings, target, seed) for seed in seeds],
            pool,
            "Searching",
        )
        policies = np.concatenate(
            (policies, unseen(np.array([one.best.policy for one in found], np.int64).reshape(-1, len(space)), seen))
        )
    if len(policies) < count:  # in a small space the runs agree, so the next best of a wide sample fill up
        others = unseen(space.fill(np.random.default_rng(schedule.seed), 4096 + count), seen)
        policies = np.concatenate(
            (policies, others[best_first(surrogate.predict(others), target)[: count - len(policies)]])
        )
    return policies[best_first(surrogate.predict(policies), target)], surrogate
