"""A network as the record arrays that the kernels loop over."""

from typing import NamedTuple

import numpy as np

from twin.common.arrays import Array, Ints
from twin.common.timing import ticks
from twin.network.model import Network

NONE = -1
ENDLESS = 1 << 62  # a supplier's stock


def _record(names: str) -> np.dtype[np.void]:
    return np.dtype([(name, np.int64) for name in names.split()], align=True)


# What follows the two spaces in each list is state, which a kernel resets for every run.
STOCK = _record(
    "initial rank review min_order pack first_link links  "
    "on_hand position trigger target lot held_since head tail blocked review_due"
)
LINK = _record("source to travel travel_row truck_capacity  closed sent")
STREAM = _record("first_link links waits partial expires")
EVENT = _record("time priority subject amount")
WAITER = _record("link stream placed remaining next")


class Layout(NamedTuple):
    stocks: Array  # the stock points, then the suppliers
    links: Array
    streams: Array
    closures: Array


def _records(dtype: np.dtype[np.void], rows: list[tuple[int, ...]]) -> Array:
    width = len(dtype.names or ())
    return np.array([row + (0,) * (width - len(row)) for row in rows], dtype)


def lay_out(network: Network) -> Layout:
    index = dict(network.point_index)
    stocks: list[tuple[int, ...]] = []
    links: list[tuple[int, ...]] = []
    streams: list[tuple[int, ...]] = []
    closures: list[tuple[int, ...]] = []
    random_links = 0
    for number, buyer in enumerate(network.buyers):
        span = len(links), len(buyer.links)
        if number < len(network.points):
            row = network.points[number].inventory
            rank = network.review_ranks[number]
            stocks.append((row.initial_stock, rank, ticks(row.review_days or 0), row.min_order, row.pack_size, *span))
        else:
            stream = network.streams[number - len(network.points)]
            streams.append((*span, stream.waits, stream.partial, stream.expires or 0))
        for link in buyer.links:
            for start, end in link.closures:
                closures += [(start, 0, len(links), 1), (end, 0, len(links), -1)]
            source = index.setdefault((link.source, link.product), len(index))
            to = number if number < len(network.points) else NONE
            travel_row = random_links if link.days.is_random else NONE
            random_links += link.days.is_random
            links.append((source, to, ticks(link.days.mean), travel_row, link.truck_capacity or 0))
    stocks += [(ENDLESS,)] * (len(index) - len(stocks))
    return Layout(_records(STOCK, stocks), _records(LINK, links), _records(STREAM, streams), _records(EVENT, closures))


def ordering_levels(network: Network, policies: Ints) -> Ints:
    """[stock point, (trigger, target, lot), policy].

    Every kind of policy is one rule: at or below the trigger, order the fewest lots that reach the target.
    """
    levels = np.ones((len(network.points), 3, len(policies)), np.int64)
    for index, point in enumerate(network.points):
        own = {
            name: policies[:, place]
            for name in ("reorder_point", "order_up_to", "order_quantity")
            if (place := network.columns.get((index, name))) is not None
        }
        if point.inventory.policy == "fixed-quantity":
            levels[index] = own["reorder_point"], own["reorder_point"] + 1, own["order_quantity"]
        else:
            target = own["order_up_to"]
            levels[index, :2] = np.minimum(own.get("reorder_point", target), target - 1), target
    return levels
