"""Runs the kernels: draws, allocates, and picks the faster kernel that fits."""

import math
from functools import cached_property
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached

from twin.common.arrays import Array, Floats, Ints
from twin.common.timing import RANKS, Step, ticks
from twin.engines import event_kernel, vector_kernel
from twin.engines.layout import EVENT, WAITER, as_one_rule, is_plain, is_plain_but_for_caps, lay_out, ordering_levels
from twin.engines.tally import COUNTERS
from twin.network.draws import Randomness, draw_orders, travel_ticks
from twin.network.memo import per_network
from twin.network.model import Network

_CACHE_BYTES = 600_000_000
_LONGEST_PIPELINE = 1 << 14  # instants within a lead time; past it the vector kernel's memory outgrows its gain


@per_network
def vectorizes(network: Network) -> bool:
    if len(network.points) > 1 or len(network.points[0].links) > 1 or network.links[0].days.is_random:
        return False
    point, streams = network.points[0], network.streams
    if not is_plain_but_for_caps(network) or point.open_orders or any(link.closures for link in network.links):
        return False
    if any(stream.waits or (stream.partial and stream.links[0].truck_capacity) for stream in streams):
        return False
    # Under continuous review, these two make the number of reviews in an instant depend on the policy.
    return bool(point.inventory.review_days) or not (point.is_capped or any(stream.partial for stream in streams))


