"""Alerts about an item's stock and orders."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stocktwin.catalogue.stock import Stock
from stocktwin.planning.advice.alerts.found import LONG_DAYS, Facts, Found
from stocktwin.planning.ordering.orders import Orders
from stocktwin.planning.ordering.perishing import demand_in_life, doomed
from stocktwin.words.phrases import duration

_WORTH_SAYING, _WORTH_SAYING_SHARE = 0.5, 0.02  # units; and of the stock


def about_trucks(facts: Facts) -> Iterator[Found]:
    """Without a truck cost an order is one truck, which may be less than sells."""
    terms, baskets = facts.terms, facts.terms.baskets
    wanted = terms.pooled(facts.outlook, facts.timeline.now, terms.lead, terms.review)[0]
    for size, each in zip(("weight", "volume"), terms.sizes[1:], strict=True):
        limit, load = baskets.term(f"truck_{size}") * (baskets.term("truck_cost") == 0), baskets.total(wanted * each)
        rows = np.flatnonzero((limit > 0) & (load > limit) & (wanted * each > 0))
        details = [
            f"{facts.items.supplier[row]}'s products need a {size} of {load[row]:,.0f} between reviews, but its truck "
            f"takes {limit[row]:,.0f}. Order more often, or give a truck_cost to allow several."
            for row in rows
        ]
        yield Found("small-truck", rows, wanted[rows] * (1 - limit[rows] / load[rows]), details)


def about_stock(facts: Facts, stock: Stock) -> Iterator[Found]:
    timeline, outlook, terms, arrivals = facts.timeline, facts.outlook, facts.terms, stock.open_orders
    undated = np.isnat(arrivals.due) & ~np.isnat(arrivals.ordered)
    due = np.where(undated, arrivals.ordered + np.ceil(terms.lead[arrivals.item]).astype(np.int64), arrivals.due)
    late = np.flatnonzero(due < timeline.today)
    details = [
        f"{arrivals.quantity[row]:,} were due from {arrivals.supplier[row]} on {due[row]}"
        + f", on order {arrivals.order[row]}" * bool(arrivals.order[row])
        + f". Chase them: the plan counts on {'all' if counted == arrivals.quantity[row] else f'{counted:,}'} of them."
        for row, counted in zip(late, arrivals.counted[late], strict=True)
    ]
    yield Found("overdue", arrivals.item[late], arrivals.quantity[late], details)

    on_hand, periods = stock.on_hand, round(LONG_DAYS / outlook.length)
    sold = terms.summed(timeline.sold[-periods:].sum(axis=0)[terms.seller])
    coming = terms.summed(outlook.mean(timeline.now, terms.seller, 0.0, float(LONG_DAYS)))
    needed = np.maximum(coming, facts.tops + terms.smallest)
    is_dead = (sold == 0) & (on_hand > np.maximum(terms.min_stock, 2 * coming))
    rows, days = np.flatnonzero(is_dead), min(periods, len(timeline.sold)) * outlook.length
    details = [f"{on_hand[row]:,} on hand, and none sold in the last {days:.0f} days." for row in rows]
    yield Found("dead-stock", rows, on_hand[rows], details)
    rows = np.flatnonzero((on_hand >= needed + 1) & ~is_dead)
    details = [f"{on_hand[row]:,} on hand, where half a year or its level needs {needed[row]:,.0f}." for row in rows]
    yield Found("excess", rows, (on_hand - needed)[rows], details)


def about_orders(facts: Facts, stock: Stock, orders: Orders) -> Iterator[Found]:
    items, timeline, terms = facts.items, facts.timeline, facts.terms
    shut = terms.baskets.days_shut(timeline.today)
    early = orders.missed * (np.arange(len(orders.missed))[:, None] < np.ceil(terms.lead) + orders.waits + shut)
    short = early.sum(axis=0)
    rows = np.flatnonzero((short >= _WORTH_SAYING) & (facts.tops > 0))
    details = []
    for row, day in zip(rows, (early[:, rows] > 0).argmax(axis=0), strict=True):
        supplier, source = items.supplier[row], items.source[row]
        state = f"Expected to run out on {timeline.today + day}, and"
        state = state if stock.on_hand[row] > 0 else "Out of stock, and expected"
        until = f"an order can come: {supplier} takes none until {timeline.today + shut[row]}"
        until = until if shut[row] else "what is ordered today has come"
        ended = f" {supplier} has discontinued it." * bool(source >= 0 and items.discontinued[source])
        details.append(f"{state} to miss about {max(short[row], 1):,.0f} before {until}.{ended}")
    yield Found("runs-out", rows, short[rows], details)

    booked = facts.outlook.booked(timeline.now, np.arange(len(items)), 0.0, float(LONG_DAYS))[0]
    rows = np.flatnonzero(items.discontinued & (booked - np.maximum(stock.position, 0) >= 1))
    details = [
        f"{booked[row]:,.0f} are booked, but it is discontinued with {stock.position[row]:,} left." for row in rows
    ]
    yield Found("runs-out", rows, (booked - stock.position)[rows], details)

    rows = np.flatnonzero(orders.too_late * orders.quantity)
    details = [f"{orders.too_late[row]:,} on order come too late for today's order to count on them." for row in rows]
    yield Found("distant-delivery", rows, orders.too_late[rows], details)

    rate = terms.summed(facts.outlook.mean(timeline.now, terms.seller, 0.0, 364.0)) / 364
    rows = np.flatnonzero(orders.quantity - orders.needed >= rate * LONG_DAYS + 1)
    details = [
        f"The smallest possible order of {least:,} will last {duration(least / (own + 1e-9))}. Ask for a smaller one, "
        "or mark it as discontinued."
        for least, own in zip(orders.quantity[rows], rate[rows], strict=True)
    ]
    yield Found("large-minimum", rows, (orders.quantity - orders.needed)[rows], details)

    baskets, position = terms.baskets, orders.on_hand + orders.on_order - orders.requested
    is_stuck = (shut == 0) & (baskets.total(facts.levels.urgency(position)) >= 1)
    rows = np.flatnonzero(is_stuck & (baskets.total(orders.unlimited.astype(float)) == 0) & (orders.needed > 0))
    details = [
        f"An order from {items.supplier[row]} is due, but cannot reach its minimum within its truck and shelf lives."
        for row in rows
    ]
    yield Found("minimum-unreached", rows, orders.needed[rows], details)

    is_zero = (items.order_up_to == 0) & ~(items.reorder_point > 0)
    for odd, words in ((~items.is_listed, "is not in the item list"), (is_zero, "has present levels of 0")):
        rows = np.flatnonzero(odd & (orders.quantity > 0) & (odd.mean() < 0.5))
        details = [f"It {words}, but it is needed and so ordered. To stop that, mark it as discontinued."] * len(rows)
        yield Found("unlisted", rows, orders.quantity[rows], details)


def about_shelf_life(facts: Facts, stock: Stock | None) -> Iterator[Found]:
    terms, active = facts.terms, ~facts.items.discontinued
    sells = demand_in_life(terms, facts.outlook, facts.timeline.now, np.zeros(len(terms)))[0]
    rows = np.flatnonzero(terms.perishes & (terms.life < terms.review) & (sells > 0) & active)
    details = [
        f"A delivery comes every {terms.review[row]:.3g} days, but keeps for {terms.life[row]:.3g}. Order more often."
        for row in rows
    ]
    yield Found("short-life", rows, (sells * (terms.review / terms.life - 1))[rows], details)
    smallest = terms.smallest * (terms.smallest > 1) * active
    if stock:
        in_time = replace(terms, cover=np.full(len(terms), 1e4))
        unsold = doomed(facts.items, stock, facts.timeline, in_time, facts.outlook)[0]
        rows = np.flatnonzero(unsold >= np.maximum(_WORTH_SAYING_SHARE * stock.on_hand, 1))
        details = [
            f"{stock.on_hand[row]:,} on hand, of which about {stock.on_hand[row] - unsold[row]:,} would sell in time."
            for row in rows
        ]
        yield Found("spoils", rows, unsold[rows], details)
    for words, held in {"in the smallest order": smallest, "of minimum stock": terms.min_stock * active}.items():
        rows = np.flatnonzero(terms.perishes & (held - sells >= 1))
        details = [f"{held[row]:,.0f} {words}, of which about {sells[row]:,.0f} would sell in time." for row in rows]
        yield Found("spoils", rows, (held - sells)[rows], details)
