"""Every random draw, made outside the engines so that all of them, and all policies, face the same.

Each stream of numbers is keyed by the seed, the replication and names. A draw therefore depends on nothing else in
the scenario, nor on which worker makes it.
"""

import hashlib
import json
from dataclasses import dataclass

import numpy as np

from twin.common import limits
from twin.common.arrays import Array, Floats, Ints
from twin.common.errors import InputError
from twin.common.timing import TICKS_PER_DAY, ticks
from twin.network.model import Link, Network, PastOrders, Stream, Weeks
from twin.scenario.schema import Demand

_WEEK = 7 * TICKS_PER_DAY
_AFTER_ALL = np.iinfo(np.int64).max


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
        self._seed = seed
        self._generator = np.random.Generator(np.random.PCG64(0))

    def stream(self, replication: int, purpose: str, name: str) -> np.random.Generator:
        """Valid until the next call."""
        digest = hashlib.blake2b(f"{self._seed} {replication} {purpose} {name}".encode(), digest_size=32).digest()
        self._generator.bit_generator.state = {
            "bit_generator": "PCG64",
            "state": {"state": int.from_bytes(digest[:16]), "inc": int.from_bytes(digest[16:]) | 1},
            "has_uint32": 0,
            "uinteger": 0,
        }
        return self._generator


def travel_ticks(link: Link, randomness: Randomness, replication: int, count: int) -> Ints:
    """The travel times of a link's first `count` shipments."""
    rng = randomness.stream(replication, "travel", json.dumps([link.source, link.to, link.product]))
    return _as_ticks(link.days.sample(rng, count))


def _as_ticks(days: Floats) -> Ints:
    whole: Ints = np.rint(np.minimum(np.maximum(days, 0), limits.DAYS) * TICKS_PER_DAY).astype(np.int64)
    return whole


def draw_orders(network: Network, seed: int, replications: range) -> Orders:
    drawer = _Drawer(network, Randomness(seed))
    timelines = [drawer.timeline(number) for number in (replications if drawer.has_random_times else replications[:1])]
    width = max(len(timeline.time) for timeline in timelines)
    orders = Orders(
        np.full((len(timelines), width), network.horizon - 1, np.int64),
        np.zeros((len(timelines), width), np.int32),
        np.zeros((len(replications), width), np.int64),
    )
    for row, timeline in enumerate(timelines):
        orders.time[row, : len(timeline.time)] = timeline.time
        orders.stream[row, : len(timeline.time)] = timeline.stream
    for row, number in enumerate(replications):
        quantities = drawer.quantities(timelines[row % len(timelines)], number)
        orders.quantity[row, : len(quantities)] = quantities
    return orders


def expected_orders(network: Network) -> float:
    """About how many customer orders a replication has."""
    repeats = network.horizon / (network.weeks.count * _WEEK) if network.weeks else 1
    return sum(
        stream.orders.count_within(network.horizon / TICKS_PER_DAY)
        if isinstance(stream.orders, Demand)
        else len(stream.orders.time) * repeats
        for stream in network.streams
    )


def drawing_seconds(network: Network) -> float:
    """About how long one core takes to draw a replication."""
    keyed = sum(isinstance(stream.orders, Demand) or network.demand_noise > 0 for stream in network.streams)
    return (
        1e-4 + 5e-8 * expected_orders(network) + 2.5e-5 * (keyed + sum(link.days.is_random for link in network.links))
    )


@dataclass(frozen=True)
class _Timeline:
    time: Ints
    stream: Array
    factor: Floats | None  # of surges
    counts: list[int]  # orders of each demand row
    past_quantities: Floats
    order: Ints  # sorts the demand rows' orders and then the history's into the timeline


