"""Runs the kernels: draws, allocates, and picks the faster kernel that fits."""

from functools import cached_property
from threading import Lock
from typing import Any, TypeVar, cast

import numpy as np
from cachetools import LRUCache, cached

from twin.common.arrays import Floats, Ints
from twin.common.timing import RANKS, Step
from twin.engines import event_kernel
from twin.engines.event_state import NoRoomError, NoTravelTimeError, State
from twin.engines.layout import EVENT, WAITER, as_one_rule, is_plain, lay_out, ordering_levels
from twin.engines.lone_sites import LoneSites, vectorizes
from twin.engines.tally import COUNTERS
from twin.network.draws import Randomness, draw_orders, travel_ticks
from twin.network.model import Network

_CACHE_BYTES = 500_000_000


class Experiment:
    """A network and its draws for some replications, ready for any number of policies."""

    def __init__(self, network: Network, seed: int, replications: range) -> None:
        self._network, self._seed, self._replications = network, seed, replications
        self._layout, self._rich = lay_out(network), not is_plain(network)
        self._transforms = bool(
            self._layout.stocks["perishes"].any() or self._layout.links["makes"].any() or network.baskets
        )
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
        if self._lone and self._lone.fits:
            self._lone.run(levels, np.array([len(policies)]), weights, out[None])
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
        more = levels["grace_units"], levels["sales_per_week"]
        columns = np.broadcast_arrays(times[:, None], *as_one_rule("min-max", levels, packs), *more)
        changes = np.stack(columns, axis=2).swapaxes(0, 1).reshape(-1, len(columns))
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
        links = [link for link in self._network.links if link.is_random]
        travel = np.empty((len(self._replications), len(links), shipments), np.int64)
        for column, link in enumerate(links):
            travel[:, column] = travel_ticks(link, randomness, self._replications, shipments)
        return travel

    def _run_events(self, levels: Ints, weights: Floats, out: Floats, tallies: Floats) -> None:
        layout, orders, network = self._layout, self._orders, self._network
        time, stream, quantity = orders.time, orders.stream, orders.quantity
        while True:
            travel, room = self._travel, self._room  # another thread may replace them
            state = State(
                layout.stocks.copy(),
                layout.links.copy(),
                layout.streams,
                heap=np.empty(room, EVENT),
                waiters=np.empty(room, WAITER),
                used=np.zeros(2, np.int64),
                travel=travel[0],
                tally=np.zeros((len(layout.links), COUNTERS)),
                changes=layout.changes,
                needs=layout.needs if self._transforms else cast(Ints, None),
                pauses=layout.pauses,
                baskets=layout.baskets,
                members=layout.members.copy(),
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
            except NoRoomError:
                self._room = 4 * room
            except NoTravelTimeError:
                self._travel = self._draw_travel(4 * travel.shape[2])
            out[:] = 0

    @cached_property
    def _lone(self) -> LoneSites | None:
        return LoneSites(self._network, self._orders) if vectorizes(self._network) else None


class Catalogue:
    """Lone sites and their draws. Each has its own policies, and one call runs them all."""

    def __init__(self, network: Network, seed: int, replications: range) -> None:
        self._network = network
        self.sites = LoneSites(network, draw_orders(network, seed, replications))
        self.bytes = self.sites.bytes

    def measure(self, policies: Ints, counts: Ints, weights: Floats) -> Floats:
        """[site, output, policy], summed over the replications. Only each site's first `counts` are run."""
        out = np.zeros((len(counts), 1, weights.shape[2], len(policies)))
        self.sites.run(ordering_levels(self._network, policies), counts, weights, out)
        return out[:, 0]


Drawn = TypeVar("Drawn", Experiment, Catalogue)
_LOCK = Lock()
_KEPT: LRUCache[tuple[object, ...], Any] = LRUCache(_CACHE_BYTES, getsizeof=lambda drawn: drawn.bytes)


@cached(_KEPT, key=lambda kind, network, seed, replications: (kind, network.token, seed, replications), lock=_LOCK)
def kept(kind: type[Drawn], network: Network, seed: int, replications: range) -> Drawn:
    """For draws that will be used again, as in each round of a search."""
    return kind(network, seed, replications)


def forget_draws() -> None:
    with _LOCK:
        _KEPT.clear()
