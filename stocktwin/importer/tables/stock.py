"""The stock list."""

import pandas as pd

from stocktwin.catalogue.sales import Sales
from stocktwin.importer.columns.roles import WORDS
from stocktwin.importer.columns.vocabulary import KNOWN, mentions
from stocktwin.importer.settings import Source
from stocktwin.importer.tables.fields import read_fields
from twin.files.options import TableOptions

COUNTS = ("on_hand", "on_order", "backorders", "reserved")


def read_stock(source: Source, options: TableOptions, sales: Sales) -> pd.DataFrame:
    table, stock, headers = read_fields(source, KNOWN["stock"], "stock", options, sales)
    stock = stock.fillna(dict.fromkeys(COUNTS, 0))
    if mentions(headers.get("on_hand", ""), WORDS["unreserved"]):
        stock["reserved"] = 0.0
    stock.attrs["label"] = table.label
    return stock
