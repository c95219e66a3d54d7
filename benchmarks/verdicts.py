"""How often a policy that just misses its target is said to meet it."""

import json
import random
import tempfile
from pathlib import Path

import numpy as np

import stocktwin
from benchmarks.harness import run_parts
from stocktwin.search.confirmation import Confirmation
from stocktwin.search.problem import Problem
from twin.common.statistics import FALSE_PASS, looks
from twin.common.workers import Workers
from twin.network.building import network_of
from twin.network.policies import own_policy
from twin.runs.accounting import Goal
from twin.runs.evaluation import Sampling

PROBLEMS = 600


def erlang_case(seed: int, folder: Path) -> tuple[stocktwin.Scenario, float]:
    """A base stock with Poisson orders of one unit that are lost, and its true service, by Erlang's loss formula."""
    rng = random.Random(seed)
    rate, days = rng.choice([0.05, 0.3, 1, 3]), rng.choice([2, 5, 12])
    level, loss, wanted = 0, 1.0, rng.choice([0.2, 0.05, 0.01, 0.002])
    while loss > wanted:
        level += 1
        loss = rate * days * loss / (level + rate * days * loss)
    content = {
        "horizon_days": 20 * days + rng.choice([60, 365]),
        "warmup_days": 20 * days,
        "suppliers": [{"name": "Port"}],
        "sites": [{"name": "Shop"}],
        "customers": [{"name": "Cafe"}],
        "inventory": [{"site": "Shop", "policy": "base-stock", "order_up_to": level, "initial_stock": level}],
        "demand": [{"customer": "Cafe", "every_days": f"exponential({1 / rate})", "quantity": 1}],
        "lanes": [{"from": "Port", "to": "Shop", "days": days}],
    }
    (folder / "case.yaml").write_text(json.dumps(content))
    return stocktwin.load(folder / "case.yaml"), 1 - loss


def is_confirmed(scenario: stocktwin.Scenario, target: float, seed: int, replications: int) -> bool:
    """With as many attempts as a search makes, each of which may add replications twice."""
    network, risks = network_of(scenario), looks()
    confirmation = Confirmation(Problem(network, Goal(), Workers(1)), Sampling("compiled", seed, range(1)))
    policy, targets = own_policy(network), np.array([target])
    return any(confirmation.verdict(policy, targets, risks, replications).feasible for _ in range(4))


def edge() -> None:
    confirmed = validated = 0
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(PROBLEMS):
            scenario, truth = erlang_case(seed, Path(folder))
            confirmed += is_confirmed(scenario, truth + 1e-9, seed, (30, 200)[seed % 2])
            policy = stocktwin.simulate(scenario, engine="compiled", replications=2, jobs=1).policy
            if seed < PROBLEMS // 3:
                validated += stocktwin.validate(
                    scenario, policy, truth + 1e-9, engine="compiled", seed=seed, jobs=1
                ).feasible
    print(f"optimize's rule: {confirmed} of {PROBLEMS}; validate: {validated} of {PROBLEMS // 3} (≤ {FALSE_PASS:.1%})")


if __name__ == "__main__":
    run_parts(edge)
