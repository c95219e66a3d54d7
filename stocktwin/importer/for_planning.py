"""What `plan` reads: sales with their tables, a scenario with an order history, or the example."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stocktwin.catalogue.from_scenario import tables_of
from stocktwin.catalogue.records import Catalogue
from stocktwin.catalogue.sales import Sales
from stocktwin.importer.example import TABLES, is_example
from stocktwin.importer.joining import build_catalogue
from stocktwin.importer.sales.reading import read_sales
from stocktwin.importer.settings import ImportSettings, PlanInputs, Sources
from stocktwin.simulation.running import load
from twin.files.checks import within_memory
from twin.files.sheets import is_anylogistix, is_workbook, read_sheets
from twin.files.sources import label_of
from twin.files.table import header_key
from twin.scenario.loading import bundled_names
from twin.scenario.model import Scenario

SalesReader = Callable[[Sources, ImportSettings, np.datetime64 | None], Sales]
READ_SALES: SalesReader = partial(read_sales, for_plan=True)


def read_catalogue(
    source: Sources | Scenario, settings: ImportSettings, inputs: PlanInputs, read: SalesReader = READ_SALES
) -> Catalogue:
    """The user's tables take the place of a scenario's or the example's own."""
    source = source[0] if isinstance(source, list | tuple) and len(source) == 1 else source
    own: dict[str, Any] = {}
    if scenario := _as_scenario_if_one(source):
        own, settings = tables_of(scenario)._asdict(), replace(settings, keep_fees=True)
    elif is_example(source):
        is_changed = settings.items is not None or settings.stock is not None  # its suppliers may then not fit
        own = {name: table for name, table in TABLES.items() if not is_changed or name in ("sales", "items", "stock")}
    sold = own.pop("sales", source)
    for name in own.keys() & vars(inputs):
        table = own.pop(name)
        inputs = replace(inputs, **{name: table}) if getattr(inputs, name) is None else inputs
    settings = replace(settings, **{name: table for name, table in own.items() if getattr(settings, name) is None})
    with within_memory(label_of(sold)):
        sales = read(sold, settings, inputs.as_of)
        sales = replace(sales, name=scenario.name) if scenario else sales
        # A made-up order cost would make up today's lots, so without one each review orders what it needs.
        return build_catalogue(sales, settings, inputs, order_cost=0)


def _as_scenario_if_one(source: Sources | Scenario) -> Scenario | None:
    if isinstance(source, Scenario | pd.DataFrame | list | tuple):
        return source if isinstance(source, Scenario) else None
    return load(path) if is_scenario(path := Path(str(source))) else None


def is_scenario(path: Path) -> bool:
    """Also an anyLogistix workbook, of which loading says how to convert it."""
    if path.suffix.lower() in (".yaml", ".yml") or (str(path) in bundled_names() and not path.exists()):
        return True
    is_book = path.suffix.lower() == ".xlsx" and path.is_file() and path.stat().st_size < 20e6 and is_workbook(path)
    return is_anylogistix(path) or (is_book and {"inventory", "suppliers"} <= set(map(header_key, read_sheets(path))))
