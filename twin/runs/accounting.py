"""The one place where counted quantities become money and service figures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twin.common.arrays import Floats, Ints
from twin.common.statistics import ratio, ratio_of_sums
from twin.engines.tally import COUNTERS, Count
from twin.network.model import Link, Network, StockPoint, Stream

# Each is a sum over links of counts × rates, so parts of a network add up.
FIGURES = (
    *("purchase", "transport", "inbound", "outbound", "holding", "ordering", "shortage", "production", "waste"),
    *("revenue", "orders", "served", "orders_lost", "units", "filled", "punctual", "units_wasted"),
)
SPENDING = FIGURES[: FIGURES.index("revenue")]
COST_KINDS = ("fixed", "purchase", "transport", "processing", "holding", "ordering", "shortage", "production", "waste")
RESULTS = (
    "total_cost",
    "revenue",
    "profit",
    "service_level",
    "fill_rate",
    "orders",
    "orders_lost",
    "on_time",
    "units_wasted",
)
COUNTS = ("orders", "orders_lost", "units_wasted")  # whole in a single replication
RATIOS = {"service_level": ("served", "orders"), "fill_rate": ("filled", "units"), "on_time": ("punctual", "orders")}


def _handling(point: StockPoint, name: str) -> float:
    own = getattr(point.inventory, name)
    return float(getattr(point.site, name) if own is None else own)


def _rates(network: Network, buyer: StockPoint | Stream, link: Link) -> Iterator[tuple[str, Count, float]]:
    yield "transport", Count.SHIPPED, link.cost_per_unit
    yield "transport", Count.SHIPMENTS, link.cost_per_shipment
    yield "transport", Count.TRUCKS, link.cost_per_truck
    source = network.point_index.get((link.source, link.product))
    if link.recipe:
        yield "production", Count.RECEIVED, link.recipe.cost
    elif source is None:
        yield "purchase", Count.RECEIVED, buyer.product.cost
    else:
        yield "outbound", Count.SHIPPED, _handling(network.points[source], "outbound_cost")
    if isinstance(buyer, StockPoint):
        yield "inbound", Count.RECEIVED, 0 if link.recipe else _handling(buyer, "inbound_cost")
        if buyer.life is not None:
            yield "waste", Count.WASTED, buyer.product.waste_cost
            yield "units_wasted", Count.WASTED, 1
        yield "holding", Count.HELD, buyer.inventory.holding_cost
        yield "ordering", Count.ORDERS, buyer.inventory.order_cost
        if buyer.basket:
            yield "ordering", Count.FREIGHTS, buyer.basket.order_cost
            yield "transport", Count.LOADS, buyer.basket.truck_cost
    else:
        yield "shortage", Count.WAITING, buyer.backorder_cost
        yield "shortage", Count.LOST_UNITS, buyer.lost_sale_cost
        yield "revenue", Count.SHIPPED, buyer.product.price
        yield "orders", Count.ORDERS, 1
        yield "served", Count.SERVED, 1
        yield "orders_lost", Count.LOST_ORDERS, 1
        yield "units", Count.UNITS, 1
        yield "filled", Count.FILLED, 1
        yield "punctual", Count.SERVED, 1
        yield "punctual", Count.LATE, -1


class Ledger:
    """A network's rates, as (figure, counter) → a rate for each link."""

    def __init__(self, network: Network) -> None:
        self._links = len(network.links)
        self._terms: dict[tuple[int, int], Floats] = {}
        pairs = ((buyer, link) for buyer in network.buyers for link in buyer.links)
        for index, (buyer, link) in enumerate(pairs):
            for figure, counter, rate in _rates(network, buyer, link):
                if (key := (FIGURES.index(figure), int(counter))) not in self._terms:
                    self._terms[key] = np.zeros(self._links)
                self._terms[key][index] = rate

    def by_link(self, tally: Floats) -> Floats:
        """[figure, link]"""
        figures = np.zeros((len(FIGURES), self._links))
        for (figure, counter), rates in self._terms.items():
            figures[figure] += rates * tally[:, counter]
        return figures

    def priced(self, *parts: tuple[Mapping[Count, Floats], Ints]) -> dict[str, Floats]:
        """The figures that are not 0. Each part has counts as [period, place, run], and the link of each place."""
        figures: dict[str, Floats] = {}
        for (figure, counter), rates in self._terms.items():
            for counts, links in parts:
                if counter in counts and (own := rates[links]).any():
                    amount = counts[Count(counter)] if (own == 1).all() else counts[Count(counter)] * own[:, None]
                    figures[FIGURES[figure]] = (
                        figures[name] + amount if (name := FIGURES[figure]) in figures else amount
                    )
        return figures

    def by_group(self, groups: Ints, count: int) -> sparse.csr_array:
        """The same rates as [figure × group, link × counter], for links that each belong to one of `count` groups."""
        rows = [figure * count + groups for figure, _ in self._terms]
        columns = [np.arange(self._links) * COUNTERS + counter for _, counter in self._terms]
        entries = np.concatenate(list(self._terms.values())), (np.concatenate(rows), np.concatenate(columns))
        matrix = sparse.csr_array(entries, shape=(len(FIGURES) * count, self._links * COUNTERS))
        matrix.eliminate_zeros()
        return matrix

    def weights(self) -> Floats:
        """The same rates as [link, counter, figure], for a kernel to apply."""
        weights = np.zeros((self._links, COUNTERS, len(FIGURES)))
        for (figure, counter), rates in self._terms.items():
            weights[:, counter, figure] = rates
        return weights


