"""A network as the record arrays that the kernels loop over."""

from typing import NamedTuple

import numpy as np

from twin.common.arrays import Array, Ints
from twin.common.timing import RANKS, Step, apart, ticks
from twin.network.baskets import Measure
from twin.network.memo import per_network
from twin.network.model import Network, StockPoint
from twin.scenario.schema import DATED_FIELDS, LEVELS

NONE = -1
ENDLESS = 1 << 62  # a supplier's stock, and the cap of a policy without one


def record(names: str) -> np.dtype[np.void]:
    return np.dtype(
        [(name, np.float64 if name in ("credit", "pace") else np.int64) for name in names.split()], align=True
    )


# What follows the two spaces in each list is state, which a kernel resets for every run.
STOCK = record(
    "initial rank review min_order pack first_link links fullest first_review shares coming backlog_link "
    "backlog_stream first_change changes perishes life cover last_order workshop first_grace  "
    "grace sales_per_week unsold "
    "on_hand position trigger target lot cap held_since head tail blocked review_due first_to_share "
    "last_to_share oldest"
)
LINK = record(
    "source to travel travel_row truck_capacity promise makes pace first_need needs first_pause pauses  closed sent "
    "credit free_at"
)
STREAM = record("first_link links waits partial expires fullest")
EVENT = record("time priority subject amount")
WAITER = record("link stream placed remaining next share")
BASKET = np.dtype(
    [*record("first stop charges several").descr, ("free_from", "f8"), ("least", "f8", 4), ("truck", "f8", 4)]
)
MEMBER = np.dtype([*record("stock smallest ceiling rides_along  units kept").descr, ("measures", "f8", len(Measure))])


class Layout(NamedTuple):
    stocks: Array  # the stock points, then the suppliers and the sites' workshops
    links: Array
    streams: Array
    opening: Array  # events known at the start: closures, and the arrivals of open orders
    changes: Ints  # levels by date: [change, (tick, trigger, target, lot, cap, grace, sales a week)]
    needs: Ints  # of production lines: [component, (stock, units)]
    pauses: Ints  # their closures, apart and in order: [closure, (from, until)]
    baskets: Array
    members: Array  # each basket's lie together


def _records(dtype: np.dtype[np.void], rows: list[tuple[int, ...]]) -> Array:
    width = len(dtype.names or ())
    return np.array([row + (0,) * (width - len(row)) for row in rows], dtype)


@per_network
def is_plain(network: Network) -> bool:
    """Uses none of the rules that the event kernel leaves out of its faster build."""
    return is_plain_but_for_caps(network) and not any(point.is_capped for point in network.points)


def is_plain_but_for_caps(network: Network) -> bool:
    return not any(stream.sourcing == "most-stock" for stream in network.streams) and not any(
        point.changes is not None
        or point.life is not None
        or point.links[0].recipe
        or point.basket
        or point.inventory.lost_share
        or point.inventory.initial_stock < 0
        or point.inventory.first_review_day
        or point.site.allocation == "fair-share"
        or point.site.sourcing == "most-stock"
        for point in network.points
    )


@per_network
def lay_out(network: Network) -> Layout:
    index = dict(network.point_index)
    links: list[tuple[int, ...]] = []
    opening: list[tuple[int, ...]] = []
    spans, random_links = [], 0
    for number, buyer in enumerate(network.buyers):
        spans.append((len(links), len(buyer.links)))
        if isinstance(buyer, StockPoint):
            to, promise = number, 0
            opening += [(time, Step.ARRIVAL * RANKS, len(links), units) for time, units in buyer.open_orders]
        else:
            to, promise = NONE, buyer.promise
        for link in buyer.links:
            for start, end in link.closures:
                opening += [
                    (time, Step.CLOSURE * RANKS, len(links), change) for time, change in ((start, 1), (end, -1))
                ]
            source = index.setdefault((link.source, "" if link.recipe else link.product), len(index))
            travel_row = random_links if link.is_random else NONE
            random_links += link.is_random
            links.append((source, to, ticks(link.days.mean), travel_row, link.truck_capacity or 0, promise))
    streams: list[tuple[int, ...]] = [
        (*span, stream.waits, stream.partial, stream.expires or 0, stream.sourcing == "most-stock")
        for stream, span in zip(network.streams, spans[len(network.points) :], strict=True)
    ]
    stocks, changes = _stocks(network, spans)
    stocks += [(ENDLESS,)] * (len(index) - len(stocks))
    stock_records, link_records = _records(STOCK, stocks), _records(LINK, links)
    lines = _with_lines(network, stock_records, link_records)
    baskets, members, reviews = _with_baskets(network, stock_records)
    events = _records(EVENT, opening + reviews)
    return Layout(stock_records, link_records, _records(STREAM, streams), events, changes, *lines, baskets, members)


