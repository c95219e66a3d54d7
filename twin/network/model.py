"""A scenario resolved for simulation: who orders from whom, over which link, on which terms."""

import uuid
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from twin.common import limits
from twin.common.arrays import Ints
from twin.common.timing import ticks
from twin.network.baskets import Basket
from twin.scenario.distributions import Distribution
from twin.scenario.schema import LEVELS, Demand, Inventory, Product, Site


@dataclass(frozen=True)
class Recipe:
    components: tuple[tuple[str, int], ...]  # and the units of each in one of the product
    pace: float  # ticks on the line for each unit
    cost: float


@dataclass(frozen=True, eq=False)
class Link:
    """A lane as one buyer uses it for one product, or a production line. Engines count everything by link."""

    source: str
    to: str
    product: str
    distance_km: float | None
    days: Distribution
    cost_per_unit: float
    cost_per_shipment: float
    cost_per_truck: float
    truck_capacity: int | None
    closures: tuple[tuple[int, int], ...]  # ticks, from and until
    recipe: Recipe | None = None
    lost_share: float = 0

    @property
    def is_random(self) -> bool:
        return self.days.is_random or self.lost_share > 0

    @property
    def needs(self) -> list[tuple[tuple[str, str], int]]:
        """The stock points that a unit over this link is taken from, and how many units it takes of each."""
        if self.recipe is None:
            return [((self.source, self.product), 1)]
        return [((self.to, name), units) for name, units in self.recipe.components]


@dataclass(frozen=True, eq=False)
class StockPoint:
    """One product at one site."""

    inventory: Inventory
    site: Site
    product: Product
    rank: tuple[int, int]  # its place in the order of reviews
    links: tuple[Link, ...]  # its sources, in the order in which it tries them
    open_orders: tuple[tuple[int, int], ...] = ()  # the tick of arrival, and the units
    changes: Ints | None = None  # levels by date: [change, (tick, *DATED_FIELDS)], in order; a cap of 0 is none
    basket: Basket | None = None
    value: float = 0  # of a unit, also where purchases are not counted

    @cached_property
    def measures(self) -> tuple[float, ...]:
        """By `Measure`."""
        return self.value, 1, self.product.weight, self.product.volume, self.inventory.holding_cost

    @cached_property
    def rides_along(self) -> bool:
        """It costs nothing to add to its supplier's order."""
        return not self.inventory.order_cost and self.inventory.min_order <= self.inventory.pack_size

    @cached_property
    def ceiling(self) -> int:
        return 4 * limits.QUANTITY if self.inventory.capacity is None else self.inventory.capacity

    @property
    def key(self) -> tuple[str, str]:
        return self.site.name, self.product.name

    @property
    def life(self) -> int | None:
        """The shelf life, in ticks."""
        return None if self.product.shelf_life_days is None else ticks(self.product.shelf_life_days)

    @property
    def foresight(self) -> tuple[int, int]:
        """Ticks from a review until the next one's order could arrive, and until the last one's will have spoilt."""
        lead, review = ticks(self.links[0].days.mean), ticks(self.inventory.review_days or 0)
        return (lead + review, max(lead - review, 0) + self.life) if review and self.life is not None else (0, 0)

    @property
    def is_capped(self) -> bool:
        return bool(self.inventory.max_order) or self.inventory.policy == "capped-base-stock"


@dataclass(frozen=True, eq=False)
class PastOrders:
    time: Ints
    quantity: Ints
    row: Ints  # in the scenario's history, which breaks ties


@dataclass(frozen=True, eq=False)
class Stream:
    """One customer's orders of one product: a row of the demand table, or their rows of the history."""

    customer: str
    product: Product
    name: str  # keys its random draws
    orders: Demand | PastOrders
    waits: bool
    partial: bool
    expires: int | None  # ticks
    backorder_cost: float
    lost_sale_cost: float
    links: tuple[Link, ...]
    sourcing: str
    promise: int  # ticks


@dataclass(frozen=True)
class Surge:
    start: int
    end: int
    factor: float
    customer: str | None
    product: str | None = None

    def concerns(self, stream: Stream) -> bool:
        return self.customer in (None, stream.customer) and self.product in (None, stream.product.name)


@dataclass(frozen=True)
class Weeks:
    """The whole weeks of a history, for resampling."""

    start: int
    count: int


