"""The recent past, replayed through the twin for some of the catalogue's products."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from stocktwin.catalogue.as_scenario import scenario_of
from stocktwin.catalogue.items import Items
from stocktwin.planning.demand.timeline import Rows, Timeline
from stocktwin.planning.ordering.baskets import Baskets
from stocktwin.planning.ordering.levels import Levels
from stocktwin.planning.ordering.scenario import customers_of, with_levels
from twin.common.arrays import Floats, Ints
from twin.common.timing import TICKS_PER_DAY
from twin.engines.lockstep import Lockstep, PointOrders, takes
from twin.engines.simpy_model import run_simpy
from twin.engines.tally import Count
from twin.network.building import network_of
from twin.network.policies import required_policy
from twin.runs.accounting import FIGURES, Ledger
from twin.scenario.model import History, Scenario
from twin.scenario.schema import Site

if TYPE_CHECKING:
    from twin.engines.compiled import Experiment

PastOrders = tuple[Ints, Floats, Ints]  # item, time and units
Ready = tuple[Lockstep, Ledger]  # it serves for any orders and levels
MEASURES = (*FIGURES, "stock")  # stock in unit-days
_CELLS_AT_ONCE = 600_000  # reviews × items × runs, of 200 bytes each
_MOST_ROUNDS = 20_000  # of customers' orders, each of which takes Python some steps


def slices_of(items: Items, group: Ints, most: int) -> list[Ints]:
    """Of whole tied groups, leaving out group -1. A supplier's lie together, so that new terms touch few slices."""
    kept = np.flatnonzero(group >= 0)
    _, first, own, sizes = np.unique(group[kept], return_index=True, return_inverse=True, return_counts=True)
    order = np.argsort(pd.factorize(items.supplier)[0][kept[first]], kind="stable")
    number = ((np.cumsum(sizes[order]) - 1) // most)[np.argsort(order)][own]
    return [kept[at] for at in pd.Series(number).groupby(number).indices.values()]


def are_plain(items: Items) -> bool:
    return not len(items.inputs.taker) and bool(np.isnan(items.shelf_life_days).all())


class Outcome(NamedTuple):
    """Of some runs. A measure that is missing is 0, and one that is the same in all runs may have one column."""

    measures: dict[str, Floats]  # [review, item, run]
    closing_position: Floats  # [item, run]


@dataclass
class Replay:
    """`days` are the moments at which levels are set, on the plan's clock. The replay ends at `end`, with a review."""

    items: Items
    sites: list[Site]
    baskets: Baskets
    orders: PastOrders
    days: Floats
    end: float
    counts_orders: bool
    opening_stock: Ints
    in_lockstep: bool  # where that engine can
    ready: Ready | None = None

    def _scenario(self, orders: PastOrders) -> Scenario:
        items, (item, time, units) = self.items, orders
        customers, customer = customers_of(items, self.sites)
        product, products = pd.factorize(items.product)
        # An empty order at the start gives every item its stream, also where nothing was sold.
        item, time = np.append(np.arange(len(items)), item), np.append(np.zeros(len(items)), time - self.days[0])
        history = History(time, customer[item], product[item], np.append(np.zeros(len(items), np.int64), units))
        horizon = self.end - self.days[0]
        settings = {"name": "Back-test", "horizon_days": horizon, "partial": not self.counts_orders}
        settings |= {"start_date": (self.baskets.start + round(self.days[0])).item()}
        shared = np.flatnonzero(self.baskets.has)
        terms = {(items.supplier[at], items.site[at]): self.baskets.terms[self.baskets.of_item[at]] for at in shared}
        more = {
            "first_review_day": np.round(horizon % items.review_days, 9) % items.review_days,
            "initial_stock": self.opening_stock,
        }
        return scenario_of(items, self.sites, settings, customers, history, list(products), (), terms, **more)

    @cached_property
    def _kernel(self) -> tuple["Experiment", sparse.csr_array, Ints]:
        """And the ledger's rates by item, and each link's source, which is -1 for a supplier."""
        from twin.engines.compiled import Experiment

        network = network_of(self._scenario(self.orders))
        points = len(network.points)
        sources = np.array([network.point_index.get((link.source, link.product), -1) for link in network.links])
        payers = np.append(np.arange(points), sources[points:])  # a site pays for its orders, and for its customers'
        return Experiment(network, 0, range(1)), Ledger(network).by_group(payers, points), sources

    @cached_property
    def _rounds(self) -> list[tuple[int, Ints, Floats]] | None:
        """None where the kernel must run."""
        if not (self.in_lockstep and are_plain(self.items)):
            return None
        item, time, units = self.orders
        rounds = PointOrders(item[units > 0], self._ticks(time[units > 0]), units[units > 0]).in_rounds()
        if self.ready is None and len(rounds) <= _MOST_ROUNDS:
            network = network_of(self._scenario((item[:0], time[:0], units[:0])))
            self.ready = (Lockstep(network, 0), Ledger(network)) if takes(network) else None
        return rounds if self.ready and len(rounds) <= _MOST_ROUNDS else None

    def _ticks(self, days: Floats) -> Ints:
        return np.asarray(np.rint((days - self.days[0]) * TICKS_PER_DAY), np.int64)

    def runs(self, levels: Levels) -> Iterator[Outcome]:
        """Some at a time, for levels that are [review, item, run]."""
        count = levels.order_up_to.shape[2]
        if self._rounds is None:
            yield from (self._in_kernel(levels.chosen(run)) for run in range(count))
            return
        assert self.ready
        (engine, ledger), at_once = self.ready, max(_CELLS_AT_ONCE // levels.order_up_to[..., 0].size, 1)
        for first in range(0, count, at_once):
            own = levels.chosen(slice(first, first + at_once))
            sites, customers = engine.by_period(self._ticks(self.days), vars(own), self._rounds)
            bought = sites[Count.UNITS].sum(axis=0) * (1 - self.items.lost_share[:, None])
            closing = self.opening_stock[:, None] + np.trunc(bought - customers[Count.SHIPPED].sum(axis=0))
            figures = ledger.priced((sites, np.arange(len(self.items))), (customers, engine.customer_links))
            yield Outcome(figures | {"stock": sites[Count.HELD]}, closing)

    def _in_kernel(self, levels: Levels) -> Outcome:
        (experiment, rates, sources), points = self._kernel, len(self.items)
        tally = experiment.by_period(self._ticks(self.days), vars(levels))
        total = tally.sum(axis=0)
        gone = np.append(total[:points, Count.UNITS] * (1 - self.items.lost_share), total[points:, Count.SHIPPED])
        kept = gone[:points] - np.bincount(sources + 1, gone, points + 1)[1:] - total[:points, Count.WASTED]
        figures = (rates @ tally.reshape(len(tally), -1).T).reshape(len(FIGURES), points, -1).swapaxes(1, 2)
        measures = dict(zip(MEASURES, (*figures, tally[:, :points, Count.HELD]), strict=True))
        closing = self.opening_stock + np.trunc(kept)
        return Outcome({name: one[..., None] for name, one in measures.items()}, closing[:, None])

    def check_in_simpy(self, levels: Levels) -> None:
        """The first run's levels, as a table of the scenario, must give the same figures."""
        network = network_of(with_levels(self._scenario(self.orders), self.days - self.days[0], levels.chosen(0)))
        figures = Ledger(network).by_link(run_simpy(network, required_policy(network), 0, 0)).sum(axis=1)
        self.ready = (Lockstep(network, 0), Ledger(network)) if takes(network) else None
        ours = next(self.runs(levels.chosen(slice(1)))).measures
        if not np.allclose(figures, [np.sum(ours.get(name, 0)) for name in FIGURES], rtol=1e-7, atol=1e-6):
            raise RuntimeError("SimPy and the quicker engine disagree on the back-test. Please report the files.")


def orders_from(timeline: Timeline, rows: Rows, chosen: Ints, start: float) -> PastOrders:
    """From `start` on, with items numbered within `chosen`."""
    item, time, units = timeline.orders(rows.of(rows.day + timeline.period.length > start))
    return np.searchsorted(chosen, item[time >= start]), time[time >= start], units[time >= start]
