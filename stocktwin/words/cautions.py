"""Every warning about a result. The terminal, the JSON and the report all show the result's `warnings`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TypeVar

import numpy as np

from stocktwin.words.phrases import METRIC_NAMES, money, percent
from twin.common.arrays import Ints
from twin.common.errors import Caution, listing, raised
from twin.engines.tally import Count
from twin.network.capacity import peak_position, rounded_points
from twin.network.model import Network, Stream
from twin.runs.results import Result
from twin.scenario.model import Scenario

AnyResult = TypeVar("AnyResult", bound=Result)

# Gaps that a planner would mind. Some gap is usual, as large orders are the first to find too little stock.
_REFUSED_GAP, _LATE_GAP = 0.03, 0.1
_UNPAID_SHARE = 0.02  # of the total cost
_DROPPED = 0.5  # × the target: below this a product is, in effect, no longer sold
_NAMES_SHOWN = 5

_TEXTS = {
    "no-back-test": "The history is shorter than {weeks} weeks, so there is no back-test.",
    "dataset-unbeaten": "No candidate beat the dataset, so this is its best row, validated.",
    "unbounded": "This is the best policy within bounds derived from demand. A proof needs a capacity in every "
    "inventory "
    "row, and no capped-base-stock where orders wait.",
    "too-many-combinations": "There were too many combinations of the parts to rule all others out, so this is not "
    "proven optimal.",
    "shared-orders": "Every policy was simulated with the suppliers' terms. The search does not vary grace_units, "
    "and its bounds take no account of those terms, so this is not proven optimal.",
    "floor": "The proof leaves out negative reorder points at {subjects}.",
    "brittle": "The policy is brittle: with {noise:.0%} noise on order quantities its {metric} falls to {service}. To "
    "optimize for that noise, add --demand-noise {noise}.",
    "back-test-missed": "On the last {days:,.0f} days of the history, levels tuned without them gave a {metric} of "
    "{service}, short of the target. If demand is changing, fixed levels will lag behind it: import only recent "
    "orders, or raise --service.",
    "new-products": "These products were first sold late in the history, so levels tuned on all of it may be too low "
    "for them: {subjects}.",
    "dead-products": "These products have stopped selling, but their levels still follow their past sales: {subjects}. "
    "Remove them from the history if they are gone for good.",
    "searched-again": "The best levels for the horizon as given relied on the opening stock, the warm-up or the end of "
    "the horizon: over {days:,.0f} days, {failing}. So the search was repeated on that longer horizon. For a one-off "
    "season, add --keep-horizon.",
    "saving-fades": "The saving on the horizon as given relies on the opening stock, the warm-up or the end of the "
    "horizon: over {days:,.0f} days, most of it does not last. The search was repeated on that longer horizon and "
    "found nothing materially cheaper, so these levels were kept.",
    "cannot-hold": "No levels were found that hold the target once the opening stock is gone. For a one-off season, "
    "add --keep-horizon.",
    "not-extended": "The history is replayed and cannot be extended, or the horizon is too long to extend, so these "
    "levels were not tried beyond it and may rely on the opening stock. `history: resample` extends a history.",
    "disruptions-recur": "Disruptions cannot be extended beyond the horizon. The check over a longer one lets them "
    "recur in each, so if they are one-off, add --keep-horizon.",
    "target-missed": "No policy was shown to meet {subjects}; the closest is given.",
    "no-loss-seen": "No loss was seen in {replications:,} replications, but a sample cannot show that there will never "
    "be one. Use a target such as --service 0.999.",
    "undecided": "After {replications:,} replications it cannot tell whether {policies:,} of the policies meet the "
    "target, so they do not count as meeting it. Give more --replications, with --engine compiled for speed.",
    "large-orders-refused": "Large orders are refused: {service} of orders are served, but only {fill} of units. To "
    "count units, optimize with --metric fill_rate or --objective profit.",
    "late-orders": "Orders are late: {service} are served in the end, but only {fill} of units at once. To count "
    "waiting, optimize with --metric on_time and a promise_days{advice}.",
    "free-warm-up": "Goods worth {worth} were sold from stock that the warm-up left uncharged, which favours high "
    "stock levels. Use a longer horizon, or no warm-up.",
    "overfills": "Once orders are raised to their minimum and to whole packs, stock can pass the capacity at "
    "{subjects}. Lower the levels.",
    "assumed": "These inputs were assumed, not measured: {inputs}. Check them in the scenario.",
    "reshuffled": "Intervals cover only reshuffled weeks of the past. They leave out that those weeks are themselves "
    "a sample, and that demand may change, so real service can lie points away.",
    "untested": "The history is too short for a back-test, so the levels rest on the forecast's word alone.",
    "thin-data": "There is too little data to learn across products, so the forecast falls back on {method}.",
    "no-season": "The history is shorter than a year, so the forecast knows no season. Give your own with --forecast.",
    "own-forecast": "Your forecast, with each figure taken for {days:.0f} days, sets today's levels, with the "
    "spread of "
    "Stocktwin's own errors. The back-test is of "
    "Stocktwin's forecast, as yours is not known for the past.",
    "some-present-levels": "Only {count:,} of {items:,} items have present levels. In their back-test, the "
    "others follow "
    "the textbook rule.",
    "closed": "Nothing at all was sold at {subjects} from {first} to {last}. That is taken as a closure, and not as a "
    "fall in demand. corrections.csv lists it.",
    "unfinished": "The last {period}, from {first}, sold far less of everything than usual. It is taken to be "
    "unfinished, and is not learnt from. If today falls within it, give --as-of.",
    "stale-sales": "The sales end on {last}, {days} days before --as-of. Those days are taken as unknown, so the "
    "forecast does not know what has happened since.",
    "out-of-reach": "Lately, sales that no stock would have met, such as new products', have used up nearly all the "
    "loss that the target allows. So the levels are as high as they go, at a high cost. Consider a lower --service.",
    "no-unit-cost": "There is no unit cost for {subjects}. The price stands in for it in minimums, free freight and "
    "the spending limit, so an order may be worth less than it seems. Give unit_cost in --items.",
    "max-spend": "Without the spending limit of {limit}, today's purchases would be worth {wanted}. The limit is "
    "expected to lose {units} more units of sales before the next order can arrive{cost}. The back-test and "
    "scenario.yaml know no limit.",
    "unlearnt-driver": "The calendar has coming rows for {subjects}, but no past ones to learn their effect from, so "
    "they change nothing. Add past rows, or give your own factor as `adjust`.",
    "pretrained-unused": "The pretrained model's past forecasts did not improve ours, so it has no weight here.",
    "no-stock": "There are levels but no orders, since orders need what is on hand and on order. Give --stock.",
    "plan-assumed": "These inputs were assumed, not measured: {inputs}. Give the real ones with --items.",
    "at-bound": "The policy reaches the bound derived from demand at {subjects}. Give a higher capacity to search "
    "further.",
    "dropped": "The policy stops stocking {subjects}, or nearly: their {metric} is at most {service}{why}. To keep "
    "them, raise their lost_sale_cost.",
}


def caution(kind: str, subjects: Iterable[str] = (), **figures: object) -> Caution:
    names = tuple(subjects)
    text = _TEXTS[kind].format(subjects=listing(names, _NAMES_SHOWN), **figures)
    return Caution(text, kind, subjects=names, **figures)


def cautioned(result: AnyResult, more: Iterable[Caution] = ()) -> AnyResult:
    """The result with all its warnings: those about its input, `more`, and those about its figures."""
    scenario = result._run.scenario
    return replace(result, warnings=raised(scenario._cautions, more, _about_result(result), about_scenario(scenario)))


def about_scenario(scenario: Scenario) -> Iterator[Caution]:
    yield from scenario._cautions
    if scenario.settings.assumptions:
        yield caution("assumed", inputs="; ".join(scenario.settings.assumptions))
    if scenario.settings.history == "resample" and len(scenario.orders):
        yield caution("reshuffled")


def _about_result(result: Result) -> Iterator[Caution]:
    run, network = result._run, result._run.network
    waiting = [stream for stream in network.streams if stream.waits]
    service, fill = percent(result.service_level), percent(result.fill_rate)
    if not waiting and result.service_level - result.fill_rate > _REFUSED_GAP:
        yield caution("large-orders-refused", service=service, fill=fill)
    elif result.service_level - result.fill_rate > _LATE_GAP and not any(stream.promise for stream in waiting):
        advice = "" if all(stream.backorder_cost for stream in waiting) else ", or give a backorder_cost"
        yield caution("late-orders", service=service, fill=fill, advice=advice)
    if network.warmup:
        shipped = run.replicated.tally[:, Count.SHIPPED] / result.replications
        made = {link.product for link in network.links if link.recipe}
        unit_costs = [
            buyer.product.cost * (isinstance(buyer, Stream) and link.product not in made)
            for buyer in network.buyers
            for link in buyer.links
        ]
        if (unpaid := float(shipped @ unit_costs) - result.costs["purchase"]) > _UNPAID_SHARE * result.total_cost:
            yield caution("free-warm-up", worth=money(result, unpaid))
    overfilled = [
        "/".join(point.key)
        for index in rounded_points(network)
        if (point := network.points[index]).key not in (run.rules or ())
        and peak_position(network, index, run.policy[None])[0] > (point.inventory.capacity or 0)
    ]
    if overfilled:
        yield caution("overfills", overfilled)


def about_bounds(network: Network, vector: Ints, upper: Ints) -> Iterator[Caution]:
    at_top = np.flatnonzero((vector >= upper) & (upper > 0))
    owners = [index for index, _ in network.columns]
    points = dict.fromkeys(network.points[owners[place]] for place in at_top)
    if names := ["/".join(point.key) for point in points if point.inventory.capacity is None]:
        yield caution("at-bound", names)


def about_dropped(result: Result, metric: str, target: float, feasible: bool) -> Iterator[Caution]:
    dropped = result.inventory[result.inventory[metric] < _DROPPED * (target or 1)].sort_values(
        "orders", ascending=False
    )
    if len(dropped):
        yield caution(
            "dropped",
            dropped["site"] + "/" + dropped["product"],
            metric=METRIC_NAMES[metric],
            service=percent(dropped[metric].max()),
            why=", as the target is met without them" * bool(feasible and target),
        )
