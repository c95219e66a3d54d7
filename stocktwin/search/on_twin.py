"""The methods that search on the twin itself: exact and direct."""

from collections.abc import Sequence

import pandas as pd

from optimizer.by_parts.direct import DirectSearch, batch_sizes
from optimizer.by_parts.exact import enumerate_parts
from stocktwin.search.confirmation import Confirmation
from stocktwin.search.effort import first_budget, search_rounds
from stocktwin.search.outcomes import Searched
from stocktwin.search.problem import Problem
from twin.common.arrays import Floats
from twin.common.workers import TRACKER
from twin.runs.evaluation import Sampling

_STRETCHES = 5  # convergence is judged over a fifth of the first budget's rounds
_CORRECT_AT = (0.5, 0.8)  # shares of the budget at which new draws correct the search's aim


def search_exactly(problem: Problem, how: Sampling) -> Searched:
    spaces = [coding.space for coding in problem.part_codings]
    return Searched(
        enumerate_parts(spaces, problem.part_simulators(how), problem.workers), max(space.size for space in spaces)
    )


def search_directly(
    problem: Problem,
    how: Sampling,
    levels: Sequence[Floats],
    budget: int,
    confirmation: Confirmation | None,
    *,
    converging: bool = False,
) -> Searched:
    """Rounds take turns among the `levels` of service. Without a `confirmation`, the search trusts its own draws.

    When `converging`, it spends a first budget, and then goes on only for as long as that pays.
    """
    search = DirectSearch(problem.priors(how.seed), lambda vectors: problem.simulate_parts(vectors, how), how.seed)
    first = min(budget, first_budget(problem, how)) if converging else budget
    sizes = batch_sizes(first, search_rounds(problem, converging=converging) * min(len(levels), 3))
    corrections = {int(share * len(sizes)) for share in _CORRECT_AT} - {0}
    aims = list(levels)
    for number, size in TRACKER.get()(enumerate(sizes), "Searching", len(sizes)):
        if confirmation and problem.network.is_random and number in corrections and len(levels) == 1:
            aims = [confirmation.corrected(search.archives, search.choose(aims[0]).picks, levels[0])]
        search.step(aims[number % len(aims)], size, number / len(sizes), resting=converging)
    if converging:
        search.go_on(aims[0], sizes[-1], max(len(sizes) // _STRETCHES, 2), (budget - first) // sizes[-1])
    choice = search.choose(aims[0])
    progress = pd.DataFrame(search.progress, columns=["simulations", "objective", "service"])
    progress["objective"] += problem.network.fixed_cost
    return Searched(search.archives, search.simulations, progress, picks=choice.picks if choice.feasible else None)
