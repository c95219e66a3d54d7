"""Choosing among the ways to buy an item: the cheapest in the long run, and the price that a quantity gets."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.records import Catalogue
from stocktwin.catalogue.supply import Offers, SupplierTerms
from stocktwin.planning.demand.outlook import Outlook
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.baskets import Baskets
from stocktwin.planning.ordering.reliability import Reliability
from twin.common.arrays import Array, Floats, Ints
from twin.network.baskets import SLACK

_DAYS_COMPARED, _USUAL_REVIEW = 91.0, 7.0
_SAFETY = 2.0  # standard deviations, for comparing lead times
_SIZES = "weight", "volume"


def terms_of_offers(catalogue: Catalogue, offers: Offers) -> list[SupplierTerms]:
    keys = zip(offers.supplier, catalogue.items.site[offers.item], strict=True)
    return [catalogue.suppliers.get(key, SupplierTerms()) for key in keys]


def lead_times(offers: Offers, known: Reliability | None) -> Floats:
    return np.asarray(np.maximum(offers.lead_time_days + (known.of(offers.supplier, "delay") if known else 0), 0))


def with_best_offers(
    catalogue: Catalogue, timeline: Timeline, outlook: Outlook, known: Reliability | None
) -> Catalogue:
    """Each item takes the offer with the lowest cost a day: of goods, orders, lots, safety stock and waste."""
    if (offers := catalogue.offers) is None:
        return catalogue
    items, item, terms = catalogue.items, offers.item, terms_of_offers(catalogue, offers)
    own = outlook.demand(timeline.now, np.arange(len(items)), 0.0, _DAYS_COMPARED) / _DAYS_COMPARED
    total, fed = own.copy(), own
    while (fed := np.stack([np.bincount(items.source + 1, one, len(items) + 1)[1:] for one in fed])).any():
        total += fed
    rate, variance = np.maximum(total[:, item], 1e-9)
    cost = np.where(np.isnan(offers.unit_cost), items.value[item], offers.unit_cost)
    holding = np.maximum(items.holding_cost[item], 1e-12)
    review = np.nan_to_num(items.review_days[item], nan=_USUAL_REVIEW)

    # A supplier's order is shared with all else that it could sell to the site.
    sellers = pd.DataFrame(
        {"supplier": [*items.supplier, *offers.supplier], "item": np.append(np.arange(len(items)), item)}
    )
    sellers = sellers.drop_duplicates().assign(site=lambda rows: items.site[rows["item"]])
    flows = np.column_stack((items.value, items.holding_cost, np.ones(len(items))))[sellers["item"]]
    flows = (
        pd.DataFrame(flows * total[0, sellers["item"], None])
        .groupby([sellers[key].to_numpy() for key in ("supplier", "site")])
        .sum()
    )
    value, burden, units = np.maximum(
        flows.loc[list(zip(offers.supplier, items.site[item], strict=True))].to_numpy().T, 1e-12
    )
    fixed, least_value, least_units = np.array(
        [(one.order_cost + one.truck_cost, one.min_order_value, one.min_order_units) for one in terms]
    ).T
    days = np.max([review, np.sqrt(2 * fixed / burden), least_value / value, least_units / units], axis=0)
    smallest = -(-np.maximum(offers.min_order, 1) // offers.pack_size) * offers.pack_size
    lot = np.max([rate * days, smallest, np.sqrt(2 * items.order_cost[item] * rate / holding)], axis=0)
    spoils = np.maximum(1 - rate * np.nan_to_num(items.shelf_life_days[item], nan=np.inf) / lot, 0)
    risk = variance * (lead_times(offers, known) + review)
    if known:
        risk += rate**2 * (
            known.of(offers.supplier, "sd") ** 2 + review**2 * (1 / known.of(offers.supplier, "arrives") - 1)
        )
    daily = cost * rate / (1 - spoils + 1e-12) + holding * (lot / 2 + _SAFETY * np.sqrt(risk))
    daily += items.order_cost[item] * rate / lot + fixed / days * cost * rate / value
    for size in _SIZES:
        truck = np.array([getattr(one, f"truck_{size}") * (not one.truck_cost) or np.inf for one in terms])
        daily[smallest * getattr(items, size)[item] > truck + SLACK] = np.finfo(float).max
    return replace(catalogue, items=_taking(items, offers, pd.Series(daily).groupby(item).idxmin().to_numpy()))


def _taking(items: Items, offers: Offers, taken: Ints) -> Items:
    def chosen(name: str) -> Array:
        column: Array = getattr(items, name).copy()
        column[offers.item[taken]] = getattr(offers, name)[taken]
        return column

    names = "supplier", "unit_cost", "min_order", "pack_size", "lead_time_days"
    return replace(items, **{name: chosen(name) for name in names})


def without_breaks(catalogue: Catalogue) -> Items:
    """Each item on its chosen supplier's offer with the smallest minimum, of those that take as long."""
    items, offers = catalogue.items, catalogue.offers
    if offers is None:
        return items
    item = offers.item
    is_alike = (offers.supplier == items.supplier[item]) & (offers.lead_time_days == items.lead_time_days[item])
    lower = pd.Series(offers.min_order)[is_alike & (offers.min_order < items.min_order[item])]
    return _taking(items, offers, lower.groupby(item[lower.index]).idxmin().to_numpy(np.int64))


def unit_costs(catalogue: Catalogue, baskets: Baskets, quantity: Ints) -> Floats:
    """At the best price break that each quantity reaches; NaN where there is neither a cost nor a price.

    An order keeps its chosen prices where lower ones would take it below its minimum, or out of free freight.
    """
    items, offers = catalogue.items, catalogue.offers
    chosen = np.where(items.has_price, items.value, np.nan)
    if offers is None:
        return chosen
    chosen = np.where(items.has_price & (quantity < items.min_order), without_breaks(catalogue).value, chosen)
    item, best = offers.item, chosen.copy()
    reached = (offers.supplier == items.supplier[item]) & (quantity[item] >= offers.min_order)
    reached &= quantity[item] % offers.pack_size == 0
    np.fmin.at(best, item[reached], offers.unit_cost[reached])
    before, after = (baskets.total(np.nan_to_num(one) * quantity) for one in (chosen, best))
    lost = [
        (after < goal) & (goal <= before + 1e-7) for goal in map(baskets.term, ("min_order_value", "free_freight_from"))
    ]
    return np.where(lost[0] | lost[1], chosen, best)
