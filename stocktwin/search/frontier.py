"""`frontier`: the cheapest policy at each service level."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stocktwin.search.outcomes import Frontier, focus_row
from stocktwin.search.request import Request
from stocktwin.search.solving import Solution, problem_of, solve
from stocktwin.simulation.running import ScenarioSource, as_scenario, result_of, usual_metric, with_noise
from stocktwin.words.cautions import about_dropped, caution, cautioned
from stocktwin.words.phrases import percent
from twin.common.arguments import require_choice, require_share
from twin.common.errors import InputError, collecting
from twin.common.workers import Workers
from twin.network.building import network_of
from twin.network.policies import column_names, own_policy, undated
from twin.runs.results import Result, Run, headline, result_fields

LEVELS = (0.8, 0.85, 0.9, 0.91, 0.92, 0.93, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99)


@collecting()
def frontier(
    scenario: ScenarioSource,
    levels: Sequence[float] = LEVELS,
    *,
    method: str = "auto",
    budget: int | None = None,
    metric: str | None = None,
    per_site: bool = False,
    demand_noise: float | None = None,
    keep_horizon: bool = False,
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
    scenario = with_noise(as_scenario(scenario), demand_noise)
    metric, fixed = metric or usual_metric(scenario), undated(scenario)
    request = Request(
        levels[0],
        method,
        budget,
        metric=metric,
        per_site=per_site,
        seed=seed,
        replications=replications,
        keep_horizon=keep_horizon,
    )
    network = network_of(scenario)
    with Workers(jobs, scheduler) as workers:
        solutions = solve(scenario, problem_of(scenario, request, workers), request, levels)
        own = own_policy(network)
        current = None if own is None else result_of(scenario, own, solutions[0].answer.how, workers)

    def result(solution: Solution) -> Result:
        answer = solution.answer
        return cautioned(
            Result(**result_fields(Run(fixed, answer.policy, answer.how, answer.replicated))), solution.cautions
        )

    first, results = solutions[0], [*map(result, solutions)]
    for row in reversed(range(len(levels) - 1)):  # a policy for a higher level serves a lower one too
        higher = solutions[row + 1]
        if higher.answer.feasible and (
            not solutions[row].answer.feasible or results[row + 1].total_cost < results[row].total_cost
        ):
            # Its proof was for the higher level, and says nothing of this one.
            solutions[row], results[row] = (
                replace(higher, answer=replace(higher.answer, proven=False)),
                results[row + 1],
            )
    answers = [solution.answer for solution in solutions]
    table = pd.DataFrame([headline(result) for result in results])
    table.insert(0, "target", levels)
    table["feasible"] = [answer.feasible for answer in answers]
    table["proven_optimal"] = [answer.proven for answer in answers]
    table["cost_per_point"] = (table["total_cost"].diff() / (100 * table["target"].diff())).where(table["feasible"])
    policies = pd.DataFrame(np.array([answer.policy for answer in answers]), columns=column_names(network))
    focus = focus_row(table)
    missed = [percent(level) for level, answer in zip(levels, answers, strict=True) if not answer.feasible]
    # The rows' warnings of one kind differ only in their figures, so the row that the report shows speaks for all.
    said = {text.kind for text in results[focus].warnings}
    others = {text.kind: text for one in solutions for text in one.cautions if text.kind not in said}
    dropped = about_dropped(results[focus], metric, levels[focus], answers[focus].feasible)
    warnings = (
        *results[focus].warnings,
        *others.values(),
        *dropped,
        *[caution("target-missed", missed)] * bool(missed),
    )
    return Frontier(
        pd.concat([table, policies], axis=1),
        tuple(results),
        current,
        first.method,
        first.reason,
        metric,
        first.searched.simulations,
        tuple(solution.long_run for solution in solutions),
        warnings,
    )
