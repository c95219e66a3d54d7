"""The items that need a person, the dearest first."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.records import Catalogue
from stocktwin.catalogue.stock import Stock
from stocktwin.planning.advice.corrections import recent, when
from stocktwin.planning.demand.corrections import LONGEST_SILENCE
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.orders import Decision, Orders
from stocktwin.planning.ordering.perishing import demand_in_life
from stocktwin.planning.ordering.terms import Terms
from stocktwin.words.phrases import count_of, duration, units
from twin.common.arrays import Array, Ints

_LONG_DAYS = 182  # of demand: more stock is excess, and that long without a sale is dead
_NEW_DAYS = 56
_FAR_OUT, _TIMES_FORECAST, _FEWEST_UNITS = 6, 4, 10  # standard deviations; and a sale must be large in itself
_TIMES_LARGEST = 2.5  # of the item's earlier periods
_AT_PRICE = (
    "runs-out",
    "not-stocked",
    "outlier",
    "sold-out",
    "small-truck",
)  # the others put stock at stake, at its cost
_WORTH_SAYING = 0.5  # units


class Found(NamedTuple):
    kind: str
    items: Ints
    at_stake: Array  # units
    details: list[str]


@dataclass(frozen=True)
class _Facts:
    items: Items
    timeline: Timeline
    outlook: Outlook
    terms: Terms
    tops: Ints
    at_stake: Ints  # today's order, or without the stock the level


def find_alerts(
    catalogue: Catalogue,
    timeline: Timeline,
    outlook: Outlook,
    terms: Terms,
    decision: Decision,
    corrections: pd.DataFrame,
) -> pd.DataFrame:
    items = catalogue.items
    facts = _Facts(
        items,
        timeline,
        outlook,
        terms,
        tops := decision.levels.order_up_to,
        decision.orders.quantity if decision.orders else tops,
    )
    found = [*_about_sales(facts), *_about_corrections(facts, corrections), *_about_shelf_life(facts, catalogue.stock)]
    found += _about_trucks(facts)
    if catalogue.stock and decision.orders:
        found += _long_silences(facts, catalogue.stock)
        found += [*_about_stock(facts, catalogue.stock), *_about_orders(facts, catalogue.stock, decision.orders)]
    frames = [
        items.keys(rows).assign(
            kind=kind,
            detail=pd.array(details, dtype=object),
            value=(at_stake * (items.price if kind in _AT_PRICE else items.value)[rows]).round(2),
        )
        for kind, rows, at_stake, details in found
    ]
    return pd.concat(frames).sort_values("value", ascending=False, kind="stable", ignore_index=True)


def _about_sales(facts: _Facts) -> Iterator[Found]:
    timeline, outlook, active = facts.timeline, facts.outlook, ~facts.items.discontinued
    history, length = timeline.demand, outlook.length
    age, lately = history.age[-1], max(round(_NEW_DAYS / length), 2)
    sold = history.sales[-lately:].sum(axis=0)
    rows = np.flatnonzero((age > 0) & (age <= lately) & (len(history) > 2 * lately) & active & (facts.tops > 0))
    since = timeline.dates((len(history) - age[rows]) * length)
    details = [
        f"New: it has sold {sold[row]:,.0f} since {date}, so its level of {facts.tops[row]:,} rests on little."
        for row, date in zip(rows, since, strict=True)
    ]
    yield Found("launch", rows, facts.at_stake[rows], details)

    rows, least = np.flatnonzero((facts.tops == 0) & (sold > 0) & active), facts.terms.smallest
    details = [
        f"Sold {sold[row]:,.0f} in the last {lately * length:.0f} days, but too little is expected to repay "
        + (f"an order of {least[row]:,}" if least[row] > 1 else "keeping it")
        + ". A min_stock keeps it in stock."
        for row in rows
    ]
    yield Found("not-stocked", rows, sold[rows], details)

    largest: dict[int, tuple[float, str]] = {}
    for period in range(max(len(history) - lately, outlook.forecasts.first), len(history)):
        (mean, variance), sold = (
            outlook.demand(period * length, np.arange(len(age)), 0.0, length),
            history.sales[period],
        )
        is_far = (
            (sold > mean + _FAR_OUT * np.sqrt(variance)) & (sold > _TIMES_FORECAST * mean) & (sold >= _FEWEST_UNITS)
        )
        is_far &= sold > _TIMES_LARGEST * history.sales[:period].max(axis=0, initial=0)
        is_far &= 2 * history.sales[period + 1 :].sum(axis=0) < sold * max(len(history) - period - 1, 1)  # not a step
        date = timeline.dates(np.array([period * length]))[0]
        for row in np.flatnonzero(is_far & (history.age[period] > 3) & active).tolist():
            text = (
                f"Sold {sold[row]:,.0f} in the {timeline.period.name} from {date}, where {units(mean[row])} were "
                "expected. It counts as demand, so remove it from the sales if it will not come again."
            )
            largest[row] = max(largest.get(row, (0, "")), (sold[row] - mean[row], text))
    excess = np.array([own for own, _ in largest.values()])
    yield Found("outlier", np.array(list(largest), np.int64), excess, [text for _, text in largest.values()])


def _about_corrections(facts: _Facts, corrections: pd.DataFrame) -> Iterator[Found]:
    timeline, places = facts.timeline, pd.MultiIndex.from_frame(facts.items.keys())
    own = recent(corrections, timeline)
    own = own.assign(item=places.get_indexer(pd.MultiIndex.from_frame(own[["site", "product"]])))
    odd = own[(own["kind"] == "one-off") & ~facts.items.discontinued[own["item"]]]
    first_sales = timeline.dates((len(timeline.sold) + 1 - timeline.history.age[-1]) * timeline.period.length)
    odd = odd[odd["date"] >= np.datetime_as_string(first_sales)[odd["item"]]]  # a launch often begins with a peak
    details = [
        f"The {row.sold:,.0f} sold {when(row, timeline)} were taken as a one-off, and no stock is kept for another."
        for row in odd.itertuples()
    ]
    yield Found("outlier", odd["item"].to_numpy(), (odd["sold"] - odd["counted"]).to_numpy(), details)

    silent = np.argmax(timeline.sold[::-1] > 0, axis=0)  # periods since each item's last sale
    began = np.datetime_as_string(timeline.dates((len(timeline.sold) - silent) * timeline.period.length))
    out = own[(own["kind"] == "sold-out") & (own["date"] >= began[own["item"]])].groupby("item")["counted"].sum()
    details = [
        f"None on hand, and none sold for {count_of(silent[row], timeline.period.name)}. It is taken to be sold out, "
        "and is ordered at its usual rate. If it is gone for good, mark it as discontinued."
        for row in out.index
    ]
    yield Found("sold-out", out.index.to_numpy(np.int64), out.to_numpy(), details)


def _long_silences(facts: _Facts, stock: Stock) -> Iterator[Found]:
    """Too long to be taken as a stock-out, though it may well be one."""
    sold, length = facts.timeline.sold, facts.outlook.length
    silent, before = np.argmax(sold[::-1] > 0, axis=0), max(round(_NEW_DAYS / length), 4)
    spell = np.maximum(len(sold) - silent - 1 - np.arange(before)[:, None], 0)
    usual = np.take_along_axis(sold, spell, axis=0)
    is_long = (silent * length > LONGEST_SILENCE) & (silent * length <= _LONG_DAYS) & facts.timeline.demand.in_stock[-1]
    rows = np.flatnonzero(is_long & usual.all(axis=0) & (stock.on_hand <= 0) & ~facts.items.discontinued)
    details = [
        f"None on hand, and none sold for {count_of(silent[row], facts.timeline.period.name)}, so it is taken to have "
        "ended. If it was only sold out, name those periods with --in-stock."
        for row in rows
    ]
    yield Found("sold-out", rows, usual.mean(axis=0)[rows], details)


def _about_trucks(facts: _Facts) -> Iterator[Found]:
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


def _about_stock(facts: _Facts, stock: Stock) -> Iterator[Found]:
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

    on_hand, periods = stock.on_hand, round(_LONG_DAYS / outlook.length)
    sold = terms.summed(timeline.sold[-periods:].sum(axis=0)[terms.seller])
    coming = terms.summed(outlook.demand(timeline.now, terms.seller, 0.0, float(_LONG_DAYS))[0])
    needed = np.maximum(coming, facts.tops + terms.smallest)
    is_dead = (sold == 0) & (on_hand > np.maximum(terms.min_stock, 2 * coming))
    rows, days = np.flatnonzero(is_dead), min(periods, len(timeline.sold)) * outlook.length
    details = [f"{on_hand[row]:,} on hand, and none sold in the last {days:.0f} days." for row in rows]
    yield Found("dead-stock", rows, on_hand[rows], details)
    rows = np.flatnonzero((on_hand >= needed + 1) & ~is_dead)
    details = [f"{on_hand[row]:,} on hand, where half a year or its level needs {needed[row]:,.0f}." for row in rows]
    yield Found("excess", rows, (on_hand - needed)[rows], details)


def _about_orders(facts: _Facts, stock: Stock, orders: Orders) -> Iterator[Found]:
    items, timeline, terms = facts.items, facts.timeline, facts.terms
    early = orders.missed * (np.arange(len(orders.missed))[:, None] < np.ceil(terms.lead) + orders.waits)
    short = early.sum(axis=0)
    rows = np.flatnonzero((short >= _WORTH_SAYING) & (facts.tops > 0))
    details = [
        (
            f"Expected to run out on {timeline.today + day}, and"
            if stock.on_hand[row] > 0
            else "Out of stock, and expected"
        )
        + f" to miss about {max(short[row], 1):,.0f} before what is ordered today has come."
        + f" {items.supplier[row]} has discontinued it."
        * bool(items.source[row] >= 0 and items.discontinued[items.source[row]])
        for row, day in zip(rows, (early[:, rows] > 0).argmax(axis=0), strict=True)
    ]
    yield Found("runs-out", rows, short[rows], details)

    rows = np.flatnonzero(orders.too_late * orders.quantity)
    details = [f"{orders.too_late[row]:,} on order come too late for today's order to count on them." for row in rows]
    yield Found("distant-delivery", rows, orders.too_late[rows], details)

    rate = terms.summed(facts.outlook.demand(timeline.now, terms.seller, 0.0, 364.0)[0]) / 364
    rows = np.flatnonzero(orders.quantity - orders.needed >= rate * _LONG_DAYS + 1)
    details = [
        f"The smallest possible order of {least:,} will last {duration(least / (own + 1e-9))}. Ask for a smaller one, "
        "or mark it as discontinued."
        for least, own in zip(orders.quantity[rows], rate[rows], strict=True)
    ]
    yield Found("large-minimum", rows, (orders.quantity - orders.needed)[rows], details)

    is_zero = (items.order_up_to == 0) & ~(items.reorder_point > 0)
    for odd, words in ((~items.is_listed, "is not in the item list"), (is_zero, "has present levels of 0")):
        rows = np.flatnonzero(odd & (orders.quantity > 0) & (odd.mean() < 0.5))
        details = [f"It {words}, but it sells and is ordered. To stop that, mark it as discontinued."] * len(rows)
        yield Found("unlisted", rows, orders.quantity[rows], details)


def _about_shelf_life(facts: _Facts, stock: Stock | None) -> Iterator[Found]:
    terms, active = facts.terms, ~facts.items.discontinued
    sells = demand_in_life(terms, facts.outlook, facts.timeline.now, np.zeros(len(terms)))[0]
    rows = np.flatnonzero(terms.perishes & (terms.life < terms.review) & (sells > 0) & active)
    details = [
        f"A delivery comes every {terms.review[row]:.3g} days, but keeps for {terms.life[row]:.3g}. Order more often."
        for row in rows
    ]
    yield Found("short-life", rows, (sells * (terms.review / terms.life - 1))[rows], details)
    smallest = terms.smallest * (terms.smallest > 1) * active
    kept = {"on hand": stock.on_hand if stock else 0 * smallest, "in the smallest order": smallest}
    for words, held in (kept | {"of minimum stock": terms.min_stock * active}).items():
        rows = np.flatnonzero(terms.perishes & (held - sells >= 1))
        details = [f"{held[row]:,.0f} {words}, of which about {sells[row]:,.0f} would sell in time." for row in rows]
        yield Found("spoils", rows, (held - sells)[rows], details)
