"""The terms on which each product is stocked at each site."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from twin.common.arrays import Array, Floats, Ints


class Inputs(NamedTuple):
    """What an item's orders take from other items: its source's stock, or its components."""

    taker: Ints
    giver: Ints
    units: Ints  # for each unit that is ordered

    def asked(self, ordered: Array) -> Ints:
        """Of each giver."""
        return np.bincount(self.giver, ordered[self.taker] * self.units, len(ordered)).astype(np.int64)


@dataclass(frozen=True)
class Items:
    """An item is a product at a site. Each array has a place for each item, and NaN stands for "not given"."""

    site: Array
    product: Array
    supplier: Array
    source: Ints  # the item that supplies it; -1 for an outside supplier
    sells: Array  # False where it only supplies other sites
    lead_time_days: Floats
    review_days: Floats
    unit_cost: Floats
    price: Floats
    has_price: Array  # False where the price is only assumed
    holding_cost: Floats  # of a unit for a day
    lost_sale_cost: Floats
    order_cost: Floats
    min_order: Ints
    pack_size: Ints
    shelf_life_days: Floats
    waste_cost: Floats
    reorder_point: Floats  # the user's present levels
    order_up_to: Floats
    service: Floats  # its own target
    min_stock: Ints  # to be left when the next delivery comes
    discontinued: Array
    is_listed: Array  # --items has a row that applies to it; all are, without --items
    weight: Floats  # of a unit; 0 where it is not given
    volume: Floats
    lead_time_sd: Floats  # these two are 0 until past purchases show otherwise
    lost_share: Floats  # of what is ordered
    groups: Array  # [item, grouping], as names
    parts: Array  # of what its site makes: a tuple of (component, units in one); else an empty one

    def __len__(self) -> int:
        return len(self.site)

    def keys(self, rows: Ints | slice = slice(None)) -> pd.DataFrame:
        """The first two columns of every table of results."""
        return pd.DataFrame({"site": self.site[rows], "product": self.product[rows]}, dtype=object)

    def of(self, rows: Ints) -> Self:
        """A row's source and components must be among the `rows`."""
        own = {one.name: getattr(self, one.name)[rows] for one in fields(self)}
        places = np.full(len(self) + 1, -1)
        places[rows[::-1]] = np.arange(len(rows))[::-1]
        return type(self)(**own | {"source": places[own["source"]]})

    @cached_property
    def is_made(self) -> Array:
        return np.asarray(self.parts.astype(bool))

    @property
    def is_bought(self) -> Array:
        return np.asarray((self.source < 0) & ~self.is_made)

    @cached_property
    def inputs(self) -> "Inputs":
        supplied, made = np.flatnonzero(self.source >= 0), np.flatnonzero(self.is_made).tolist()
        places = {key: at for at, key in enumerate(zip(self.site, self.product, strict=True))} if made else {}
        rows = [(item, places[self.site[item], part], units) for item in made for part, units in self.parts[item]]
        transfers = np.column_stack((supplied, self.source[supplied], np.ones_like(supplied)))
        return Inputs(*np.concatenate((transfers, np.array(rows, np.int64).reshape(-1, 3))).T)

    @property
    def value(self) -> Floats:
        """Of a unit in stock: its cost, or else its price."""
        return np.where(np.isnan(self.unit_cost), self.price, self.unit_cost)

    def present_levels(self) -> tuple[Floats, Floats]:
        """With one level alone, a site orders back up to it whenever it is below."""
        high = np.maximum(np.where(np.isnan(self.order_up_to), self.reorder_point + 1, self.order_up_to), 0)
        return np.where(np.isnan(self.reorder_point), np.maximum(high - 1, 0), self.reorder_point), high
