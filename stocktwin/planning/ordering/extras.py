"""Order lines beside the usual ones, and the first kind of them: moving excess from one site to another."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.stock import OpenOrders, Stock
from stocktwin.words.phrases import amount, duration
from twin.common.arrays import Floats, Ints

USUAL_TRANSFER_COST = 0.1  # of the goods' value
_TRANSFER_DAYS, _MOST_DAYS_SAVED = 3, 730


class Extra(NamedTuple):
    item: int
    supplier: str
    quantity: int
    cost: float  # of a unit
    days: int  # until it arrives
    reason: str
    saves: float = 0  # lost sales


def transfers(
    items: Items, stock: Stock, rate: Floats, tops: Ints, needs: Ints, cost_share: float
) -> list[tuple[int, Extra]]:
    """Each with the item that sends it. A unit moves if holding it until it would sell there costs more than moving it.

    `rate` is each item's demand a day in the long run, and `needs` is what it would order today.
    """
    wait = np.minimum(cost_share * items.value / np.maximum(items.holding_cost, 1e-12), 1e9)  # days that cost as much
    spare = np.minimum(stock.position - tops - np.ceil(rate * wait), stock.on_hand - tops).astype(np.int64)
    spare *= (wait < _MOST_DAYS_SAVED) & np.isnan(items.shelf_life_days)
    senders, moves, position, value = defaultdict(list), [], stock.position, items.value
    for sender in np.flatnonzero(spare > 0).tolist():
        senders[items.product[sender]].append(sender)
    wanting = np.flatnonzero((needs > 0) & (items.source < 0))
    for item in wanting[np.argsort(-rate[wanting], kind="stable")].tolist():
        need, pack = int(needs[item]), int(items.pack_size[item])
        for sender in sorted(senders.get(items.product[item], ()), key=lambda one: -spare[one]):
            if (units := min(-(-need // pack), int(spare[sender]) // pack) * pack) <= 0:
                continue
            lasts = position[sender] / (rate[sender] + 1e-9)
            reason = (
                f"The {stock.on_hand[sender]:,} at {items.site[sender]} would last {duration(lasts)}, so moving these "
                f"for about {amount(round(cost_share * units * value[item], 2))} costs less than buying more."
            )
            days = int(min(_TRANSFER_DAYS, np.ceil(items.lead_time_days[item])))
            moves.append((sender, Extra(item, items.site[sender], units, value[item], days, reason)))
            spare[sender], need = spare[sender] - units, need - units
    return moves


def after_transfers(stock: Stock, moves: list[tuple[int, Extra]], today: np.datetime64) -> Stock:
    if not moves:
        return stock
    senders, item, units, days = np.array([(sender, one.item, one.quantity, one.days) for sender, one in moves]).T
    names = np.array([one.supplier for _, one in moves], object), np.full(len(moves), "", object)
    added = OpenOrders(item, units, today + days, np.full(len(moves), today), *names, today + days, np.ones(len(moves)))
    columns = zip(vars(stock.open_orders).values(), vars(added).values(), strict=True)
    sent = np.bincount(senders, units, len(stock.on_hand)).astype(np.int64)
    return replace(stock, on_hand=stock.on_hand - sent, open_orders=OpenOrders(*map(np.concatenate, columns)))
