"""How good the searches' answers are."""

import os
from dataclasses import replace

import numpy as np

import stocktwin
from benchmarks.harness import run_parts
from benchmarks.rivals import RIVALS, Objective
from optimizer.by_parts.archives import outcome
from optimizer.by_parts.combination import Effort, combine
from stocktwin.search.on_twin import search_directly
from stocktwin.search.problem import Problem
from twin.common.workers import Workers
from twin.network.building import network_of
from twin.runs.accounting import Goal
from twin.runs.evaluation import Sampling
from twin.scenario.distributions import fixed
from twin.scenario.schema import LEVEL_FIELDS

TARGETS = (0.95, 0.94, 0.93)


def without_policy(name: str) -> stocktwin.Scenario:
    """The scenario's own policy would give our search a start that the rivals lack."""
    scenario = stocktwin.load(name)
    return replace(
        scenario, inventory=tuple(row.model_copy(update=dict.fromkeys(LEVEL_FIELDS)) for row in scenario.inventory)
    )


def best_cost(
    contender: str, scenario: stocktwin.Scenario, target: float, budget: int, seed: int, replications: int = 1
) -> float:
    """The cheapest policy found that meets the target on the search's draws."""
    problem, how = Problem(network_of(scenario), Goal(), Workers(1)), Sampling("compiled", seed, range(replications))
    if contender in RIVALS:
        objective = Objective(problem, how, target, budget)
        RIVALS[contender](objective, seed)
        return float(objective.best)
    targets = np.array([target])
    archives = search_directly(problem, how, [targets], budget, None).archives
    choice = combine(archives, targets, Effort.GOOD)
    return outcome(archives, choice.picks, 1)[0] + problem.network.fixed_cost if choice.feasible else np.inf


def median_cost(
    contender: str, scenario: stocktwin.Scenario, target: float, budget: int, seeds: int, replications: int = 1
) -> float:
    with Workers(None) as workers:
        tasks = [(contender, scenario, target, budget, seed, replications) for seed in range(seeds)]
        return float(np.median(list(workers.map(best_cost, tasks, in_python=True))))


def print_gaps(scenario: stocktwin.Scenario, contenders: dict[int, list[str]]) -> None:
    optima = stocktwin.frontier(scenario, TARGETS, method="exact").table.set_index("target")["total_cost"]
    for budget, names in contenders.items():
        gaps = {
            name: np.mean([median_cost(name, scenario, target, budget, 10) / optima[target] - 1 for target in TARGETS])
            for name in names
        }
        print(f"budget {budget}: " + ", ".join(f"{name} {gap:.3%}" for name, gap in gaps.items()), flush=True)


def budgets() -> None:
    print_gaps(without_policy("paper"), {300: ["direct", *RIVALS], 2100: ["direct", "CMA-ES", "SciPy DE"]})


def other_networks() -> None:
    """The paper's map with other demand and costs. The search was not tuned on these."""
    for seed in (11, 12, 13):
        rng, base = np.random.default_rng(seed), without_policy("paper")
        demand = [
            row.model_copy(update={"every_days": fixed(rng.integers(1, 8)), "quantity": fixed(rng.integers(10, 300))})
            for row in base.demand
        ]
        inventory = [
            row.model_copy(update={"holding_cost": rng.uniform(0.01, 1), "order_cost": rng.uniform(0, 3000)})
            for row in base.inventory
        ]
        print_gaps(
            replace(base, demand=tuple(demand), inventory=tuple(inventory)),
            {300: ["direct", "CMA-ES"], 2100: ["direct", "CMA-ES"]},
        )


def hub() -> None:
    scenario = without_policy("hub-network")
    for budget in (300, 1000):
        costs = {name: median_cost(name, scenario, 0.95, budget, 4, replications=10) for name in ("direct", *RIVALS)}
        print(f"budget {budget}: " + ", ".join(f"{name} {cost:,.0f}" for name, cost in costs.items()), flush=True)


def online() -> None:
    """Set RUNS to the authors' 2,000 runs. Without it a dataset is generated."""
    for target in TARGETS:
        found = [
            stocktwin.optimize("paper", target, method="online", data=os.environ.get("RUNS"), seed=seed)
            for seed in range(10)
        ]
        costs = [best.total_cost if best.feasible else np.inf for best in found]
        beats = sum(cost < best.to_dict()["best_dataset_row"] - 0.01 for cost, best in zip(costs, found, strict=True))
        print(
            f"{target}: median {np.median(costs):,.0f}, from {min(costs):,.0f} to {max(costs):,.0f}; {beats} of "
            f"10 beat the dataset; seed 0: {costs[0]:,.0f}",
            flush=True,
        )


if __name__ == "__main__":
    run_parts(budgets, other_networks, hub, online)
