"""Rush orders: what a faster, dearer supplier can bring of the demand that is missed until the usual one comes."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.records import Catalogue
from stocktwin.catalogue.supply import SupplierTerms
from stocktwin.planning.ordering.baskets import next_order_day
from stocktwin.planning.ordering.extras import Extra
from stocktwin.planning.ordering.offers import lead_times, terms_of_offers
from stocktwin.planning.ordering.reliability import Reliability
from stocktwin.words.phrases import amount, count_of
from twin.common.arrays import Floats, Ints


@dataclass(frozen=True)
class Rush:
    """One offer against one shortage."""

    item: int
    supplier: str
    terms: SupplierTerms
    cost: float  # of a unit, like `price`, which is of a lost one
    price: float
    pack: int
    smallest: int
    days: int  # until it arrives
    earlier: int  # days, than the usual supplier
    short: float

    def quantity(self, most: float = np.inf) -> int:
        units = max(round(self.short / self.pack) * self.pack, self.smallest)
        units = int(min(units, most + 1e-9) // self.pack) * self.pack
        return units * (units >= self.smallest)

    def premium(self, items: Items, units: int) -> float:
        return float(units * max(self.cost - items.value[self.item], 0) + items.order_cost[self.item])

    def gain(self, items: Items, units: int) -> float:
        saved = min(self.short, units)
        keeping = items.holding_cost[self.item] * units / self.short * self.earlier / 2
        left = (units - saved) * (keeping + np.nan_to_num(items.waste_cost[self.item]))
        return float(saved * self.price - self.premium(items, units) - left)

    def line(self, items: Items, units: int) -> Extra:
        saved = min(self.short, units)
        reason = (
            f"Comes {count_of(self.earlier, 'day')} before {items.supplier[self.item]} could deliver, and prevents "
            f"about {saved:,.0f} lost sales for {amount(round(self.premium(items, units), 2))} more"
        )
        reason += f"; its truck or the spending limit cuts it from {self.quantity():,}" * (units < self.quantity())
        return Extra(self.item, self.supplier, units, self.cost, self.days, f"{reason}.", saved)


def possible_rushes(
    catalogue: Catalogue, today: np.datetime64, known: Reliability | None, missed: Floats, prices: Floats
) -> list[Rush]:
    """Each item's best, for the demand that is `missed`, as [day, item]."""
    items, best = catalogue.items, {}
    found = _rushes(catalogue, today, known, missed, prices)
    for one in sorted(found, key=lambda one: one.gain(items, one.quantity())):
        best[one.item] = one
    return [one for one in best.values() if one.gain(items, one.quantity()) > 0]


def _rushes(
    catalogue: Catalogue, today: np.datetime64, known: Reliability | None, missed: Floats, prices: Floats
) -> Iterator[Rush]:
    if (offers := catalogue.offers) is None:
        return
    items, leads = catalogue.items, np.ceil(lead_times(offers, known)).astype(np.int64).tolist()
    for offer, (item, terms) in enumerate(zip(offers.item.tolist(), terms_of_offers(catalogue, offers), strict=True)):
        supplier, days = offers.supplier[offer], leads[offer]
        if items.discontinued[item] or supplier == items.supplier[item] or next_order_day(terms, today) != today:
            continue
        usual = catalogue.suppliers.get((items.supplier[item], items.site[item]), SupplierTerms())
        lead = items.lead_time_days[item] + (known.of(items.supplier[[item]], "delay")[0] if known else 0)
        slow = int(np.ceil(max(lead, 0))) + int((next_order_day(usual, today) - today).astype(int))
        if (short := float(missed[days : int(np.fmin(slow, days + items.shelf_life_days[item])), item].sum())) >= 1:
            pack, cost = int(offers.pack_size[offer]), np.nan_to_num(offers.unit_cost[offer], nan=items.value[item])
            smallest = -(-max(int(offers.min_order[offer]), 1) // pack) * pack
            yield Rush(item, supplier, terms, float(cost), prices[item], pack, smallest, days, slow - days, short)


def rush_orders(rushes: list[Rush], items: Items, ordered: Ints, money: float = np.inf) -> list[Extra]:
    """Beside what is `ordered`, within each supplier's terms and the `money` that is left."""

    def order_of(one: Rush) -> tuple[str, str]:
        return one.supplier, items.site[one.item]

    def by_worth(own: Iterator[Rush]) -> list[Rush]:
        return sorted(own, key=lambda one: -one.gain(items, one.quantity()) / max(one.quantity() * one.cost, 1e-12))

    placed: list[Extra] = []
    for (supplier, site), group in groupby(sorted(rushes, key=order_of), order_of):
        own, usual = by_worth(group), ordered * (items.supplier == supplier) * (items.site == site)
        terms, sizes = own[0].terms, np.stack((items.weight, items.volume))
        room = np.array([money, terms.truck_weight or np.inf, terms.truck_volume or np.inf]) - [0, *(sizes @ usual)]
        lines, gain = [], 0.0
        for one in own:
            each = np.array([one.cost, *sizes[:, one.item]])
            units = one.quantity(max((room / np.maximum(each, 1e-30)).min(), 0))
            if units and one.gain(items, units) > 0:
                lines.append(one.line(items, units))
                room, gain = room - units * each, gain + one.gain(items, units)
        value, count = sum(one.quantity * one.cost for one in lines), sum(one.quantity for one in lines)
        stands_alone = value >= terms.min_order_value and count >= terms.min_order_units
        if usual.any() or (stands_alone and gain > terms.order_cost + terms.truck_cost):
            placed, money = placed + lines, money - value
    return placed
