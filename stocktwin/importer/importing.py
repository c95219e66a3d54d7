"""`import`: read an export, account for every row and unit, and write a scenario that runs."""

import os
from pathlib import Path
from typing import Any, Unpack

from stocktwin.catalogue.resampled import NOTES, imported_scenario
from stocktwin.importer.anylogistix.conversion import convert
from stocktwin.importer.joining import build_catalogue
from stocktwin.importer.sales.reading import read_sales
from stocktwin.importer.settings import FilePath, ImportOptions, ImportSettings, Sources
from twin.common import limits
from twin.common.bulk import collector_paused
from twin.common.errors import InputError, collecting, listing, raised
from twin.files.checks import require_file, within_memory
from twin.files.protection import protecting, will_write
from twin.files.sheets import is_anylogistix
from twin.files.sources import label_of
from twin.files.writing import require_writable, write_csv
from twin.scenario.export import side_files, write_yaml

_STARTING_SERVICE = 0.95


@collector_paused()
@protecting()
@collecting()
def import_orders(
    orders: Sources, out: FilePath, *, force: bool = False, **options: Unpack[ImportOptions]
) -> dict[str, Any]:
    """Write `out/scenario.yaml` from sales or an anyLogistix workbook, and return what `import --json` prints.

    `orders` is a path, a DataFrame, or a list of them. The `options` are that command's flags, such as `items`, `stock`
    and `lead_time`; `columns` names columns by role, as in `{"product": "Category"}`.
    """
    settings, folder = ImportSettings(**options), Path(out)
    require_writable(folder, folder=True)
    if not force and folder.is_dir() and any(folder.iterdir()):
        raise InputError(
            f"{folder}: already exists and is not empty. Choose another --out, or add --force to write into it."
        )
    if workbook := _anylogistix_workbook(orders, settings):
        return _import_workbook(workbook, folder / "scenario.yaml")
    with within_memory(label_of(orders)):
        catalogue = build_catalogue(read_sales(orders, settings), settings)
        scenario, added = imported_scenario(catalogue, settings.starting_service or _STARTING_SERVICE)
    sales = catalogue.sales

    target = folder / "scenario.yaml"
    will_write(target, folder / "skipped.csv", *side_files(scenario, target, "").values())
    write_csv(folder / "skipped.csv", sales.skipped_rows())
    opening = f"Imported from {sales.name}. Replace what is listed under `assumptions`, then remove it from that list."
    write_yaml(scenario, target, opening, "", NOTES)
    return {
        "scenario": str(target),
        **sales.summary(),
        "units_added": added,
        "sites": [site.name for site in scenario.sites],
        "assumptions": list(scenario.settings.assumptions or ()),
        "warnings": list(raised()),
    }


def _anylogistix_workbook(orders: Sources, settings: ImportSettings) -> Path | None:
    sources = orders if isinstance(orders, list | tuple) else [orders]
    books = [Path(one) for one in sources if isinstance(one, str | os.PathLike) and is_anylogistix(Path(one))]
    flags = [f"--{name.replace('_', '-')}" for name, value in vars(settings).items() if _is_given(value)]
    if books and (len(sources) > 1 or flags):
        given = listing(flags) or "the other files"
        raise InputError(f"{books[0]}: is an anyLogistix workbook, which holds a whole model. Leave out {given}.")
    return books[0] if books else None


def _is_given(value: object) -> bool:
    return bool(value) if isinstance(value, bool | dict | list | tuple) else value is not None


def _import_workbook(workbook: Path, target: Path) -> dict[str, Any]:
    require_file(workbook, limits.TABLE_BYTES)
    scenario, about = convert(workbook)
    will_write(target, *side_files(scenario, target, "").values())
    write_yaml(scenario, target, f"Imported from {workbook.name}. `assumptions` lists how it differs.", "")
    return {
        "scenario": str(target),
        "anylogistix": about,
        "products": len(scenario.products),
        "customers": len(scenario.customers),
        "sites": [site.name for site in scenario.sites],
        "assumptions": list(scenario.settings.assumptions or ()),
        "warnings": list(raised()),
    }
