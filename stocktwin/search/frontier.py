"""`frontier`: the cheapest policy at each service level."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from optimizer.by_parts.combination import Effort
from stocktwin.search.confirmation import Confirmation
from stocktwin.search.effort import SEARCH_SECONDS, choose_method, search_budget, search_sampling
from stocktwin.search.on_twin import search_directly, search_exactly
from stocktwin.search.outcomes import Frontier
from stocktwin.search.problem import Problem
from stocktwin.search.request import Request
from stocktwin.simulation.running import ScenarioSource, as_scenario, result_of, with_noise
from twin.common.arguments import require_choice, require_share
from twin.common.errors import InputError
from twin.common.workers import TRACKER, Workers
from twin.network.building import network_of
from twin.network.policies import column_names, own_policy
from twin.runs.results import Result, Run, headline, result_fields

LEVELS = (0.8, 0.85, 0.9, 0.91, 0.92, 0.93, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99)


def frontier(
    scenario: ScenarioSource,
    levels: Sequence[float] = LEVELS,
    *,
    method: str = "auto",
    budget: int | None = None,
    metric: str = "service_level",
    per_site: bool = False,
    demand_noise: float | None = None,
    seed: int = 0,
    replications: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Frontier:
    """The cheapest policy at each of the service `levels`, from one search. `budget` is for all of them together."""
    if np.ndim(levels) != 1 or not len(levels):
        raise InputError("--levels: is empty, or is no list. Give service levels such as 0.9,0.95.")
    for level in levels:
        require_share("--levels", level)
    require_choice("--method", method, ("auto", "direct", "exact"))
    levels = sorted(set(levels))
    request = Request(levels[0], method, budget, metric=metric, per_site=per_site, seed=seed, replications=replications)
    scenario = with_noise(as_scenario(scenario), demand_noise)
    network = network_of(scenario)
    with Workers(jobs, scheduler) as workers:
        problem = Problem(network, request.goal(network), workers)
        method, reason = choose_method(problem, request, has_data=False)
        how = search_sampling(network, request)
        targets = [replace(request, service=level).targets(problem.goal) for level in levels]
        if method == "exact":
            searched = search_exactly(problem, how)
        else:
            searched = search_directly(
                problem, how, targets, search_budget(problem, how, budget, 2 * SEARCH_SECONDS), None
            )
        confirmation = Confirmation(problem, how, seconds=0.7)
        effort = Effort.PROOF if method == "exact" else Effort.GOOD
        answers = [
            confirmation.answer(searched.archives, one, effort)
            for one in TRACKER.get()(targets, "Confirming", len(targets))
        ]
        own = own_policy(network)
        current = None if own is None else result_of(scenario, own, answers[0].how, workers)

    results = [Result(**result_fields(Run(scenario, one.policy, one.how, one.replicated))) for one in answers]
    for row in reversed(range(len(levels) - 1)):  # a policy for a higher level serves a lower one too
        if answers[row + 1].feasible and (
            not answers[row].feasible or results[row + 1].total_cost < results[row].total_cost
        ):
            answers[row], results[row] = answers[row + 1], results[row + 1]
    table = pd.DataFrame([headline(result) for result in results])
    table.insert(0, "target", levels)
    table["feasible"] = [answer.feasible for answer in answers]
    table["proven_optimal"] = [method == "exact" and answer.proven and problem.is_bounded for answer in answers]
    table["cost_per_point"] = (table["total_cost"].diff() / (100 * table["target"].diff())).where(table["feasible"])
    policies = pd.DataFrame(np.array([answer.policy for answer in answers]), columns=column_names(network))
    return Frontier(
        pd.concat([table, policies], axis=1), tuple(results), current, method, reason, metric, searched.simulations
    )
