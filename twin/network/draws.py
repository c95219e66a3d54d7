"""Every random draw, made outside the engines so that all of them, and all policies, face the same.

Each stream of numbers is keyed by the seed, the replication and names. A draw therefore depends on nothing else in
the scenario, nor on which worker makes it.
"""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from twin.common import limits
from twin.common.arrays import Array, Floats, Ints
from twin.common.errors import InputError
from twin.common.timing import TICKS_PER_DAY, ticks
from twin.network.counts import counts_at, has_table
from twin.network.memo import per_network
from twin.network.merging import AFTER_ALL, merge_orders
from twin.network.model import Link, Network, PastOrders, Stream
from twin.network.resampling import lay_weeks
from twin.scenario.distributions import Distribution
from twin.scenario.schema import Demand

# Replications below this number are those of `run`, of datasets and of saved searches, and must draw what they always
# have. Those from here on are never stored, so they may be drawn in quicker ways.
UNSTORED = 1_000_000_000
_WEEK = 7 * TICKS_PER_DAY


@dataclass(frozen=True)
class Orders:
    """Customer orders in the order in which they are placed, as [replication, order].

    `time` and `stream` have one row when it serves all replications. A quantity of 0 is no order.
    """

    time: Ints
    stream: Array
    quantity: Ints


