"""One file on its own: whether it can be read, and from which columns."""

from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stocktwin.catalogue.sales import Sales
from stocktwin.importer.columns.roles import recognizer
from stocktwin.importer.columns.vocabulary import KNOWN
from stocktwin.importer.for_planning import is_scenario
from stocktwin.importer.sales.reading import read_sales
from stocktwin.importer.settings import ImportSettings
from stocktwin.importer.tables.calendar import read_calendar
from stocktwin.importer.tables.components import read_components
from stocktwin.importer.tables.fields import read_fields
from stocktwin.importer.tables.figures import read_figures
from stocktwin.importer.tables.in_stock import read_in_stock
from stocktwin.importer.tables.items import read_items
from stocktwin.importer.tables.purchases import read_purchases
from stocktwin.importer.tables.stock import read_stock
from stocktwin.importer.tables.suppliers import read_suppliers
from twin.common.errors import InputError
from twin.files.checks import within_memory
from twin.files.sources import read_tables
from twin.files.table import as_text

_MOST_COLUMNS, _FIRST_ROWS, _MOST_KINDS = 80, 4, 12


def sales_in(path: Path, settings: ImportSettings, as_of: np.datetime64 | None = None) -> Sales:
    """Only from tables: a scenario may name other files."""
    if is_scenario(path):
        raise InputError(f"{path}: is a scenario. Give a table of sales.")
    with within_memory(str(path)):
        return read_sales(path, settings, as_of, for_plan=True)


def no_sales() -> Sales:
    """To read other files by, until there are any."""
    return read_sales(pd.DataFrame({"date": ["2000-01-01"], "quantity": [1]}), ImportSettings(), for_plan=True)


def inspected(role: str, path: Path, settings: ImportSettings, sales: Sales) -> dict[str, Any]:
    """Its `rows`, and its `columns` by what they hold."""
    options = settings.table_options(role)
    readers = {
        "items": lambda: read_items(path, options, sales),
        "stock": lambda: read_stock(path, options, sales),
        "suppliers": lambda: read_suppliers(path, options, sales),
        "purchases": lambda: read_purchases(path, options, sales, None),
        "calendar": lambda: read_calendar(path, options, sales),
        "components": lambda: read_components(path, options, sales, []),
        "in_stock": lambda: read_in_stock(path, options, sales),
        "forecast": lambda: read_figures(path, options, "forecast", KNOWN["forecast"]["mean"]),
    }
    with within_memory(str(path)):
        table = readers[role]()
        if role in ("calendar", "in_stock", "forecast"):
            return {"rows": len(table), "columns": table.attrs.get("columns", {})}
        fields = read_fields(path, KNOWN[role], role, options, sales)
    return {"rows": len(fields.frame), "columns": fields.headers}


def glance_at(path: Path, settings: ImportSettings) -> dict[str, Any]:
    """The sales' `headers`, `first_rows`, and the `conditions` that could tell demand from other rows."""
    try:
        table = read_tables(path, recognizer({}), settings.table_options("sales"), "sales")[0]
    except InputError:
        return {"headers": [], "first_rows": [], "conditions": []}
    columns = dict(islice(table.columns.items(), _MOST_COLUMNS))
    cells = [[as_text(one.distinct[code])[:40] for code in one.codes[:_FIRST_ROWS]] for one in columns.values()]
    few = {header: one.distinct for header, one in columns.items() if 1 < len(one.distinct) <= _MOST_KINDS}
    conditions = [f"{header}={as_text(cell)}" for header, own in few.items() for cell in own if cell != ""]
    return {"headers": list(columns), "first_rows": list(zip(*cells, strict=True)), "conditions": conditions}
