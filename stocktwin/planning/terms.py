"""Each item's terms as arrays, and who plans for whose demand."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stocktwin.planning.outlook import Outlook
from twin.common.arrays import Array, Floats, Ints
from twin.common.errors import InputError

_LEAST_HOLDING = 1e-9  # keeps levels finite where holding is free


@dataclass(frozen=True)
class Terms:
    lead: Floats
    review: Floats
    holding: Floats
    lost: Floats  # 0 where it is not given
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

    def __len__(self) -> int:
        return len(self.lead)

    @property
    def perishes(self) -> Array:
        return np.isfinite(self.life)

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


def terms_of(items: pd.DataFrame) -> Terms:
    source = items["source"].to_numpy(np.int64)
    owners, sellers = [np.arange(len(items))], [np.arange(len(items))]
    while (supplied := source[owners[-1]] >= 0).any():
        sellers.append(sellers[-1][supplied])
        owners.append(source[owners[-1][supplied]])
        if (circular := owners[-1] == sellers[-1]).any():
            row = items.iloc[owners[-1][circular][0]]
            raise InputError(
                f"--items: '{row['product']}' comes to {row['site']} from sites that it supplies itself. Give one of "
                "them an outside supplier."
            )
    lead, review, pack = (
        items["lead_time_days"].to_numpy(float),
        items["review_days"].to_numpy(float),
        items["pack_size"].to_numpy(np.int64),
    )
    # A hub has seen today's orders from its sites when it reviews, and they come only at their reviews.
    rhythm = np.full(len(items), np.inf)
    np.minimum.at(rhythm, source[source >= 0], review[source >= 0])
    is_hub = np.isfinite(rhythm)
    rhythm[~is_hub] = 1
    hub_cover = np.maximum(np.ceil((lead + review) / rhythm - 1e-9) - 1, 0.5) * rhythm
    owner, seller = np.concatenate(owners), np.concatenate(sellers)
    only_supplies = is_hub & ~items["sells"].to_numpy(bool)
    cover = np.where(only_supplies, hub_cover, lead + review)
    wait = np.maximum(cover - lead - (review - rhythm * only_supplies) / 2, 0)  # at a hub without safety stock
    life = _days_to_sell(items, owner, seller, wait[source])
    spare = np.full(len(items), np.inf)
    np.minimum.at(spare, owner, np.where(only_supplies, np.inf, life - review)[seller])
    return Terms(
        lead=lead,
        review=review,
        holding=np.maximum(items["holding_cost"].to_numpy(float), _LEAST_HOLDING),
        lost=items["lost_sale_cost"].fillna(0).to_numpy(float),
        order_cost=items["order_cost"].to_numpy(float),
        smallest=-(-np.maximum(items["min_order"].to_numpy(np.int64), 1) // pack) * pack,
        pack=pack,
        owner=owner,
        seller=seller,
        is_hub=is_hub,
        cover=cover,
        life=life,
        spare=np.where(is_hub, np.maximum(spare, 0), life),
        waste=items["waste_cost"].fillna(0).to_numpy(float),
    )


def _days_to_sell(items: pd.DataFrame, owner: Ints, seller: Ints, wait: Floats) -> Floats:
    """What comes from another site has spent the days of `wait` there, and a lead time on the road."""
    life, is_transfer = items["shelf_life_days"].fillna(np.inf).to_numpy(float), items["source"].to_numpy() >= 0
    travelled, waited = (
        np.bincount(seller, (days * is_transfer)[owner], len(items))
        for days in (items["lead_time_days"].to_numpy(float), wait)
    )
    if (late := np.flatnonzero(travelled > life + 1e-9)).size:
        row = items.iloc[late[0]]
        raise InputError(
            f"--items, shelf_life_days: {row['shelf_life_days']:g} is shorter than the {travelled[late[0]]:g} days in "
            f"which '{row['product']}' goes between your sites to {row['site']}. Correct it or the lead times, or "
            f"supply {row['site']} directly."
        )
    return np.asarray(np.maximum(life - travelled - waited, np.minimum(life, 1)))
