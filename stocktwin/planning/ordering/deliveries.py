"""When goods will arrive, and the stock that follows."""

import numpy as np
import pandas as pd

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.stock import Stock
from stocktwin.planning.demand.outlook import Outlook
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.perishing import lots_of
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Floats, Ints


def late_deliveries(stock: Stock, timeline: Timeline, outlook: Outlook, terms: Terms, day: float) -> Ints:
    """[(too late, in time), item]: the units on order that come after an order placed `day` days from today would.

    They are in time only for the demand between their own arrival and that of the next order.
    """
    coming = stock.open_orders
    due = coming.days_until(timeline.today, terms.lead) - day
    late = np.flatnonzero(due > np.ceil(terms.lead[coming.item]) + bool(timeline.period.months))
    if not len(late):
        return np.zeros((2, len(terms)), np.int64)
    late = late[np.argsort(-due[late], kind="stable")]
    item, quantity = coming.item[late], coming.counted[late]
    pairs = (
        pd.DataFrame({"owner": item}).reset_index().merge(pd.DataFrame({"owner": terms.owner, "seller": terms.seller}))
    )
    start, seller = due[late][pairs["index"]], pairs["seller"].to_numpy()
    wanted = outlook.demand(
        timeline.now + day, seller, start, np.maximum((terms.lead + terms.review)[pairs["owner"]] - start, 0)
    )
    surplus = pd.Series(quantity).groupby(item).cumsum().to_numpy() - np.bincount(pairs["index"], wanted[0], len(late))
    too_late = np.zeros(len(terms), np.int64)
    np.maximum.at(too_late, item, np.floor(surplus + 1e-6).astype(np.int64))
    return np.stack((too_late, np.bincount(item, quantity, len(terms)).astype(np.int64) - too_late))


def deliveries(
    items: Items, stock: Stock, timeline: Timeline, terms: Terms, ordered: Ints, days: int
) -> tuple[Floats, Ints, Ints]:
    """What arrives, as [day, item], then how much of each order its source sends today, and the days until the rest.

    A site that cannot fill its sites' orders at once shares what it has, and sends the rest as it gets more.
    What it makes waits likewise for the scarcest component.
    """
    arrivals = stock.open_orders
    coming, lead = np.zeros((days + 1, len(items))), np.ceil(terms.lead).astype(np.int64)
    due = np.minimum(np.ceil(arrivals.days_until(timeline.today, terms.lead)), days).astype(np.int64)
    np.add.at(coming, (due, arrivals.item), arrivals.counted * terms.arrives[arrivals.item])
    (taker, giver, _), waits, at_once = items.inputs, np.zeros(len(items), np.int64), ordered.copy()
    asked, is_done = items.inputs.asked(ordered), np.bincount(taker, minlength=len(items)) == 0
    tier = np.flatnonzero(is_done)
    coming[np.minimum(lead[tier], days), tier] += ordered[tier] * terms.arrives[tier]
    while len(tier := np.setdiff1d(np.flatnonzero(~is_done), taker[~is_done[giver]])):
        own = np.flatnonzero(np.isin(taker, tier))
        had = stock.on_hand[giver[own]] + np.cumsum(coming[:, giver[own]], axis=0)
        sent = np.ones((len(tier), days + 1))
        np.minimum.at(sent, np.searchsorted(tier, taker[own]), np.maximum(had / np.maximum(asked[giver[own]], 1), 0).T)
        sent, is_done[tier] = sent.T, True
        sources = np.where(items.is_made[tier], tier, items.source[tier])
        at_once[tier] = _shared_out(sent[0] * ordered[tier], terms.pack[tier], sources)
        waits[tier] = (sent < 1 - 1e-9).sum(axis=0)
        arrival = np.minimum(np.arange(days + 1)[:, None] + lead[tier], days)
        np.add.at(coming, (arrival, tier), np.diff(sent, axis=0, prepend=0) * ordered[tier])
    # What the source's own orders do not cover comes with its next one.
    shut = terms.baskets.days_shut(timeline.today)
    review = np.where(shut > 0, shut, terms.on(timeline.now).review)
    next_order = np.zeros(len(items), np.int64)
    np.maximum.at(next_order, taker, np.ceil(review + terms.lead).astype(np.int64)[giver])
    return coming, at_once, np.where(waits > days, next_order, waits) * (ordered > 0)


def _shared_out(shares: Floats, packs: Ints, sources: Ints) -> Ints:
    """In whole packs. What rounding leaves over goes to those that it cost the most."""
    given = (np.floor(shares / packs + 1e-9) * packs).astype(np.int64)
    left = np.bincount(sources, shares - given) + 1e-6
    for item in np.argsort(given - shares, kind="stable")[: int((shares - given > 1e-6).sum())]:
        if left[sources[item]] >= packs[item]:
            given[item] += packs[item]
            left[sources[item]] -= packs[item]
    return np.asarray(given)


def stock_ahead(
    items: Items, stock: Stock, timeline: Timeline, outlook: Outlook, coming: Floats
) -> tuple[Floats, Floats]:
    """[day, item]: stock each evening, and demand missed, if demand is as forecast and no later order is placed."""
    level, every = stock.on_hand.astype(float), np.arange(len(items))
    held, missed = np.zeros((2, len(coming) - 1, len(items)))
    life = np.ceil(np.minimum(np.nan_to_num(items.shelf_life_days, nan=np.inf), len(held))).astype(np.int64)
    came = np.cumsum(coming, axis=0)
    item, units, days = lots_of(items, stock.without_open_orders(), timeline, items.lead_time_days)
    for day in range(len(held)):
        wanted, level = outlook.mean(timeline.now, every, float(day), 1.0), level + coming[day]
        if len(item) or (life <= day).any():  # the oldest sell first, so no more is left than is young enough
            gone = np.maximum(np.bincount(item, units * (days <= day), len(items)), 0)
            spoilt = np.where(day < life, 0, came[np.maximum(day - life, 0), every])
            level = np.minimum(level, stock.on_hand - gone + came[day] - spoilt)
        missed[day] = wanted - np.clip(level, 0, wanted)
        level = held[day] = level - wanted + missed[day]
    return held, missed


def missed_meanwhile(missed: Floats, terms: Terms) -> Floats:
    """By item, of `missed` as [day, item]: what is missed before today's order arrives."""
    return np.asarray((missed * (np.arange(len(missed))[:, None] < terms.lead)).sum(axis=0))
