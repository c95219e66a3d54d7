"""Who sells to the business, on what terms, and how past purchases went."""

from dataclasses import dataclass, field

import numpy as np

from twin.common.arrays import Array, Floats, Ints
from twin.common.errors import Origin
from twin.network.baskets import SLACK


@dataclass(frozen=True)
class SupplierTerms:
    """For one order: all that one site orders from one supplier on one day. 0 stands for "none"."""

    order_cost: float = 0
    min_order_value: float = 0
    min_order_units: int = 0
    free_freight_from: float = 0  # a value that waives the order cost
    truck_weight: float = 0
    truck_volume: float = 0
    truck_cost: float = 0  # with it an order may take several trucks, and without it only one
    order_days: tuple[int, ...] = ()  # Monday is 0; none means every day
    closed: tuple[tuple[np.datetime64, np.datetime64], ...] = ()  # each closure's first and last day
    email: str = ""
    address: str = ""
    origin: Origin = field(default_factory=Origin)

    def trucks(self, weight: float, volume: float) -> float:
        return max(weight / (self.truck_weight or np.inf), volume / (self.truck_volume or np.inf))

    def freight(self, value: float, weight: float, volume: float) -> float:
        """Of one order."""
        order_cost = 0 if 0 < self.free_freight_from <= value else self.order_cost
        return float(order_cost + self.truck_cost * max(np.ceil(self.trucks(weight, volume) - SLACK), 1))

    @property
    def binds(self) -> bool:
        """Whether it ties the products of an order together, or the order to certain days."""
        costs = self.order_cost, self.min_order_value, self.min_order_units, self.truck_weight, self.truck_volume
        return any((*costs, self.truck_cost, self.order_days, self.closed))


@dataclass(frozen=True)
class Offers:
    """Every way to buy the items that have several. `Items` holds the first of each until one is chosen."""

    item: Ints
    supplier: Array
    unit_cost: Floats
    min_order: Ints
    pack_size: Ints
    lead_time_days: Floats


@dataclass(frozen=True)
class Purchases:
    """A row for each delivery, and one for what an order still lacks, which has no date of receipt."""

    item: Ints  # -1 for a product that is not planned; it still tells of its supplier
    supplier: Array
    line: Ints  # the same for the rows of one order line
    quantity: Floats
    ordered: Array
    due: Array
    received: Array  # NaT where it has not come, or came on an unknown day
    has_come: Array
    is_given_up: Array  # cancelled by the supplier or closed short, so that it will not come
