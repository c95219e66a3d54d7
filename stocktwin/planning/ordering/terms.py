"""Each item's terms as arrays, and who plans for whose demand."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.demand.outlook import Moments, Outlook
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
    # Pairs of an item and one whose customers it serves: itself, those it supplies, and what it goes into.
    owner: Ints
    seller: Ints
    per: Floats  # the owner's units in one of the seller's
    offset: Floats  # days by which the owner's stock is taken before the seller's customers come for it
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

    def on_each(self, days: Floats) -> Self:
        """Side by side, with the items numbered as in `Outlook`."""
        each, shift = [self.on(day) for day in days], np.repeat(np.arange(len(days)) * len(self), len(self.owner))
        arrays = {
            name: np.concatenate([vars(one)[name] for one in each], axis=-1) for name in vars(self) if name != "baskets"
        }
        arrays |= {name: arrays[name] + shift for name in ("owner", "seller")}
        return type(self)(**arrays, baskets=self.baskets.repeated(len(days)))

    def without(self, sellers: Array) -> Self:
        """No site plans for the demand of these items any more."""
        kept = ~sellers[self.seller] | (self.owner == self.seller)
        return replace(self, **{name: getattr(self, name)[kept] for name in ("owner", "seller", "per", "offset")})

    def pooled(self, outlook: Outlook, day: Moments, start: Floats, days: Floats) -> Floats:
        """[(mean, variance), item] of each item's own demand and that of the sites that it supplies."""
        demand = outlook.demand(day, self.seller, start[self.owner] + self.offset, days[self.owner])
        demand[1] *= self.per
        return np.ascontiguousarray(self.summed(demand.T).T)

    def expected(self, outlook: Outlook, day: Moments, start: Floats | float, days: Floats | float) -> Floats:
        """The mean alone."""
        start, days = (np.broadcast_to(one, len(self))[self.owner] for one in (start, days))
        return self.summed(outlook.mean(day, self.seller, start + self.offset, days))

    def summed(self, values: Floats) -> Floats:
        """From a value for each pair, on the first axis, to each item's sum, in the item's own units."""
        if len(self.owner) == len(self):
            return values
        total = np.zeros((len(self), *values.shape[1:]))
        np.add.at(total, self.owner, (values.T * self.per).T)
        return total


def terms_of(items: Items, baskets: Baskets) -> Terms:
    source, inputs = items.source, items.inputs
    lead, review, pack = items.lead_time_days, items.review_days, items.pack_size
    for place in (at for at, one in enumerate(baskets.terms) if one.order_days):
        if (own := baskets.of_item == place).any():
            review = np.where(own, longest_gap(baskets.terms[place], review[own].min()), review)
    # A hub has seen today's orders from its sites when it reviews, and they come only at their reviews.
    rhythm = np.full(len(items), np.inf)
    np.minimum.at(rhythm, inputs.giver, review[inputs.taker])
    is_hub = np.isfinite(rhythm)
    rhythm[~is_hub] = 1
    hub_cover = np.maximum(np.ceil((lead + review) / rhythm - 1e-9) - 1, 0.5) * rhythm
    owner, seller, per, offset = _pairs(items, lead + review)
    is_same = items.product[owner] == items.product[seller]
    only_supplies = is_hub & ~items.sells
    cover = np.where(only_supplies, hub_cover, lead + review)
    wait = np.maximum(cover - lead - (review - rhythm * only_supplies) / 2, 0)  # at a hub without safety stock
    life = _days_to_sell(items, owner[is_same], seller[is_same], wait[source])
    spare = np.full(len(items), np.inf)
    np.minimum.at(
        spare, owner, np.where(is_same, np.where(only_supplies, np.inf, life - review)[seller], (life - review)[owner])
    )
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
        per=per,
        offset=offset,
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


def _pairs(items: Items, covers: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """The columns of `Terms`."""
    every = np.arange(len(items))
    tiers = [pd.DataFrame({"owner": every, "seller": every, "per": 1.0, "offset": 0.0})]
    inputs = pd.DataFrame(items.inputs._asdict())
    while len(inputs) and len(up := tiers[-1].merge(inputs, left_on="owner", right_on="taker")):
        if len(circular := up[up["giver"] == up["seller"]]):
            row = circular["giver"].iloc[0]
            raise InputError(
                f"--items: '{items.product[row]}' comes to {items.site[row]} from sites that it supplies itself. "
                "Give one of them an outside supplier."
            )
        up = up.assign(owner=up["giver"], per=up["per"] * up["units"], offset=up["offset"] + covers[up["taker"]])
        tiers.append(up.groupby(["seller", "owner", "offset"], as_index=False)["per"].sum())
    owner, seller, per, offset = (np.concatenate([one[name] for one in tiers]) for name in tiers[0])
    return owner, seller, per, offset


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
    return float(max(items.lead_time_days.max(), leads.max()) + reviews.max()) * (2 if len(items.inputs.taker) else 1)
