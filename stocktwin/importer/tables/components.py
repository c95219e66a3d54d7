"""The bill of materials."""

from graphlib import CycleError, TopologicalSorter

import pandas as pd

from stocktwin.catalogue.sales import Sales
from stocktwin.importer.columns.vocabulary import KNOWN
from stocktwin.importer.settings import Source
from stocktwin.importer.tables.fields import read_fields
from stocktwin.importer.tables.names import respelt
from stocktwin.importer.tables.values import refuse
from twin.common import limits
from twin.files.options import TableOptions


def read_components(source: Source, options: TableOptions, sales: Sales, listed: list[str]) -> pd.DataFrame:
    """`product`, `component` and `quantity`, with the names that the sales or the item list use."""
    table, bill, headers = read_fields(source, KNOWN["components"], "components", options, sales)
    if "component" not in headers:
        raise table.header_origin.error("", "--components needs the columns product, component and quantity.")
    for name in ("product", "component"):
        bill[name] = respelt(respelt(bill[name], listed), sales.products)
    header, units = headers["component"], bill["quantity"].fillna(1)
    refuse(table, bill, bill["component"] == "", header, "is empty. Name the component, or remove the row.")
    problem = f"{{cell}} is not a whole number from 1 to {limits.COMPONENTS:,}. Count the component in a smaller unit."
    refuse(
        table, bill, (units % 1 != 0) | ~units.between(1, limits.COMPONENTS), headers.get("quantity", header), problem
    )
    twice = bill.duplicated(["product", "component"])
    refuse(table, bill, twice, header, "this product already has '{cell}'. Give one row with the whole quantity.")
    try:
        TopologicalSorter(bill.groupby("product")["component"].agg(list).to_dict()).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        row = bill.loc[(bill["product"] == cycle[0]) & (bill["component"] == cycle[1]), "place"].iloc[0]
        problem = f"the bill has a cycle: {' needs '.join(cycle)}. Remove one of these rows."
        raise table.origin(row).error(header, problem) from None
    bill = bill[["product", "component"]].assign(quantity=units.astype(int))
    bill.attrs["label"] = table.label
    return bill
