"""Each item's terms as arrays, and who plans for whose demand."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.baskets import Baskets, baskets_of, longest_gap, shared_reviews
from twin.common.arrays import Array, Floats, Ints
from twin.common.errors import InputError

_USUAL_REVIEW_DAYS = 7.0
_LEAST_HOLDING = 1e-9  # keeps levels finite where holding is free


@dataclass(frozen=True)
class Terms:
    lead: Floats
    review: Floats  # the most days until the next order can be placed
    checks: Floats  # days until the next review, which may be put off to an order day
    holding: Floats
    order_cost: Floats
    smallest: Ints  # order, with the minimum and the pack
    pack: Ints
    # Pairs of an item and one whose customers it serves in the end: itself, and those that it supplies.
    owner: Ints
    seller: Ints
    is_hub: Array
    cover: Floats  # days of demand that an order must see through
    life: Floats  # days that a delivery has left to sell; infinite where nothing perishes
    spare: Floats  # days that it may lie in stock: at a hub, what its sites do not need to last between reviews
    waste: Floats
    min_stock: Ints
    baskets: Baskets
    sizes: Floats  # [(value, weight, volume), item] of a unit
    lead_sd: Floats
    arrives: Floats  # the share of what is ordered

    def __len__(self) -> int:
        return len(self.lead)

    @property
    def perishes(self) -> Array:
        return np.isfinite(self.life)

    def allowed(self, units: Floats) -> Floats:
        """The smallest order that brings at least so many. Items are on the last axis."""
        return np.asarray(np.ceil(np.maximum(units, self.smallest) / self.pack) * self.pack)

    def on(self, day: float) -> Self:
        """For the review of that day, whose order must also last through a closure."""
        more = self.baskets.closed_days(day, self.checks)
        return replace(self, review=self.review + more, cover=self.cover + more) if more.any() else self

    def without(self, sellers: Array) -> Self:
        """No site plans for the demand of these items any more."""
        kept = ~sellers[self.seller] | (self.owner == self.seller)
        return replace(self, owner=self.owner[kept], seller=self.seller[kept])

    def pooled(self, outlook: Outlook, day: float, start: Floats, days: Floats) -> Floats:
        """[(mean, variance), item] of each item's own demand and that of the sites that it supplies."""
        demand = outlook.demand(day, self.seller, start[self.owner], days[self.owner])
        return np.ascontiguousarray(self.summed(demand.T).T)

    def summed(self, values: Floats) -> Floats:
        """From a value for each pair, on the first axis, to each item's sum."""
        if len(self.owner) == len(self):
            return values
        total = np.zeros((len(self), *values.shape[1:]))
        np.add.at(total, self.owner, values)
        return total


