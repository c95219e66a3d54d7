"""The contract that every algorithm must pass, and EDE's adoption rates worked out on paper."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from optimizer.algorithms import ALGORITHMS, Entry
from optimizer.algorithms.base import Settings, is_better
from optimizer.algorithms.differential import DifferentialEvolution
from optimizer.algorithms.ensemble import Adoption, improvements
from optimizer.algorithms.mutation import STRATEGIES, Parents, draw_parents
from optimizer.space import Space
from optimizer.surrogates.taguchi import l16, main_effects

SPACE = Space(np.array([0, 0, -7]), np.array([20, 20, 9]), np.array([[0, 1]]))
CONTENDERS = ALGORITHMS | {
    name: Entry(name, lambda *arguments, name=name: DifferentialEvolution(*arguments, name), Settings())
    for name in ("rand/2", "best/1")
}


def outcomes(x):
    return (x[:, 0] - 15.0) ** 2 + (x[:, 1] - 4) ** 2 + 3 * x[:, 2], (x[:, 1] + x[:, 2] + 7) / 36


def run(entry, target, seed=0, generations=120):
    algorithm = entry.create(
        SPACE, target, replace(entry.settings, generations=generations), np.random.default_rng(seed)
    )
    asked, bests = [], []
    while not algorithm.finished:
        asked.append(algorithm.ask())
        algorithm.tell(*outcomes(asked[-1]))
        bests.append((max(target - algorithm.best.service, 0), algorithm.best.cost))
    return algorithm, np.array(asked), bests


@pytest.mark.parametrize("entry", CONTENDERS.values(), ids=CONTENDERS)
class TestContract:
    def test_asks_for_whole_numbers_within_bounds_and_in_order(self, entry):
        _, asked, _ = run(entry, 0.5, generations=30)
        assert asked.shape == (31, 60, 3) and asked.dtype == np.int64
        assert ((asked >= SPACE.lower) & (asked <= SPACE.upper)).all()
        assert (asked[..., 0] <= asked[..., 1]).all()

    def test_finds_the_constrained_optimum_and_never_gets_worse(self, entry):
        cost, service = outcomes(SPACE.enumerate(0, SPACE.size))
        algorithm, _, bests = run(entry, 0.5)
        assert algorithm.best.cost == cost[service >= 0.5].min() > cost.min()
        assert bests == sorted(bests, reverse=True)

    def test_comes_closest_to_a_target_out_of_reach(self, entry):
        assert run(entry, 1.5)[0].best.service == 1

    def test_follows_its_seed(self, entry):
        first, again, other = (run(entry, 0.5, seed, 5)[1] for seed in (1, 1, 2))
        assert (first == again).all() and (first != other).any()

    def test_refuses_a_tell_without_an_ask(self, entry):
        with pytest.raises(ValueError, match="last ask"):
            run(entry, 0.5, generations=1)[0].tell(np.zeros(60), np.zeros(60))


def test_algorithm_2():
    """Cheaper, equal, dearer; newly feasible, newly infeasible; closer, and cheaper but no closer."""
    cost, short = np.array([1, 2, 3, 9, 1, 9, 1]), np.array([0, 0, 0, 0, 0.1, 0.1, 0.2])
    old_short = np.array([0, 0, 0, 0.1, 0, 0.2, 0.2])
    assert is_better(cost, short, np.full(7, 2), old_short).tolist() == [True, False, False, True, False, True, False]


def test_equations_11_to_15():
    parents = Parents(
        np.array([[1.0]]), np.array([10.0, 20, 40, 80, 160]).reshape(5, 1, 1), np.array([3.0]), np.array([[5.0]])
    )
    mutants = {name: strategy(parents, 0.5).item() for name, strategy in STRATEGIES.items()}
    assert mutants == {"rand/1": 0, "rand/2": -40, "best/1": -2, "best/2": -22, "current-to-pbest/1": -2}


def test_parents_are_distinct_and_elites_are_the_top_share():
    parents = draw_parents(np.arange(60)[:, None], np.arange(60)[::-1], 0.05, np.random.default_rng(0))
    assert all(len({k, *parents.others[:, k, 0]}) == 6 for k in range(60))
    assert set(parents.elite[:, 0]) == {57, 58, 59}


def test_adoption_rates_of_equations_19_to_27():
    # Solutions 0 and 1 save 10 and 5, and 2 gets dearer. 3 becomes feasible (0.04), 4 closer (0.01), and 5 infeasible.
    gains = improvements(
        np.full(6, 100.0),
        np.array([0, 0, 0, 0.04, 0.03, 0]),
        np.array([90.0, 95, 120, 50, 50, 50]),
        np.array([0, 0, 0, 0, 0.02, 0.01]),
    )
    assert gains == pytest.approx([1, 0.5, 0, 1, 0.25, 0], abs=1e-6)
    adoption, strategies = Adoption(decay=0.5), np.array([0, 1, 1, 0, 2, 2])

    def period(used, *generations):
        for own in generations:
            adoption.record(used, np.array(own, float))
        adoption.end_period()
        return adoption.rates

    assert period(strategies, [0] * 6) == pytest.approx([1 / 3] * 3)  # no improvement yet
    assert period(strategies, gains, [0] * 6) == pytest.approx(np.array([8, 2, 1]) / 11)  # w = 1/2, 1/8, 1/16
    assert period(strategies, [0] * 6) == pytest.approx(np.array([8, 2, 1]) / 11)  # none: every w halves
    assert period(np.array([0, 2]), [0, 0.5]) == pytest.approx(np.array([8, 2, 33]) / 43)  # w = 1/8, 1/32, 1/64 + 1/2


def test_ede_reassigns_strategies_once_in_each_learning_period():
    rates = run(ALGORITHMS["ede"], 0.5, generations=60)[0].rates
    assert len(rates) == 4 and not np.allclose(rates[0], rates[1])


def test_inertia_falls_linearly():
    swarm = ALGORITHMS["pso"].create(SPACE, 0.5, Settings(generations=3), np.random.default_rng(0))
    inertias = []
    for _ in range(3):
        swarm.tell(*outcomes(swarm.ask()))
        inertias.append(swarm.inertia)
    assert inertias == pytest.approx([0.9, 0.6, 0.3])


def test_l16_is_orthogonal_and_recovers_additive_effects():
    design = l16()
    assert all(len({*zip(design[:, a], design[:, b], strict=True)}) == 16 for a, b in combinations(range(5), 2))
    effects = main_effects(design[:, 0] + 10.0 * (design[:, 4] == 2), 5)
    assert effects[[0, 1, 4]].tolist() == [[2.5, 3.5, 4.5, 5.5], [4] * 4, [1.5, 1.5, 11.5, 1.5]]
