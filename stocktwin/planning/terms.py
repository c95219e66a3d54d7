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
        cover=np.where(is_hub & ~items["sells"].to_numpy(bool), hub_cover, lead + review),
        life=_days_to_sell(items, owner, seller, lead + review[source] / 2),
        waste=items["waste_cost"].fillna(0).to_numpy(float),
    )


def _days_to_sell(items: pd.DataFrame, owner: Ints, seller: Ints, ageing: Floats) -> Floats:
    """What comes from another site has spent `ageing` days there and on the road."""
    life = items["shelf_life_days"].fillna(np.inf).to_numpy(float)
    spent = np.bincount(seller, (ageing * (items["source"].to_numpy() >= 0))[owner], len(items))
    return np.asarray(np.maximum(life - spent, np.minimum(life, 1)))
