from itertools import product

import numpy as np
import pytest

from optimizer.by_parts.archives import Archive, outcome
from optimizer.by_parts.combination import Effort, combine
from optimizer.by_parts.exact import undominated
from optimizer.space import Space


def random_archives(rng, groups, shared):
    archives = []
    for _ in range(rng.integers(1, 5)):
        own = np.sort(rng.choice(groups, rng.integers(shared, groups + 1) if shared else 1, replace=False))
        count = rng.integers(1, 8)
        good = rng.integers(4, 11, (count, len(own))).astype(float)
        archives.append(
            Archive(
                np.zeros((count, 1), int),
                3 * good.sum(axis=1) + rng.integers(-9, 9, count),
                good,
                np.full(good.shape, 10.0),
                own,
            )
        )
    return archives


@pytest.mark.parametrize(("groups", "shared"), [(1, False), (2, False), (3, True)])
@pytest.mark.parametrize("seed", range(40))
def test_the_combination_equals_brute_force(seed, groups, shared):
    rng = np.random.default_rng(seed)
    archives, targets = random_archives(rng, groups, shared), np.full(groups, rng.choice([0.5, 0.7, 0.8, 0.9]))
    everything = [outcome(archives, picks, groups) for picks in product(*(range(len(one)) for one in archives))]
    costs = [cost for cost, service in everything if (service >= targets - 1e-12).all()]
    reduced = [undominated(one) for one in archives]
    choice = combine(reduced, targets, Effort.PROOF)
    assert choice.feasible == choice.proven == bool(costs)
    if costs:
        assert outcome(reduced, choice.picks, groups)[0] == min(costs)


def test_a_truncated_knapsack_is_feasible_and_claims_no_proof():
    rng = np.random.default_rng(0)
    goods = rng.uniform(0, 1000, (12, 30, 1))
    archives = [
        Archive(np.zeros((30, 1), int), 2 * good[:, 0], good, np.full_like(good, 1000), np.array([0])) for good in goods
    ]
    choice = combine(archives, np.array([0.6]), Effort.GOOD)
    assert (choice.feasible, choice.proven) == (True, False)
    assert 0.6 <= outcome(archives, choice.picks, 1)[1][0] < 0.601


def test_a_space_enumerates_each_policy_once_and_fills_evenly():
    space = Space(np.array([1, 0, 1]), np.array([6, 3, 6]), np.array([[0, 2]]))
    expected = [(a, b, c) for a, b, c in product(range(1, 7), range(4), range(1, 7)) if a <= c]
    assert sorted(map(tuple, space.enumerate(0, space.size))) == expected
    assert sorted(set(map(tuple, space.fill(np.random.default_rng(0), 512)))) == expected
