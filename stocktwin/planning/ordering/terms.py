"""Each item's terms as arrays, and who plans for whose demand."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.demand.timeline import Timeline
from twin.common.arrays import Array, Floats, Ints
from twin.common.errors import InputError

_USUAL_REVIEW_DAYS = 7.0
_LEAST_HOLDING = 1e-9  # keeps levels finite where holding is free


@dataclass(frozen=True)
class Terms:
    lead: Floats
    review: Floats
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

    def __len__(self) -> int:
        return len(self.lead)

    @property
    def perishes(self) -> Array:
        return np.isfinite(self.life)

    def allowed(self, units: Floats) -> Floats:
        """The smallest order that brings at least so many. Items are on the last axis."""
        return np.asarray(np.ceil(np.maximum(units, self.smallest) / self.pack) * self.pack)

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


def terms_of(items: Items) -> Terms:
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
    missing, margin = np.isnan(items.review_days), items.price - items.unit_cost
    assumed = {"review_days": f"a review every {usual:.0f} days"} if not review_days and missing.any() else {}
    by_margin = for_money & np.isnan(items.lost_sale_cost) & items.has_price & (margin > 0)
    items = replace(
        items,
        review_days=timeline.snapped(np.where(missing, usual, items.review_days)),
        lead_time_days=timeline.snapped(items.lead_time_days),
        lost_sale_cost=np.where(by_margin, margin, items.lost_sale_cost),
    )
    hubs = set(items.supplier[items.source >= 0])
    sites = [
        site.model_copy(update={"allocation": "fair-share"}) if site.name in hubs else site for site in catalogue.sites
    ]
    return replace(catalogue, items=items, sites=sites, assumed=catalogue.assumed | assumed)
