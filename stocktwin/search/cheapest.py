"""`optimize`: the cheapest policy for one target, with its back-test and stress test."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from stocktwin.search.backtest import FEWEST_WEEKS, HOLDOUT, Split, about_products, run_backtest, split_history
from stocktwin.search.confirmation import Answer
from stocktwin.search.effort import affordable_replications, choose_method
from stocktwin.search.journal import begun_metric, require_no_search
from stocktwin.search.on_forests import read_data, search_forests
from stocktwin.search.outcomes import Learning, Optimum, Searched
from stocktwin.search.problem import Problem
from stocktwin.search.request import Request
from stocktwin.search.solving import Solution, problem_of, solve
from stocktwin.simulation.running import ScenarioSource, as_scenario, result_of, usual_metric, with_noise
from stocktwin.words.cautions import about_bounds, about_dropped, caution, cautioned
from stocktwin.words.phrases import METRIC_NAMES, percent
from twin.common.arguments import require_share
from twin.common.errors import Caution, InputError, collecting
from twin.common.statistics import ratio_of_sums
from twin.common.workers import Workers
from twin.network.building import network_of
from twin.network.policies import own_policy, undated
from twin.runs.evaluation import Sampling
from twin.runs.policy_files import PolicySource
from twin.runs.results import Result, Run, result_fields
from twin.scenario.model import Scenario, with_settings

_STRESS_NOISE = 0.1
_STRESS_SECONDS, _STRESS_REPLICATIONS = 0.5, (10, 200)


@collecting()
def optimize(
    scenario: ScenarioSource,
    service: float | None = None,
    *,
    method: str = "auto",
    budget: int | None = None,
    objective: str = "cost",
    metric: str | None = None,
    per_site: bool = False,
    demand_noise: float | None = None,
    holdout: float | None = None,
    keep_horizon: bool = False,
    data: PolicySource | None = None,
    algorithm: str | None = None,
    samples: int | None = None,
    rounds: int | None = None,
    runs: int | None = None,
    generations: int | None = None,
    whole_forests: bool = False,
    resume: str | os.PathLike[str] | None = None,
    engine: str = "compiled",
    seed: int = 0,
    replications: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Optimum:
    """Find the cheapest policy whose `metric` meets `service`. If none does, the closest comes back, not `feasible`.

    Without `service` it finds the lowest cost, where shortage has a price. The arguments are the flags of
    `stocktwin optimize`. `resume` is the folder in which the online method saves its simulations,
    and from which it goes on.
    """
    if service is not None:
        require_share("--service", service)
    scenario = with_noise(as_scenario(scenario), demand_noise)
    folder = None if resume is None else Path(resume)
    metric = metric or begun_metric(folder) or usual_metric(scenario)
    request = Request(
        service=service or 0, method=method, budget=budget, objective=objective, metric=metric, per_site=per_site,
        engine=engine, seed=seed, replications=replications,
        algorithm=algorithm, samples=samples, rounds=rounds, runs=runs, generations=generations,
        whole_forests=whole_forests, keep_horizon=keep_horizon,
    )  # fmt: skip
    split, warnings = _split(scenario, request, holdout)
    scenario = with_settings(scenario, history="resample") if split else scenario
    with Workers(jobs, scheduler) as workers:
        problem, solution = _solved(scenario, request, workers, data, folder)
        answer, network = solution.answer, problem.network
        backtest = None
        if split:
            # A dataset's runs saw the held-out weeks, so the back-test generates its own.
            earlier, tuned = _solved(split.tuning, request, workers, None, None)
            backtest = run_backtest(split, earlier, tuned.answer.policy, request)
        own, fixed = own_policy(network_of(scenario)), undated(scenario)
        stress_test = _stress_test(fixed, problem, answer)
        current = None if own is None else result_of(scenario, own, answer.how, workers)

    searched = solution.searched
    best = Optimum(
        **result_fields(Run(fixed, answer.policy, answer.how, answer.replicated)),
        feasible=answer.feasible,
        method=solution.method,
        proven_optimal=answer.proven,
        simulations=searched.simulations,
        service=service,
        objective=objective,
        metric=metric,
        per_site=per_site,
        reason=solution.reason,
        current=current,
        stress_test=stress_test,
        backtest=backtest,
        long_run=solution.long_run,
        progress=searched.progress,
        _learning=_with_prediction(searched.learning, answer) if searched.learning else None,
    )
    bounds = about_bounds(network, problem.coding.encode(answer.policy), problem.coding.space.upper)
    return cautioned(best, [*warnings, *searched.warnings, *_about_tests(best), *solution.cautions, *bounds])


def _solved(
    scenario: Scenario, request: Request, workers: Workers, data: PolicySource | None, folder: Path | None
) -> tuple[Problem, Solution]:
    problem = problem_of(scenario, request, workers, data is not None)
    if folder and choose_method(problem, request, data is not None)[0] != "online":
        require_no_search(folder)

    def forests(searched: Problem, method: str, how: Sampling) -> Searched:
        """The dataset and the folder are those of the horizon as given."""
        given = read_data(scenario, problem, data) if data is not None and searched is problem else None
        return search_forests(scenario, searched, request, method, how, given, folder if searched is problem else None)

    return problem, solve(scenario, problem, request, [request.service], forests, data is not None)[0]


def _about_tests(best: Optimum) -> Iterator[Caution]:
    metric, run = METRIC_NAMES[best.metric], best._run
    if best._learning and not best._learning.predicted:
        yield caution("dataset-unbeaten")
    if best.stress_test:
        service = ratio_of_sums(*best.stress_test._run.replicated.service(best.metric, best.per_site))[0].min()
        if service < (best.service or 0):
            yield caution("brittle", noise=_STRESS_NOISE, metric=metric, service=percent(service))
    if (test := best.backtest) and not test.target_met:
        yield caution(
            "back-test-missed", days=test.end_day - test.start_day, metric=metric, service=percent(test.service)
        )
    if not best.feasible and run.network.is_random and getattr(best, best.metric) == 1:
        yield caution("no-loss-seen", replications=best.replications)
    if len(run.scenario.orders):
        yield from about_products(run.scenario)
    yield from about_dropped(best, best.metric, best.service or 0, best.feasible)


def _split(scenario: Scenario, request: Request, holdout: float | None) -> tuple[Split | None, list[Caution]]:
    if holdout is not None and not 0 <= holdout < 1:
        raise InputError(f"--holdout: {holdout:g} is out of range. Use a share from 0 to below 1, such as 0.25.")
    if holdout and not len(scenario.orders):
        raise InputError("--holdout: the scenario has no order history to hold back. Remove the option.")
    if holdout is None:  # asking for the exact method is asking for the optimum of the history as it was
        holdout = HOLDOUT if len(scenario.orders) and request.method != "exact" else 0
    split = split_history(scenario, holdout) if holdout else None
    return split, [caution("no-back-test", weeks=FEWEST_WEEKS)] if holdout and not split else []


def _stress_test(scenario: Scenario, problem: Problem, answer: Answer) -> Result | None:
    if problem.network.has_random_demand or not answer.feasible:
        return None
    noisy = with_settings(scenario, demand_noise=_STRESS_NOISE)
    how = Sampling(
        "compiled",
        answer.how.seed,
        range(affordable_replications(problem.network, _STRESS_SECONDS, *_STRESS_REPLICATIONS)),
    )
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