class Experiment:
    """A network and its draws for some replications, ready for any number of policies."""

    def __init__(self, network: Network, seed: int, replications: range) -> None:
        self._network, self._seed, self._replications = network, seed, replications
        self._layout, self._rich = lay_out(network), not is_plain(network)
        self._marked = np.empty((0, 0, COUNTERS))
        self._orders = draw_orders(network, seed, replications)
        self._travel = self._draw_travel(64)
        self._room = 64 + len(self._layout.opening) + 8 * len(network.points) + self._orders.time.shape[1]
        self.bytes = (
            sum(array.nbytes for array in (*vars(self._orders).values(), *self._layout))
            + 8 * self._travel.nbytes
            + 4096
        )

    def measure(self, policies: Ints, weights: Floats, *, pooled: bool = False) -> Floats:
        """Weighted tallies as [replication, output, policy]; when `pooled`, their sum over the replications."""
        levels = ordering_levels(self._network, policies)
        out = np.zeros((1 if pooled else len(self._replications), weights.shape[2], len(policies)))
        if self._pipeline <= _LONGEST_PIPELINE:
            self._run_blocks(levels[0], weights, out)
        else:
            self._run_events(levels, weights, out, np.empty((0, 0, COUNTERS)))
        return out

    def tallies(self, policy: Ints) -> Floats:
        """One policy's, as [replication, link, counter]."""
        return self._tallies(ordering_levels(self._network, policy[None]))

    def _tallies(self, levels: Ints) -> Floats:
        tallies = np.empty((len(self._replications), len(self._layout.links), COUNTERS))
        self._run_events(levels, np.empty((0, COUNTERS, 0)), np.empty((len(tallies), 0, 1)), tallies)
        return tallies

    def by_period(self, times: Ints, levels: dict[str, Ints]) -> Floats:
        """One replication's tally from each time to the next, as [period, link, counter].

        The min-max `levels` are [time, stock point], and the first time is 0. This uses the experiment up for others.
        """
        layout, points = self._layout._replace(stocks=self._layout.stocks.copy()), self._network.points
        packs = layout.stocks["pack"][: len(points)]
        columns = np.broadcast_arrays(times[:, None], *as_one_rule("min-max", levels, packs))
        changes = np.stack(columns, axis=2).swapaxes(0, 1).reshape(-1, 5)
        if not len(self._marked):
            layout.stocks["first_change"][: len(points)] = len(times) * np.arange(len(points))
            layout.stocks["changes"][: len(points)] = len(times)
            marks = np.array([(time, Step.MARK * RANKS, 0, mark) for mark, time in enumerate(times.tolist())], EVENT)
            layout = layout._replace(opening=np.concatenate((layout.opening, marks)))
            self._marked, self._rich = np.zeros((len(times) + 1, len(layout.links), COUNTERS)), True
        self._layout = layout._replace(changes=np.ascontiguousarray(changes))
        opening = np.zeros((len(points), 4, 1), np.int64)
        self._marked[-1] = self._tallies(opening)[0]
        return np.diff(self._marked, axis=0)

    def _draw_travel(self, shipments: int) -> Ints:
        randomness = Randomness(self._seed)
        links = [link for link in self._network.links if link.days.is_random]
        travel = np.empty((len(self._replications), len(links), shipments), np.int64)
        for column, link in enumerate(links):
            travel[:, column] = travel_ticks(link, randomness, self._replications, shipments)
        return travel

    def _run_events(self, levels: Ints, weights: Floats, out: Floats, tallies: Floats) -> None:
        layout, orders, network = self._layout, self._orders, self._network
        time, stream, quantity = orders.time, orders.stream, orders.quantity
        while True:
            travel, room = self._travel, self._room  # another thread may replace them
            state = event_kernel.State(
                layout.stocks.copy(),
                layout.links.copy(),
                layout.streams,
                heap=np.empty(room, EVENT),
                waiters=np.empty(room, WAITER),
                used=np.zeros(2, np.int64),
                travel=travel[0],
                tally=np.zeros((len(layout.links), COUNTERS)),
                changes=layout.changes,
                marked=self._marked,
                warmup=network.warmup,
                horizon=network.horizon,
                rich=self._rich,
            )
            try:
                run = event_kernel.run_rich if self._rich else event_kernel.run_plain
                run(
                    state,
                    event_kernel.Work(layout.opening, levels, time, stream, quantity, travel, weights, out, tallies),
                )
                return
            except event_kernel.NoRoomError:
                self._room = 4 * room
            except event_kernel.NoTravelTimeError:
                self._travel = self._draw_travel(4 * travel.shape[2])
            out[:] = 0

    @cached_property
    def _pipeline(self) -> float:
        """A bound on the instants between an order and its arrival; infinite where the vector kernel does not fit."""
        if not vectorizes(self._network):
            return np.inf
        lead_time, review = int(self._layout.links["travel"][0]), int(self._layout.stocks["review"][0])
        longest = vector_kernel.most_instants(self._orders.time, lead_time)
        return longest + (lead_time // review if review else 0) + 4

    @cached_property
    def _units(self) -> float:
        return float(self._orders.quantity.sum(dtype=float))

    def _run_blocks(self, levels: Ints, weights: Floats, out: Floats) -> None:
        network, orders, row = self._network, self._orders, self._network.points[0].inventory
        capacities = np.ascontiguousarray(self._layout.links["truck_capacity"])
        review = ticks(row.review_days or 0)
        site = vector_kernel.Site(
            row.initial_stock,
            review,
            row.min_order,
            row.pack_size,
            bool(
                row.policy == "fixed-quantity" or row.min_order > 1 or row.pack_size > 1 or capacities[0] or self._rich
            ),
            int(self._layout.links["travel"][0]),
            capacities,
            np.ascontiguousarray(self._layout.streams["partial"]),
            network.warmup,
            network.horizon,
        )
        peak = row.initial_stock + 2 * int(np.abs(levels[:3]).max(initial=0)) + row.min_order + row.pack_size
        whole = np.int32 if self._units + peak * len(self._replications) < 2**31 - 1 else np.int64
        size, streams = vector_kernel.BLOCK, len(network.streams)
        block = vector_kernel.Block(
            rows=_aligned((vector_kernel.ROWS * size,), whole),
            missed=_aligned((streams, 3 * size), whole),
            due=_aligned((1 << int(self._pipeline).bit_length(), size), whole),
            held=_aligned((size,), np.float64),
            asked=np.zeros((streams, 3)),
            instants=np.empty(orders.time.shape[1] + (network.horizon // review if review else 0) + 4, np.int64),
        )
        vector_kernel.run_blocks(site, block, levels, orders.time, orders.stream, orders.quantity, weights, out)


def _aligned(shape: tuple[int, ...], dtype: type[np.generic]) -> Array:
    """Zeros that begin on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.__array_interface__["data"][0] % 64
    return raw[start : start + size].view(dtype).reshape(shape)


@cached(
    LRUCache(_CACHE_BYTES, getsizeof=lambda experiment: experiment.bytes),
    key=lambda network, seed, replications: (network.token, seed, replications),
    lock=Lock(),
)
def shared_experiment(network: Network, seed: int, replications: range) -> Experiment:
    """For draws that will be used again, as in each round of a search."""
    return Experiment(network, seed, replications)
