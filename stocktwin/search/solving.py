"""For one or more targets: choose a method, search, confirm, and search again if the answer does not last."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from optimizer.by_parts.combination import Effort
from stocktwin.search.confirmation import SECONDS, Answer, Confirmation
from stocktwin.search.effort import SEARCH_SECONDS, care, choose_method, search_budget, search_sampling
from stocktwin.search.floors import unsearched
from stocktwin.search.on_twin import search_directly, search_exactly
from stocktwin.search.outcomes import LongRun, Searched
from stocktwin.search.problem import Problem
from stocktwin.search.request import Request
from stocktwin.search.standing import Replays, horizons
from stocktwin.words.cautions import caution
from stocktwin.words.phrases import METRIC_NAMES, percent
from twin.common.arrays import Floats, Ints
from twin.common.errors import Caution, InputError
from twin.common.statistics import looks
from twin.common.workers import TRACKER, Workers
from twin.network.building import network_of
from twin.network.model import Network
from twin.network.policies import own_policy, undated
from twin.runs.evaluation import Sampling
from twin.scenario.model import Scenario

ForestSearch = Callable[[Problem, str, Sampling], Searched]  # takes the method
_SECONDS_PER_LEVEL = 0.7  # of confirming, in a frontier


@dataclass(frozen=True)
class Solution:
    answer: Answer
    method: str
    reason: str
    searched: Searched
    long_run: LongRun | None = None
    cautions: tuple[Caution, ...] = ()

    def saying(self, *cautions: Caution) -> "Solution":
        return replace(self, cautions=self.cautions + cautions)


class _Search:
    def __init__(
        self, problem: Problem, request: Request, several: bool, forests: ForestSearch | None, has_data: bool = False
    ) -> None:
        self.forests = forests
        self.problem, self._request, self._several = problem, request, several
        self._method = choose_method(problem, request, has_data)
        # Exact demand makes plateaus, on which a search that seems to have converged has not.
        self._converging = self._method[0] == "direct" and problem.network.is_random and not (several or request.budget)
        self._how = search_sampling(problem.network, request, converging=self._converging)
        seconds = _SECONDS_PER_LEVEL if several else SECONDS * (care(request.service) if self._converging else 1)
        self.confirmation = Confirmation(problem, self._how, seconds)

    def targets(self, level: float) -> Floats:
        return np.full(self.problem.goal.group_count, level)

    def solve(self, risks: dict[float, Iterator[float]]) -> dict[float, Solution]:
        """For each level of service in `risks`."""
        problem, how = self.problem, self._how
        method, reason = self._method
        if method == "exact":
            searched = search_exactly(problem, how)
        elif method == "direct" or self.forests is None:
            budget = search_budget(problem, how, self._request.budget, SEARCH_SECONDS * (1 + self._several))
            searched = search_directly(
                problem, how, [*map(self.targets, risks)], budget, self.confirmation, converging=self._converging
            )
        else:
            searched = self.forests(problem, method, how)
        effort = Effort.PROOF if method == "exact" else Effort.GOOD
        solutions = {}
        for level, own in TRACKER.get()(risks.items(), "Confirming", len(risks)):
            answer = self.confirmation.answer(searched.archives, self.targets(level), effort, own)
            proven = method == "exact" and answer.proven and problem.is_bounded
            solutions[level] = Solution(replace(answer, proven=proven), method, reason, searched)
            if proven and (points := unsearched(problem.network, problem.floors)):
                solutions[level] = solutions[level].saying(caution("floor", points))
            if method == "exact" and answer.feasible and not proven:
                solutions[level] = solutions[level].saying(
                    caution("unbounded" if answer.proven else "too-many-combinations")
                )
        return solutions


def problem_of(scenario: Scenario, request: Request, workers: Workers, has_data: bool = False) -> Problem:
    """With reorder points below 0, unless the forests search, or they would put a proof out of reach."""
    network = network_of(undated(scenario))
    _require_shortage_cost(network, request)
    problem = Problem(network, request.goal(network), workers)
    method = choose_method(problem, request, has_data)[0]
    if method in ("offline", "online") or not any(stream.waits for stream in network.streams):
        return problem
    wider = Problem(network, problem.goal, workers, problem.facts, below_zero=True)
    return (
        problem
        if method == "exact" and choose_method(wider, replace(request, method="auto"), False)[0] != "exact"
        else wider
    )


def _require_shortage_cost(network: Network, request: Request) -> None:
    priced = (
        (one.backorder_cost if one.waits or network.backlogs else 0)
        or (one.lost_sale_cost if one.expires or not one.waits else 0)
        or (one.product.price if request.objective == "profit" else 0)
        for one in network.streams
    )
    if not request.service and not any(priced):
        raise InputError(
            "--service: is missing, and shortage costs nothing here, so the cheapest policy holds no stock. Give "
            "--service, or a lost_sale_cost (a backorder_cost where orders wait)."
        )


def solve(
    scenario: Scenario,
    problem: Problem,
    request: Request,
    levels: Sequence[float],
    forests: ForestSearch | None = None,
    has_data: bool = False,
) -> list[Solution]:
    """Figures and verdicts are those of the horizon as given, whichever horizon the levels were found on."""
    given, risks = (
        _Search(problem, request, len(levels) > 1, forests, has_data),
        {float(level): looks() for level in levels},
    )
    solutions = given.solve(risks)
    current = None if len(scenario.levels) else own_policy(problem.network)
    if not request.keep_horizon:
        solutions |= _lasting(
            given, request, {level: one for level, one in solutions.items() if one.answer.feasible}, risks, current
        )
    return [replace(one, answer=given.confirmation.replayed(one.answer)) for one in solutions.values()]


def _lasting(
    given: _Search,
    request: Request,
    solutions: dict[float, Solution],
    risks: dict[float, Iterator[float]],
    current: Ints | None,
) -> dict[float, Solution]:
    network = given.problem.network
    if not solutions or not (times := horizons(network)):
        return {level: one.saying(caution("not-extended")) for level, one in solutions.items()}
    replays = Replays(given.problem, given.confirmation, times, current, list(solutions))
    runs = {level: replays.judge(one.answer.policy, level) for level, one in solutions.items()}
    solutions = {level: replace(one, long_run=runs[level]) for level, one in solutions.items()}
    if failing := [level for level, run in runs.items() if not (run.target_holds and run.saving_holds)]:
        method = solutions[failing[0]].method
        again = replace(request, method="auto" if method == "exact" else method, engine="compiled")
        search = _Search(replays.long, again, len(failing) > 1, given.forests)
        search.confirmation.keep_apart()
        found = search.solve({level: looks() for level in failing})
        for level in failing:
            solutions[level] = _replacement(
                given, replays, solutions[level], runs[level], found[level], level, risks[level]
            )
    if network.surges or any(link.closures for link in network.links):
        return {level: one.saying(caution("disruptions-recur")) for level, one in solutions.items()}
    return solutions


def _replacement(
    given: _Search,
    replays: Replays,
    first: Solution,
    failed: LongRun,
    found: Solution,
    level: float,
    risks: Iterator[float],
) -> Solution:
    """The long search's levels, with more safety stock if that is what the scenario as given needs."""
    metric = METRIC_NAMES[given.problem.goal.metric]
    failing = "their saving does not last" if failed.target_holds else f"their {metric} is {percent(failed.service)}"
    closest = None
    for policy in given.problem.safer(found.answer.policy):
        answer = given.confirmation.verdict(policy, given.targets(level), risks)
        run = replace(replays.judge(policy, level), searched_again=True)
        solution = Solution(
            answer, found.method, first.reason if found.method == first.method else found.reason, found.searched, run
        )
        if answer.feasible and run.target_holds:
            return solution.saying(caution("searched-again", days=run.days, failing=failing))
        closest = closest or replace(solution, answer=replace(answer, feasible=False))
    return first if failed.target_holds or not closest else closest.saying(caution("cannot-hold"))
