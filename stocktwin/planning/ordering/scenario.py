"""The coming periods: their scenario, and the orders that the twin places on its first morning."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stocktwin.catalogue.as_scenario import scenario_of, with_opening_state
from stocktwin.catalogue.items import Items
from stocktwin.catalogue.records import Catalogue
from stocktwin.catalogue.sales import Placed
from stocktwin.planning.demand.outlook import Outlook
from stocktwin.planning.demand.timeline import Timeline, coming_periods
from stocktwin.planning.ordering.baskets import baskets_of, tied_groups
from stocktwin.planning.ordering.levels import Levels
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Floats, Ints
from twin.engines.layout import as_one_rule
from twin.engines.lockstep import lone_orders
from twin.engines.simpy_model import run_simpy
from twin.engines.tally import Count
from twin.network.building import network_of
from twin.network.policies import required_policy
from twin.scenario.distributions import Distribution, fixed
from twin.scenario.model import Scenario, Timetable
from twin.scenario.schema import Site

_DAYS_BY_THE_DAY = 28
_SAME_RATE = 0.2  # periods whose forecasts lie within this share of each other share a row of the demand table


def _counts(mean: float, variance: float) -> Distribution:
    mean, sd = float(f"{mean:.4g}"), float(f"{variance**0.5:.4g}")
    if mean < 1e-6:
        return fixed(0)
    if sd**2 > 1.05 * mean:
        return Distribution("negative_binomial", (mean, min(sd, 999 * max(mean, mean**0.5))))
    return (
        Distribution("normal", (mean, max(sd, 1e-3)))
        if mean > 5 and sd**2 < 0.8 * mean
        else Distribution("poisson", (mean,))
    )


def _demand_rows(
    catalogue: Catalogue, timeline: Timeline, outlook: Outlook, starts: Floats, length: float
) -> list[dict[str, Any]]:
    items = catalogue.items
    own = np.flatnonzero(items.sells | (catalogue.stock.on_hand < 0 if catalogue.stock else False))
    moments = np.stack([outlook.demand(timeline.now, own, start, length) for start in starts], axis=2) / length
    sizes, customer, products = (
        outlook.order_sizes(timeline.now),
        customers_of(items, catalogue.sites)[1],
        items.product.tolist(),
    )
    rows = []
    for item, means, variances in zip(own.tolist(), moments[0].tolist(), moments[1].tolist(), strict=True):
        first = 0
        for stop in range(1, len(starts) + 1):
            if stop < len(starts) and abs(means[stop] - means[first]) <= _SAME_RATE * means[first] + 0.1 / length:
                continue
            mean, variance = (sum(one[first:stop]) / (stop - first) for one in (means, variances))
            row = {
                "every_days": 1,
                "first_day": float(np.ceil(starts[first])) + 0.5,
                "quantity": _counts(mean, variance),
            }
            if outlook.sizes is not None and mean > 1e-6:
                interval = Distribution("exponential", (float(f"{min(sizes[0, item] / mean, 1e5):.4g}"),))
                # An order on a row's first day is a sure one, so rows that start later draw daily counts.
                row = {"every_days": interval, "quantity": _counts(*sizes[:, item])} if first == 0 else row
            ending = {"until_day": float(np.ceil(starts[stop]))} if stop < len(starts) else {}
            rows.append({"customer": int(customer[item]), "product": products[item]} | row | ending)
            first = stop
    return rows


def coming_starts(timeline: Timeline, terms: Terms) -> Floats:
    """The days from today on which levels and demand change, then the horizon. Short reviews need each day."""
    if timeline.steps > 1 and terms.checks.min() < timeline.steps:
        return np.arange(_DAYS_BY_THE_DAY + 1.0)
    return np.arange(coming_periods(timeline) + 1.0) * timeline.period.length


def scenario_ahead(
    catalogue: Catalogue,
    timeline: Timeline,
    outlook: Outlook,
    starts: Floats,
    days: Floats,
    levels: Levels,
    metric: str,
) -> Scenario:
    """From today: the stock as it is, demand as forecast, and the `levels` that hold from each of `days`."""
    items = catalogue.items
    settings = {
        "name": f"{catalogue.sales.name}, from {timeline.today}",
        "horizon_days": round(starts[-1]),
        "start_date": timeline.today.item(),
        "partial": metric == "fill_rate",
        "metric": metric,
        "assumptions": catalogue.assumptions or None,
    }
    demand = _demand_rows(catalogue, timeline, outlook, starts[:-1], starts[1])
    scenario = scenario_of(
        items,
        catalogue.sites,
        settings,
        customers_of(items, catalogue.sites)[0],
        None,
        pd.unique(items.product).tolist(),
        demand,
        catalogue.suppliers,
        initial_stock=levels.order_up_to[0],
    )
    return with_levels(with_opening_state(scenario, catalogue, timeline.today, np.ones(len(items), bool)), days, levels)


def first_orders(catalogue: Catalogue, timeline: Timeline, levels: Levels) -> Ints:
    """By item, as the twin places them this morning. Sites order before their hub does, so it plans for what they take.

    Only the items that are tied to one below its reorder point can order at all. SimPy plays those that are not alone.
    """
    items, stock, baskets = catalogue.items, catalogue.stock, baskets_of(catalogue, timeline)
    assert stock is not None
    group, pack = tied_groups(items, baskets), items.pack_size
    trigger, target, _, cap = as_one_rule("min-max", vars(levels), pack)
    ordered = lone_orders(stock.position, trigger, target, cap, items.min_order, pack).astype(np.int64)
    is_alone = (np.bincount(group)[group] == 1) & ~baskets.has & np.isnan(items.shelf_life_days)
    if not len(chosen := np.flatnonzero(np.isin(group, group[(stock.position <= trigger) & ~is_alone]))):
        return ordered
    own, names = items.of(chosen), set(items.site[chosen])
    sites = [site for site in catalogue.sites if site.name in names]
    sites = [site.model_copy(update={"sources": None}) for site in sites]
    customers, customer = customers_of(own, sites)
    owed = np.flatnonzero(stock.on_hand[chosen] < 0).tolist()
    demand = [
        {"customer": int(customer[item]), "product": own.product[item], "every_days": 1, "quantity": 0}
        for item in {0, *owed}
    ]
    settings = {"name": "Today", "horizon_days": 1, "start_date": timeline.today.item()}
    products = pd.unique(own.product).tolist()
    scenario = scenario_of(
        own, sites, settings, customers, None, products, demand, catalogue.suppliers, initial_stock=0 * chosen
    )
    part = replace(catalogue, items=own, stock=stock.of(chosen))
    scenario = with_opening_state(scenario, part, timeline.today, np.ones(len(own), bool))
    network = network_of(
        with_levels(scenario, np.zeros(1), Levels(*(one[None, chosen] for one in vars(levels).values())))
    )
    morning = replace(network, horizon=1, streams=tuple(stream for stream, _ in network.backlogs.values()))
    ordered[chosen] = run_simpy(morning, required_policy(network), 0, 0)[: len(own), Count.UNITS]
    return ordered


def customers_of(items: Items, sites: list[Site]) -> tuple[list[Placed], Ints]:
    """One for each site, and each item's."""
    names = [site.name for site in sites]
    return [Placed(f"{name} customers", site=name) for name in names], pd.Index(names).get_indexer(items.site)


def with_levels(scenario: Scenario, days: Floats, levels: Levels) -> Scenario:
    """Each change becomes a row of `levels`. The first also go into the inventory table, without the rarer ones."""
    blank = np.full(levels.order_up_to.shape, np.nan)
    values = np.stack(
        (
            levels.reorder_point,
            levels.order_up_to,
            blank,
            *(np.where(one, one, np.nan) for one in (levels.max_order, levels.grace_units, levels.sales_per_week)),
        ),
        axis=2,
    )
    changed = np.diff(np.nan_to_num(values), axis=0, prepend=-1).any(axis=2)
    period, point = np.nonzero(changed)
    opening = zip(scenario.inventory, levels.reorder_point[0].tolist(), levels.order_up_to[0].tolist(), strict=True)
    rows = tuple(row.model_copy(update={"reorder_point": low, "order_up_to": high}) for row, low, high in opening)
    return replace(scenario, inventory=rows, levels=Timetable(days[period], point, values[period, point]))
