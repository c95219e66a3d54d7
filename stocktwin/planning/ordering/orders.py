"""Today's levels and orders, and the stock that follows from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from optimizer.forecasting.lifts import Influences
from stocktwin.catalogue.records import Catalogue
from stocktwin.catalogue.stock import Stock
from stocktwin.planning.demand.outlook import Outlook
from stocktwin.planning.demand.timeline import Timeline, coming_periods
from stocktwin.planning.ordering.budget import Wishes, limited, value_of
from stocktwin.planning.ordering.deliveries import deliveries, late_deliveries, missed_meanwhile, stock_ahead
from stocktwin.planning.ordering.extras import Extra, after_transfers, transfers
from stocktwin.planning.ordering.levels import Levels, Planned
from stocktwin.planning.ordering.objective import Objective
from stocktwin.planning.ordering.perishing import doomed
from stocktwin.planning.ordering.reliability import Reliability
from stocktwin.planning.ordering.rush import possible_rushes, rush_orders
from stocktwin.planning.ordering.scenario import coming_starts, first_orders, scenario_ahead
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Floats, Ints
from twin.scenario.model import Scenario

_MOST_DAYS_AHEAD = 400


@dataclass(frozen=True)
class Situation:
    """What today's orders are made from."""

    stated: Catalogue  # with the offers that were chosen, and their lead times as the user gave them
    catalogue: Catalogue
    timeline: Timeline
    outlook: Outlook
    influences: Influences | None
    terms: Terms
    reliability: Reliability | None
    objective: Objective
    settings: Floats  # as tuned


@dataclass(frozen=True)
class Orders:
    """By item."""

    quantity: Ints
    needed: Ints  # before minimums, packs, trucks and the spending limit
    unlimited: Ints  # without the spending limit
    at_once: Ints  # what its source can send today
    waits: Ints  # days, for its source to have the rest
    on_hand: Ints  # less what is owed, what is moved away, and what will spoil
    on_order: Ints  # less what will spoil, comes too late, or may never come
    expired: Ints
    spoiling: Ints
    spoiling_later: Ints  # of what is on order
    too_late: Ints
    doubtful: Ints
    requested: Ints  # of it today, by the sites that it supplies and for what it goes into
    stock: Floats  # [day, item], each evening
    missed: Floats  # [day, item]
    rushed: Floats  # units that a rush order saves from being missed
    forgone: Floats  # units that the spending limit is expected to lose
    wanted: float  # what the purchases would be worth without it
    wishes: Wishes


@dataclass(frozen=True)
class Decision:
    levels: Levels  # today's, by item
    coming: Levels  # [one of `starts`, item]
    starts: Floats  # days from today
    # What the scenario of the coming periods is made from
    catalogue: Catalogue  # with the stock after today's moves
    days: Floats
    in_the_twin: Levels  # from each of those days
    orders: Orders | None = None  # None without the stock
    extras: tuple[Extra, ...] = ()


