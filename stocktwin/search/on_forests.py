"""The paper's methods, offline and online: search on random forests, and simulate what they propose."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from optimizer.algorithms import ALGORITHMS
from optimizer.algorithms.ensemble import ENSEMBLE
from optimizer.by_parts.archives import Archive
from optimizer.space import unseen
from optimizer.surrogates.forest_search import FEWEST_ROWS, Dataset, held_out_r2
from optimizer.surrogates.rounds import Schedule, best_first, learn
from stocktwin.search.journal import Journal, digest
from stocktwin.search.outcomes import Learning, Searched
from stocktwin.search.problem import Problem
from stocktwin.search.request import Request
from stocktwin.search.training import no_feasible_row, poor_fit, training_data
from twin.common import limits
from twin.common.arguments import require_whole
from twin.common.errors import Caution, InputError
from twin.common.workers import TRACKER
from twin.runs.evaluation import Sampling
from twin.runs.policy_files import PolicySource, read_policies
from twin.scenario.model import Scenario, fingerprint

SAMPLES, ROUNDS, RUNS = 2000, 5, 20  # as in the paper
_ROWS_TO_VALIDATE = 20
_ONLINE_TREES = 20  # of 100: few enough that the runs disagree


@dataclass(frozen=True)
class GivenData:
    label: str
    rows: Dataset


def read_data(scenario: Scenario, problem: Problem, source: PolicySource) -> GivenData:
    goal = problem.goal
    if goal.sites:
        raise InputError("--per-site: a dataset does not hold service by site. Leave out --data, and one is generated.")
    given = read_policies(scenario, source)
    is_profit = goal.objective == "profit"
    rows = training_data(
        given.table, problem.coding.encode(given.policies), "profit" if is_profit else "total_cost", goal.metric
    )
    return GivenData(given.table.label, replace(rows, cost=-rows.cost) if is_profit else rows)


def _allotment(request: Request, method: str, has_data: bool) -> tuple[int, list[int]]:
    """The size of the dataset to generate, and the runs of each round, within the budget."""
    if has_data and request.samples:
        raise InputError("--samples: no dataset is generated when --data is given. Remove one of them.")
    if method == "offline" and request.rounds:
        raise InputError("--rounds: the offline method has one round. Remove it, or use --method online.")
    rounds = 1 if method == "offline" else request.rounds or ROUNDS
    samples, runs = 0 if has_data else request.samples or SAMPLES, rounds * (request.runs or RUNS)
    if request.budget and samples + runs > request.budget:
        runs = min(runs, request.budget if has_data else max(request.budget // 3, request.budget - samples))
        samples = min(samples, request.budget - runs)
    if not has_data and samples < FEWEST_ROWS:
        option, least = ("--budget", FEWEST_ROWS * 3 // 2) if request.budget else ("--samples", FEWEST_ROWS)
        raise InputError(
            f"{option}: leaves too few rows to train the forests on. Use at least {least}, or --method direct."
        )
    return samples, [len(share) for share in np.array_split(range(runs), min(rounds, runs))]


def search_forests(
    scenario: Scenario,
    problem: Problem,
    request: Request,
    method: str,
    how: Sampling,
    given: GivenData | None,
    out: Path | None,
) -> Searched:
    samples, runs = _allotment(request, method, given is not None)
    require_whole("--samples", samples, 0, limits.DATASET_CELLS // len(problem.network.columns))
    name, target, space = request.algorithm or "ede", request.service, problem.coding.space
    settings = replace(
        ALGORITHMS[name].settings, generations=request.generations or ALGORITHMS[name].settings.generations
    )
    identity = {key: getattr(request, key) for key in ("service", "objective", "metric", "per_site", "seed")} | {
        "whole_forests": request.whole_forests or None,  # as in folders that do not name it
        "scenario": fingerprint(scenario, ignored=["promise_days"] * (request.metric != "on_time")),
        "data": digest(given.rows) if given else None,
        "algorithm": name,
        "generations": settings.generations,
        "samples": samples,
        "runs": runs,
        "replications": len(how.replications),
    }
    journal = Journal(problem, out if method == "online" else None, identity)
    data = given.rows if given else _generate(problem, how, samples, journal)
    r2 = held_out_r2(data, request.seed, problem.workers)

    # Under randomness SimPy is too slow for every candidate and replication; it replays the answer instead.
    checking = how if problem.network.is_random else replace(how, engine="simpy")
    schedule = Schedule(
        name, settings, runs, request.seed, _ONLINE_TREES if method == "online" and not request.whole_forests else None
    )
    rounds = learn(
        space,
        target,
        data,
        lambda vectors: problem.simulate_dataset(vectors, checking),
        schedule,
        problem.workers,
        tuple(journal.rounds),
    )
    for finished in rounds:
        journal.add_round(finished)

    baseline = _validated_rows(problem, data, target, checking) if given else data
    simulated = sum((one.simulated for one in journal.rounds), baseline)
    best_row = data[best_first(data, target)[:1]]
    rates = journal.rounds[-1].adoption_rates
    learning = Learning(
        algorithm=ALGORITHMS[name].title,
        r2=r2,
        rows=len(data),
        best_row=float(best_row.cost[0]) if best_row.service[0] >= target else None,
        candidates=journal.table(with_sample=False),
        adoption_rates=None
        if rates is None
        else pd.DataFrame(rates, settings.learning_period * np.arange(len(rates)), [f"DE/{one}" for one in ENSEMBLE]),
    )
    counts = len(journal.sample) + np.cumsum([0, *(len(one.simulated) for one in journal.rounds)])
    bests = [simulated[best_first(simulated[: len(baseline) + count - counts[0]], target)[0]] for count in counts]
    progress = pd.DataFrame(
        {"simulations": counts, "objective": [one.cost for one in bests], "service": [one.service for one in bests]}
    )
    # The worst group's service stands for every group's.
    service = np.tile(simulated.service[:, None], problem.goal.group_count)
    archive = Archive(
        simulated.policies, simulated.cost, service, np.ones_like(service), np.arange(problem.goal.group_count)
    )
    doubts = {
        "poor-fit": poor_fit(r2),
        "no-feasible-row": no_feasible_row(given.label if given else "The dataset", data, target),
    }
    warnings = [Caution(text, kind) for kind, text in doubts.items() if text]
    return Searched([archive], int(counts[-1]), progress, learning, warnings)


def _generate(problem: Problem, how: Sampling, samples: int, journal: Journal) -> Dataset:
    vectors = unseen(problem.coding.space.fill(np.random.default_rng(how.seed), samples), set())
    size = max(100, samples // 8)
    starts = range(len(journal.sample), len(vectors), size)
    for start in TRACKER.get()(starts, "Generating a dataset", len(starts)):
        journal.add_sample(problem.simulate_dataset(vectors[start : start + size], how))
    if len(vectors) < FEWEST_ROWS:
        raise InputError(f"--method: the scenario allows too few policies to learn from ({len(vectors)}). Use auto.")
    return journal.sample


def _validated_rows(problem: Problem, data: Dataset, target: float, how: Sampling) -> Dataset:
    """A dataset may come from another simulator, so its best rows are simulated, until one meets the target."""
    validated = data[:0]
    for row in best_first(data, target)[:_ROWS_TO_VALIDATE]:
        validated += problem.simulate_dataset(data.policies[[row]], how)
        if validated.service[-1] >= target or data.service[row] < target:
            break
    return validated