def results_from(figures: Mapping[str, Floats], fixed_cost: float | Floats) -> dict[str, Floats]:
    """Every result and kind of cost, in the shape of the figures."""
    total_cost = fixed_cost + sum((figures[name] for name in SPENDING[1:]), figures[SPENDING[0]])
    derived = {
        "total_cost": total_cost,
        "profit": figures["revenue"] - total_cost,
        "fixed": np.broadcast_to(np.asarray(fixed_cost, float), np.shape(total_cost)),
        "processing": figures["inbound"] + figures["outbound"],
        **{name: ratio(figures[good], figures[total]) for name, (good, total) in RATIOS.items()},
    }
    return {name: derived[name] if name in derived else figures[name] for name in (*RESULTS, *COST_KINDS)}


def estimates(figures: Floats, fixed_cost: float) -> dict[str, tuple[Floats, Floats]]:
    """From [replication, figure, …]: each result's estimate, and a value per replication that has its spread."""
    if len(figures) == 1:
        return {
            name: (own[0], own)
            for name, own in results_from(dict(zip(FIGURES, figures.swapaxes(0, 1), strict=True)), fixed_cost).items()
        }
    # A policy's replications lie side by side, so that its sums do not depend on the size of the batch.
    named = {name: np.ascontiguousarray(figures[:, index].T).T for index, name in enumerate(FIGURES)}
    return {
        name: ratio_of_sums(*(named[part] for part in RATIOS[name])) if name in RATIOS else (own.mean(axis=0), own)
        for name, own in results_from(named, fixed_cost).items()
    }


@dataclass(frozen=True)
class Goal:
    """What a search needs from a simulation: [objective, what was good in each group, the total in each group].

    Service is held to its target in one group, the whole network, or in one group for each of `sites`.
    The objective leaves out the fixed cost, and is the negative of profit when profit is wanted.
    """

    objective: str = "cost"
    metric: str = "service_level"
    sites: tuple[str, ...] = ()

    @property
    def group_count(self) -> int:
        return len(self.sites) or 1

    def groups(self, part: Network) -> list[int]:
        if not self.sites:
            return [0]
        return sorted({self.sites.index(link.source) for stream in part.streams for link in stream.links})

    def weights(self, part: Network) -> Floats:
        figures = dict(zip(FIGURES, np.moveaxis(Ledger(part).weights(), 2, 0), strict=True))
        objective = sum(figures[name] for name in SPENDING) - figures["revenue"] * (self.objective == "profit")
        sources = np.array([[link.source] for link in part.links], dtype=object)
        members = [sources == self.sites[group] if self.sites else True for group in self.groups(part)]
        return np.stack([objective, *(figures[name] * member for name in RATIOS[self.metric] for member in members)], 2)


def serving_sites(network: Network) -> tuple[str, ...]:
    """The sites that customers may order from."""
    serving = {link.source for stream in network.streams for link in stream.links}
    return tuple(dict.fromkeys(point.site.name for point in network.points if point.site.name in serving))
