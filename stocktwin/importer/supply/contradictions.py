"""Terms that no order could meet, or that the items give no figures for."""

import numpy as np
import pandas as pd

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.supply import SupplierTerms
from stocktwin.importer.tables.sizes import SIZES
from twin.common.errors import listing

_SLACK = 1 + 1e-9
_SEVERAL = "or give a truck_cost, with which an order may take several trucks"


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
    for name in ("weight", "volume"):
        field, sizes = f"truck_{name}", getattr(items, name)[item]
        if not (limit := getattr(terms, field)):
            continue
        if (sizes <= 0).any():
            lacking = listing(pd.unique(products[sizes <= 0]), 5)
            raise terms.origin.error(field, f"needs the {name} of {lacking}. Give it in --items, or remove the limit.")
        truck, room = f"a truck of {limit:g} {SIZES[name]}", limit * _SLACK
        least = np.ones(len(item)) if terms.truck_cost else smallest
        if (too_large := least * sizes > room).any():
            at = int(too_large.argmax())
            fix = (
                f"Correct its {name} or the limit"
                if least[at] == 1
                else f"Lower its min_order or pack_size, {_SEVERAL}"
            )
            load = f"{least[at]:,.0f} of {products[at]}, its smallest order ({least[at] * sizes[at]:,g} {SIZES[name]})"
            raise terms.origin.error(field, f"{truck} does not hold {load}. {fix}.")
        most = {"min_order_units": np.floor(room / sizes.min()), "min_order_value": room * (values / sizes).max()}
        for minimum, held in most.items():
            if not terms.truck_cost and getattr(terms, minimum) > held:
                problem = f"is {getattr(terms, minimum):,.0f}, but {truck} holds at most {held:,.0f}"
                raise terms.origin.error(minimum, f"{problem}. Lower the minimum, raise {field}, {_SEVERAL}.")
