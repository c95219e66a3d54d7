"""When goods will arrive, and the stock that follows."""

import numpy as np
import pandas as pd

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.stock import Stock
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Floats, Ints


def late_deliveries(stock: Stock, timeline: Timeline, outlook: Outlook, terms: Terms, day: float) -> Ints:
    """[(too late, in time), item]: the units on order that come after an order placed `day` days from today would.

    They are in time only for the demand between their own arrival and that of the next order.
    """
    coming = stock.open_orders
    due = coming.days_until(timeline.today, terms.lead) - day
    late = np.flatnonzero(due > np.ceil(terms.lead[coming.item]) + bool(timeline.period.months))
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
    """
    arrivals = stock.open_orders
    coming, lead = np.zeros((days + 1, len(items))), np.ceil(terms.lead).astype(np.int64)
    due = np.minimum(np.ceil(arrivals.days_until(timeline.today, terms.lead)), days).astype(np.int64)
    np.add.at(coming, (due, arrivals.item), arrivals.counted * terms.arrives[arrivals.item])
    source, waits = items.source, np.zeros(len(items), np.int64)
    tier, at_once = np.flatnonzero(source < 0), ordered.copy()
    coming[np.minimum(lead[tier], days), tier] += ordered[tier] * terms.arrives[tier]
    while len(tier := np.flatnonzero(np.isin(source, tier))):
        asked = np.bincount(source[tier], ordered[tier], len(items))[source[tier]]
        had = stock.on_hand[source[tier]] + np.cumsum(coming[:, source[tier]], axis=0)
        sent = np.clip(had / np.maximum(asked, 1), 0, 1)
        at_once[tier] = _shared_out(sent[0] * ordered[tier], terms.pack[tier], source[tier])
        waits[tier] = (sent < 1 - 1e-9).sum(axis=0)
        arrival = np.minimum(np.arange(days + 1)[:, None] + lead[tier], days)
        np.add.at(coming, (arrival, tier), np.diff(sent, axis=0, prepend=0) * ordered[tier])
    # What the source's own orders do not cover comes with its next one.
    shut = terms.baskets.days_shut(timeline.today)
    review = np.where(shut > 0, shut, terms.on(timeline.now).review)
    next_order = np.ceil(review + terms.lead).astype(np.int64)[source]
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
    items: Items, on_hand: Ints, timeline: Timeline, outlook: Outlook, coming: Floats
) -> tuple[Floats, Floats]:
    """[day, item]: stock each evening, and demand missed, if demand is as forecast and no later order is placed."""
    level = on_hand.astype(float)
    stock, missed = np.zeros((2, len(coming) - 1, len(items)))
    life = np.ceil(np.minimum(np.nan_to_num(items.shelf_life_days, nan=np.inf), len(stock))).astype(np.int64)
    came = np.cumsum(coming, axis=0)
    for day in range(len(stock)):
        wanted = outlook.demand(timeline.now, np.arange(len(items)), float(day), 1.0)[0]
        younger = came[day] - came[np.maximum(day - life, 0), np.arange(len(items))]
        level = np.where(day < life, level + coming[day], np.minimum(level + coming[day], younger))
        missed[day] = wanted - np.clip(level, 0, wanted)
        level = stock[day] = level - wanted + missed[day]
    return stock, missed
