"""The items that need a person, the dearest first."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stocktwin.catalogue.records import Catalogue
from stocktwin.catalogue.stock import Stock
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.deliveries import too_distant
from stocktwin.planning.ordering.orders import Orders
from stocktwin.planning.ordering.perishing import demand_in_life
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Array, Ints

Found = tuple[str, Ints, Array, list[str]]  # the kind, the items, the units at stake, and the details
_LONG_DAYS = 182  # of demand: more stock is excess, and that long without a sale is dead
_NEW_DAYS = 56
_FAR_OUT, _TIMES_FORECAST, _FEWEST_UNITS = 6, 4, 10  # standard deviations; and a sale must be large in itself
_AT_COST = ("excess", "dead-stock", "overdue", "distant-delivery", "spoils", "short-life")
_WORTH_SAYING = 0.5  # units


def find_alerts(
    catalogue: Catalogue,
    timeline: Timeline,
    outlook: Outlook,
    terms: Terms,
    tops: Ints,
    orders: Orders | None,
) -> pd.DataFrame:
    items = catalogue.items
    found = [*_about_sales(timeline, outlook, tops)]
    if catalogue.stock and orders:
        found += _about_stock(catalogue, catalogue.stock, timeline, outlook, terms, tops, orders)
    found += _about_shelf_life(catalogue, timeline, outlook, terms)
    worth = {"price": items.price, "cost": items.value}
    frames = [
        items.keys(rows).assign(
            kind=kind,
            detail=pd.array(details, dtype=object),
            value=(units * worth["cost" if kind in _AT_COST else "price"][rows]).round(2),
        )
        for kind, rows, units, details in found
    ]
    return pd.concat(frames).sort_values("value", ascending=False, kind="stable", ignore_index=True)


def _about_sales(timeline: Timeline, outlook: Outlook, tops: Ints) -> Iterator[Found]:
    history, length, every = timeline.history, outlook.length, np.arange(len(tops))
    age, lately = history.age[-1], max(round(_NEW_DAYS / length), 2)
    recent = history.sales[-lately:].sum(axis=0)
    rows = np.flatnonzero((age > 0) & (age <= lately) & (len(history) > 2 * lately))
    since = timeline.dates((len(history) - age[rows]) * length)
    yield (
        "launch",
        rows,
        recent[rows],
        [f"First sold in the period from {date}, so its forecast rests on little." for date in since],
    )

    rows = np.flatnonzero((tops == 0) & (recent > 0))
    yield (
        "not-stocked",
        rows,
        recent[rows],
        [
            f"Sold {units:,.0f} in the last {lately * length:.0f} days, but too seldom to repay keeping it."
            for units in recent[rows]
        ],
    )

    for period in range(max(len(history) - lately, outlook.forecasts.first), len(history)):
        (mean, variance), sold = outlook.demand(period * length, every, 0.0, length), history.sales[period]
        is_far = (
            (sold > mean + _FAR_OUT * np.sqrt(variance)) & (sold > _TIMES_FORECAST * mean) & (sold >= _FEWEST_UNITS)
        )
        rows, date = np.flatnonzero(is_far & (history.age[period] > 3)), timeline.dates(np.array([period * length]))[0]
        details = [
            f"Sold {sold[row]:,.0f} in the period from {date}, where {mean[row]:,.1f} were expected. Check it."
            for row in rows
        ]
        yield "outlier", rows, (sold - mean)[rows], details


def _about_stock(
    catalogue: Catalogue, stock: Stock, timeline: Timeline, outlook: Outlook, terms: Terms, tops: Ints, orders: Orders
) -> Iterator[Found]:
    arrivals, history, missed, waits = stock.open_orders, timeline.history, orders.missed, orders.waits
    early: Array = missed * (np.arange(len(missed))[:, None] < np.ceil(terms.lead) + waits)
    short = early.sum(axis=0)
    rows = np.flatnonzero((short >= _WORTH_SAYING) & (tops > 0))
    dates = timeline.today + (early[:, rows] > 0).argmax(axis=0)
    yield (
        "runs-out",
        rows,
        short[rows],
        [
            f"Expected to run out on {date}, and to miss about {max(units, 1):,.0f} before an order placed today "
            "arrives."
            for date, units in zip(dates, short[rows], strict=True)
        ],
    )

    late = np.flatnonzero(arrivals.due < timeline.today)
    details = [
        f"{arrivals.quantity[row]:,} were due on {arrivals.due[row]}. The plan counts on them tomorrow." for row in late
    ]
    yield "overdue", arrivals.item[late], arrivals.quantity[late], details

    distant = too_distant(catalogue, timeline, terms, np.zeros(1))[0]
    rows = np.flatnonzero(distant)
    details = [f"{units:,} on order come too late for today's order to count on them." for units in distant[rows]]
    yield "distant-delivery", rows, distant[rows].astype(float), details

    on_hand, periods = stock.on_hand, round(_LONG_DAYS / outlook.length)
    sold = terms.summed(history.sales[-periods:].sum(axis=0)[terms.seller])
    needed = np.maximum(
        terms.summed(outlook.demand(timeline.now, terms.seller, 0.0, float(_LONG_DAYS))[0]), tops + terms.smallest
    )
    is_dead = (sold == 0) & (on_hand > 0)
    rows = np.flatnonzero(is_dead)
    days = min(periods, len(history)) * outlook.length
    yield (
        "dead-stock",
        rows,
        on_hand[rows],
        [f"{units:,} on hand, and none sold in the last {days:.0f} days." for units in on_hand[rows]],
    )
    rows = np.flatnonzero((on_hand > needed) & ~is_dead)
    details = [f"{on_hand[row]:,} on hand, where half a year or its level needs {needed[row]:,.0f}." for row in rows]
    yield "excess", rows, (on_hand - needed)[rows], details


def _about_shelf_life(catalogue: Catalogue, timeline: Timeline, outlook: Outlook, terms: Terms) -> Iterator[Found]:
    sells = demand_in_life(terms, outlook, timeline.now, np.zeros(len(terms)))[0]
    rows = np.flatnonzero(terms.perishes & (terms.life < terms.review) & (sells > 0))
    details = [
        f"A delivery comes every {terms.review[row]:.3g} days, but keeps for {terms.life[row]:.3g}. Order more often."
        for row in rows
    ]
    yield "short-life", rows, (sells * (terms.review / terms.life - 1))[rows], details
    on_hand = catalogue.stock.on_hand if catalogue.stock else np.zeros(len(terms))
    for units, words in ((on_hand, "on hand"), (terms.smallest * (terms.smallest > 1), "in the smallest order")):
        rows = np.flatnonzero(terms.perishes & (units - sells >= 1))
        details = [f"{units[row]:,.0f} {words}, of which about {sells[row]:,.0f} would sell in time." for row in rows]
        yield "spoils", rows, (units - sells)[rows], details
