"""Replays many sites under many levels by date at once, an instant at a time. It needs NumPy alone, and no compiling.

It takes sites that buy from suppliers at set reviews, keep nothing that spoils, and lose what they cannot serve.
Arrays are [stock point, run], or that for each period.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from twin.common.arrays import Array, Floats, Ints
from twin.common.timing import TICKS_PER_DAY, ticks
from twin.engines.baskets import Cart, Line
from twin.engines.layout import as_one_rule
from twin.engines.tally import Count
from twin.network.baskets import Basket
from twin.network.draws import Randomness, travel_ticks
from twin.network.model import Network, StockPoint


class PointOrders(NamedTuple):
    """Customers' orders. Those of one instant are placed in this order."""

    point: Ints
    time: Ints
    units: Ints

    def in_rounds(self) -> list[tuple[int, Ints, Floats]]:
        """By time, and so that no round has two orders of one stock point."""
        by_point = np.lexsort((self.point, self.time))
        point, time, units = (one[by_point] for one in self)
        is_first, places = (np.diff(point, prepend=-1) != 0) | (np.diff(time, prepend=-1) != 0), np.arange(len(time))
        rank = places - np.maximum.accumulate(places * is_first)
        order = np.lexsort((rank, time)) if rank.any() else places
        point, time, rank, amounts = point[order], time[order], rank[order], units[order, None].astype(float)
        starts = np.flatnonzero((np.diff(time, prepend=-1) != 0) | (np.diff(rank, prepend=-1) != 0)).tolist()
        return [
            (int(time[at]), point[at:end], amounts[at:end])
            for at, end in zip(starts, [*starts[1:], None], strict=False)
        ]


class Tallies(NamedTuple):
    """By period. One that is the same in all runs has one column. Shipments and their trucks are not counted."""

    sites: dict[Count, Floats]  # on each stock point's own link
    customers: dict[Count, Floats]  # on that of its customers


def takes(network: Network) -> bool:
    served = [(link.source, link.product) for stream in network.streams for link in stream.links]
    return (
        not network.warmup
        and sorted(served) == sorted(network.point_index)
        and len({stream.partial for stream in network.streams}) == 1
        and not any(stream.waits or len(stream.links) > 1 for stream in network.streams)
        and not any(
            link.closures or link.recipe or link.cost_per_shipment or link.cost_per_truck for link in network.links
        )
        and all(
            point.inventory.review_days
            and point.inventory.initial_stock >= 0
            and not (point.open_orders or point.life is not None or len(point.links) > 1)
            and (point.links[0].source, point.product.name) not in network.point_index
            for point in network.points
        )
    )


def lone_orders(position: Array, trigger: Array, target: Array, cap: Array, smallest: Array, pack: Array) -> Array:
    """What a review orders where no order is shared."""
    units = np.ceil(np.maximum(target - position, smallest) / pack) * pack
    return np.asarray(np.minimum(units, cap) * (position <= trigger))


class Lockstep:
    """For a network that it `takes`, in replication 0. It keeps no more of the network than it needs."""

    def __init__(self, network: Network, seed: int) -> None:
        rows = [point.inventory for point in network.points]
        self.horizon, self.partial = network.horizon, network.streams[0].partial
        self.opening, self.smallest, self.pack = (
            np.array([[getattr(row, name)] for row in rows])
            for name in ("initial_stock", "smallest_order", "pack_size")
        )
        customers = {(link.source, link.product): at for at, link in enumerate(network.links)}
        self.customer_links = np.array([customers[point.key] for point in network.points])
        rhythms, reviewed = defaultdict(list), defaultdict[int, list[int]](list)
        for index, point in enumerate(network.points):
            if not point.basket:
                rhythms[ticks(point.inventory.first_review_day), ticks(point.inventory.review_days or 0)].append(index)
        for (first, period), members in rhythms.items():
            for time in range(first, self.horizon, period):
                reviewed[time] += members
        self.reviews = {time: np.array(members, np.int32) for time, members in reviewed.items()}
        self.baskets: dict[int, list[tuple[Basket, Ints, list[StockPoint]]]] = defaultdict(list)
        for basket, members in network.baskets.items():
            entry = basket, np.array(members), [network.points[index] for index in members]
            for time in basket.reviews(self.horizon):
                self.baskets[time].append(entry)
        links = [point.links[0] for point in network.points]
        most = len({*self.reviews, *self.baskets}) if any(link.is_random for link in links) else 0
        self.travel = np.array([[ticks(link.days.mean)] for link in links]).repeat(max(most, 1), axis=1)
        randomness = Randomness(seed)
        for index, link in enumerate(links):
            if link.is_random and most:
                self.travel[index] = travel_ticks(link, randomness, [0], most)[0]

    def by_period(self, times: Ints, levels: dict[str, Ints], rounds: list[tuple[int, Ints, Floats]]) -> Tallies:
        """From each of `times`, of which the first is 0, the min-max `levels` of that period hold."""
        return _Replay(self, times, levels, rounds).played()


