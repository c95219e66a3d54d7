"""What a planner must be told about a result before acting on it."""

from collections.abc import Iterator

from stocktwin.search.outcomes import Backtest
from stocktwin.words.phrases import METRIC_NAMES, money, percent
from twin.common.arrays import Ints
from twin.common.errors import listing
from twin.engines.tally import Count
from twin.network.model import Network, Stream
from twin.runs.results import Result

STRESS_NOISE = 0.1


def about_result(result: Result) -> Iterator[str]:
    network, settings = result._run.network, result._run.scenario.settings
    # Where orders wait, a low fill rate means late orders and not refused ones.
    if result.fill_rate < result.service_level - 0.03 and not any(stream.waits for stream in network.streams):
        yield (
            f"Large orders are refused: {percent(result.service_level)} of orders are served, but only "
            f"{percent(result.fill_rate)} of units. To count units, optimize with --metric fill_rate or "
            f"--objective profit."
        )
    elif result.fill_rate < result.service_level - 0.1:
        yield (
            f"Orders are late: {percent(result.service_level)} are served in the end, but only "
            f"{percent(result.fill_rate)} of units at once. To count waiting, optimize with --metric fill_rate, "
            f"or give a backorder_cost."
        )
    if settings.warmup_days:
        tally = result._run.replicated.tally[:, Count.SHIPPED] / result.replications
        unit_costs = [buyer.product.cost * isinstance(buyer, Stream) for buyer in network.buyers for _ in buyer.links]
        unpaid = float(tally @ unit_costs) - result.costs["purchase"]
        if unpaid > 0.02 * result.total_cost:
            yield (
                f"Goods worth {money(result, unpaid)} were sold from stock that the warm-up left uncharged, "
                f"which favours "
                "high stock levels. Use a longer horizon, or no warm-up."
            )
    if settings.assumptions:
        yield f"These inputs were assumed, not measured: {'; '.join(settings.assumptions)}. Check them in the scenario."


def about_stress(metric: str, service: float, target: float) -> Iterator[str]:
    if service < target:
        yield (
            f"The policy is brittle: with {STRESS_NOISE:.0%} noise on order quantities its "
            f"{METRIC_NAMES[metric]} falls "
            f"to {percent(service)}. To optimize for that noise, add --demand-noise {STRESS_NOISE}."
        )


def about_backtest(test: Backtest, metric: str, target: float) -> Iterator[str]:
    service = getattr(test.optimized, metric)
    if service < target:
        yield (
            f"On the last {test.end_day - test.start_day:,.0f} days of the history, which the search did not see, the "
            f"{METRIC_NAMES[metric]} is {percent(service)}, short of the target. If demand has changed, tune on all of "
            "the history with --holdout 0, or raise --service."
        )


def about_bounds(network: Network, vector: Ints, upper: Ints) -> Iterator[str]:
    at_top = (vector >= upper) & (upper > 0)
    points = dict.fromkeys(
        network.points[index] for (index, _), top in zip(network.columns, at_top, strict=True) if top
    )
    if names := ["/".join(point.key) for point in points if point.inventory.capacity is None]:
        yield (
            f"The policy reaches the bound derived from demand at {listing(names, 5)}. Give a higher capacity "
            f"to search further."
        )


def about_dropped(result: Result) -> Iterator[str]:
    plan = result.policy
    dropped = plan[(plan["order_up_to"].fillna(1) == 0).to_numpy(bool) & (result.inventory["orders_lost"] > 0)]
    if len(dropped):
        names = listing(dropped["site"] + "/" + dropped["product"], 5)
        yield (
            f"The policy stops stocking {names}, as the target is met without. To keep them, raise their "
            f"lost_sale_cost."
        )
