"""The item list."""

import pandas as pd

from stocktwin.catalogue.sales import Sales
from stocktwin.importer.columns.vocabulary import KNOWN
from stocktwin.importer.settings import Source
from stocktwin.importer.tables.fields import read_fields, refuse
from twin.files.options import TableOptions


def read_items(source: Source, options: TableOptions, sales: Sales) -> pd.DataFrame:
    table, items = read_fields(source, KNOWN["items"], "items", options, sales)
    items = items.drop_duplicates([name for name in items if name != "place"])
    header = next(iter(table.columns))
    refuse(
        table,
        items,
        items.duplicated(["site", "product"]),
        header,
        "this product already has a row, with other values. Keep one, or add a site column.",
    )
    refuse(
        table,
        items,
        items["reorder_point"] > items["order_up_to"],
        header,
        "the reorder point is above the level to order up to. Correct one.",
    )
    items.attrs["label"] = table.label
    return items.drop(columns="place")
