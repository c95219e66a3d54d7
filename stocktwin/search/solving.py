"""For one or more targets: choose a method, search, confirm, and search again if the answer does not last."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from optimizer.by_parts.combination import Effort, combine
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
from twin.engines.compiled import forget_draws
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
    """Searches once for all `levels` of service, and confirms each when it is first asked for."""

    def __init__(
        self,
        problem: Problem,
        request: Request,
        levels: Sequence[float],
        forests: ForestSearch | None,
        has_data: bool = False,
    ) -> None:
        self.problem, self.forests, self._request = problem, forests, request
        self.risks = {float(level): looks() for level in levels}
        self.method, self.reason = choose_method(problem, request, has_data)
        self._several = several = len(levels) > 1
        # Exact demand makes plateaus, on which a search that seems to have converged has not.
        self._converging = self.method == "direct" and problem.network.is_random and not (several or request.budget)
        self._how = search_sampling(problem.network, request, converging=self._converging)
        seconds = _SECONDS_PER_LEVEL if several else SECONDS * (care(request.service) if self._converging else 1)
        self.confirmation = Confirmation(problem, self._how, seconds)
        self._solutions: dict[float, Solution] = {}

    def targets(self, level: float) -> Floats:
        return np.full(self.problem.goal.group_count, level)

    @cached_property
    def searched(self) -> Searched:
        problem, how = self.problem, self._how
        if self.method == "exact":
            return search_exactly(problem, how)
        if self.method != "direct" and self.forests:
            return self.forests(problem, self.method, how)
        budget = search_budget(problem, how, self._request.budget, SEARCH_SECONDS * (1 + self._several))
        return search_directly(
            problem, how, [*map(self.targets, self.risks)], budget, self.confirmation, converging=self._converging
        )

    def favourite(self) -> Ints | None:
        """The best policy before any confirming, where the search aimed at one target and reached it."""
        archives, picks = self.searched.archives, self.searched.picks
        return self.problem.policy(archives, picks) if self._converging and picks is not None else None

    def solution(self, level: float) -> Solution:
        if level not in self._solutions:
            self._solutions[level] = self._confirmed(level)
        return self._solutions[level]

    def _confirmed(self, level: float) -> Solution:
        problem, is_exact = self.problem, self.method == "exact"
        effort = Effort.PROOF if is_exact else Effort.GOOD
        answer = self.confirmation.answer(self.searched.archives, self.targets(level), effort, self.risks[level])
        proven = is_exact and answer.proven and problem.is_bounded and not problem.network.baskets
        solution = Solution(replace(answer, proven=proven), self.method, self.reason, self.searched)
        if problem.network.baskets:
            return solution.saying(caution("shared-orders"))
        if proven and (points := unsearched(problem.network, problem.floors)):
            return solution.saying(caution("floor", points))
        if is_exact and answer.feasible and not proven:
            return solution.saying(caution("unbounded" if answer.proven else "too-many-combinations"))
        return solution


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
    given = _Search(problem, request, levels, forests, has_data)
    times = 0 if request.keep_horizon else horizons(problem.network)
    if times:
        current = None if len(scenario.levels) else own_policy(problem.network)
        solutions = _lasting(given, request, Replays(problem, given.confirmation, times, current, [*given.risks]))
    else:
        solutions = [given.solution(level) for level in _confirming(given)]
        if not request.keep_horizon:
            solutions = [one.saying(caution("not-extended")) if one.answer.feasible else one for one in solutions]
    forget_draws()  # SimPy's processes need the memory
    return [replace(one, answer=given.confirmation.replayed(one.answer)) for one in solutions]


def _confirming(search: _Search) -> Iterable[float]:
    _ = search.searched  # its own progress comes first
    return TRACKER.get()(search.risks, "Confirming", len(search.risks))


def _lasting(given: _Search, request: Request, replays: Replays) -> list[Solution]:
    runs: dict[float, LongRun] = {}
    for level in _confirming(given):
        # Levels that will not last are not worth confirming.
        if (policy := given.favourite()) is not None and replays.will_not_last(policy, level):
            runs[level] = replays.judge(policy, level)
        elif (answer := given.solution(level).answer).feasible:
            runs[level] = replays.judge(answer.policy, level)
    found: dict[float, Solution | None] = {}
    if failing := [level for level, run in runs.items() if not run.holds]:
        again = replace(request, method="auto" if given.method == "exact" else given.method, engine="compiled")
        search = _Search(replays.long, again, failing, given.forests)
        search.confirmation.keep_apart()
        for level in _confirming(search):
            kept = _kept(given, search, replays, level) if runs[level].target_holds else None
            found[level] = kept or _replacement(given, search, replays, runs[level], level)
    network, solutions = given.problem.network, []
    recur = [caution("disruptions-recur")] * bool(network.surges or any(link.closures for link in network.links))
    for level in given.risks:
        solution = found.get(level) or given.solution(level)
        if solution.answer.feasible and not solution.long_run:
            solution = replace(solution, long_run=replays.judge(solution.answer.policy, level))
        solutions.append(solution.saying(*recur) if solution.long_run else solution)
    return solutions


def _kept(given: _Search, long: _Search, replays: Replays, level: float) -> Solution | None:
    """The first search's levels, where the long search's gain too little to make up for a dearer first horizon."""
    if (rival := long.favourite()) is None or not (first := given.solution(level)).answer.feasible:
        return None
    policy, targets = first.answer.policy, given.targets(level)
    run, prices = replays.judge(policy, level), combine(long.searched.archives, targets, Effort.PRICES).prices
    if not run.target_holds or not replays.is_about_as_cheap(policy, rival, targets, prices):
        return None
    return replace(first, long_run=run).saying(*[caution("saving-fades", days=run.days)] * (not run.saving_holds))


def _replacement(given: _Search, long: _Search, replays: Replays, failed: LongRun, level: float) -> Solution | None:
    """The long search's levels, with more safety stock if need be. None where the first search's are no worse."""
    metric = METRIC_NAMES[given.problem.goal.metric]
    failing = "their saving does not last" if failed.target_holds else f"their {metric} is {percent(failed.service)}"
    reason = given.reason if long.method == given.method else long.reason
    closest = None
    for answer in _safer_answers(given, long, replays, level):
        run = replace(replays.judge(answer.policy, level), searched_again=True)
        solution = Solution(answer, long.method, reason, long.searched, run)
        if answer.feasible and run.target_holds:
            return solution.saying(caution("searched-again", days=run.days, failing=failing))
        closest = closest or replace(solution, answer=replace(answer, feasible=False))
    if not closest or not (first := given.solution(level).answer).feasible:
        return None
    return None if replays.judge(first.policy, level).target_holds else closest.saying(caution("cannot-hold"))


def _safer_answers(given: _Search, long: _Search, replays: Replays, level: float) -> Iterator[Answer]:
    confirmation, targets, risks = given.confirmation, given.targets(level), given.risks[level]
    if given.problem.network.is_random:
        yield (
            answer := confirmation.adopted(long.confirmation, long.searched.archives, targets, risks, replays.service)
        )
        ladder = given.problem.safer(answer.policy)[1:]
    else:
        ladder = given.problem.safer(long.solution(level).answer.policy)
    for policy in ladder:
        yield confirmation.verdict(policy, targets, risks)