def _with_baskets(network: Network, stocks: Array) -> tuple[Array, Array, list[tuple[int, ...]]]:
    """The baskets, their members, and their reviews, whose subject is ~basket. A member has none of its own."""
    baskets: list[tuple[object, ...]] = []
    members: list[tuple[object, ...]] = []
    reviews: list[tuple[int, ...]] = []
    for number, (one, own) in enumerate(network.baskets.items()):
        charged = one.order_cost > 0, one.truck_cost > 0
        baskets.append((len(members), len(members) + len(own), *charged, one.free_from, one.least, one.truck))
        for index in own:
            point = network.points[index]
            members.append(
                (index, point.inventory.smallest_order, point.ceiling, point.rides_along, 0, 0, point.measures)
            )
            stocks["first_grace"][index] = point.inventory.grace_units
        stocks["review"][own] = stocks["first_review"][own] = ENDLESS
        priority = Step.REVIEW * RANKS + max(network.review_ranks[index] for index in own)
        reviews += [(time, priority, ~number, 0) for time in one.reviews(network.horizon)]
    return np.array(baskets, BASKET), np.array(members, MEMBER), reviews


def _with_lines(network: Network, stocks: Array, links: Array) -> tuple[Ints, Ints]:
    """Marks the production lines. A site's workshop queues their orders; its index is never 0, which means none."""
    needs: list[tuple[int, int]] = []
    pauses: list[tuple[int, int]] = []
    for line, link in zip(links, network.links, strict=True):
        if link.recipe:
            own, closed = [(network.point_index[key], units) for key, units in link.needs], apart(link.closures)
            line["makes"], line["pace"] = True, link.recipe.pace
            line["first_need"], line["needs"] = len(needs), len(own)
            line["first_pause"], line["pauses"] = len(pauses), len(closed)
            stocks["workshop"][[line["source"], *(index for index, _ in own)]] = line["source"]
            stocks["rank"][line["source"]] = network.points[line["to"]].rank[1]
            needs += own
            pauses += closed
    return np.array(needs, np.int64).reshape(-1, 2), np.array(pauses, np.int64).reshape(-1, 2)


def _stocks(network: Network, spans: list[tuple[int, int]]) -> tuple[list[tuple[int, ...]], Ints]:
    stocks: list[tuple[int, ...]] = []
    changes, count = [np.empty((0, 7), np.int64)], 0
    for number, point in enumerate(network.points):
        row, backlog, first_change = point.inventory, (NONE, NONE), count
        if number in network.backlogs:
            stream, link = network.backlogs[number]
            backlog = network.links.index(link), network.streams.index(stream)
        if point.changes is not None:
            levels = dict(zip(DATED_FIELDS, point.changes.T[1:], strict=True))
            more = levels["grace_units"], levels["sales_per_week"]
            changes.append(np.column_stack((point.changes[:, 0], *_as_one_rule(point, levels), *more)))
            count += len(point.changes)
        stocks.append((
            row.initial_stock, network.review_ranks[number], ticks(row.review_days or 0), row.min_order, row.pack_size,
            *spans[number], point.site.sourcing == "most-stock", ticks(row.first_review_day),
            point.site.allocation == "fair-share", sum(units for _, units in point.open_orders), *backlog,
            first_change, count - first_change, point.life is not None, point.life or 0, *point.foresight,
        ))  # fmt: skip
    return stocks, np.concatenate(changes)


def _as_one_rule(point: StockPoint, levels: dict[str, Ints]) -> tuple[Ints, ...]:
    row = point.inventory
    return as_one_rule(row.policy, {"max_order": np.array(row.max_order or 0)} | levels, row.pack_size)


def as_one_rule(kind: str, levels: dict[str, Ints], pack: int | Ints) -> tuple[Ints, ...]:
    """At or below the trigger, order the fewest lots that reach the target, and at most the cap."""
    if kind == "fixed-quantity":
        trigger, target, lot = levels["reorder_point"], levels["reorder_point"] + 1, levels["order_quantity"]
    else:
        target = levels["order_up_to"]
        trigger = np.minimum(levels["reorder_point"], target - 1) if kind == "min-max" else target - 1
        lot = np.ones_like(target)
    cap = levels["max_order"]
    return trigger, target, lot, np.broadcast_to(np.where(cap, cap - cap % pack, ENDLESS), target.shape)


@per_network
def _by_policy(network: Network) -> list[tuple[str, Ints, dict[str, Ints], Ints, Ints]]:
    """For each kind of policy: its stock points, their columns, and their packs and fixed caps as [point, 1]."""
    rows, groups = [point.inventory for point in network.points], []
    for kind in dict.fromkeys(row.policy for row in rows):
        points = [index for index, row in enumerate(rows) if row.policy == kind]
        columns = {name: np.array([network.columns[index, name] for index in points]) for name in LEVELS[kind]}
        packs, caps = np.array([[[rows[i].pack_size], [rows[i].max_order or 0]] for i in points]).swapaxes(0, 1)
        groups.append((str(kind), np.array(points), columns, packs, caps))
    return groups


def ordering_levels(network: Network, policies: Ints) -> Ints:
    """[stock point, (trigger, target, lot, cap), policy]"""
    levels = np.empty((len(network.points), 4, len(policies)), np.int64)
    for kind, points, columns, packs, caps in _by_policy(network):
        own = {"max_order": caps} | {name: policies[:, places].T for name, places in columns.items()}
        for row, values in enumerate(as_one_rule(kind, own, packs)):
            levels[points, row] = values
    return levels
