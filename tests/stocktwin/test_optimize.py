import random
from itertools import product

import numpy as np
import pandas as pd
import pytest

import stocktwin
from stocktwin.search import problem
from tests.support import cli, cli_json, load, shop, write
from twin.engines.ordering import built_in
from twin.network.building import network_of
from twin.network.policies import column_names
from twin.runs.accounting import Goal
from twin.runs.evaluation import Sampling
from twin.runs.goal_means import goal_means

OPTIMA = {0.93: 116_321_517.12, 0.94: 119_289_331.15, 0.95: 122_293_247.10}


def small_network(seed):
    """Two sites with tiny capacities: side by side, in series, or backing each other up."""
    rng = random.Random(seed)
    kinds = [rng.choice(["min-max", "fixed-quantity", "base-stock"]) for _ in "AB"]
    shared = {"sources": ["B", "A"], "sourcing": "first-in-stock"} if seed % 3 == 2 else {"sources": "B"}
    return shop(
        horizon_days=30, shortage=rng.choice(["lost", "wait"]), expires_days=1, lost_sale_cost=rng.choice([0, 2])
    ) | {
        "sites": [{"name": "A"}, {"name": "B", "sources": "A" if seed % 3 == 1 else "Port"}],
        "customers": [{"name": "X", "sources": "A"}, {"name": "Y"} | shared],
        "inventory": [
            {
                "site": site,
                "policy": kind,
                "capacity": 9,
                "initial_stock": 5,
                "holding_cost": rng.random(),
                "order_cost": rng.randint(0, 9),
            }
            for site, kind in zip("AB", kinds, strict=True)
        ],
        "demand": [
            {"customer": name, "every_days": rng.choice([1, 2, 3]), "quantity": rng.randint(1, 3)} for name in "XXYY"
        ],
        "lanes": [
            {"from": source, "to": to, "days": rng.choice([0.5, 1, 2])}
            for source, to in (("Port", "A"), ("Port", "B"), ("A", "B"))
        ],
    }


def every_policy(scenario):
    """Within the capacity of 9, and with reorder points of 0 or more."""
    choices = {
        "min-max": [{"reorder_point": s, "order_up_to": top} for top in range(10) for s in range(top + 1)],
        "fixed-quantity": [
            {"reorder_point": r, "order_quantity": lot} for lot in range(1, 10) for r in range(10 - lot)
        ],
        "base-stock": [{"order_up_to": top} for top in range(10)],
    }
    by_site = [
        [{f"{row.site}.{key}": value for key, value in one.items()} for one in choices[row.policy]]
        for row in scenario.inventory
    ]
    return pd.DataFrame([first | second for first, second in product(*by_site)])


@pytest.fixture
def no_negative_levels(monkeypatch):
    monkeypatch.setattr(problem, "reorder_floors", lambda network, _: np.zeros(len(network.points), np.int64))


@pytest.mark.usefixtures("no_negative_levels")
@pytest.mark.parametrize("seed", range(12))
def test_exact_equals_brute_force(tmp_path, seed):
    scenario = load(tmp_path, small_network(seed))
    table = stocktwin.evaluate(scenario, every_policy(scenario), jobs=1)
    for metric, objective, target in (
        ("service_level", "cost", 0.8),
        ("fill_rate", "cost", 0.7),
        ("service_level", "profit", 0.9),
    ):
        best = stocktwin.optimize(scenario, target, metric=metric, objective=objective, keep_horizon=True, jobs=1)
        feasible = table[table[metric] >= target]
        assert (best.method, best.feasible, best.proven_optimal) == ("exact", len(feasible) > 0, len(feasible) > 0)
        if best.feasible and objective == "cost":
            assert best.total_cost == pytest.approx(feasible["total_cost"].min())
        elif best.feasible:
            assert best.profit == pytest.approx(feasible["profit"].max())


