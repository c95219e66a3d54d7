"""The actors of the SimPy model: the readable definition of the simulation rules."""

from __future__ import annotations

import functools
import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import simpy

from twin.common.timing import BEFORE_THE_START, RANKS, TICKS_PER_DAY, Step, ticks
from twin.engines.ordering import as_levels, built_in
from twin.engines.tally import (
    COUNTERS,
    FILLED,
    HELD,
    LATE,
    LOST_ORDERS,
    LOST_UNITS,
    ORDERS,
    RECEIVED,
    SERVED,
    SHIPMENTS,
    SHIPPED,
    TRUCKS,
    UNITS,
    WAITING,
)
from twin.network.model import Link, StockPoint, Stream
from twin.scenario.schema import DATED_FIELDS

Process = Generator[simpy.Event, Any, None]
Lots = list[tuple[int, int]]  # the last instant at which they may ship, and the units


@dataclass
class Trace:
    """What happened, in ticks."""

    # (time, what, from, to, product, units); None when no log is wanted
    events: list[tuple[int, str, str, str, str, int]] | None
    # site and product → (time, on hand, on order, owed, units short) at the end of each instant with a change
    stock: dict[tuple[str, str], list[tuple[int, int, int, int, int]]] = field(default_factory=dict)


class Moment(simpy.Event):
    """A timeout with a place within its instant."""

    def __init__(self, env: simpy.Environment, delay: int, priority: Any) -> None:
        self.env, self.callbacks, self._ok, self._value = env, [], True, None
        env.schedule(self, priority, delay)


class World(simpy.Environment):
    def __init__(self, warmup: int, trace: Trace | None) -> None:
        super().__init__()
        self.warmup = warmup
        self.trace = trace

    def at(self, time: float, step: Step, rank: int = 0) -> Moment:
        return Moment(self, int(time - self.now), step * RANKS + rank)

    def counted_days(self, since: float) -> float:
        return max(self.now - max(since, self.warmup), 0) / TICKS_PER_DAY

    def log(self, what: str, link: Link, units: int) -> None:
        if self.trace and self.trace.events is not None:
            self.trace.events.append((int(self.now), what, link.source, link.to, link.product, units))

    def log_within(self, what: str, point: StockPoint, units: int) -> None:
        if self.trace and self.trace.events is not None:
            self.trace.events.append((int(self.now), what, point.site.name, "", point.product.name, units))


class Road:
    """A link in use."""

    def __init__(self, world: World, link: Link, source: Stock, travel_times: Iterator[int]) -> None:
        self.world, self.link, self.source, self.travel_times = world, link, source, travel_times
        self.counts = [0.0] * COUNTERS
        self.closed = 0  # how many closures are in force
        self.credit = 0.0  # the parts of a unit that rounding has withheld from its fair shares
        for start, end in link.closures:
            world.process(self._closure(start, end))

    def _closure(self, start: int, end: int) -> Process:
        for time, change, what in ((start, 1, "closed"), (end, -1, "reopened")):
            yield self.world.at(time, Step.CLOSURE)
            self.closed += change
            self.world.log(what, self.link, 0)
            self.source.lane_changed()


@dataclass(slots=True, eq=False)
class Order:
    buyer: Customer | Warehouse
    road: Road
    placed: float
    remaining: int

    @property
    def partial(self) -> bool:
        return self.buyer.partial or self.placed == BEFORE_THE_START


