"""The item list."""

import numpy as np
import pandas as pd

from stocktwin.catalogue.sales import Sales
from stocktwin.importer.columns.vocabulary import KNOWN, named
from stocktwin.importer.settings import Source
from stocktwin.importer.tables.fields import read_fields
from stocktwin.importer.tables.offers import as_offers
from stocktwin.importer.tables.values import refuse
from twin.common.errors import warn
from twin.files.options import TableOptions


def read_items(source: Source, options: TableOptions, sales: Sales) -> pd.DataFrame:
    """A row for each offer. `lowest_level` is a minimum stock that may stand in for a reorder point."""
    table, items, headers = read_fields(source, KNOWN["items"], "items", options, sales)
    if not len(items):
        warn(f"{table.label}: has a header but no rows, so every item's terms are assumed.")
    is_level = "min_stock" in headers and not named([headers["min_stock"]], KNOWN["words"]["buffers"])
    if is_level and "order_up_to" in headers and "reorder_point" not in headers:  # the two are a min-max rule
        items["reorder_point"], items["min_stock"] = items["min_stock"], np.nan
    items["lowest_level"] = items["min_stock"].where(is_level & ~(items["min_stock"] > items["order_up_to"]))
    items["is_listed"] = 1.0
    items = items.drop_duplicates([name for name in items if name != "place" and not name.endswith("spelling")])
    header = next(iter(table.columns))
    about = items.attrs
    items = as_offers(table, items, headers)
    refuse(
        table,
        items,
        items["reorder_point"] > items["order_up_to"],
        header,
        "the reorder point is above the level to order up to. Correct one.",
    )
    items.attrs = about | {"label": table.label}
    return items.drop(columns="place")