def terms_of(items: Items, baskets: Baskets) -> Terms:
    source = items.source
    owners, sellers = [np.arange(len(items))], [np.arange(len(items))]
    while (supplied := source[owners[-1]] >= 0).any():
        sellers.append(sellers[-1][supplied])
        owners.append(source[owners[-1][supplied]])
        if (circular := owners[-1] == sellers[-1]).any():
            row = owners[-1][circular][0]
            raise InputError(
                f"--items: '{items.product[row]}' comes to {items.site[row]} from sites that it supplies itself. "
                "Give one of them an outside supplier."
            )
    lead, review, pack = items.lead_time_days, items.review_days, items.pack_size
    for place in (at for at, one in enumerate(baskets.terms) if one.order_days):
        if (own := baskets.of_item == place).any():
            review = np.where(own, longest_gap(baskets.terms[place], review[own].min()), review)
    # A hub has seen today's orders from its sites when it reviews, and they come only at their reviews.
    rhythm = np.full(len(items), np.inf)
    np.minimum.at(rhythm, source[source >= 0], review[source >= 0])
    is_hub = np.isfinite(rhythm)
    rhythm[~is_hub] = 1
    hub_cover = np.maximum(np.ceil((lead + review) / rhythm - 1e-9) - 1, 0.5) * rhythm
    owner, seller = np.concatenate(owners), np.concatenate(sellers)
    only_supplies = is_hub & ~items.sells
    cover = np.where(only_supplies, hub_cover, lead + review)
    wait = np.maximum(cover - lead - (review - rhythm * only_supplies) / 2, 0)  # at a hub without safety stock
    life = _days_to_sell(items, owner, seller, wait[source])
    spare = np.full(len(items), np.inf)
    np.minimum.at(spare, owner, np.where(only_supplies, np.inf, life - review)[seller])
    return Terms(
        lead=lead,
        review=review,
        checks=items.review_days,
        holding=np.maximum(items.holding_cost, _LEAST_HOLDING),
        order_cost=items.order_cost,
        smallest=-(-np.maximum(items.min_order, 1) // pack) * pack,
        pack=pack,
        owner=owner,
        seller=seller,
        is_hub=is_hub,
        cover=cover,
        life=life,
        spare=np.where(is_hub, np.maximum(spare, 0), life),
        min_stock=items.min_stock,
        baskets=baskets,
        sizes=np.stack((items.value, items.weight, items.volume)),
        lead_sd=items.lead_time_sd,
        arrives=1 - items.lost_share,
        waste=np.nan_to_num(items.waste_cost),
    )


def _days_to_sell(items: Items, owner: Ints, seller: Ints, wait: Floats) -> Floats:
    """What comes from another site has spent the days of `wait` there, and a lead time on the road."""
    life, is_transfer = np.nan_to_num(items.shelf_life_days, nan=np.inf), items.source >= 0
    travelled, waited = (
        np.bincount(seller, (days * is_transfer)[owner], len(items)) for days in (items.lead_time_days, wait)
    )
    if (late := np.flatnonzero(travelled > life + 1e-9)).size:
        row = late[0]
        raise InputError(
            f"--items, shelf_life_days: {items.shelf_life_days[row]:g} is shorter than the {travelled[row]:g} days "
            f"in which '{items.product[row]}' goes between your sites to {items.site[row]}. Correct it or the lead "
            f"times, or supply {items.site[row]} directly."
        )
    return np.asarray(np.maximum(life - travelled - waited, np.minimum(life, 1)))


def with_defaults(catalogue: Catalogue, timeline: Timeline, review_days: float | None, for_money: bool) -> Catalogue:
    """Every item with a review period, and its durations on the plan's clock. A hub that is short shares fairly.

    `for_money`, a lost sale without a cost of its own costs its margin, where there is one.
    """
    items, usual = catalogue.items, review_days or max(timeline.period.length, _USUAL_REVIEW_DAYS)
    baskets, margin = baskets_of(catalogue, timeline), items.price - items.unit_cost
    # Without a review period, each of a supplier's order days is one.
    has_days = np.array([*(bool(one.order_days) for one in baskets.terms), False])[baskets.of_item]
    reviews = np.where(np.isnan(items.review_days) & has_days & (review_days is None), 1, items.review_days)
    missing = np.isnan(reviews)
    assumed = {"review_days": f"a review every {usual:.0f} days"} if not review_days and missing.any() else {}
    by_margin = for_money & np.isnan(items.lost_sale_cost) & items.has_price & (margin > 0)
    items = replace(
        items,
        review_days=shared_reviews(baskets, timeline.snapped(np.where(missing, usual, reviews))),
        lead_time_days=timeline.snapped(items.lead_time_days),
        lost_sale_cost=np.where(by_margin, margin, items.lost_sale_cost),
    )
    hubs = set(items.supplier[items.source >= 0])
    sites = [
        site.model_copy(update={"allocation": "fair-share"}) if site.name in hubs else site for site in catalogue.sites
    ]
    return replace(catalogue, items=items, sites=sites, assumed=catalogue.assumed | assumed)


def longest_cover(catalogue: Catalogue, review_days: float | None) -> float:
    """About the most days that any order must see through."""
    items, leads = catalogue.items, (catalogue.offers or catalogue.items).lead_time_days
    reviews = np.nan_to_num(items.review_days, nan=review_days or _USUAL_REVIEW_DAYS)
    return float(max(items.lead_time_days.max(), leads.max()) + reviews.max())
