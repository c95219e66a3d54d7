"""When goods will arrive, and the stock that follows."""

import numpy as np

from stocktwin.importer.as_scenario import arrival_days
from stocktwin.importer.catalogue import Catalogue
from stocktwin.planning.outlook import Outlook
from stocktwin.planning.terms import Terms
from stocktwin.planning.timeline import Timeline
from twin.common.arrays import Floats, Ints


def too_distant(catalogue: Catalogue, timeline: Timeline, terms: Terms, days: Floats) -> Ints:
    """[one of `days` from today, item]: units on order that come after all the demand that an order is for."""
    units = np.zeros((len(days), len(terms)), np.int64)
    if (arrivals := catalogue.arrivals) is not None:
        item, due = arrivals["item"].to_numpy(np.int64), arrival_days(catalogue, timeline.today)
        for row, day in zip(units, days, strict=True):
            later = due > np.ceil(day + (terms.lead + terms.review)[item])
            np.add.at(row, item, arrivals["quantity"].to_numpy(np.int64) * later)
    return units


def deliveries(catalogue: Catalogue, timeline: Timeline, terms: Terms, ordered: Ints, days: int) -> tuple[Floats, Ints]:
    """What arrives, as [day, item], and the days that each of today's orders waits for its source.

    A site that cannot fill its sites' orders at once shares what it has, and sends the rest as it gets more.
    """
    items, arrivals = catalogue.items, catalogue.arrivals
    coming, lead = np.zeros((days + 1, len(items))), np.ceil(terms.lead).astype(np.int64)
    if arrivals is not None:
        due = np.minimum(np.ceil(arrival_days(catalogue, timeline.today)), days).astype(np.int64)
        np.add.at(coming, (due, arrivals["item"].to_numpy()), arrivals["quantity"].to_numpy())
    source, waits = items["source"].to_numpy(np.int64), np.zeros(len(items), np.int64)
    tier = np.flatnonzero(source < 0)
    coming[np.minimum(lead[tier], days), tier] += ordered[tier]
    while len(tier := np.flatnonzero(np.isin(source, tier))):
        asked = np.bincount(source[tier], ordered[tier], len(items))[source[tier]]
        had = items["on_hand"].to_numpy(float)[source[tier]] + np.cumsum(coming[:, source[tier]], axis=0)
        sent = np.clip(had / np.maximum(asked, 1), 0, 1)
        waits[tier] = (sent < 1 - 1e-9).sum(axis=0)
        arrival = np.minimum(np.arange(days + 1)[:, None] + lead[tier], days)
        np.add.at(coming, (arrival, tier), np.diff(sent, axis=0, prepend=0) * ordered[tier])
    # What the source's own orders do not cover comes with its next one.
    next_order = np.ceil(terms.review + terms.lead).astype(np.int64)[source]
    return coming, np.where(waits > days, next_order, waits) * (ordered > 0)


def stock_ahead(
    catalogue: Catalogue, timeline: Timeline, outlook: Outlook, ordered: Ints, coming: Floats
) -> tuple[Floats, Floats]:
    """[day, item]: stock each evening, and demand missed, if demand is as forecast and no later order is placed."""
    items = catalogue.items
    supplied = items["source"].to_numpy() >= 0
    level = items["on_hand"].to_numpy(float) - np.bincount(items["source"][supplied], ordered[supplied], len(items))
    stock, missed = np.zeros((2, len(coming) - 1, len(items)))
    life = np.ceil(np.minimum(items["shelf_life_days"].fillna(np.inf).to_numpy(float), len(stock))).astype(np.int64)
    came = np.cumsum(coming, axis=0)
    for day in range(len(stock)):
        wanted = outlook.demand(timeline.now, np.arange(len(items)), float(day), 1.0)[0]
        younger = came[day] - came[np.maximum(day - life, 0), np.arange(len(items))]
        level = np.where(day < life, level + coming[day], np.minimum(level + coming[day], younger))
        missed[day] = wanted - np.clip(level, 0, wanted)
        level = stock[day] = level - wanted + missed[day]
    return stock, missed
