"""A catalogue as a scenario."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stocktwin.importer.catalogue import Catalogue
from stocktwin.importer.customers import Placed
from stocktwin.importer.periods import PERIODS, spread, whole_units
from stocktwin.importer.sites import unique_name
from stocktwin.simulation.made_up import MADE_UP_LEVELS, MADE_UP_LOST_COST, with_textbook_start
from twin.common.arrays import Array
from twin.common.errors import Origin
from twin.scenario.documents import Document, RawTable
from twin.scenario.loading import scenario_from
from twin.scenario.model import History, Scenario, Timetable
from twin.scenario.rows import RawRow

_WARMUP_DAYS = 56
_OWN_TERMS = (
    "holding_cost",
    "order_cost",
    "review_days",
    "min_order",
    "pack_size",
    "first_review_day",
    "initial_stock",
)
_SHARED_TERMS = ("unit_cost", "price", "lost_sale_cost", "shelf_life_days", "waste_cost")
NOTES = {
    "products": "price is the export's mean, unless --items gives it. Purchases are not counted, so total_cost is the "
    "cost of stocking, and profit is before the cost of goods. If you count them, add the cost to lost_sale_cost too, "
    "or refusing orders will look like a saving; and set warmup_days to 0, or stock bought in the warm-up is free.",
    "inventory": "holding_cost is per unit per day. What no table or flag gave is ASSUMED, as `assumptions` lists it.",
    "orders": "The export's usable rows. Each replication draws whole weeks from them.",
}


def scenario_of(
    catalogue: Catalogue,
    settings: dict[str, Any],
    customers: list[Placed],
    history: History | None,
    products: list[str],
    demand: Sequence[dict[str, Any]] = (),
) -> Scenario:
    """Without levels or opening stock. `history` and `demand` refer to `customers` by their places."""
    items, origin = catalogue.items, Origin(settings["name"])
    taken = {site.name for site in catalogue.sites}
    suppliers = sorted(set(items["supplier"]) - taken)
    taken.update(suppliers)
    shared = items.groupby("product")[list(_SHARED_TERMS)].first().reindex(products)
    leads = items.groupby(["supplier", "site"])["lead_time_days"].first()
    own = items[["site", "product", *(name for name in _OWN_TERMS if name in items)]].assign(
        sources=items["supplier"].map(lambda name: [name])
        if len(leads.index.unique(0)) > 1 or not suppliers
        else np.nan,
        lead_time_days=items["lead_time_days"].where(
            items["lead_time_days"] != leads.reindex(pd.MultiIndex.from_frame(items[["supplier", "site"]])).to_numpy()
        ),
        lost_sale_cost=items["lost_sale_cost"].where(
            items["lost_sale_cost"] != items["product"].map(shared["lost_sale_cost"])
        ),
    )
    rows: dict[str, list[dict[str, Any]]] = {
        "products": _given(shared.rename(columns={"unit_cost": "cost"}).rename_axis("name").reset_index()),
        "suppliers": [{"name": name} for name in suppliers],
        "sites": [site.model_dump(exclude_defaults=True) for site in catalogue.sites],
        "customers": [
            {
                "name": unique_name(one.name, taken),
                "sources": [one.site] if one.site and len(catalogue.sites) > 1 else None,
            }
            | dict(zip(("latitude", "longitude"), one.coordinates or (), strict=False))
            for one in customers
        ],
        "inventory": _given(own),
        "lanes": [{"from": supplier, "to": site, "days": days} for (supplier, site), days in leads.items()],
    }
    rows["demand"] = [row | {"customer": rows["customers"][row["customer"]]["name"]} for row in demand]
    for site in rows["sites"]:
        if site.get("sources"):  # --sites says who supplies it
            rows["lanes"] = [
                lane | {"from": site["sources"][0]} if lane["to"] == site["name"] and len(suppliers) == 1 else lane
                for lane in rows["lanes"]
            ]
    settings = settings | ({"count_purchases": False} if items["unit_cost"].notna().any() else {})
    tables: dict[str, RawTable] = {name: [RawRow(row, origin) for row in listed] for name, listed in rows.items()}
    return scenario_from(Document(RawRow(settings, origin), tables), history)


def _given(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return [{name: value for name, value in row.items() if value == value} for row in frame.to_dict("records")]


def with_opening_state(scenario: Scenario, catalogue: Catalogue, today: np.datetime64, may_owe: Array) -> Scenario:
    """What is overdue is expected tomorrow, and what has no date after a lead time."""
    items, arrivals = catalogue.items, catalogue.arrivals
    if arrivals is None:
        return scenario
    units = items["on_hand"].where(may_owe | (items["on_hand"] >= 0), 0)
    rows = tuple(
        row.model_copy(update={"initial_stock": own})
        for row, own in zip(scenario.inventory, units.tolist(), strict=True)
    )
    coming = Timetable(
        arrival_days(catalogue, today), arrivals["item"].to_numpy(np.int64), arrivals[["quantity"]].to_numpy(float)
    )
    return replace(scenario, inventory=rows, open_orders=coming)


def arrival_days(catalogue: Catalogue, today: np.datetime64) -> Array:
    arrivals = (
        catalogue.arrivals if catalogue.arrivals is not None else pd.DataFrame({"item": [], "due": pd.to_datetime([])})
    )
    days = (arrivals["due"].to_numpy("datetime64[D]") - today) / np.timedelta64(1, "D")
    leads = catalogue.items["lead_time_days"].to_numpy()[arrivals["item"].to_numpy(np.int64)]
    return np.where(np.isnan(days), leads, np.where(days < 0, 1, days))


def imported_scenario(catalogue: Catalogue, starting_service: float) -> tuple[Scenario, int]:
    """One that resamples the sales, and the units that were added for periods without stock."""
    sales, items = catalogue.sales, _with_every_pair(catalogue)
    rows, added = _with_missed_demand(catalogue)
    rows = rows[rows["quantity"] > 0]
    dates, quantity, source = rows["date"].to_numpy("datetime64[D]"), rows["quantity"].to_numpy(), np.arange(len(rows))
    start = sales.rows["date"].min().to_datetime64().astype("datetime64[D]")
    if sales.period and sales.period != PERIODS["day"]:
        source, dates, quantity = spread(dates, quantity, (rows["product"] + 7 * rows["site"]).to_numpy(), sales.period)
    order = np.argsort(dates, kind="stable")
    customer, product = (rows[name].to_numpy(np.int64)[source[order]] for name in ("customer", "product"))
    history = History((dates[order] - start).astype(float), customer, product, quantity[order])
    has_levels, has_lost_costs = (
        items["order_up_to"].notna() | items["reorder_point"].notna(),
        items["lost_sale_cost"].notna(),
    )
    assumptions = [
        *catalogue.assumed.values(),
        *[MADE_UP_LOST_COST] * (not has_lost_costs.any()),
        *[MADE_UP_LOST_COST + " (where --items gives none)"] * bool(has_lost_costs.any() and not has_lost_costs.all()),
        "no purchase or transport cost" if items["unit_cost"].isna().all() else "no transport cost",
        *[MADE_UP_LEVELS] * (not has_levels.all()),
        *[f"totals by {sales.period.name} spread evenly over their days" if sales.period else ""]
        * (sales.period not in (None, PERIODS["day"])),
        *[f"{added:,} units of demand in periods without stock"] * bool(added),
        *filter(None, [sales.left_out and f"that it does not matter that {sales.left_out}"]),
    ]
    warmup = _WARMUP_DAYS * (catalogue.arrivals is None)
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
    catalogue = replace(catalogue, items=items)
    bare = scenario_of(catalogue, settings, sales.customers, history, sales.products.index.tolist())
    scenario = with_textbook_start(bare, starting_service, price_losses=not has_lost_costs.all())
    products = tuple(
        new if old.lost_sale_cost is None else old for old, new in zip(bare.products, scenario.products, strict=True)
    )
    return with_opening_state(
        with_present_levels(replace(scenario, products=products), items),
        catalogue,
        sales.end,
        items.index.isin(rows["item"]),
    ), added


def present_levels(items: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """With one level alone, a site orders back up to it whenever it is below."""
    high = items["order_up_to"].fillna(items["reorder_point"] + 1).clip(lower=0)
    return items["reorder_point"].fillna((high - 1).clip(lower=0)), high


def with_present_levels(scenario: Scenario, items: pd.DataFrame) -> Scenario:
    rows = (
        row
        if np.isnan(high)
        else row.model_copy(update={"reorder_point": int(low), "order_up_to": int(high), "initial_stock": int(high)})
        for row, low, high in zip(scenario.inventory, *present_levels(items), strict=True)
    )
    return replace(scenario, inventory=tuple(rows))


def _with_every_pair(catalogue: Catalogue) -> pd.DataFrame:
    """Where nearness decides, any site may be asked for any product, with the terms that it has elsewhere."""
    items, sites = catalogue.items, [site.name for site in catalogue.sales.sites]
    if len(sites) == 1 or not any(customer.coordinates for customer in catalogue.sales.customers):
        return items
    usual = (
        items[items["source"] < 0]
        .drop_duplicates("product")
        .assign(reorder_point=np.nan, order_up_to=np.nan, on_hand=0)
    )
    more = pd.concat([usual.assign(site=site) for site in sites])
    return pd.concat([items, more[list(items)]]).drop_duplicates(["site", "product"], ignore_index=True)


def _with_missed_demand(catalogue: Catalogue) -> tuple[pd.DataFrame, int]:
    """After an item's first sale, a period without stock gets the item's usual demand in periods with stock."""
    sales, out = catalogue.sales, catalogue.out_of_stock
    rows = sales.rows.assign(item=catalogue.item_of_sale)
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
