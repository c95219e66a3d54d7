"""A catalogue as a scenario that resamples its sales, which is what `import` writes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktwin.catalogue.as_scenario import scenario_of, with_opening_state
from stocktwin.catalogue.items import Items
from stocktwin.catalogue.periods import PERIODS, spread, whole_units
from stocktwin.catalogue.records import Catalogue
from stocktwin.simulation.made_up import MADE_UP_LEVELS, MADE_UP_LOST_COST, with_textbook_start
from twin.scenario.model import History, Scenario

_WARMUP_DAYS = 56


NOTES = {
    "products": "price is the export's mean, unless --items gives it. Purchases are not counted, so total_cost is the "
    "cost of stocking, and profit is before the cost of goods. If you count them, add the cost to lost_sale_cost too, "
    "or refusing orders will look like a saving; and set warmup_days to 0, or stock bought in the warm-up is free.",
    "inventory": "holding_cost is per unit per day. What no table or flag gave is ASSUMED, as `assumptions` lists it.",
    "orders": "The export's usable rows. Each replication draws whole weeks from them.",
}


def imported_scenario(catalogue: Catalogue, starting_service: float) -> tuple[Scenario, int]:
    """One that resamples the sales, and the units that were added for periods without stock."""
    catalogue = _with_every_pair(catalogue)
    sales, items = catalogue.sales, catalogue.items
    rows, added = _with_missed_demand(catalogue)
    rows = rows[rows["quantity"] > 0]
    dates, quantity, source = rows["date"].to_numpy("datetime64[D]"), rows["quantity"].to_numpy(), np.arange(len(rows))
    start = sales.rows.date.min()
    if sales.period and sales.period != PERIODS["day"]:
        source, dates, quantity = spread(dates, quantity, (rows["product"] + 7 * rows["site"]).to_numpy(), sales.period)
    order = np.argsort(dates, kind="stable")
    customer, product = (rows[name].to_numpy(np.int64)[source[order]] for name in ("customer", "product"))
    history = History((dates[order] - start).astype(float), customer, product, quantity[order])
    has_levels, has_lost_costs = np.isfinite(items.present_levels()[1]), np.isfinite(items.lost_sale_cost)
    assumptions = [
        *catalogue.assumptions,
        *[MADE_UP_LOST_COST] * (not has_lost_costs.any()),
        *[MADE_UP_LOST_COST + " (where --items gives none)"] * bool(has_lost_costs.any() and not has_lost_costs.all()),
        "no purchase or transport cost" if np.isnan(items.unit_cost).all() else "no transport cost",
        *[MADE_UP_LEVELS] * (not has_levels.all()),
        *[f"totals by {sales.period.name} spread evenly over their days" if sales.period else ""]
        * (sales.period not in (None, PERIODS["day"])),
        *[f"{added:,} units of demand in periods without stock"] * bool(added),
    ]
    warmup = _WARMUP_DAYS * (catalogue.stock is None)
    settings = {
        "name": sales.name,
        "horizon_days": 365 + warmup,
        "warmup_days": warmup,
        "start_date": start.item(),
        "history": "resample",
        "shortage": "lost",
        "assumptions": assumptions,
    }
    settings |= {"partial": True, "metric": "fill_rate"} if sales.period else {}
    bare = scenario_of(
        items, catalogue.sites, settings, sales.customers, history, sales.products, (), catalogue.suppliers
    )
    scenario = with_textbook_start(bare, starting_service, price_losses=not has_lost_costs.all())
    products = tuple(
        new if old.lost_sale_cost is None else old for old, new in zip(bare.products, scenario.products, strict=True)
    )
    return with_opening_state(
        _with_present_levels(replace(scenario, products=products), items),
        catalogue,
        sales.end,
        np.isin(np.arange(len(items)), rows["item"]),
    ), added


def _with_present_levels(scenario: Scenario, items: Items) -> Scenario:
    rows = (
        row
        if np.isnan(high)
        else row.model_copy(update={"reorder_point": int(low), "order_up_to": int(high), "initial_stock": int(high)})
        for row, low, high in zip(scenario.inventory, *items.present_levels(), strict=True)
    )
    return replace(scenario, inventory=tuple(rows))


def _with_every_pair(catalogue: Catalogue) -> Catalogue:
    """Where nearness decides, any site may be asked for any product, with the terms that it has elsewhere."""
    items, stock, sites = catalogue.items, catalogue.stock, [site.name for site in catalogue.sales.sites]
    if len(sites) == 1 or not any(customer.coordinates for customer in catalogue.sales.customers):
        return catalogue
    usual = items.keys()[items.source < 0].drop_duplicates("product")
    pairs = pd.concat([items.keys(), *(usual.assign(site=site) for site in sites)]).drop_duplicates()
    more, is_new = items.of(pairs.index.to_numpy()), np.arange(len(pairs)) >= len(items)
    low, high = (np.where(is_new, np.nan, level) for level in (more.reorder_point, more.order_up_to))
    return replace(
        catalogue,
        items=replace(more, site=pairs["site"].to_numpy(object), reorder_point=low, order_up_to=high),
        stock=stock and replace(stock, on_hand=np.pad(stock.on_hand, (0, int(is_new.sum())))),
    )


def _with_missed_demand(catalogue: Catalogue) -> tuple[pd.DataFrame, int]:
    """After an item's first sale, a period without stock gets the item's usual demand in periods with stock."""
    sales, out = catalogue.sales, pd.DataFrame(vars(catalogue.stock_outs))
    rows = pd.DataFrame(vars(sales.rows)).assign(item=catalogue.item_of_sale)
    firsts = rows[rows["quantity"] > 0].groupby("item").first()
    out = out[(out["date"].to_numpy() > firsts["date"].reindex(out["item"]).to_numpy()) & (out["date"] < sales.end)]
    if not len(out):
        return rows, 0
    sold = (
        rows.groupby(["item", "date"])["quantity"]
        .sum()
        .reindex(pd.MultiIndex.from_frame(out[["item", "date"]]), fill_value=0)
        .to_numpy()
    )
    units = (
        rows.groupby("item")["quantity"].sum().sub(pd.Series(sold).groupby(out["item"].to_numpy()).sum(), fill_value=0)
    )
    days = (sales.end - firsts["date"]).dt.days.sub(out.groupby("item")["days"].sum(), fill_value=0).clip(lower=1)
    missed = np.maximum((units / days).reindex(out["item"]).to_numpy() * out["days"].to_numpy() - sold, 0)
    more = (
        firsts.loc[out["item"]]
        .reset_index()
        .assign(date=out["date"].to_numpy(), quantity=whole_units(out["item"].to_numpy(), missed))
    )
    return pd.concat([rows, more], ignore_index=True), int(more["quantity"].sum())
