"""When goods will arrive, and the stock that follows."""

import numpy as np

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.records import Catalogue
from stocktwin.catalogue.stock import Stock
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Floats, Ints


def too_distant(catalogue: Catalogue, timeline: Timeline, terms: Terms, days: Floats) -> Ints:
    """[one of `days` from today, item]: units on order that come after all the demand that an order is for."""
    units = np.zeros((len(days), len(terms)), np.int64)
    if catalogue.stock is not None:
        arrivals = catalogue.stock.open_orders
        item, due = arrivals.item, arrivals.days_until(timeline.today, terms.lead)
        for row, day in zip(units, days, strict=True):
            later = due > np.ceil(day + (terms.lead + terms.review)[item])
            np.add.at(row, item, arrivals.quantity * later)
    return units


def deliveries(
    items: Items, stock: Stock, timeline: Timeline, terms: Terms, ordered: Ints, days: int
) -> tuple[Floats, Ints]:
    """What arrives, as [day, item], and the days that each of today's orders waits for its source.

    A site that cannot fill its sites' orders at once shares what it has, and sends the rest as it gets more.
    """
    arrivals = stock.open_orders
    coming, lead = np.zeros((days + 1, len(items))), np.ceil(terms.lead).astype(np.int64)
    due = np.minimum(np.ceil(arrivals.days_until(timeline.today, terms.lead)), days).astype(np.int64)
    np.add.at(coming, (due, arrivals.item), arrivals.quantity)
    source, waits = items.source, np.zeros(len(items), np.int64)
    tier = np.flatnonzero(source < 0)
    coming[np.minimum(lead[tier], days), tier] += ordered[tier]
    while len(tier := np.flatnonzero(np.isin(source, tier))):
        asked = np.bincount(source[tier], ordered[tier], len(items))[source[tier]]
        had = stock.on_hand[source[tier]] + np.cumsum(coming[:, source[tier]], axis=0)
        sent = np.clip(had / np.maximum(asked, 1), 0, 1)
        waits[tier] = (sent < 1 - 1e-9).sum(axis=0)
        arrival = np.minimum(np.arange(days + 1)[:, None] + lead[tier], days)
        np.add.at(coming, (arrival, tier), np.diff(sent, axis=0, prepend=0) * ordered[tier])
    # What the source's own orders do not cover comes with its next one.
    next_order = np.ceil(terms.review + terms.lead).astype(np.int64)[source]
    return coming, np.where(waits > days, next_order, waits) * (ordered > 0)


def stock_ahead(
    items: Items, on_hand: Ints, timeline: Timeline, outlook: Outlook, ordered: Ints, coming: Floats
) -> tuple[Floats, Floats]:
    """[day, item]: stock each evening, and demand missed, if demand is as forecast and no later order is placed."""
    supplied = items.source >= 0
    level = on_hand - np.bincount(items.source[supplied], ordered[supplied], len(items))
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
