"""Which method fits, and how much to simulate.

Work is estimated from the size of the network, in seconds of one core, and never timed. So the same command makes
the same choices, and gives the same answer, on every machine.
"""

import math

import numpy as np

from stocktwin.search.problem import Problem
from stocktwin.search.request import Request
from twin.common.errors import InputError
from twin.common.timing import ticks
from twin.engines.lone_sites import vectorizes
from twin.network.draws import UNSTORED, drawing_seconds, expected_orders
from twin.network.memo import per_network
from twin.network.model import Network
from twin.runs.evaluation import SIMPY_SECONDS_PER_ORDER, Sampling
from twin.scenario.schema import LEVELS

EXACT_UNASKED_SECONDS = 60  # what a user will wait for a proof that they did not ask for
EXACT_SECONDS = 3600
SEARCH_SECONDS = 25
_ORDERS_PER_PART = 100_000  # over a search's replications: enough to rank a part's policies
_ORDERS_KEPT = 28_000_000  # over all parts: what the cache of draws holds
_REPLICATIONS = 5, 200  # of a search: fewer fit their own noise, and more gain less than more policies would
# Policies for each variable: enough to leave the starts (but 2,000 in all will do); past the last gains; ever useful.
_FEWEST_POLICIES, _ENOUGH_POLICIES, _MOST_POLICIES, _USEFUL_POLICIES = 200, 2000, 3000, 100_000
_MANY_ORDERS = 300_000
_FEWEST_ORDERS_PER_PART = 3000
_FIRST_POLICIES = 80  # for each variable
_FEWEST_FIRST = 230  # in all: after the first batch, six rounds then fill the kernel's sixteen lanes twice
# Where parts must move together along a shallow valley, a few idle rounds look like convergence. So a search whose
# simulations are cheap spends so long on them first, up to so many policies for each variable.
_THOROUGH_SECONDS, _THOROUGH_POLICIES, _THOROUGH_ROUNDS = 0.1, 500, 45
_RARE_LOSS, _LEAST_CARE = 0.0125, 0.25
_PART_ROUNDS = 12_000  # parts × rounds: each takes about a millisecond of breeding and combining

# Seconds, as measured on the machine of docs/performance.md.
_VECTOR_ORDER, _EVENT_ORDER = 8e-10, 2.5e-8
_ORDERS_PER_REPLENISHMENT = 2
_SET_UP_ORDERS = 100  # a replication's fixed work, in orders
_PER_REPLICATION, _PER_LINK, _PER_POLICY, _PER_LISTED_POLICY = 2e-4, 3e-7, 5e-6, 1e-7


def simulation_seconds(part: Network, engine: str) -> float:
    """Of one policy in one replication, as part of a batch."""
    per_order = SIMPY_SECONDS_PER_ORDER if engine == "simpy" else _VECTOR_ORDER if vectorizes(part) else _EVENT_ORDER
    return (expected_orders(part) + _SET_UP_ORDERS + _replenishing(part) * (not vectorizes(part))) * per_order


@per_network
def _replenishing(part: Network) -> float:
    """The work, in orders, of stock points that reorder very often: at every review, or after every sale."""
    rows = [point.inventory for point in part.points]
    reviews = sum(part.horizon / ticks(row.review_days) for row in rows if row.review_days)
    one_for_one = sum(not row.review_days and "reorder_point" not in LEVELS[row.policy] for row in rows)
    sellers = len({(one.links[0].source, one.product.name) for one in part.streams}) or 1
    return _ORDERS_PER_REPLENISHMENT * (reviews + expected_orders(part) * one_for_one / sellers)


def policy_seconds(network: Network, engine: str) -> float:
    return sum(simulation_seconds(part.network, engine) for part in network.parts)


def affordable_replications(network: Network, seconds: float, least: int, most: int) -> int:
    """Of one policy on new draws."""
    each = (
        _PER_REPLICATION
        + drawing_seconds(network)
        + _EVENT_ORDER * (expected_orders(network) + _replenishing(network))
        + _PER_LINK * len(network.links)
    )
    return int(np.clip(seconds / each, fewest(network, least), most))


def fewest(network: Network, usual: int) -> int:
    """Replications. One of very many orders varies little and evenly, so a quarter as many will do."""
    return math.ceil(usual * float(np.clip(_MANY_ORDERS / (1 + expected_orders(network)), 0.25, 1)))


