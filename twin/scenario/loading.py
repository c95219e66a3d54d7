"""From a path or a bundled name to a checked scenario."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from twin.common import limits
from twin.common.errors import InputError, listing
from twin.files.protection import protecting
from twin.places.gazetteer import locate
from twin.scenario.checks import check_scenario, require_unique, warn_of_idle_input
from twin.scenario.documents import Document, RawTable, read_document, table_options
from twin.scenario.long_tables import read_history, read_levels, read_open_orders
from twin.scenario.model import History, Scenario
from twin.scenario.production import check_production
from twin.scenario.rows import RawRow, checked_row, raw_rows
from twin.scenario.schema import LONG_TABLES, TABLES, Demand, Inventory, Located, Product, Production, Row, Settings
from twin.scenario.supplier_terms import check_terms

AnyPlace = TypeVar("AnyPlace", bound=Located)
BUNDLED = Path(__file__).parents[2] / "scenarios"


def load_scenario(source: str | os.PathLike[str]) -> Scenario:
    path = _find(os.fspath(source), Path())
    with protecting() as files:
        document = _with_ancestors(path, ())
    document.settings.values.setdefault("name", path.stem)
    return scenario_from(document, files=frozenset(files.read))


def bundled_names() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.yaml"))


def _find(name: str, folder: Path, asking: Path | None = None) -> Path:
    path = folder / name
    is_file = os.path.isfile(path)  # noqa: PTH113 (Path.is_file raises on a name that is too long)
    if is_file and not (asking and name in bundled_names() and path.samefile(asking)):
        return path
    if name in bundled_names():
        return BUNDLED / f"{name}.yaml"
    raise InputError(f"{path}: no such file. Give a scenario file, or one of: {listing(bundled_names())}.")


def _with_ancestors(path: Path, descendants: tuple[Path, ...]) -> Document:
    return read_document(path, lambda settings: _parent(path, settings, descendants))


def _parent(path: Path, settings: RawRow, descendants: tuple[Path, ...]) -> Document | None:
    parent = settings.values.get("extends")
    if parent is None:
        return None
    chain = (*descendants, path.resolve())
    try:
        parent_path = _find(str(parent), path.parent, path)
    except InputError as error:
        raise settings.error("extends", str(error)) from None
    if parent_path.resolve() in chain:
        loop = " → ".join(step.name for step in (*chain, parent_path))
        raise settings.error("extends", f"forms a loop: {loop}. Remove one `extends`.")
    if len(chain) > limits.EXTENDS_DEPTH:
        raise settings.error("extends", f"is over the limit of {limits.EXTENDS_DEPTH} in a row. Merge some files.")
    return _with_ancestors(parent_path, chain)


def scenario_from(document: Document, history: History | None = None, files: frozenset[Path] = frozenset()) -> Scenario:
    """A `history` that is already in arrays takes the place of the document's."""
    settings = checked_row(Settings, document.settings)
    tables: dict[str, Any] = {
        name: _rows(model, document.tables.get(name, [])) for name, model in TABLES.items() if name not in LONG_TABLES
    }
    for name in ("suppliers", "sites", "customers", "inventory"):
        if not tables[name] and not (name == "suppliers" and tables["production"]):
            raise settings.origin.error(name, "is missing or empty. Add the table, with at least one row.")
    products = tables["products"] = tables["products"] or _implied_products(tables["inventory"])
    require_unique(((row.name, row) for row in products), "name")
    require_unique(((row.name, row) for name in ("suppliers", "sites", "customers") for row in tables[name]), "name")
    for name in ("inventory", "demand", "production"):
        tables[name] = tuple(_with_product(row, products) for row in tables[name])
    for name in ("suppliers", "sites", "customers"):
        tables[name] = tuple(with_coordinates(row) for row in tables[name])
    orders, start_date = read_history(
        document.tables.get("orders", []),
        [row.name for row in tables["customers"]],
        [row.name for row in products],
        settings.start_date,
        document.history_options or table_options(document.settings),
    )
    settings = settings.model_copy(update={"start_date": start_date})
    scenario = Scenario(settings, orders=history or orders, files=files, **tables)
    check_scenario(scenario)
    check_production(scenario)
    check_terms(scenario)
    for name, read in (("open_orders", read_open_orders), ("levels", read_levels)):
        tables[name] = read(
            document.tables.get(name, []), scenario.inventory, start_date, table_options(document.settings)
        )
    scenario = replace(scenario, **tables)
    if history is None:
        warn_of_idle_input(scenario)
    return scenario


def _rows(model: type[Row], table: RawTable) -> tuple[Any, ...]:
    rows = table if isinstance(table, list) else raw_rows(table, model.headers())
    return tuple(checked_row(model, row) for row in rows)


def _implied_products(inventory: tuple[Inventory, ...]) -> tuple[Product, ...]:
    names = dict.fromkeys(row.product for row in inventory if row.product) or {"product": None}
    return tuple(Product.model_validate({"name": name}) for name in names)


def _with_product(row: Inventory | Demand | Production, products: tuple[Product, ...]) -> Row:
    if row.product is not None:
        return row
    if len(products) > 1:
        raise row.origin.error("product", f"is missing. Name one of: {listing(item.name for item in products)}.")
    return row.model_copy(update={"product": products[0].name})


def with_coordinates(row: AnyPlace) -> AnyPlace:
    if (row.latitude is None) != (row.longitude is None):
        missing = "latitude" if row.latitude is None else "longitude"
        raise row.origin.error(missing, "is missing. Give both latitude and longitude, or neither.")
    if row.place is None or row.latitude is not None:
        return row
    try:
        town = locate(row.place)
    except InputError as error:
        raise row.origin.error("place", str(error)) from None
    return row.model_copy(update={"latitude": town.latitude, "longitude": town.longitude})
