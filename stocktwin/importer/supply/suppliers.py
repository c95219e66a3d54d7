"""Each supplier's terms at each site that buys from it."""

from typing import Any

import numpy as np
import pandas as pd

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.supply import Offers, SupplierTerms
from stocktwin.importer.supply.contradictions import require_possible
from stocktwin.importer.tables.names import respelt, respelt_by_part, warn_of_strangers
from stocktwin.importer.tables.sizes import SIZES
from stocktwin.importer.tables.suppliers import FIGURES, SUPPLIER_KEY, TERMS
from twin.common.errors import warn


def matched_suppliers(
    rows: pd.DataFrame, given: pd.DataFrame | None, sites: list[str], are_named: bool
) -> pd.DataFrame:
    """With the spelling of the items and the sales."""
    label, known = rows.attrs["label"], set() if given is None else set(given["supplier"]) - {""}
    rows = rows.assign(supplier=respelt_by_part(rows["supplier"], {*known, *sites}), site=respelt(rows["site"], sites))
    if not are_named and len(sites) == len(set(rows["site"]) - {""}) == 1:
        rows["site"] = rows["site"].where(rows["site"] == "", sites[0])
    for row in rows[rows["supplier"].isin(sites)].to_dict("records"):
        if terms := [name for name in (*FIGURES, "order_days", "closed") if _is_given(row[name]) and row[name]]:
            problem = f"{row['supplier']} is one of your sites, which may have only a lead time. Empty the cell."
            raise row["origin"].error(terms[0], problem)
    if len(twice := rows[rows.duplicated(SUPPLIER_KEY)]):
        raise twice["origin"].iloc[0].error("", "this supplier already has a row, in another spelling. Use one.")
    if known or not _only_supplier(rows, sites):
        warn_of_strangers(label, "supplier", rows["supplier"], known, "--items", "give --items a supplier column")
    warn_of_strangers(label, "site", rows["site"], sites)
    _warn_of_bare_sizes(rows, given)
    return rows


def with_only_supplier(items: pd.DataFrame, rows: pd.DataFrame, sites: list[str]) -> pd.DataFrame:
    """For items or offers of which none names a supplier."""
    only = _only_supplier(rows, sites)
    return items.assign(supplier=only) if only else items


def with_lead_times(buying: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """For items or offers that have none."""
    stated = _applying(buying, rows)["lead_time_days"].astype(float)
    return buying.assign(lead_time_days=buying["lead_time_days"].fillna(stated))


def terms_by_site(rows: pd.DataFrame, items: Items, offers: Offers | None) -> dict[tuple[str, str], SupplierTerms]:
    ways = _ways_to_buy(items, offers)
    pairs = ways[SUPPLIER_KEY].drop_duplicates()
    bought, found = ways[~items.discontinued[ways["item"]]].groupby(SUPPLIER_KEY), {}
    for key, row in zip(
        pairs.itertuples(index=False, name=None), _applying(pairs, rows).to_dict("records"), strict=True
    ):
        if _is_given(row["origin"]):
            given: dict[str, Any] = {
                name: value for name, value in row.items() if name != "lead_time_days" and _is_given(value)
            }
            given["min_order_units"] = int(given.get("min_order_units", 0))
            found[key] = SupplierTerms(**given)
            if key in bought.indices:
                require_possible(found[key], bought.get_group(key), items)
    return found


def _only_supplier(rows: pd.DataFrame, sites: list[str]) -> str:
    return (
        str(rows["supplier"].iloc[0])
        if rows["supplier"].nunique() == 1 and not rows["supplier"].isin(sites).any()
        else ""
    )


def _is_given(value: Any) -> bool:
    return isinstance(value, tuple) or not pd.isna(value)


def _applying(pairs: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """A row with a site wins field by field over one without."""
    keys, rows = pairs[SUPPLIER_KEY].astype(object), rows.astype(dict.fromkeys(SUPPLIER_KEY, object))
    own, general = (
        wanted.merge(rows, how="left", on=SUPPLIER_KEY).set_axis(pairs.index)[[*TERMS, "origin"]].astype(object)
        for wanted in (keys, keys.assign(site="").astype(object))
    )
    return own.where(own.notna(), general)


def _ways_to_buy(items: Items, offers: Offers | None) -> pd.DataFrame:
    names = ("supplier", "unit_cost", "min_order", "pack_size")
    ways = pd.DataFrame({"item": np.arange(len(items))} | {name: getattr(items, name) for name in names})
    if offers is not None:
        ways = pd.concat([ways, pd.DataFrame(vars(offers))[ways.columns]], ignore_index=True)
    return ways.assign(site=items.site[ways["item"]])


def _warn_of_bare_sizes(rows: pd.DataFrame, given: pd.DataFrame | None) -> None:
    """Beside grams or tonnes, a figure without a unit may be meant in the same."""
    for name in ("weight", "volume"):
        units = rows.attrs["size_units"].get(f"truck_{name}"), given is not None and given.attrs["size_units"].get(name)
        if set(units) == {"", "other"}:
            bare = name if units[0] else f"truck_{name}"
            warn(
                f"{bare} names no unit, so it is read in {SIZES[name]}. If that is wrong, name one in its header.",
                "units",
            )