class Randomness:
    """Rekeys one generator, which is several times faster than making one for each stream."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    @cached_property
    def _generator(self) -> np.random.Generator:
        return np.random.Generator(np.random.PCG64(0))

    def stream(self, replication: int, purpose: str, name: str) -> np.random.Generator:
        """Valid until the next call."""
        digest = hashlib.blake2b(f"{self.seed} {replication} {purpose} {name}".encode(), digest_size=32).digest()
        self._generator.bit_generator.state = {
            "bit_generator": "PCG64",
            "state": {"state": int.from_bytes(digest[:16]), "inc": int.from_bytes(digest[16:]) | 1},
            "has_uint32": 0,
            "uinteger": 0,
        }
        return self._generator


def travel_ticks(link: Link, randomness: Randomness, replications: Sequence[int], count: int) -> Ints:
    """The travel times of a link's first `count` shipments, as [replication, shipment].

    For one that never comes it is ~time, which is negative: its buyer gives it up after that time.
    """
    name = json.dumps([link.source, link.to, link.product])
    times = _as_ticks(
        np.array([link.days.sample(randomness.stream(one, "travel", name), count) for one in replications])
    )
    if not link.lost_share:
        return times
    luck = np.array([randomness.stream(one, "loss", name).random(count) for one in replications])
    return np.where(luck < link.lost_share, ~times, times)


def _as_ticks(days: Floats) -> Ints:
    whole: Ints = np.rint(np.minimum(np.maximum(days, 0), limits.DAYS) * TICKS_PER_DAY).astype(np.int64)
    return whole


def draw_orders(network: Network, seed: int, replications: range) -> Orders:
    drawer = _Drawer(network, Randomness(seed))
    timeline = drawer.timeline(replications if drawer.has_random_times else replications[:1])
    quantity = drawer.quantities(timeline, replications)
    return Orders(
        np.ascontiguousarray(np.minimum(timeline.time, network.horizon - 1)),
        np.ascontiguousarray(timeline.stream),
        quantity,
    )


@per_network
def expected_orders(network: Network) -> float:
    """About how many customer orders a replication has."""
    repeats = network.horizon / (network.weeks.count * _WEEK) if network.weeks else 1
    return sum(
        stream.orders.count_within(network.horizon / TICKS_PER_DAY)
        if isinstance(stream.orders, Demand)
        else len(stream.orders.time) * repeats
        for stream in network.streams
    )


@per_network
def keying_seconds(network: Network) -> float:
    """The part of drawing a replication that runs in Python."""
    keyed = sum(isinstance(stream.orders, Demand) or network.demand_noise > 0 for stream in network.streams)
    return 2.5e-5 * (keyed + sum(link.is_random for link in network.links))


def drawing_seconds(network: Network) -> float:
    """About how long one core takes to draw a replication."""
    return 1e-4 + 5e-8 * expected_orders(network) + keying_seconds(network)


@dataclass(frozen=True)
class _Timeline:
    """Arrays are [replication, order]. A replication with fewer orders ends in times that come after all."""

    time: Ints
    stream: Array
    counts: list[int]  # the most orders of each demand row
    past_quantities: Ints
    order: Ints | None  # sorts the demand rows' orders and then the history's into the timeline


def _sorted(values: Array, order: Ints | None) -> Array:
    if order is None:
        return values
    return values.take(order) if len(order) == len(values) else values.take(order[0], axis=1)


class _Drawer:
    """Works on all replications at once. Only the generators' own calls are made one by one."""

    def __init__(self, network: Network, randomness: Randomness) -> None:
        self._network = network
        self._randomness = randomness
        self._rows = _demand_rows(network)
        self._past = _merged_history(network)
        resampled = network.weeks is not None and self._past.shape[1] > 0
        self.has_random_times = resampled or any(row.every_days.is_random for _, _, row in self._rows)

    def timeline(self, replications: range) -> _Timeline:
        times = [self._times(stream, row, replications) for _, stream, row in self._rows]
        past_time, past_stream, past_quantity = self._history(replications)
        counts = [own.shape[1] for own in times]
        time = np.concatenate([*times, past_time], axis=1)
        stream = np.empty(time.shape, np.int32)
        stream[:, : sum(counts)] = np.repeat([index for index, _, _ in self._rows], counts)
        stream[:, sum(counts) :] = past_stream
        if len(times) + bool(past_time.size) < 2:
            return _Timeline(time, stream, counts, past_quantity, None)
        shape = len(time), (time < AFTER_ALL).sum(axis=1).max()
        merged, order = np.empty(shape, np.int64), np.empty(shape, np.int64)
        bounds = np.cumsum([0, *counts, past_time.shape[1]])
        merge_orders(time, bounds, np.empty((len(bounds), 4), np.int64), merged, order)
        return _Timeline(merged, _sorted(stream, order), counts, past_quantity, order)

    def _factors(self, time: Ints, stream: Array) -> Floats:
        """Surges multiply, but those that name the product set the others aside."""
        general, own, is_named = np.ones(time.shape), np.ones(time.shape), np.zeros(time.shape, bool)
        for surge, affected in zip(self._network.surges, _surged(self._network), strict=True):
            hit = (surge.start <= time) & (time < surge.end) & affected[stream]
            (own if surge.product else general)[hit] *= surge.factor
            is_named |= hit & bool(surge.product)
        return np.where(is_named, own, general)

    def _samples(self, law: Distribution, purpose: str, stream: Stream, replications: range, count: int) -> Floats:
        if not law.is_random or not count:
            return np.full((len(replications), count), law.mean)
        if replications.start >= UNSTORED and has_table(law):
            uniforms = [self._randomness.stream(one, purpose, stream.name).random(count) for one in replications]
            return counts_at(law, np.array(uniforms))
        return np.array([law.sample(self._randomness.stream(one, purpose, stream.name), count) for one in replications])

    def _times(self, stream: Stream, row: Demand, replications: range) -> Ints:
        horizon, interval = self._network.horizon, row.every_days
        horizon = horizon if row.until_day is None else min(horizon, ticks(row.until_day))
        if not interval.is_random:
            step = ticks(interval.mean)
            first = step if row.first_day is None else ticks(row.first_day)
            return np.arange(first, horizon, step)[None].repeat(len(replications), axis=0)
        count = int(1.2 * horizon / ticks(interval.mean)) + 30
        while count <= 2 * limits.ORDERS_PER_REPLICATION:
            steps = _as_ticks(self._samples(interval, "interval", stream, replications, count))
            if row.first_day is not None:
                steps = np.concatenate((np.full((len(steps), 1), ticks(row.first_day)), steps), axis=1)
            times = steps.cumsum(axis=1)
            # The first time past the horizon comes long before the sum could overflow.
            beyond = np.logical_or.accumulate(times >= horizon, axis=1)
            if beyond[:, -1].all():
                return np.where(beyond, AFTER_ALL, times)[:, : beyond.argmax(axis=1).max()]
            count *= 2
        raise row.origin.error(
            "every_days", "draws so many tiny intervals that orders pass their limit. Use a smaller sd."
        )

    def _history(self, replications: range) -> Ints:
        """[(time, stream, quantity), replication, order]"""
        weeks, past, horizon = self._network.weeks, self._past, self._network.horizon
        if not (weeks and past.shape[1]):
            return np.repeat(past[:, None, (past[0] >= 0) & (past[0] < horizon)], len(replications), axis=1)
        # The same weeks for every customer and product, each on its own weekdays.
        targets = np.arange(weeks.start % _WEEK - _WEEK, horizon, _WEEK)
        drawn = _drawn_weeks(self._randomness.seed, replications, len(targets), weeks.count)
        bounds = np.searchsorted(past[0], weeks.start + _WEEK * np.arange(weeks.count + 1))
        lay = partial(lay_weeks, past, bounds, drawn, int(targets[0]) - weeks.start, _WEEK, horizon)
        history = np.zeros((3, len(replications), lay(np.empty((3, 0, 0), np.int64))), np.int64)
        history[0] = AFTER_ALL
        lay(history)
        return history

    def _noise(self, streams: Array, replication: int) -> Floats:
        noise, counts = np.empty(len(streams)), np.bincount(streams)
        noise[np.argsort(streams, kind="stable")] = np.concatenate(
            [
                self._randomness.stream(replication, "noise", self._network.streams[index].name).normal(
                    1, self._network.demand_noise, counts[index]
                )
                for index in np.flatnonzero(counts)
            ]
        )
        return np.maximum(noise, 0)

    def quantities(self, timeline: _Timeline, replications: range) -> Ints:
        drawn = [
            self._samples(demand.quantity, "quantity", stream, replications, count)
            for (_, stream, demand), count in zip(self._rows, timeline.counts, strict=True)
        ]
        past = np.broadcast_to(timeline.past_quantities, (len(replications), timeline.past_quantities.shape[1]))
        is_order = timeline.time < AFTER_ALL
        quantities = _sorted(np.concatenate([*drawn, past], axis=1, dtype=float), timeline.order)
        if not is_order.all():
            quantities *= is_order
        if self._network.surges:
            quantities *= self._factors(timeline.time, timeline.stream)
        for row, number in enumerate(replications if self._network.demand_noise else ()):
            if count := is_order[row % len(is_order)].sum():
                quantities[row, :count] *= self._noise(timeline.stream[row % len(is_order), :count], number)
        quantities += 0.5  # in place, as fresh memory costs more than the arithmetic
        rounded = np.maximum(np.floor(quantities, out=quantities), 0, out=quantities)
        most = int(np.argmax(rounded.sum(axis=1)))
        whole = rounded[most]
        if not whole.sum() <= limits.UNITS_PER_REPLICATION:
            stream = self._network.streams[timeline.stream[most % len(is_order), np.argmax(whole)]]
            place = f"{stream.orders.origin.label}, quantity: " if isinstance(stream.orders, Demand) else "orders: "
            raise InputError(
                f"{place}a replication orders {whole.sum():.3g} units, over the limit of "
                f"{limits.UNITS_PER_REPLICATION:.3g}. Count in a larger unit, such as pallets."
            )
        return np.ascontiguousarray(rounded, np.int64)