def decide(facts: Situation, max_spend: float | None, transfer_cost: float) -> Decision:
    """The twin's first morning places the orders. Moves come before it, and rush orders and the limit after."""
    catalogue, timeline, outlook, terms = facts.catalogue, facts.timeline, facts.outlook, facts.terms
    items, starts = catalogue.items, coming_starts(timeline, terms)[:-1]
    planned = facts.objective.levels(terms, outlook, timeline.now + starts, facts.settings[:, None])
    levels = planned.levels.chosen(0).only(~items.discontinued)
    today = levels.at(0)
    if catalogue.stock is None:
        return Decision(today, levels, starts, catalogue, starts, levels)

    stock = catalogue.stock.without_expired(timeline.today)
    expired, spent = (
        catalogue.stock.on_hand - stock.on_hand,
        stock.ordered_on(timeline.today) @ (items.value * items.is_bought),
    )
    moves = _moves(facts, stock, today, transfer_cost)
    stock = after_transfers(stock, moves, timeline.today)
    catalogue = replace(catalogue, stock=stock)
    spoiling, spoiling_later = doomed(items, stock, timeline, terms.on(timeline.now), outlook)
    days, lifted, too_late, useful = _in_the_twin(
        facts, stock, starts, levels, spoiling + spoiling_later, planned.useful[0, :, 0]
    )
    lost = _lost_in_baskets(facts, stock)
    for column in (lifted.reorder_point, lifted.order_up_to):
        column[0] = np.maximum(column[0] - lost, np.minimum(column[0], 1))
    unlimited = first_orders(catalogue, timeline, lifted.at(0)) * ~items.discontinued

    flow = _flow(facts, stock, unlimited, spoiling)
    on_hand, on_order = stock.on_hand - spoiling, stock.position - stock.on_hand - too_late - spoiling_later
    position, unlimited = on_hand + on_order - flow.requested, flow.ordered
    wishes = _wishes(facts, flow, position, planned.at(0))
    rushes = possible_rushes(facts.stated, timeline.today, facts.reliability, flow.missed, wishes.price)
    all_rushed = rush_orders(rushes, items, unlimited)
    ordered, rushed = limited(
        wishes, rushes, facts.stated, terms, np.inf if max_spend is None else max(max_spend - float(spent), 0)
    )
    saved, all_saved = (_saved(lines, len(items)) for lines in (rushed, all_rushed))
    if rushed or (ordered != unlimited).any():
        flow = _flow(facts, stock, ordered, spoiling, rushed)
    # What a minimum adds is no top-up as far as it meets the forecast.
    needed = np.minimum(unlimited, np.ceil(wishes.demand[0] - wishes.position) * ~terms.is_hub)
    needed = np.max(
        [needed, np.minimum(today.order_up_to - lost - position, useful), ordered * (ordered < unlimited)], axis=0
    )
    coming = stock.open_orders
    orders = Orders(
        quantity=flow.ordered,
        needed=needed.astype(np.int64),
        unlimited=unlimited,
        at_once=flow.at_once,
        waits=flow.waits,
        on_hand=on_hand,
        on_order=on_order,
        expired=expired,
        spoiling=spoiling,
        spoiling_later=spoiling_later,
        too_late=too_late,
        doubtful=np.bincount(coming.item, coming.quantity - coming.counted, len(items)).astype(np.int64),
        requested=flow.requested,
        stock=flow.stock,
        missed=flow.missed,
        rushed=saved,
        forgone=np.diff(wishes.missed(np.column_stack((unlimited, ordered))))[:, 0] + all_saved - saved,
        wanted=value_of(wishes, all_rushed),
        wishes=wishes,
    )
    extras = (*(one for _, one in moves), *rushed)
    return Decision(
        replace(today, max_order=lifted.max_order[0]), levels, starts, catalogue, days, lifted, orders, extras
    )


def scenario_of_decision(facts: Situation, decision: Decision) -> Scenario:
    ends, levels = coming_starts(facts.timeline, facts.terms), decision.in_the_twin
    return scenario_ahead(
        decision.catalogue, facts.timeline, facts.outlook, ends, decision.days, levels, facts.objective.metric
    )


def _moves(facts: Situation, stock: Stock, today: Levels, cost_share: float) -> list[tuple[int, Extra]]:
    terms, needs = facts.terms, (today.order_up_to - stock.position) * (stock.position <= today.reorder_point)
    rate = terms.summed(facts.outlook.mean(facts.timeline.now, terms.seller, 0.0, 364.0)) / 364
    return transfers(facts.catalogue.items, stock, rate, today.order_up_to, needs * (today.order_up_to > 0), cost_share)