class _Drawer:
    def __init__(self, network: Network, randomness: Randomness) -> None:
        self._network = network
        self._randomness = randomness
        self._rows = [
            (index, stream, stream.orders)
            for index, stream in enumerate(network.streams)
            if isinstance(stream.orders, Demand)
        ]
        self._past = _merged_history(network.streams)
        self._surged = [
            np.array([surge.concerns(stream) for stream in network.streams], bool) for surge in network.surges
        ]
        resampled = network.weeks is not None and self._past.shape[1] > 0
        self.has_random_times = resampled or any(row.every_days.is_random for _, _, row in self._rows)

    def timeline(self, replication: int) -> _Timeline:
        times = [self._times(stream, row, replication) for _, stream, row in self._rows]
        counts = [len(own) for own in times]
        past_time, past_stream, past_quantity = self._history(replication)
        # First scheduled, first served: an order is scheduled when the one before it is placed. The history follows.
        scheduled = [np.concatenate(([0], own))[:-1] for own in times] + [np.full(len(past_time), _AFTER_ALL)]
        time = np.concatenate([*times, past_time])
        order = np.lexsort((np.concatenate(scheduled), time))
        row_streams = np.repeat(np.array([index for index, _, _ in self._rows], np.int64), counts)
        time, stream = time[order], np.concatenate((row_streams, past_stream))[order]
        factor = self._factors(time, stream) if self._surged else None
        return _Timeline(time, stream, factor, counts, past_quantity.astype(float), order)

    def _factors(self, time: Ints, stream: Array) -> Floats:
        """Surges multiply, but those that name the product set the others aside."""
        general, own, is_named = np.ones(len(time)), np.ones(len(time)), np.zeros(len(time), bool)
        for surge, affected in zip(self._network.surges, self._surged, strict=True):
            hit = (surge.start <= time) & (time < surge.end) & affected[stream]
            (own if surge.product else general)[hit] *= surge.factor
            is_named |= hit & bool(surge.product)
        return np.where(is_named, own, general)

    def _times(self, stream: Stream, row: Demand, replication: int) -> Ints:
        horizon, interval = self._network.horizon, row.every_days
        horizon = horizon if row.until_day is None else min(horizon, ticks(row.until_day))
        if not interval.is_random:
            step = ticks(interval.mean)
            first = step if row.first_day is None else ticks(row.first_day)
            return first + step * np.arange(max(0, -((first - horizon) // step)))
        count = int(1.2 * horizon / ticks(interval.mean)) + 30
        while count <= 2 * limits.ORDERS_PER_REPLICATION:
            steps = _as_ticks(interval.sample(self._randomness.stream(replication, "interval", stream.name), count))
            if row.first_day is not None:
                steps = np.concatenate(([ticks(row.first_day)], steps))
            times = np.cumsum(steps)
            if (beyond := times >= horizon).any():  # the first such time comes long before the sum could overflow
                return times[: np.argmax(beyond)]
            count *= 2
        raise row.origin.error(
            "every_days", "draws so many tiny intervals that orders pass their limit. Use a smaller sd."
        )

    def _history(self, replication: int) -> Ints:
        """Rows: time, stream, quantity."""
        weeks, past = self._network.weeks, self._past
        if weeks and past.shape[1]:
            past = self._resampled(weeks, replication)
        return past[:, (past[0] >= 0) & (past[0] < self._network.horizon)]

    def _resampled(self, weeks: Weeks, replication: int) -> Ints:
        """The same weeks for every customer and product, each on its own weekdays."""
        targets = np.arange(weeks.start % _WEEK - _WEEK, self._network.horizon, _WEEK)
        drawn = self._randomness.stream(replication, "weeks", "").random(len(targets))
        starts = weeks.start + _WEEK * (drawn * weeks.count).astype(np.int64)
        first, last = np.searchsorted(self._past[0], (starts, starts + _WEEK))
        sizes = last - first
        past = self._past[:, np.repeat(first - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())]
        past[0] += np.repeat(targets - starts, sizes)
        return past

    def _noise(self, timeline: _Timeline, replication: int) -> Floats:
        noise = np.empty(len(timeline.time))
        streams = self._network.streams
        noise[np.argsort(timeline.stream, kind="stable")] = np.concatenate(
            [
                self._randomness.stream(replication, "noise", stream.name).normal(1, self._network.demand_noise, count)
                for stream, count in zip(streams, np.bincount(timeline.stream, minlength=len(streams)), strict=True)
            ]
        )
        return np.maximum(noise, 0)

    def quantities(self, timeline: _Timeline, replication: int) -> Floats:
        drawn = [
            row.quantity.sample(self._randomness.stream(replication, "quantity", stream.name), count)
            if row.quantity.is_random
            else np.full(count, row.quantity.mean)
            for (_, stream, row), count in zip(self._rows, timeline.counts, strict=True)
        ]
        quantities = np.concatenate([*drawn, timeline.past_quantities])[timeline.order]
        if timeline.factor is not None:
            quantities *= timeline.factor
        if self._network.demand_noise and len(quantities):
            quantities *= self._noise(timeline, replication)
        whole: Floats = np.maximum(np.floor(quantities + 0.5), 0)
        if not whole.sum() <= limits.UNITS_PER_REPLICATION:
            stream = self._network.streams[timeline.stream[np.argmax(whole)]]
            place = f"{stream.orders.origin.label}, quantity: " if isinstance(stream.orders, Demand) else "orders: "
            raise InputError(
                f"{place}a replication orders {whole.sum():.3g} units, over the limit of "
                f"{limits.UNITS_PER_REPLICATION:.3g}. Count in a larger unit, such as pallets."
            )
        return whole


def _merged_history(streams: tuple[Stream, ...]) -> Ints:
    """Rows: time, stream, quantity."""
    pieces = [
        np.stack([past.time, np.full(len(past.time), index), past.quantity, past.row])
        for index, stream in enumerate(streams)
        if isinstance(past := stream.orders, PastOrders)
    ]
    merged = np.concatenate([np.empty((4, 0), np.int64), *pieces], axis=1)
    return merged[:3, np.lexsort((merged[3], merged[0]))]
