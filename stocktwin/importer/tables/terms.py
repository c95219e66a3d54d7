"""Each item's terms: those that the item list gives, and those that are assumed."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from stocktwin.importer.columns.vocabulary import KNOWN
from stocktwin.importer.settings import ImportSettings
from twin.scenario.production import line_name

KEY = ["site", "product"]
_TEXTS = ("supplier", "group", "like", "replaces")  # how the names of the columns of text begin
LEAD_TIME, HOLDING_RATE, ORDER_COST, PRICE = 7.0, 0.25, 20.0, 10.0  # assumed, where nothing says otherwise


def with_terms(
    pairs: pd.DataFrame, given: pd.DataFrame | None, sites: set[str], bill: pd.DataFrame | None = None
) -> pd.DataFrame:
    """A row for the site wins over one without. A site stocks what it supplies, and the components of what it makes."""
    is_listed = given is None
    if given is None:
        blank = {"launch": pd.NaT, "lowest_level": np.nan, "is_listed": 1.0} | dict.fromkeys((*KEY, *_TEXTS), "")
        given = pd.DataFrame([dict.fromkeys(KNOWN["items"], np.nan) | blank])[:0]
    given = given.assign(**{name: given[name].where(given[name] != "") for name in given if name.startswith(_TEXTS)})
    general = given[given["site"] == ""].drop(columns="site").drop_duplicates("product").set_index("product")
    own = given.drop_duplicates(KEY).set_index(KEY)
    while True:
        inherited = general.reindex(pairs["product"]).reset_index(drop=True)
        inherited.loc[inherited["supplier"] == pairs["site"], ["supplier", "lead_time_days"]] = np.nan
        terms = own.reindex(pd.MultiIndex.from_frame(pairs)).reset_index(drop=True)
        items = pairs.join(terms.where(terms.notna(), inherited))
        needed = [] if bill is None else [_with_lines(items, bill)]
        upstream = items.loc[items["supplier"].isin(sites), ["supplier", "product"]].set_axis(KEY, axis=1)
        more = pd.concat([pairs, upstream.astype(object), *needed]).drop_duplicates(ignore_index=True)
        if len(more) == len(pairs):
            break
        pairs = more
    items["is_listed"] = items["is_listed"].fillna(float(is_listed))
    items["shelf_life_days"] = items.groupby("product")["shelf_life_days"].transform("min")
    shared = ["unit_cost", "price", "waste_cost", "weight", "volume"]  # of the product, wherever it was given
    items[shared] = items[shared].fillna(items.groupby("product")[shared].transform("mean"))
    texts = [name for name in items if name.startswith(_TEXTS)]
    return items.assign(**{name: items[name].astype(object).where(items[name].notna(), "") for name in texts})


def _with_lines(items: pd.DataFrame, bill: pd.DataFrame) -> pd.DataFrame:
    """What has a bill and no supplier is made at its site, by default at once. Returns its components."""
    lines = items["site"].map(line_name)
    is_made = items["product"].isin(bill["product"]) & (
        items["supplier"].isna() | (items["supplier"] == lines) | (items["supplier"] == items["site"])
    )
    items["supplier"] = items["supplier"].astype(object).mask(is_made, lines)
    items["lead_time_days"] = items["lead_time_days"].mask(is_made & items["lead_time_days"].isna(), 0)
    parts = {
        product: tuple(zip(own["component"], own["quantity"], strict=True)) for product, own in bill.groupby("product")
    }
    items["parts"] = [parts[product] if made else () for product, made in zip(items["product"], is_made, strict=True)]
    return items.loc[is_made, KEY].merge(bill)[["site", "component"]].set_axis(KEY, axis=1).astype(object)


def assume(
    items: pd.DataFrame, settings: ImportSettings, order_cost: float, supplier: str, shorten: Callable[[float], float]
) -> dict[str, str]:
    """Fills in what is missing, and returns what neither a table nor a flag gave."""
    assumed = {}

    def fill(field: str, flag: float | None, usual: float, words: str, scale: "float | pd.Series" = 1.0) -> None:
        if (missing := items[field].isna()).any() and flag is None:
            assumed[field] = words.format(usual) + (
                " where --items gives none" if not missing.all() and field != "price" else ""
            )
        items[field] = items[field].fillna(
            pd.Series((usual if flag is None else flag) * scale, items.index).map(
                shorten if field == "holding_cost" else float
            )
        )

    needs_price = items["unit_cost"].isna() & items["holding_cost"].isna()
    items["price"] = items["price"].fillna(items["unit_cost"])
    has_no_price = items["price"].isna()
    items["has_price"] = ~has_no_price | (settings.price is not None)
    fill("lead_time_days", settings.lead_time, LEAD_TIME, "a lead time of {:g} days")
    fill("price", settings.price, PRICE, "a price of {:g} where the export has none")
    if not (has_no_price & (needs_price | items["lost_sale_cost"].isna())).any():
        assumed.pop("price", None)
    basis = "price" if items["unit_cost"].isna().all() else "unit cost"
    fill(
        "holding_cost",
        settings.holding_rate,
        HOLDING_RATE,
        f"holding at {{:.0%}} of the {basis} a year",
        items["unit_cost"].fillna(items["price"]) / 365,
    )
    fill("order_cost", settings.order_cost, order_cost, "an order cost of {:g}")
    # Purchases are not counted, so what is thrown away must be.
    perishes, worth = items["shelf_life_days"].notna(), items["unit_cost"].fillna(items["price"])
    if (perishes & items["waste_cost"].isna()).any():
        assumed["waste_cost"] = f"a discarded unit at its {basis}"
    items["waste_cost"] = items["waste_cost"].fillna(worth).where(perishes)
    if settings.lost_sale_share is not None:
        items["lost_sale_cost"] = items["lost_sale_cost"].fillna(
            (settings.lost_sale_share * items["price"]).map(shorten)
        )
    items["supplier"] = items["supplier"].where(items["supplier"] != "", supplier)
    items["min_order"], items["pack_size"] = items["min_order"].fillna(0), items["pack_size"].fillna(1)
    return assumed