def can_overfill(row, levels, may_owe):
    """Tries every position at which the site could order."""
    decide = built_in(row.policy, levels)
    for position in range(-40 * may_owe, 10):
        units = decide(position)
        if units and position + -(-max(units, row.min_order) // row.pack_size) * row.pack_size > row.capacity:
            return True
    return False


@pytest.mark.usefixtures("no_negative_levels")
@pytest.mark.parametrize("seed", range(18))
def test_proofs_with_per_site_targets_packs_and_minimums_equal_brute_force(tmp_path, seed):
    content, rng = small_network(seed), random.Random(seed)
    for row in content["inventory"]:
        row |= {"pack_size": rng.choice([1, 2, 3]), "min_order": rng.choice([0, 2, 4])}
    scenario = load(tmp_path, content)
    network = network_of(scenario)
    allowed = [
        policy
        for policy in every_policy(scenario)[column_names(network)].to_numpy()
        if not any(
            can_overfill(
                point.inventory,
                {name: policy[at] for name, at in network.columns_of(index).items()},
                point.key in network.owing,
            )
            for index, point in enumerate(network.points)
        )
    ]
    means = goal_means(network, np.array(allowed), Goal(sites=("A", "B")), Sampling("compiled", 0, range(1)))
    for target in (0.6, 0.85):
        costs = means[0, (means[1:3] >= target * means[3:5] - 1e-9).all(axis=0)]
        best = stocktwin.optimize(scenario, target, per_site=True, keep_horizon=True, jobs=1)
        assert best.proven_optimal == best.feasible == bool(len(costs))
        assert not best.feasible or best.total_cost == pytest.approx(costs.min())


def test_auto_proves_the_papers_optimum_and_shows_its_traps(tmp_path):
    best = cli_json("optimize", "paper", "--service", 0.95, "--out", tmp_path)
    assert (best["method"], best["proven_optimal"], round(best["total_cost"], 2)) == ("exact", True, OPTIMA[0.95])
    assert best["stress_test"]["service_level"] == pytest.approx(0.913, abs=0.002)
    assert "--demand-noise 0.1" in best["warnings"][0] and "Large orders are refused" in best["warnings"][1]
    assert cli_json("run", "paper", "--policy", tmp_path / "policy.csv")["total_cost"] == best["total_cost"]


def test_the_frontier_passes_through_the_three_optima():
    table = stocktwin.frontier("paper", list(OPTIMA)).table
    assert table["total_cost"].round(2).tolist() == list(OPTIMA.values())
    assert table["cost_per_point"][2] == pytest.approx(OPTIMA[0.95] - OPTIMA[0.94])
    assert table["proven_optimal"].all()


def test_a_random_frontier_rises_and_keeps_each_target():
    table = stocktwin.frontier("starter", [0.9, 0.98, 0.995], budget=300, replications=10).table
    assert table["feasible"].all() and (table["service_level"] >= table["target"]).all()
    assert table["total_cost"].is_monotonic_increasing and table["total_cost"].nunique() > 1


def test_direct_keeps_its_budget_comes_close_and_claims_no_proof():
    best = stocktwin.optimize("paper", 0.94, budget=300, jobs=1)
    assert (best.method, best.feasible, best.proven_optimal, best.simulations) == ("direct", True, False, 300)
    assert OPTIMA[0.94] - 0.01 <= best.total_cost < OPTIMA[0.94] * 1.01


def test_without_capacities_nothing_is_called_proven(tmp_path):
    best = stocktwin.optimize(load(tmp_path, shop()), 0.9)
    assert (best.method, best.feasible, best.proven_optimal) == ("exact", True, False)
    assert any("capacity" in warning for warning in best.warnings)


@pytest.mark.parametrize("quantity", [4, "poisson(4)"])
def test_a_target_out_of_reach_shows_the_closest_and_exits_3(tmp_path, quantity):
    scenario = write(tmp_path, shop({"quantity": quantity}, {"initial_stock": 0, "capacity": 40}))
    best = cli_json("optimize", scenario, "--service", 0.99, "--jobs", 1, status=3)
    assert not best["feasible"] and not best["proven_optimal"]
    assert best["service_level"] == pytest.approx(8 / 9, abs=0.01)  # nothing can arrive for day 1
    assert "The closest" in cli("optimize", scenario, "--service", 0.99, "--budget", 20, "--jobs", 1, status=3).stdout


def test_under_randomness_the_promise_holds_on_other_draws():
    best = stocktwin.optimize("paper", 0.95, demand_noise=0.1, budget=600, replications=20)
    assert best.feasible and best.intervals["service_level"][0] >= 0.95 and best.stress_test is None
    assert best._run.how.replications.start > 20  # the figures are not from the draws of the search
    again = stocktwin.simulate("paper-uncertain", best.policy, engine="compiled", seed=99, replications=1500)
    assert again.service_level >= 0.95 and again.total_cost < 122.59e6 * 1.01


def test_coupled_tiers_meet_the_target_at_every_site_whatever_the_jobs(tmp_path):
    content = small_network(1)
    content["demand"] = [row | {"quantity": "poisson(2)"} for row in content["demand"]]
    content["inventory"] = [row | {"capacity": None, "initial_stock": 15} for row in content["inventory"]]
    alone, shared = (
        stocktwin.optimize(load(tmp_path, content), 0.9, per_site=True, budget=200, replications=20, jobs=jobs)
        for jobs in (1, 2)
    )
    assert alone.feasible and (alone.sites["service_level"] >= 0.9).all()
    assert alone.to_dict() == shared.to_dict()
