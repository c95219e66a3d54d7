"""The stock list."""

import pandas as pd

from stocktwin.catalogue.sales import Sales
from stocktwin.importer.columns.vocabulary import KNOWN
from stocktwin.importer.settings import Source
from stocktwin.importer.tables.fields import read_fields
from twin.files.options import TableOptions


def read_stock(source: Source, options: TableOptions, sales: Sales) -> pd.DataFrame:
    table, stock = read_fields(source, KNOWN["stock"], "stock", options, sales)
    stock = stock.fillna(dict.fromkeys(("on_hand", "on_order", "backorders"), 0))
    stock.attrs["label"] = table.label
    return stock
