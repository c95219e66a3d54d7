"""Terms that no order could meet, or that the items give no figures for."""

import numpy as np
import pandas as pd

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.supply import SupplierTerms
from twin.common.errors import listing
from twin.scenario.supplier_terms import require_room


def require_possible(terms: SupplierTerms, ways: pd.DataFrame, items: Items) -> None:
    """`ways` are the items and offers of one supplier at one site."""
    item = ways["item"].to_numpy()
    products, values = (
        items.product[item],
        ways["unit_cost"].fillna(pd.Series(items.price[item], ways.index)).to_numpy(),
    )
    unpriced = ways["unit_cost"].isna().to_numpy() & ~items.has_price[item]
    for field in ("min_order_value", "free_freight_from"):
        if getattr(terms, field) and unpriced.any():
            lacking = listing(pd.unique(products[unpriced]), 5)
            raise terms.origin.error(field, f"needs the value of {lacking}. Give a unit_cost in --items.")
    smallest = np.ceil(ways["min_order"].clip(lower=1) / ways["pack_size"]) * ways["pack_size"]
    smallest = smallest.groupby(item).transform("min").to_numpy()  # a price break may be out of reach
    sizes = {"weight": items.weight[item], "volume": items.volume[item]}
    for name, size in sizes.items():
        if getattr(terms, f"truck_{name}") and (size <= 0).any():
            fix = "Give it in --items, or remove the limit."
            raise terms.origin.error(
                f"truck_{name}", f"needs the {name} of {listing(pd.unique(products[size <= 0]), 5)}. {fix}"
            )
    require_room(terms, products, smallest, values, sizes)
