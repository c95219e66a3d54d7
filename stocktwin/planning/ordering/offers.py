"""Choosing among the ways to buy an item: the cheapest in the long run, and a faster one where stock is running out."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from stocktwin.catalogue.records import Catalogue
from stocktwin.catalogue.supply import Offers, SupplierTerms
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.baskets import Baskets, next_order_day
from stocktwin.planning.ordering.extras import Extra
from stocktwin.planning.ordering.reliability import Reliability
from stocktwin.words.phrases import amount, count_of
from twin.common.arrays import Array, Floats, Ints

_DAYS_COMPARED, _USUAL_REVIEW = 91.0, 7.0
_SAFETY = 2.0  # standard deviations, for comparing lead times
_SIZES = "weight", "volume"


def _terms(catalogue: Catalogue, offers: Offers) -> list[SupplierTerms]:
    keys = zip(offers.supplier, catalogue.items.site[offers.item], strict=True)
    return [catalogue.suppliers.get(key, SupplierTerms()) for key in keys]


def _lead_times(offers: Offers, known: Reliability | None) -> Floats:
    return np.asarray(np.maximum(offers.lead_time_days + (known.of(offers.supplier, "delay") if known else 0), 0))


def with_best_offers(
    catalogue: Catalogue, timeline: Timeline, outlook: Outlook, known: Reliability | None
) -> Catalogue:
    """Each item takes the offer with the lowest cost a day: of goods, orders, lots, safety stock and waste."""
    if (offers := catalogue.offers) is None:
        return catalogue
    items, item, terms = catalogue.items, offers.item, _terms(catalogue, offers)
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
    risk = variance * (_lead_times(offers, known) + review)
    if known:
        risk += rate**2 * (
            known.of(offers.supplier, "sd") ** 2 + review**2 * (1 / known.of(offers.supplier, "arrives") - 1)
        )
    daily = cost * rate / (1 - spoils + 1e-12) + holding * (lot / 2 + _SAFETY * np.sqrt(risk))
    daily += items.order_cost[item] * rate / lot + fixed / days * cost * rate / value
    best = pd.Series(daily).groupby(item).idxmin().to_numpy()

    def chosen(name: str) -> Array:
        column: Array = getattr(items, name).copy()
        column[item[best]] = getattr(offers, name)[best]
        return column

    names = "supplier", "unit_cost", "min_order", "pack_size", "lead_time_days"
    return replace(catalogue, items=replace(items, **{name: chosen(name) for name in names}))


def unit_costs(catalogue: Catalogue, baskets: Baskets, quantity: Ints) -> Floats:
    """At the best price break that each quantity reaches; NaN where there is neither a cost nor a price.

    An order keeps its chosen prices where lower ones would take it below its minimum, or out of free freight.
    """
    items, offers = catalogue.items, catalogue.offers
    chosen = np.where(items.has_price, items.value, np.nan)
    if offers is None:
        return chosen
    item, best = offers.item, chosen.copy()
    reached = (offers.supplier == items.supplier[item]) & (quantity[item] >= offers.min_order)
    reached &= quantity[item] % offers.pack_size == 0
    np.fmin.at(best, item[reached], offers.unit_cost[reached])
    before, after = (baskets.total(np.nan_to_num(one) * quantity) for one in (chosen, best))
    lost = [
        (after < goal) & (goal <= before + 1e-7) for goal in map(baskets.term, ("min_order_value", "free_freight_from"))
    ]
    return np.where(lost[0] | lost[1], chosen, best)


def rush_orders(
    catalogue: Catalogue, today: np.datetime64, known: Reliability | None, ordered: Ints, missed: Floats, prices: Floats
) -> list[Extra]:
    """What a faster supplier can bring of the demand that is `missed`, as [day, item], until the usual one comes."""
    if (offers := catalogue.offers) is None:
        return []
    items, wanted = catalogue.items, pd.DataFrame(_candidates(catalogue, offers, today, known, missed, prices))
    if not len(wanted):
        return []
    wanted = wanted.sort_values("gain", ascending=False, kind="stable").drop_duplicates("item")
    rushed = []
    for (supplier, site), lines in wanted.groupby(["supplier", items.site[wanted["item"]]]):
        terms = catalogue.suppliers.get((supplier, site), SupplierTerms())
        usual = ordered * (items.supplier == supplier) * (items.site == site)
        item, quantity = lines["item"].to_numpy(), lines["quantity"].to_numpy()
        loads = [(usual @ getattr(items, size) + quantity @ getattr(items, size)[item]) for size in _SIZES]
        fits = all(
            load <= (getattr(terms, f"truck_{size}") or np.inf) for load, size in zip(loads, _SIZES, strict=True)
        )
        stands_alone = quantity @ lines["cost"] >= terms.min_order_value and quantity.sum() >= terms.min_order_units
        if fits and (usual.any() or (stands_alone and lines["gain"].sum() > terms.order_cost + terms.truck_cost)):
            rushed += [Extra(*line) for line in lines[list(Extra._fields)].itertuples(index=False)]
    return rushed


def _candidates(
    catalogue: Catalogue,
    offers: Offers,
    today: np.datetime64,
    known: Reliability | None,
    missed: Floats,
    prices: Floats,
) -> Iterator[dict[str, object]]:
    items, leads = catalogue.items, np.ceil(_lead_times(offers, known)).astype(np.int64)
    for offer, (item, terms) in enumerate(zip(offers.item.tolist(), _terms(catalogue, offers), strict=True)):
        usual = catalogue.suppliers.get((items.supplier[item], items.site[item]), SupplierTerms())
        slow = int(np.ceil(items.lead_time_days[item])) + int((next_order_day(usual, today) - today).astype(int))
        short = float(missed[leads[offer] : slow, item].sum())
        if short < 1 or items.discontinued[item] or offers.supplier[offer] == items.supplier[item]:
            continue
        pack, cost = int(offers.pack_size[offer]), float(np.nan_to_num(offers.unit_cost[offer], nan=items.value[item]))
        quantity = max(round(short / pack), -(-max(int(offers.min_order[offer]), 1) // pack)) * pack
        premium, saved = quantity * max(cost - items.value[item], 0) + items.order_cost[item], min(short, quantity)
        left = (quantity - saved) * (items.holding_cost[item] * quantity / short * (slow - leads[offer]) / 2)
        left += (quantity - saved) * np.nan_to_num(items.waste_cost[item])
        if (gain := saved * prices[item] - premium - left) > 0 and next_order_day(terms, today) == today:
            reason = (
                f"Comes {count_of(slow - leads[offer], 'day')} before {items.supplier[item]} could deliver, and "
                f"prevents about {saved:,.0f} lost sales for {amount(round(premium, 2))} more."
            )
            yield Extra(item, offers.supplier[offer], quantity, cost, int(leads[offer]), reason)._asdict() | {
                "gain": gain
            }
