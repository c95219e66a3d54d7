"""Several rows of the item list for one site and product."""

import numpy as np
import pandas as pd

from stocktwin.importer.tables.names import in_one_case
from stocktwin.importer.tables.terms import KEY
from stocktwin.importer.tables.values import agreed, refuse
from twin.files.table import Table

FIGURES = ["unit_cost", "min_order", "pack_size", "lead_time_days"]
OFFER = ["supplier", *FIGURES]
_TAKEN = "this product already has a row, with other values."


def as_offers(table: Table, items: pd.DataFrame, headers: dict[str, str]) -> pd.DataFrame:
    """Such rows get their blank cells filled in, and an `origin`."""
    items = items.assign(supplier=in_one_case(items["supplier"]), origin="")
    is_offer = items.duplicated(KEY, keep=False)
    if not is_offer.any():
        return items
    rows, first = items[is_offer], next(iter(table.columns))
    shared = [name for name in rows if name not in (*KEY, *OFFER, "place", "origin") and not name.endswith("spelling")]
    rows = agreed(
        table,
        rows,
        KEY,
        {name: headers.get(name, first) for name in shared},
        f"{_TAKEN} Offers may differ only in supplier, unit cost, minimum order, pack size and lead time. Keep one "
        "value, or add a site column.",
    )
    named = rows["supplier"].where(rows["supplier"] != "")
    rows["supplier"] = named.groupby([rows[name] for name in KEY]).ffill().fillna("").astype(object)
    seller = [*KEY, "supplier"]
    heads = rows[seller].merge(rows.drop_duplicates(seller), how="left", on=seller).set_axis(rows.index)
    rows[FIGURES] = rows[FIGURES].fillna(heads[FIGURES])
    rows = rows.drop_duplicates([*KEY, *OFFER])
    # A dearer but faster delivery is a choice. Two prices or two lead times for the same thing are not.
    terms = rows.fillna({"min_order": 0, "pack_size": 1})
    lots = [*seller, "min_order", "pack_size"]
    refuse(
        table,
        rows,
        terms.duplicated([*lots, "lead_time_days"]) | terms.duplicated([*lots, "unit_cost"]),
        first,
        f"{_TAKEN} Keep one, or add a site column. For another offer, name its supplier or the min_order of its price.",
    )
    rows["origin"] = np.array([table.origin(place).label for place in rows["place"]], dtype=object)
    return pd.concat([items[~is_offer], rows]).sort_values("place")