class _Replay:
    def __init__(
        self, sites: Lockstep, times: Ints, levels: dict[str, Ints], rounds: list[tuple[int, Ints, Floats]]
    ) -> None:
        self._sites, self._times, self._levels, self._rounds = (
            sites,
            times,
            levels,
            defaultdict[int, list[tuple[Ints, Floats]]](list),
        )
        for time, ordering, amounts in rounds:
            self._rounds[time].append((ordering, amounts))
        instants = {*times.tolist(), *self._rounds, *sites.reviews, *sites.baskets}
        self._instants = np.array([*sorted(one for one in instants if one < sites.horizon), sites.horizon])
        shape = levels["order_up_to"].shape
        self._on_hand = sites.opening + np.zeros(shape[1:])
        self._on_order, self._sent = np.zeros(shape[1:]), np.zeros(shape[1:], np.int64)
        self._coming: dict[int, list[tuple[Ints, Floats, Floats]]] = defaultdict(
            list
        )  # cells, units, and those that come
        counted = (
            Count.ORDERS,
            Count.UNITS,
            Count.RECEIVED,
            Count.HELD,
            *[Count.FREIGHTS, Count.LOADS] * bool(sites.baskets),
        )
        self._own = {counter: np.zeros(shape) for counter in counted}
        self._served, self._filled = np.zeros((2, *shape))
        self._orders, self._units = np.zeros((2, *shape[:2], 1))
        if rounds := [one for one in rounds if one[0] < sites.horizon]:
            when, points, units = zip(*rounds, strict=True)
            cells = np.repeat(np.searchsorted(times, when, side="right") - 1, [*map(len, points)]) * shape[
                1
            ] + np.concatenate(points)
            for counts, weights in ((self._orders, None), (self._units, np.concatenate(units).ravel())):
                counts.flat = np.bincount(cells, weights, counts.size)

    def played(self) -> Tallies:
        sites, instants, own, last = self._sites, self._instants.tolist(), self._own, -1
        periods = np.searchsorted(self._times, self._instants, side="right") - 1
        for step, (now, period) in enumerate(zip(instants[:-1], periods.tolist(), strict=False)):
            if period != last:
                levels, last = {name: one[period] for name, one in self._levels.items()}, period
                trigger, target, _, cap = as_one_rule("min-max", levels, sites.pack)
            self._receive(step)
            for points, units in self._rounds.get(now, ()):
                self._sell(period, points, units)
            if now in sites.reviews or now in sites.baskets:
                position, ordered = self._on_hand + self._on_order, np.zeros(self._on_hand.shape)
                if (lone := sites.reviews.get(now)) is not None:
                    terms = position, trigger, target, cap, sites.smallest, sites.pack
                    ordered[lone] = lone_orders(*(one[lone] for one in terms))
                for basket, members, stocks in sites.baskets.get(now, ()):
                    state = np.stack([one[members] for one in (levels["max_order"], position, trigger, target)])
                    for run, cart in _carts(basket, stocks, state.astype(np.int64), levels["grace_units"][members]):
                        ordered[members, run] = [line.units for line in cart.lines]
                        own[Count.FREIGHTS][period, members[0], run] += cart.pays_freight
                        own[Count.LOADS][period, members[0], run] += cart.loads
                self._send(step, period, ordered)
            own[Count.HELD][period] += self._on_hand * ((instants[step + 1] - now) / TICKS_PER_DAY)
        own |= {Count.SHIPPED: own[Count.UNITS]}
        theirs = {Count.ORDERS: self._orders, Count.UNITS: self._units, Count.SERVED: self._served}
        theirs |= {Count.LOST_ORDERS: self._orders - self._served, Count.LOST_UNITS: self._units - self._filled}
        theirs |= dict.fromkeys((Count.FILLED, Count.SHIPPED), self._filled)
        return Tallies(own, theirs)

    def _receive(self, step: int) -> None:
        for cells, units, come in self._coming.pop(step, ()):
            self._on_order.ravel()[cells] -= units
            self._on_hand.ravel()[cells] += come

    def _sell(self, period: int, points: Ints, units: Floats) -> None:
        there = self._on_hand.take(points, axis=0)
        is_served = there >= units
        shipped = np.minimum(there, units) if self._sites.partial else units * is_served
        self._on_hand[points] = there - shipped
        for counts, more in ((self._served[period], is_served), (self._filled[period], shipped)):
            counts[points] = counts.take(points, axis=0) + more

    def _send(self, step: int, period: int, ordered: Floats) -> None:
        """A delivery is taken in at the first instant from its time on. The holding until then is counted now."""
        own, travel, instants = self._own, self._sites.travel, self._instants
        own[Count.ORDERS][period] += ordered > 0
        own[Count.UNITS][period] += ordered
        self._on_order += ordered
        cells = np.flatnonzero(ordered)
        if travel.shape[1] == 1:
            waits, kinds = travel[:, 0], cells // ordered.shape[1]
        else:
            waits, kinds = travel[cells // ordered.shape[1], self._sent.ravel()[cells]], np.arange(len(cells))
            self._sent.ravel()[cells] += 1
        times = instants[step] + np.where(waits < 0, np.maximum(~waits, 1), waits)
        steps = np.where(times < instants[-1], np.maximum(np.searchsorted(instants, times), step + 1), -1)
        for arrival in np.unique(steps[steps >= 0]).tolist():
            is_then = (steps == arrival)[kinds]
            there, kind = cells[is_then], kinds[is_then]
            units = ordered.ravel()[there]
            come = units * (waits >= 0)[kind]
            self._coming[arrival].append((there, units, come))
            places = ((np.searchsorted(self._times, times, side="right") - 1) * ordered.size)[kind] + there
            own[Count.RECEIVED].ravel()[places] += come
            own[Count.HELD].ravel()[places] += come * ((instants[arrival] - times) / TICKS_PER_DAY)[kind]


def _carts(basket: Basket, points: list[StockPoint], state: Ints, grace: Ints) -> Iterator[tuple[int, Cart]]:
    """The runs that order, each with its order. `state` is [(cap, position, trigger, target), member, run]."""
    used = np.maximum(state[2] + 1 - state[1], 0) / (grace + 1)
    for run in np.flatnonzero(np.cumsum(used * used, axis=0)[-1] >= 1).tolist():
        cart = Cart(basket, [Line(point, *own) for point, own in zip(points, state[..., run].T.tolist(), strict=True)])
        if cart.made_up():
            yield run, cart
