"""A catalogue as a scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.names import unique_name
from stocktwin.catalogue.records import Catalogue
from stocktwin.catalogue.sales import Placed
from stocktwin.catalogue.supply import SupplierTerms
from twin.common.arrays import Array
from twin.common.errors import Origin
from twin.scenario.documents import Document, RawTable
from twin.scenario.loading import scenario_from
from twin.scenario.model import History, Scenario, Timetable
from twin.scenario.rows import RawRow
from twin.scenario.schema import Site, Terms
from twin.scenario.supplier_terms import WEEKDAYS

_OWN_TERMS = ("holding_cost", "order_cost", "review_days", "min_order", "pack_size")
_SHARED_TERMS = ("unit_cost", "price", "lost_sale_cost", "shelf_life_days", "waste_cost", "weight", "volume")


def scenario_of(
    terms: Items,
    sites: list[Site],
    settings: dict[str, Any],
    customers: list[Placed],
    history: History | None,
    products: list[str],
    demand: Sequence[dict[str, Any]] = (),
    supplier_terms: Mapping[tuple[str, str], SupplierTerms] | None = None,
    **inventory: Array,
) -> Scenario:
    """Without levels. `history` and `demand` refer to `customers` by their places. `inventory` are more columns."""
    columns = ("site", "product", "supplier", "lead_time_days", *_OWN_TERMS, *_SHARED_TERMS)
    items = pd.DataFrame({name: getattr(terms, name) for name in columns} | inventory)
    origin = Origin(settings["name"])
    taken = {site.name for site in sites}
    made = terms.is_made
    suppliers = sorted(set(items["supplier"][~made]) - taken)
    taken.update(suppliers)
    shared = items.groupby("product")[list(_SHARED_TERMS)].first().reindex(products)
    leads = items[~made].groupby(["supplier", "site"])["lead_time_days"].first()
    own = items[["site", "product", *_OWN_TERMS, *inventory]].assign(
        sources=items["supplier"].map(lambda name: [name])
        if len(leads.index.unique(0)) > 1 or not suppliers or made.any()
        else np.nan,
        lead_time_days=items["lead_time_days"].where(
            items["lead_time_days"] != leads.reindex(pd.MultiIndex.from_frame(items[["supplier", "site"]])).to_numpy()
        ),
        lost_sale_cost=items["lost_sale_cost"].where(
            items["lost_sale_cost"] != items["product"].map(shared["lost_sale_cost"])
        ),
    )
    used = {key: one for key, one in (supplier_terms or {}).items() if one.binds and key in leads.index}
    if used:  # a minimum counts each site's own cost, or else the price
        costs = pd.Series(terms.value)
        own["unit_cost"] = costs.where(costs != items["product"].map(shared["unit_cost"]))
    if terms.lead_time_sd.any():
        varying = [
            f"gamma({mean:g}, {sd:g})" for mean, sd in zip(terms.lead_time_days, terms.lead_time_sd, strict=True)
        ]
        own["lead_time_days"] = own["lead_time_days"].astype(object).mask(terms.lead_time_sd > 0, varying)
    own["lost_share"] = np.where(terms.lost_share > 0, terms.lost_share, np.nan)
    own.loc[made, ["sources", "lead_time_days"]] = np.nan
    bills = dict(zip(terms.product[made], terms.parts[made], strict=True))
    shared[["weight", "volume"]] = shared[["weight", "volume"]].replace(0, np.nan)
    rows: dict[str, list[dict[str, Any]]] = {
        "products": _given(shared.rename(columns={"unit_cost": "cost"}).rename_axis("name").reset_index()),
        "suppliers": [{"name": name} for name in suppliers],
        "sites": [site.model_dump(exclude_defaults=True) for site in sites],
        "customers": [
            {
                "name": unique_name(one.name, taken),
                "sources": [one.site] if one.site and len(sites) > 1 else None,
            }
            | dict(zip(("latitude", "longitude"), one.coordinates or (), strict=False))
            for one in customers
        ],
        "inventory": _given(own),
        "terms": [{"supplier": supplier, "site": site} | _terms_row(one) for (supplier, site), one in used.items()],
        "production": _given(items.loc[made, ["site", "product"]].assign(days=terms.lead_time_days[made])),
        "components": [
            {"product": product, "component": part, "quantity": int(units)}
            for product, parts in bills.items()
            for part, units in parts
        ],
        "lanes": [{"from": supplier, "to": site, "days": days} for (supplier, site), days in leads.items()],
    }
    rows["demand"] = [row | {"customer": rows["customers"][row["customer"]]["name"]} for row in demand]
    for site in rows["sites"]:
        if site.get("sources"):  # --sites says who supplies it
            rows["lanes"] = [
                lane | {"from": site["sources"][0]} if lane["to"] == site["name"] and len(suppliers) == 1 else lane
                for lane in rows["lanes"]
            ]
    settings = settings | ({"count_purchases": False} if items["unit_cost"].notna().any() or used else {})
    tables: dict[str, RawTable] = {name: [RawRow(row, origin) for row in listed] for name, listed in rows.items()}
    tables["terms"] = [RawRow(row, one.origin) for row, one in zip(rows["terms"], used.values(), strict=True)]
    return scenario_from(Document(RawRow(settings, origin), tables), history)


def _terms_row(terms: SupplierTerms) -> dict[str, Any]:
    row = {name: getattr(terms, name) for name in Terms.headers() if name not in ("supplier", "site")}
    row["order_days"] = ", ".join(WEEKDAYS[day][:3] for day in terms.order_days)
    row["closed"] = [f"{first} to {last}" for first, last in terms.closed]
    return {name: value for name, value in row.items() if value}


def _given(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return [{name: value for name, value in row.items() if value == value} for row in frame.to_dict("records")]


def with_opening_state(scenario: Scenario, catalogue: Catalogue, today: np.datetime64, may_owe: Array) -> Scenario:
    if (stock := catalogue.stock) is None:
        return scenario
    units = np.where(may_owe, stock.on_hand, np.maximum(stock.on_hand, 0))
    rows = tuple(
        row.model_copy(update={"initial_stock": own})
        for row, own in zip(scenario.inventory, units.tolist(), strict=True)
    )
    coming = stock.open_orders
    days = coming.days_until(today, catalogue.items.lead_time_days)
    return replace(
        scenario, inventory=rows, open_orders=Timetable(days, coming.item, coming.counted[:, None].astype(float))
    )