def _in_the_twin(
    facts: Situation, stock: Stock, starts: Floats, levels: Levels, spoiling: Ints, useful: Floats
) -> tuple[Floats, Levels, Ints, Floats]:
    """The days on which levels change and the levels from each, then today's late units and useful delivery.

    The twin counts all stock and orders, so its levels are raised by what comes too late or spoils too early to help.
    """
    terms, lives = facts.terms.on(facts.timeline.now), np.nan_to_num(facts.catalogue.items.shelf_life_days, nan=np.inf)
    days = np.union1d(starts, lives[(spoiling > 0) & (lives < starts[-1])])
    late = [late_deliveries(stock, facts.timeline, facts.outlook, terms, day) for day in days]
    too_late, helping = np.stack(late, axis=1)
    low, high, cap, grace, pace = (
        one[np.searchsorted(starts, days, side="right") - 1] for one in vars(levels).values()
    )
    useless = (too_late + spoiling * (days[:, None] < lives)) * (high > 0)
    # What is owed comes on top of a cap. What a late delivery brings in time comes off it.
    useful = np.maximum(useful - helping[0] * (too_late[0] > 0), 1) - np.minimum(stock.on_hand, 0)
    assert facts.catalogue.stock is not None
    useful = useful - facts.catalogue.stock.ordered_on(facts.timeline.today)  # the day is being planned again
    cap[0] = terms.allowed(np.nan_to_num(useful, posinf=0)) * (cap[0] > 0)
    if (is_done := useful <= 0).any():
        low[0], high[0], useless[0] = (one[0] * ~is_done for one in (low, high, useless))
    pace *= (days[:, None] > 0) & ((days[:, None] >= lives) | (spoiling == 0))  # or it would be left out twice
    return days, Levels(low + useless, high + useless, cap, grace, pace), too_late[0], useful


class _Flow(NamedTuple):
    ordered: Ints
    requested: Ints
    at_once: Ints
    waits: Ints
    stock: Floats
    missed: Floats


def _flow(facts: Situation, stock: Stock, ordered: Ints, spoiling: Ints, rushed: Sequence[Extra] = ()) -> _Flow:
    """A site sends nothing that is `spoiling`. One that has discontinued a product sends what it has, and no more."""
    items, timeline, terms = facts.catalogue.items, facts.timeline, facts.terms
    supplied = items.source >= 0
    shown = coming_periods(timeline) * facts.outlook.length
    longest = terms.lead + terms.on(timeline.now).review + terms.baskets.days_shut(timeline.today)
    reach = int(np.clip(longest.max() + 1, shown, _MOST_DAYS_AHEAD))
    coming, at_once, waits = deliveries(
        items, replace(stock, on_hand=stock.on_hand - spoiling), timeline, terms, ordered, reach
    )
    for one in rushed:
        coming[min(one.days, reach), one.item] += one.quantity
    ordered = np.where(supplied & items.discontinued[items.source], at_once, ordered)
    requested = items.inputs.asked(ordered)
    return _Flow(
        ordered,
        requested,
        at_once,
        waits,
        *stock_ahead(items, replace(stock, on_hand=stock.on_hand - requested), timeline, facts.outlook, coming),
    )


def _lost_in_baskets(facts: Situation, stock: Stock) -> Ints:
    """What will be missed before today's order arrives. A cap would leave that out too, but hinder topping up."""
    terms, none = facts.terms, np.zeros(len(facts.terms), np.int64)
    if not (own := terms.baskets.has & ~terms.is_hub).any():
        return none
    return (missed_meanwhile(_flow(facts, stock, none, none).missed, terms) * own).astype(np.int64)


def _wishes(facts: Situation, flow: _Flow, position: Ints, planned: Planned) -> Wishes:
    items, terms, now = facts.catalogue.items, facts.terms, facts.timeline.now
    lost = missed_meanwhile(flow.missed, terms).astype(np.int64)
    mean, variance = terms.pooled(facts.outlook, now, np.zeros(len(terms)), terms.on(now).cover)
    demand = np.stack((mean, np.maximum(variance, planned.through[:, 1])))
    # A kit needs all its components, so each is worth its share of the kit's cost.
    (taker, giver, units), count = items.inputs, len(items)
    worth = units * items.value[giver] + 1e-12
    shares = np.bincount(giver, worth / np.bincount(taker, worth, count)[taker], count) / np.maximum(
        np.bincount(giver, minlength=count), 1
    )
    price = planned.prices[:, 0] * np.where(shares > 0, shares, 1)
    return Wishes(flow.ordered, items.value * items.is_bought, price, position + lost, demand)


def _saved(rushed: list[Extra], count: int) -> Floats:
    saved = np.zeros(count)
    saved[[one.item for one in rushed]] = [one.saves for one in rushed]
    return saved