@dataclass(frozen=True, eq=False)
class Network:
    """A whole network, or an independent part of one. Times are in ticks."""

    horizon: int
    warmup: int
    fixed_cost: float  # the whole network's, also in a part
    points: tuple[StockPoint, ...]
    streams: tuple[Stream, ...]
    surges: tuple[Surge, ...]
    weeks: Weeks | None  # None when the history is replayed
    demand_noise: float
    token: str = field(default_factory=lambda: uuid.uuid4().hex)  # identifies it in a worker's cache

    @cached_property
    def links(self) -> tuple[Link, ...]:
        return tuple(link for buyer in self.buyers for link in buyer.links)

    @property
    def buyers(self) -> tuple[StockPoint | Stream, ...]:
        return (*self.points, *self.streams)

    @cached_property
    def point_index(self) -> dict[tuple[str, str], int]:
        return {point.key: index for index, point in enumerate(self.points)}

    @cached_property
    def baskets(self) -> dict[Basket, list[int]]:
        """Each with its stock points."""
        members = defaultdict(list)
        for index, point in enumerate(self.points):
            if point.basket:
                members[point.basket].append(index)
        return dict(members)

    @cached_property
    def review_ranks(self) -> list[int]:
        order = sorted(range(len(self.points)), key=lambda index: self.points[index].rank)
        return [int(rank) for rank in np.argsort(order)]

    @cached_property
    def columns(self) -> dict[tuple[int, str], int]:
        """(Stock point, field) → its place in a policy vector: all reorder points, then all upper levels (Eq. 1)."""
        fields = [(index, LEVELS[point.inventory.policy]) for index, point in enumerate(self.points)]
        lower = [(index, names[0]) for index, names in fields if len(names) == 2]
        upper = [(index, names[-1]) for index, names in fields]
        return {column: place for place, column in enumerate(lower + upper)}

    def columns_of(self, index: int) -> dict[str, int]:
        return {name: self.columns[index, name] for name in LEVELS[self.points[index].inventory.policy]}

    @cached_property
    def owing(self) -> frozenset[tuple[str, str]]:
        """The stock points at which orders may wait, so that the position can fall below 0."""
        waiting = (buyer for buyer in self.buyers if isinstance(buyer, StockPoint) or buyer.waits)
        indebted = (point.key for point in self.points if point.inventory.initial_stock < 0)
        return frozenset(key for buyer in waiting for link in buyer.links for key, _ in link.needs).union(indebted)

    @cached_property
    def backlogs(self) -> dict[int, tuple[Stream, Link]]:
        """For each stock point that opens below 0, whom it owes: the first of its customers."""
        if not (indebted := {point.key: i for i, point in enumerate(self.points) if point.inventory.initial_stock < 0}):
            return {}
        first = {(link.source, link.product): (one, link) for one in self.streams[::-1] for link in one.links}
        return {index: first[key] for key, index in indebted.items() if key in first}

    @cached_property
    def has_random_demand(self) -> bool:
        return self.demand_noise > 0 or any(
            stream.orders.every_days.is_random or stream.orders.quantity.is_random
            if isinstance(stream.orders, Demand)
            else self.weeks is not None
            for stream in self.streams
        )

    @cached_property
    def is_random(self) -> bool:
        return self.has_random_demand or any(link.is_random for link in self.links)

    @cached_property
    def parts(self) -> tuple["Part", ...]:
        """The pieces that share no stock and no order, and so can be simulated one by one."""
        labels = self._components()
        points: dict[int, list[int]] = defaultdict(list)
        streams: dict[int, list[Stream]] = defaultdict(list)
        for index, label in enumerate(labels[: len(self.points)]):
            points[label].append(index)
        for stream, label in zip(self.streams, labels[len(self.points) :], strict=True):
            streams[label].append(stream)
        return tuple(self._part(members, streams[label], f"{self.token}/{label}") for label, members in points.items())

    def _components(self) -> list[int]:
        edges = [
            (buyer_index, self.point_index.get(key, buyer_index))
            for buyer_index, buyer in enumerate(self.buyers)
            for link in buyer.links
            for key, _ in link.needs or [(("", ""), 0)]
        ]
        edges += [(members[0], index) for members in self.baskets.values() for index in members]
        size = len(self.buyers)
        graph = coo_array((np.ones(len(edges)), tuple(np.array(edges).T)), shape=(size, size))
        return list(connected_components(graph, directed=False)[1].tolist())

    def union(self, parts: Sequence["Part"]) -> "Part":
        members = [self.point_index[point.key] for part in parts for point in part.network.points]
        return self._part(members, [stream for part in parts for stream in part.network.streams], uuid.uuid4().hex)

    def _part(self, members: list[int], streams: list[Stream], token: str) -> "Part":
        network = replace(
            self, points=tuple(self.points[index] for index in members), streams=tuple(streams), token=token
        )
        return Part(network, np.array([self.columns[members[index], name] for index, name in network.columns]))


@dataclass(frozen=True, eq=False)
class Part:
    network: Network
    columns: Ints  # where its levels stand in the whole network's policy vector
