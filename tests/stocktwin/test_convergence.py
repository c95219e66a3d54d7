"""A search that stops by itself is as good as one that goes on."""

import pytest

import stocktwin


def test_a_converged_search_simulates_less_and_costs_as_little():
    short, long = (stocktwin.optimize("starter", 0.95, budget=budget, replications=40) for budget in (None, 1500))
    assert short.feasible and short.simulations < long.simulations / 3
    assert short.total_cost == pytest.approx(long.total_cost, rel=0.005)


def test_no_seed_stops_in_a_shallow_valley():
    found = [stocktwin.optimize("paper-uncertain", 0.95, seed=seed, keep_horizon=True).policy for seed in (6, 12)]
    costs = [
        stocktwin.simulate("paper-uncertain", one, engine="compiled", seed=99, replications=200).total_cost
        for one in found
    ]
    assert costs[0] == pytest.approx(costs[1], rel=0.001)
