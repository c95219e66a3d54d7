from itertools import product

import numpy as np
import pytest

import stocktwin
from optimizer.by_parts.archives import Archive, outcome
from optimizer.by_parts.combination import Effort, combine
from optimizer.by_parts.exact import undominated
from optimizer.space import Space
from tests.support import ROOT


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


def badly_scaled_archives(rng, groups):
    archives = []
    for _ in range(rng.integers(2, 5)):
        count, total = rng.integers(2, 7), rng.choice([10, 400, 100_000])
        good = total - rng.integers(0, 4, (count, groups)).astype(float)
        cost = rng.integers(1, 100, count) * 10.0 ** rng.choice([-3, 0, 4, 9], count)
        archives.append(Archive(np.zeros((count, 1), int), cost, good, np.full_like(good, total), np.arange(groups)))
    return archives


@pytest.mark.parametrize("effort", [Effort.GOOD, Effort.PROOF])
@pytest.mark.parametrize("seed", range(120))
def test_the_least_shortfall_comes_before_the_least_cost_at_any_scale(seed, effort):
    rng = np.random.default_rng(seed)
    groups = rng.integers(2, 4)
    archives = badly_scaled_archives(rng, groups)
    total = sum(one.total[0, 0] for one in archives)
    targets = np.full(groups, 1 - (rng.integers(1, 8) - rng.choice([0, 5e-7, 1e-3, 0.005])) / total)

    def rank(picks):
        slack = sum(one.slack(targets)[pick] for one, pick in zip(archives, picks, strict=True))
        return round(-slack[slack < -1e-7].sum(), 8), outcome(archives, picks, groups)[0]

    shortfall, cost = min(map(rank, product(*(range(len(one)) for one in archives))))
    choice = combine(archives, targets, effort)
    assert choice.feasible == (shortfall == 0)
    assert choice.proven == (choice.feasible and effort is Effort.PROOF)
    if effort is Effort.PROOF:
        assert rank(choice.picks) == (pytest.approx(shortfall, abs=2e-7), pytest.approx(cost, rel=1e-10))


def test_a_dear_policy_that_just_meets_the_target_beats_a_cheap_one_that_just_misses():
    claims = ROOT / "tests" / "faults" / "claims"
    curve = stocktwin.frontier(claims / "false-proof.yaml", [0.995, 1], per_site=True, jobs=1)
    assert curve.table["feasible"][0] and curve.table["total_cost"][0] <= 15_891
    best = stocktwin.optimize(claims / "near-miss.yaml", 0.995, per_site=True, jobs=1)
    assert best.feasible and best.total_cost == pytest.approx(7_931)
