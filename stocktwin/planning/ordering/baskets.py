"""Items that share a supplier's order: how often it pays to place it, and what waiting for another review may cost.

    K, H   an order's cost with its first truck, and what holding a day's demand of all its items costs for a day
    R, T   the days between reviews, and between orders: √(2K ÷ H), or as long as the minimum takes

An order is due once the losses that it prevents in a review period exceed what placing it a period early costs,
K·R ÷ T + H·R·(T − R) ÷ 2, or H·R·(T − R ÷ 2) where a minimum sets T. The twin sees that through each item's reorder
point and grace.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.records import Catalogue
from stocktwin.catalogue.supply import SupplierTerms
from stocktwin.planning.demand.timeline import Timeline
from twin.common.arrays import Array, Floats, Ints

_LONGEST_CYCLE = 365


@dataclass(frozen=True)
class Baskets:
    """A basket is all that a site buys from a supplier that has terms."""

    of_item: Ints  # -1 for none
    terms: tuple[SupplierTerms, ...]
    start: np.datetime64  # the date of the clock's day 0, counted back from today

    def of(self, items: Ints) -> Self:
        kept, own = np.unique(np.append(-1, self.of_item[items]), return_inverse=True)
        return replace(self, of_item=own[1:] - 1, terms=tuple(self.terms[at] for at in kept[1:]))

    def repeated(self, times: int) -> Self:
        """Each copy of the items has baskets of its own, whose `terms` go round."""
        copies = self.of_item + len(self.terms) * np.arange(times)[:, None]
        return replace(self, of_item=np.where(self.has, copies, -1).ravel())

    @cached_property
    def has(self) -> Array:
        return np.asarray(self.of_item >= 0)

    def term(self, name: str) -> Floats:
        """By item, and 0 without a basket."""
        return np.array([*(getattr(one, name) for one in self.terms), 0], float)[
            np.where(self.has, self.of_item % max(len(self.terms), 1), -1)
        ]

    def total(self, values: Floats) -> Floats:
        """Each item's basket's."""
        return np.bincount(self.of_item + 1, values, len(self.terms) + 1)[self.of_item + 1].astype(float)

    def days_shut(self, today: np.datetime64) -> Ints:
        """By item: until its supplier takes an order."""
        return np.array([*((next_order_day(one, today) - today).astype(int) for one in self.terms), 0])[self.of_item]

    def closed_days(self, day: float, reviews: Floats) -> Floats:
        """By item: how long a closure puts off the review after that of `day`."""
        put_off, date = np.zeros(len(self.of_item)), self.start + round(day)
        for basket in (at for at, one in enumerate(self.terms) if one.closed):
            if (own := self.of_item == basket).any():
                terms = self.terms[basket]
                later = next_order_day(terms, date) + int(np.ceil(reviews[own].min()))
                usual = next_order_day(replace(terms, closed=()), later)
                put_off[own] = (next_order_day(terms, later) - usual).astype(int)
        return put_off


def next_order_day(terms: SupplierTerms, date: np.datetime64) -> np.datetime64:
    """The first from `date` on."""
    while True:
        if ends := [last for first, last in terms.closed if first <= date <= last]:
            date = max(ends) + 1
        elif terms.order_days and pd.Timestamp(date).weekday() not in terms.order_days:
            date += 1
        else:
            return date


def longest_gap(terms: SupplierTerms, review: float) -> float:
    """Between two reviews, where each is put off to an order day."""
    days = terms.order_days
    gaps = (min((other - day - np.ceil(review)) % 7 for other in days) + np.ceil(review) for day in days)
    return float(max(gaps, default=review))


def baskets_of(catalogue: Catalogue, timeline: Timeline) -> Baskets:
    items, binding = catalogue.items, {key: one for key, one in catalogue.suppliers.items() if one.binds}
    places = {key: place for place, key in enumerate(binding)}
    of_item = np.array([places.get(key, -1) for key in zip(items.supplier, items.site, strict=True)], np.int64)
    return Baskets(
        np.where(items.is_bought, of_item, -1), tuple(binding.values()), timeline.today - round(timeline.now)
    )


def tied_groups(items: Items, baskets: Baskets) -> Ints:
    """An item is tied to its hub, its components and those that share its order."""
    own, size = np.flatnonzero(baskets.has), len(items) + len(baskets.terms)
    ends = np.append(own, items.inputs.taker), np.append(len(items) + baskets.of_item[own], items.inputs.giver)
    ties = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(size, size))
    return np.asarray(connected_components(ties, directed=False)[1][: len(items)], np.int64)


def shared_reviews(baskets: Baskets, reviews: Floats) -> Floats:
    """A basket is reviewed as often as any of its items."""
    return np.where(baskets.has, pd.Series(reviews).groupby(baskets.of_item).transform("min").to_numpy(), reviews)


def order_rhythm(baskets: Baskets, rate: Floats, sizes: Floats, holding: Floats, review: Floats) -> Floats:
    """[(T, the cost of ordering a review early, the share of T that a minimum forces), item].

    `sizes` is [(value, weight, volume), item]."""
    value, weight, volume, units, burden = (
        np.maximum(baskets.total(rate * one), 1e-12) for one in (*sizes, np.ones(len(rate)), holding)
    )
    least = np.maximum(baskets.term("min_order_value") / value, baskets.term("min_order_units") / units)
    limits = baskets.term("truck_weight") / weight, baskets.term("truck_volume") / volume
    to_fill = np.minimum(*(np.where(one > 0, one, np.inf) for one in limits))
    truck_cost, free = baskets.term("truck_cost"), baskets.term("free_freight_from") / value

    def rhythm(order_cost: Floats, least: Floats) -> tuple[Floats, ...]:
        days = np.minimum(np.sqrt(2 * (order_cost + truck_cost) / burden), to_fill)
        days = np.maximum(days, np.sqrt(2 * order_cost / burden) * (truck_cost > 0))  # further trucks save nothing
        forced = np.clip(1 - days / np.maximum(least, 1e-9), 0, 1)
        days = np.clip(np.maximum(days, least), review, np.maximum(_LONGEST_CYCLE, review))
        fixed = order_cost + truck_cost * np.minimum(np.maximum(days / to_fill, 1), 1e9)
        early = (order_cost + truck_cost * (review < to_fill)) / days + burden * (days - review) / 2
        early = np.maximum(early, burden * (np.minimum(least, _LONGEST_CYCLE) - review / 2))
        return fixed / days + burden * days / 2, days, early * review, forced

    paying, waived = rhythm(baskets.term("order_cost"), least), rhythm(0 * least, np.maximum(least, free))
    _, days, early, forced = np.where((free > 0) & (free <= to_fill) & (waived[0] < paying[0]), waived, paying)
    return np.stack((np.where(baskets.has, days, review), early * baskets.has, forced))