def care(service: float) -> float:
    """The share of the full number of draws that a target needs: rare losses take more to measure."""
    return float(np.clip(_RARE_LOSS / max(1 - service, 1e-9), _LEAST_CARE, 1))


def first_budget(problem: Problem, how: Sampling) -> int:
    """What a search spends before it asks whether it has converged."""
    variables = max(len(coding.space) for coding in problem.part_codings)
    cheap = min(_THOROUGH_SECONDS / _search_seconds(problem, how), _THOROUGH_POLICIES * variables)
    return int(max(_FIRST_POLICIES * variables, _FEWEST_FIRST, cheap))


def _search_seconds(problem: Problem, how: Sampling) -> float:
    """For each policy."""
    return len(how.replications) * policy_seconds(problem.network, how.engine) + _PER_POLICY * len(problem.part_codings)


def search_sampling(network: Network, request: Request, *, converging: bool = False) -> Sampling:
    orders = (expected_orders(network) + 1) / (care(request.service) if converging else 1)
    least, most = _REPLICATIONS
    if converging:
        least = min(least, math.ceil(_FEWEST_ORDERS_PER_PART * len(network.parts) / (expected_orders(network) + 1)))
    usual = int(np.clip(min(_ORDERS_PER_PART * len(network.parts), _ORDERS_KEPT) / orders, least, most))
    count, first = (request.replications or usual) if network.is_random else 1, UNSTORED * converging
    return Sampling(request.engine, request.seed, range(first, first + count))


def search_budget(problem: Problem, how: Sampling, budget: int | None, seconds: float = SEARCH_SECONDS) -> int:
    """A user's budget is spent in full, up to where more would only take time."""
    variables = max(len(coding.space) for coding in problem.part_codings)
    if budget:
        return min(budget, _USEFUL_POLICIES * variables)
    each = _search_seconds(problem, how)
    return int(np.clip(seconds / each, min(_FEWEST_POLICIES * variables, _ENOUGH_POLICIES), _MOST_POLICIES * variables))


def search_rounds(problem: Problem, *, converging: bool = False) -> int:
    variables = max(len(coding.space) for coding in problem.part_codings)
    least, most = 6 * np.clip(variables - 1, 1, 5), max(100, 5 * variables)
    if converging:  # a thorough search has larger batches, as more rounds would cost time and gain nothing
        most = min(most, max(_THOROUGH_ROUNDS, 10 * variables))
    return int(np.clip(_PART_ROUNDS / len(problem.part_codings), least, most))


def _exact_obstacle(problem: Problem, request: Request, most_seconds: float) -> str | None:
    if problem.network.is_random:
        return "the scenario is random, and only fixed demand and lead times allow a proof"
    sizes = [coding.space.size for coding in problem.part_codings]
    largest = f"{max(sizes):,}" if max(sizes) < 10**12 else f"about 10^{int(math.log10(max(sizes)))}"
    if request.budget and max(sizes) > request.budget:
        return f"a part has {largest} policies, more than the budget of {request.budget:,}"
    costs = [simulation_seconds(part.network, request.engine) + _PER_LISTED_POLICY for part in problem.network.parts]
    if sum(min(size, 10**30) * cost for size, cost in zip(sizes, costs, strict=True)) > most_seconds:
        return f"trying every policy would take too long (a part has {largest})"
    return None


def choose_method(problem: Problem, request: Request, has_data: bool) -> tuple[str, str]:
    """The method, and why."""
    forest_options = request.forest_options + ["--data"] * has_data
    if request.method in ("direct", "exact") and forest_options:
        raise InputError(
            f"{forest_options[0]}: the {request.method} method does not use it. Remove it, or use --method online."
        )
    if request.method == "exact" and (obstacle := _exact_obstacle(problem, request, EXACT_SECONDS)):
        raise InputError(f"--method exact does not apply: {obstacle}. Use --method direct, or auto.")
    if request.method != "auto":
        return request.method, "it was asked for"
    if forest_options:
        return "online", f"{forest_options[0]} was given, which the forests use"
    if obstacle := _exact_obstacle(problem, request, EXACT_UNASKED_SECONDS):
        return "direct", obstacle
    return "exact", "nothing is random, and each independent part is small enough to try every policy"
