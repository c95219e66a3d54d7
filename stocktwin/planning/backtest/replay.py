"""The recent past, replayed through the twin for some of the catalogue's products."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from stocktwin.catalogue.as_scenario import scenario_of
from stocktwin.catalogue.items import Items
from stocktwin.planning.demand.timeline import Rows, Timeline
from stocktwin.planning.ordering.baskets import Baskets, tied_groups
from stocktwin.planning.ordering.levels import Levels
from stocktwin.planning.ordering.scenario import customers_of, with_levels
from twin.common.arrays import Floats, Ints
from twin.common.timing import TICKS_PER_DAY
from twin.engines.compiled import Experiment
from twin.engines.simpy_model import run_simpy
from twin.engines.tally import Count
from twin.network.building import network_of
from twin.network.policies import required_policy
from twin.runs.accounting import FIGURES, Ledger
from twin.scenario.model import History, Scenario
from twin.scenario.schema import Site

PastOrders = tuple[Ints, Floats, Ints]  # item, time and units
MEASURES = (*FIGURES, "stock")  # stock in unit-days
_ITEMS_PER_SLICE = 250  # their events then stay in the processor's cache


def slices_of(items: Items, baskets: Baskets, most: int = _ITEMS_PER_SLICE) -> list[Ints]:
    """Of items that are not tied to any of another slice."""
    group = tied_groups(items, baskets)
    number = (np.cumsum(np.bincount(group)) - 1)[group] // most
    return list(pd.Series(number).groupby(number).indices.values())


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
    closing_position: Ints = field(init=False)  # after the last run

    @cached_property
    def scenario(self) -> Scenario:
        items, (item, time, units) = self.items, self.orders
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
    def _engine(self) -> tuple[Experiment, sparse.csr_array, Ints]:
        """And the ledger's rates by item, and each link's source, which is -1 for a supplier."""
        network = network_of(self.scenario)
        points = len(network.points)
        sources = np.array([network.point_index.get((link.source, link.product), -1) for link in network.links])
        payers = np.append(np.arange(points), sources[points:])  # a site pays for its orders, and for its customers'
        return Experiment(network, 0, range(1)), Ledger(network).by_group(payers, points), sources

    def run(self, levels: Levels) -> Floats:
        """[review, one of MEASURES, item], for levels that are [review, item]."""
        (experiment, rates, sources), points = self._engine, len(self.items)
        tally = experiment.by_period(np.rint((self.days - self.days[0]) * TICKS_PER_DAY).astype(np.int64), vars(levels))
        total = tally.sum(axis=0)
        gone = np.append(total[:points, Count.UNITS] * (1 - self.items.lost_share), total[points:, Count.SHIPPED])
        kept = gone[:points] - np.bincount(sources + 1, gone, points + 1)[1:] - total[:points, Count.WASTED]
        self.closing_position = self.opening_stock + kept.astype(np.int64)
        figures = (rates @ tally.reshape(len(tally), -1).T).T.reshape(len(tally), len(FIGURES), -1)
        return np.concatenate((figures, tally[:, None, :points, Count.HELD]), axis=1)

    def check_in_simpy(self, levels: Levels) -> None:
        """The same levels, as a table of the scenario, must give the same figures."""
        network = network_of(with_levels(self.scenario, self.days - self.days[0], levels))
        figures = Ledger(network).by_link(run_simpy(network, required_policy(network), 0, 0)).sum(axis=1)
        if not np.allclose(figures, self.run(levels)[:, :-1].sum(axis=(0, 2)), rtol=1e-7, atol=1e-6):
            raise RuntimeError("SimPy and the compiled engine disagree on the back-test. Please report the files.")


def orders_from(timeline: Timeline, rows: Rows, chosen: Ints, start: float) -> PastOrders:
    """From `start` on, with items numbered within `chosen`."""
    item, time, units = timeline.orders(rows.of(rows.day + timeline.period.length > start))
    return np.searchsorted(chosen, item[time >= start]), time[time >= start], units[time >= start]
