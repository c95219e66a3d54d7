"""`optimize`: choose a method, search, confirm, and test the answer."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from optimizer.by_parts.combination import Effort
from stocktwin.search import cautions
from stocktwin.search.backtest import FEWEST_WEEKS, HOLDOUT, Split, run_backtest, split_history
from stocktwin.search.confirmation import Answer, Confirmation
from stocktwin.search.effort import affordable_replications, choose_method, search_budget, search_sampling
from stocktwin.search.journal import require_no_search
from stocktwin.search.on_forests import read_data, search_forests
from stocktwin.search.on_twin import search_directly, search_exactly
from stocktwin.search.outcomes import Learning, Optimum
from stocktwin.search.problem import Problem
from stocktwin.search.request import Request
from stocktwin.simulation.running import ScenarioSource, as_scenario, result_of, with_noise
from twin.common.errors import InputError
from twin.common.workers import Workers
from twin.network.building import network_of
from twin.network.policies import own_policy
from twin.runs.evaluation import Sampling
from twin.runs.policy_files import PolicySource
from twin.runs.results import Result, Run, result_fields
from twin.scenario.model import Scenario, with_settings


def optimize(
    scenario: ScenarioSource,
    service: float,
    *,
    method: str = "auto",
    budget: int | None = None,
    objective: str = "cost",
    metric: str = "service_level",
    per_site: bool = False,
    demand_noise: float | None = None,
    holdout: float | None = None,
    data: PolicySource | None = None,
    algorithm: str | None = None,
    samples: int | None = None,
    rounds: int | None = None,
    runs: int | None = None,
    generations: int | None = None,
    resume: str | os.PathLike[str] | None = None,
    engine: str = "compiled",
    seed: int = 0,
    replications: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Optimum:
    """Find the cheapest policy whose `metric` meets `service`. If none does, the closest comes back, not `feasible`.

    The arguments are the flags of `stocktwin optimize`. `resume` is the folder in which the online method saves its
    simulations, and from which it goes on.
    """
    request = Request(
        service=service, method=method, budget=budget, objective=objective, metric=metric, per_site=per_site,
        engine=engine, seed=seed, replications=replications,
        algorithm=algorithm, samples=samples, rounds=rounds, runs=runs, generations=generations,
    )  # fmt: skip
    scenario = with_noise(as_scenario(scenario), demand_noise)
    split, warnings = _split(scenario, request, holdout)
    scenario = split.tuning if split else scenario
    folder = None if resume is None else Path(resume)
    with Workers(jobs, scheduler) as workers:
        network = network_of(scenario)
        problem = Problem(network, request.goal(network), workers)
        method, reason = choose_method(problem, request, data is not None)
        if folder and method != "online":
            require_no_search(folder)
        how, targets = search_sampling(network, request), request.targets(problem.goal)
        confirmation = Confirmation(problem, how)
        if method == "exact":
            searched = search_exactly(problem, how)
        elif method == "direct":
            searched = search_directly(problem, how, [targets], search_budget(problem, how, budget), confirmation)
        else:
            given = None if data is None else read_data(scenario, problem, data)
            searched = search_forests(scenario, problem, request, method, how, given, folder)
        answer = confirmation.answer(searched.archives, targets, Effort.PROOF if method == "exact" else Effort.GOOD)

        fields = result_fields(Run(scenario, answer.policy, answer.how, answer.replicated))
        own = own_policy(network)
        stress_test = _stress_test(scenario, problem, answer)
        backtest = run_backtest(split, problem, answer.policy, service, seed) if split else None
        current = None if own is None else result_of(scenario, own, answer.how, workers)

    learning = _with_prediction(searched.learning, answer) if searched.learning else None
    warnings += searched.warnings
    if learning and not learning.predicted:
        warnings.append("No candidate beat the dataset, so this is its best row, validated.")
    if stress_test:
        warnings += cautions.about_stress(
            metric, confirmation.service(stress_test._run.replicated).mean(axis=0).min(), service
        )
    if backtest:
        warnings += cautions.about_backtest(backtest, metric, service)
    result = Result(**fields)
    warnings += [*cautions.about_result(result), *cautions.about_dropped(result)]
    warnings += cautions.about_bounds(network, problem.coding.encode(answer.policy), problem.coding.space.upper)
    proven = method == "exact" and answer.proven
    if proven and not problem.is_bounded:
        warnings.append(
            "This is the best policy within bounds derived from demand. For a proof, give every inventory row a "
            "capacity."
        )
    elif method == "exact" and answer.feasible and not proven:
        warnings.append(
            "There were too many combinations of the parts to rule all others out, so this is not proven optimal."
        )
    return Optimum(
        **fields,
        feasible=answer.feasible,
        method=method,
        proven_optimal=proven and problem.is_bounded,
        simulations=searched.simulations,
        service=service,
        objective=objective,
        metric=metric,
        per_site=per_site,
        reason=reason,
        warnings=tuple(warnings),
        current=current,
        stress_test=stress_test,
        backtest=backtest,
        progress=searched.progress,
        _learning=learning,
    )


def _split(scenario: Scenario, request: Request, holdout: float | None) -> tuple[Split | None, list[str]]:
    if holdout is not None and not 0 <= holdout < 1:
        raise InputError(f"--holdout: {holdout:g} is out of range. Use a share from 0 to below 1, such as 0.25.")
    if holdout and not len(scenario.orders):
        raise InputError("--holdout: the scenario has no order history to hold back. Remove the option.")
    if holdout is None:  # asking for the exact method is asking for the optimum of the history as it was
        holdout = HOLDOUT if len(scenario.orders) and request.method != "exact" else 0
    split = split_history(scenario, holdout) if holdout else None
    too_short = f"The history is shorter than {FEWEST_WEEKS} weeks, so there is no back-test."
    return split, [too_short] if holdout and not split else []


def _stress_test(scenario: Scenario, problem: Problem, answer: Answer) -> Result | None:
    if problem.network.has_random_demand or not answer.feasible:
        return None
    noisy = with_settings(scenario, demand_noise=cautions.STRESS_NOISE)
    how = Sampling("compiled", answer.how.seed, range(affordable_replications(problem.network, 0.5, 10, 200)))
    return result_of(noisy, answer.policy, how, problem.workers)


def _with_prediction(learning: Learning, answer: Answer) -> Learning:
    table = learning.candidates
    rows = np.flatnonzero((table.iloc[:, : len(answer.policy)].to_numpy() == answer.policy).all(axis=1))
    if not len(rows):
        return learning
    names = [name for name in table.columns[len(answer.policy) :] if name.startswith("predicted_")]
    return replace(
        learning, predicted={name.removeprefix("predicted_"): float(table[name].iloc[rows[0]]) for name in names}
    )