@cached(LRUCache(50_000_000, getsizeof=lambda weeks: weeks.nbytes + 500), lock=Lock())
def _drawn_weeks(seed: int, replications: range, needed: int, known: int) -> Ints:
    """[replication, week]. Every part of a network asks for the same."""
    randomness = Randomness(seed)
    return (np.array([randomness.stream(one, "weeks", "").random(needed) for one in replications]) * known).astype(
        np.int64
    )


@per_network
def _demand_rows(network: Network) -> list[tuple[int, Stream, Demand]]:
    return [(index, one, one.orders) for index, one in enumerate(network.streams) if isinstance(one.orders, Demand)]


@per_network
def _surged(network: Network) -> list[Array]:
    return [np.array([*map(surge.concerns, network.streams), False]) for surge in network.surges]


@per_network
def _merged_history(network: Network) -> Ints:
    """Rows: time, stream, quantity."""
    pasts = {index: one.orders for index, one in enumerate(network.streams) if isinstance(one.orders, PastOrders)}
    time, quantity, row = (
        np.concatenate([np.empty(0, np.int64), *(getattr(past, name) for past in pasts.values())])
        for name in ("time", "quantity", "row")
    )
    merged = np.stack(
        (time, np.repeat(np.array([*pasts], np.int64), [len(one.time) for one in pasts.values()]), quantity, row)
    )
    return np.ascontiguousarray(merged[:3, np.lexsort((merged[3], merged[0]))])
