"""The offers of each item that has several."""

import numpy as np
import pandas as pd

from stocktwin.catalogue.supply import Offers
from stocktwin.importer.settings import ImportSettings
from stocktwin.importer.tables.offers import FIGURES, OFFER
from stocktwin.importer.tables.terms import KEY, LEAD_TIME
from twin.common.errors import Origin, listing


def offers_of(items: pd.DataFrame, given: pd.DataFrame | None, sites: set[str]) -> pd.DataFrame:
    """A site's own offers replace those without a site, and its one row narrows them."""
    columns = ["item", "site", *OFFER]
    if given is None or not (given["origin"] != "").any():
        return items[:0].assign(item=0)[columns]
    given = given[given["product"].isin(given.loc[given["origin"] != "", "product"])]
    if len(inner := given[given.duplicated(KEY, keep=False) & given["supplier"].isin(sites)]):
        raise Origin(inner["origin"].iloc[0]).error(
            "supplier",
            f"{inner['supplier'].iloc[0]} is one of your sites, so it cannot be one of several offers for "
            f"{inner['product'].iloc[0]}. Keep that row alone, or give the outside offers for the site that buys.",
        )
    keys, rows = items[KEY].assign(item=items.index), given[[*KEY, *OFFER]].assign(rank=np.arange(len(given)))
    own = keys.merge(rows, on=KEY)
    general = keys.merge(rows[rows["site"] == ""].drop(columns="site"), on="product")
    is_one = ~own.duplicated("item", keep=False)
    several = own[~is_one]
    several = several.assign(
        supplier=several["supplier"].where(several["supplier"] != "", several["item"].map(items["supplier"]))
    )
    seller = ["item", "supplier"]
    usual = several[seller].merge(general.drop_duplicates(seller), how="left", on=seller).set_axis(several.index)
    several = several.fillna(usual[FIGURES])
    general = general[general.duplicated("item", keep=False) & ~general["item"].isin(several["item"])]
    offers = pd.concat([several, _narrowed(general, own[is_one])]).sort_values(["item", "rank"])
    return offers[columns].drop_duplicates(ignore_index=True)


def _narrowed(general: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    own = own.set_index("item").reindex(general["item"]).set_axis(general.index)
    offers = general.assign(
        **{name: own[name].fillna(general[name]) for name in ("unit_cost", "pack_size", "lead_time_days")},
        min_order=np.fmax(
            own["min_order"],
            general["min_order"].where(general.duplicated(["item", "supplier"]) | own["min_order"].isna()),
        ),
    )
    offers = offers[(own["supplier"].fillna("") == "") | (own["supplier"] == general["supplier"])]
    # A site's own price has no breaks.
    return offers[~(own["unit_cost"].notna()[offers.index] & offers.duplicated(["item", "supplier"]))]


def with_first_offers(items: pd.DataFrame, offers: pd.DataFrame) -> pd.DataFrame:
    if not len(offers):
        return items
    first, items = offers.drop_duplicates("item").set_index("item"), items.copy()
    costs = offers.groupby("item")["unit_cost"].first().fillna(items["unit_cost"])
    items.loc[first.index, OFFER] = first.assign(unit_cost=costs)[OFFER]
    return items


def completed_offers(
    offers: pd.DataFrame, items: pd.DataFrame, settings: ImportSettings, *, for_plan: bool
) -> tuple[Offers | None, dict[str, str]]:
    """With what was assumed for them, in words."""
    offers = offers[offers.duplicated("item", keep=False)]
    if not len(offers):
        return None, {}
    assumed = {}
    costs, products = offers["item"].map(items["unit_cost"]), offers["item"].map(items["product"])
    if not for_plan:
        assumed["offers"] = f"the first of several offers for {listing(products.unique(), 5)}"
    elif (unpriced := offers["unit_cost"].isna() & costs.notna()).any():
        assumed["offers"] = f"another offer's unit cost where one has none: {listing(products[unpriced].unique(), 5)}"
    if for_plan and settings.lead_time is None and offers["lead_time_days"].isna().any():
        assumed["lead_time_days"] = f"a lead time of {LEAD_TIME:g} days where --items gives none"
    lead_time = LEAD_TIME if settings.lead_time is None else settings.lead_time
    return Offers(
        item=offers["item"].to_numpy(np.int64),
        supplier=offers["supplier"]
        .where(offers["supplier"] != "", offers["item"].map(items["supplier"]))
        .to_numpy(object),
        unit_cost=offers["unit_cost"].fillna(costs).to_numpy(float),
        min_order=offers["min_order"].fillna(0).to_numpy(np.int64),
        pack_size=offers["pack_size"].fillna(1).to_numpy(np.int64),
        lead_time_days=offers["lead_time_days"].fillna(lead_time).to_numpy(float),
    ), assumed