class Stock:
    """A supplier's endless stock of one product, with its queue of waiting orders."""

    def __init__(self, world: World, rank: int = 0) -> None:
        self.world = world
        self.rank = rank
        self.on_hand: float = math.inf
        self.owed = 0
        self.queue: deque[Order] = deque()
        self.shares = False
        self.cap: int | None = None
        self._to_share: list[Order] = []

    def is_next(self, road: Road) -> bool:
        """Would a new order on this road be the first in line? Orders on a closed lane stand aside."""
        return not road.closed and not (self.queue and any(not order.road.closed for order in self.queue))

    def accept(self, order: Order) -> None:
        if self.shares and isinstance(order.buyer, Warehouse):
            if not self._to_share:
                self.world.at(self.world.now, Step.SHARE, self.rank).callbacks.append(self._take_up_together)
            self._to_share.append(order)
            self.owed += order.remaining
            self.position_fell()
            return
        shipped = self._ship_what_is_there(order) if self.is_next(order.road) else 0
        if order.remaining and order.buyer.waits:
            self.queue.append(order)
            self.owed += order.remaining
            self.world.log("waits", order.road.link, order.remaining)
        if order.remaining:
            self.record(short=order.remaining)
        if (
            shipped or order.buyer.waits or not self.cap
        ):  # a refusal has its own review, and a second would double a cap
            self.position_fell()

    def _take_up_together(self, event: simpy.Event) -> None:
        orders, self._to_share = self._to_share, []
        self.queue += orders
        self._serve_queue(event)
        for order in orders:
            if order.remaining:
                self.world.log("waits", order.road.link, order.remaining)
                self.record(short=order.remaining)

    def _share(self, first: Order) -> bool:
        """Divide the stock among the sites' orders of one instant, unless it covers them all."""
        orders = [
            one
            for one in self.queue
            if one.placed == first.placed and isinstance(one.buyer, Warehouse) and not one.road.closed
        ]
        wanted, left = sum(order.remaining for order in orders), int(self.on_hand)
        if wanted <= left:
            return False
        exact = [left * (order.remaining / wanted) for order in orders]
        given = {order: int(share) for order, share in zip(orders, exact, strict=True)}
        for order, share in zip(orders, exact, strict=True):
            order.road.credit += share - given[order]
        for _ in range(left - sum(given.values())):
            order = max((one for one in orders if given[one] < one.remaining), key=lambda one: one.road.credit)
            given[order] += 1
            order.road.credit -= 1
        for order, units in given.items():
            self.owed -= self._ship(order, units)
            if not order.remaining:
                self.queue.remove(order)
        return True

    def serve_at(self, step: Step) -> None:
        if self.queue:
            self.world.at(self.world.now, step, RANKS - 1 - self.rank).callbacks.append(self._serve_queue)

    def _serve_queue(self, _: simpy.Event) -> None:
        place = 0
        while place < len(self.queue):
            order = self.queue[place]
            if order.road.closed:
                place += 1
                continue
            if self.shares and isinstance(order.buyer, Warehouse) and self._share(order):
                break
            self.owed -= self._ship_what_is_there(order)
            if order.remaining:
                break
            del self.queue[place]
        self.record()

    def _ship_what_is_there(self, order: Order) -> int:
        return self._ship(
            order, order.remaining if order.remaining <= self.on_hand else int(self.on_hand) * order.partial
        )

    def _ship(self, order: Order, units: int) -> int:
        if units:
            world, road = self.world, order.road
            order.remaining -= units
            lots = self.take(units)
            if world.now >= world.warmup:
                capacity = road.link.truck_capacity
                road.counts[SHIPMENTS] += 1
                road.counts[SHIPPED] += units
                road.counts[TRUCKS] += -(-units // capacity) if capacity else 1
            world.log("shipped", road.link, units)
            order.buyer.shipped(order, units, lots)
        return units

    def take(self, units: int) -> Lots | None:
        """Endless stock does not change, and has no age."""
        return None

    def lane_changed(self) -> None:
        self.serve_at(Step.SERVE)

    def position_fell(self) -> None:
        """A supplier has no position."""

    def refused(self) -> None:
        """Nor does it review anything."""

    def record(self, short: int = 0) -> None:
        """Nor has it a level to record."""


def place_order(buyer: Customer | Warehouse, units: int) -> Order:
    """Order from the source with the most stock, or the first that can ship everything at once; else from the first."""
    world, road = buyer.world, buyer.roads[0]
    if len(buyer.roads) > 1:
        ready = [one for one in buyer.roads if one.source.is_next(one)]
        if buyer.sourcing == "most-stock":
            road = max(ready, key=lambda one: one.source.on_hand, default=road)
        else:
            road = next((one for one in ready if one.source.on_hand >= units), road)
    if world.now >= world.warmup:
        road.counts[ORDERS] += 1
        road.counts[UNITS] += units
    world.log("ordered", road.link, units)
    order = Order(buyer, road, world.now, units)
    road.source.accept(order)
    return order


class Warehouse(Stock):
    """A site's stock of one product. Its own orders are never lost, and ship in parts."""

    waits = True
    partial = True

    def __init__(self, world: World, point: StockPoint, rank: int) -> None:
        super().__init__(world, rank)
        self.point = point
        self.on_hand = max(point.inventory.initial_stock, 0)
        self.owed = max(-point.inventory.initial_stock, 0)
        self.on_order = sum(units for _, units in point.open_orders)
        self.shares, self.sourcing = point.site.allocation == "fair-share", point.site.sourcing
        self.roads: list[Road] = []
        self.decide: Callable[[int], int] = lambda position: 0
        self.rule: Callable[[], tuple[int, int, int]] = self._asking  # for a basket: trigger, target and lot
        self.cap, self.grace = point.inventory.max_order, point.inventory.grace_units
        self.sales_per_week = 0
        self._held_since: float = 0
        self._continuous = point.inventory.review_days is None and not point.basket
        self._first_review = ticks(point.inventory.first_review_day)
        self._review_due = True
        self.wake_workshop: Callable[[Step], None] | None = None  # where it is a component
        self.record()
        if self._continuous:
            world.at(self._first_review, Step.REVIEW, rank).callbacks.append(self._review_when_due)
        elif point.inventory.review_days and not point.basket:
            world.process(self._review_every(ticks(point.inventory.review_days)))

    @property
    def position(self) -> int:
        return int(self.on_hand) + self.on_order - self.owed

    @property
    def counted_position(self) -> int:
        """As a review sees it."""
        return self.position

    def _asking(self) -> tuple[int, int, int]:
        units = self.decide(position := self.counted_position)
        return position - (not units), position + units, 1

    def expect_open_orders(self) -> None:
        for time, units in self.point.open_orders:
            self.world.process(self._truck(self.roads[0], units, None, time, Step.ARRIVAL))

    def adopt(self, levels: dict[str, int]) -> None:
        self.decide, self.cap = built_in(self.point.inventory.policy, levels), levels.get("max_order", self.cap)
        self.rule, self.grace = (
            functools.partial(as_levels, self.point.inventory.policy, levels),
            levels.get("grace_units", self.grace),
        )
        self.sales_per_week = levels.get("sales_per_week", 0)

    def follow(self, changes: list[list[int]]) -> Process:
        for time, *levels in changes:
            yield self.world.at(time, Step.LEVELS)
            self.adopt(dict(zip(DATED_FIELDS, levels, strict=True)))
            self.position_fell()

    def change_stock(self, units: int) -> None:
        if self.world.now != self._held_since:
            self.roads[0].counts[HELD] += self.on_hand * self.world.counted_days(self._held_since)
            self._held_since = self.world.now
        self.on_hand += units
        self.record()

    def take(self, units: int) -> Lots | None:
        self.change_stock(-units)
        return None

    def store(self, units: int, lots: Lots | None, is_late: bool) -> None:
        self.change_stock(units)

    def record(self, short: int = 0) -> None:
        if self.world.trace:
            levels = self.world.trace.stock.setdefault(self.point.key, [])
            if levels and levels[-1][0] == self.world.now:
                short += levels.pop()[-1]
            levels.append((int(self.world.now), int(self.on_hand), self.on_order, self.owed, short))

    def position_fell(self) -> None:
        if self._continuous and not self._review_due:
            self._review_due = True
            self.world.at(self.world.now, Step.REVIEW, self.rank).callbacks.append(self._review_when_due)

    def refused(self) -> None:
        if self._continuous and self.world.now >= self._first_review:
            self._review()

    def _review_when_due(self, _: simpy.Event) -> None:
        self._review_due = False
        self._review()

    def _review_every(self, period: int) -> Process:
        time = self._first_review
        while True:
            yield self.world.at(time, Step.REVIEW, self.rank)
            self._review()
            time += period

    def _review(self) -> None:
        units = self.decide(self.counted_position)
        if units > 0:
            pack = self.point.inventory.pack_size
            units = -(-max(units, self.point.inventory.min_order) // pack) * pack
            self.order(min(units, self.cap // pack * pack) if self.cap else units)

    def order(self, units: int) -> None:
        self.on_order += units
        self.record()
        place_order(self, units)

    def shipped(self, order: Order, units: int, lots: Lots | None) -> None:
        self.expect(order.road, units, lots, next(order.road.travel_times))

    def expect(self, road: Road, units: int, lots: Lots | None, wait: int) -> None:
        if wait < 0:
            self.world.process(self._giving_up(road, units, ~wait))
        else:
            self.world.process(self._truck(road, units, lots, wait, Step.ARRIVAL if wait else Step.LATE_ARRIVAL))

    def _giving_up(self, road: Road, units: int, wait: int) -> Process:
        yield self.world.at(self.world.now + max(wait, 1), Step.ARRIVAL)
        self.on_order -= units
        self.world.log("given up", road.link, units)
        self.record()
        self.position_fell()

    def _truck(self, road: Road, units: int, lots: Lots | None, travel: int, step: Step) -> Process:
        world, is_late = self.world, step != Step.ARRIVAL
        yield world.at(world.now + travel, step)
        self.on_order -= units
        if world.now >= world.warmup:
            road.counts[RECEIVED] += units
        world.log("made" if road.link.recipe else "received", road.link, units)
        self.store(units, lots, is_late)
        self.serve_at(Step.LATE_SERVE if is_late else Step.SERVE)
        if self.wake_workshop:
            self.wake_workshop(Step.LATE_MAKE if is_late else Step.MAKE)


class Customer:
    """One stream of orders. Service counts the orders that were placed after the warm-up."""

    def __init__(self, world: World, stream: Stream, roads: list[Road], orders: Iterable[tuple[int, int, int]]) -> None:
        self.world, self.roads = world, roads
        self.waits, self.partial, self._expires = stream.waits, stream.partial, stream.expires
        self.sourcing, self._promise = stream.sourcing, stream.promise
        world.process(self._place(orders))

    def _place(self, orders: Iterable[tuple[int, int, int]]) -> Process:
        for rank, time, units in orders:
            yield self.world.at(time, Step.ORDER, rank)
            order = place_order(self, units)
            if order.remaining and not self.waits:
                self._lose(order, "lost")
                order.road.source.refused()
            elif order.remaining and self._expires:
                self.world.process(self._expiry(order, time + self._expires))

    def _expiry(self, order: Order, deadline: int) -> Process:
        yield self.world.at(deadline, Step.EXPIRY)
        if order.remaining:
            source = order.road.source
            source.queue.remove(order)
            source.owed -= order.remaining
            source.record()
            self.waited(order, order.remaining)
            self._lose(order, "expired")
            source.serve_at(Step.SERVE_AGAIN)

    def _lose(self, order: Order, how: str) -> None:
        if order.placed >= self.world.warmup:
            order.road.counts[LOST_ORDERS] += 1
            order.road.counts[LOST_UNITS] += order.remaining
        self.world.log(how, order.road.link, order.remaining)

    def waited(self, order: Order, units: int) -> None:
        order.road.counts[WAITING] += units * self.world.counted_days(order.placed)

    def shipped(self, order: Order, units: int, lots: Lots | None) -> None:
        at_once = order.placed == self.world.now
        if not at_once:
            self.waited(order, units)
        if order.placed >= self.world.warmup:
            order.road.counts[FILLED] += units * at_once
            order.road.counts[SERVED] += not order.remaining
            order.road.counts[LATE] += not order.remaining and self.world.now - order.placed > self._promise
