"""`import`: read an export, account for every row, and write a scenario that runs."""

import os
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from stocktwin.importer.assumptions import NOTES, Assumptions, Facts, build_scenario
from stocktwin.importer.columns import Given, assign_roles, recognizer
from stocktwin.importer.customers import find_customers
from stocktwin.importer.orders import OrderLines, RowAccount, read_orders
from stocktwin.importer.sites import propose_sites, read_sites
from twin.common.arrays import Array, Floats, Ints
from twin.common.bulk import collector_paused
from twin.common.errors import InputError, listing, warn
from twin.files.options import TableOptions
from twin.files.protection import protecting, will_write
from twin.files.reading import read_table
from twin.files.writing import require_writable, write_csv
from twin.scenario.export import side_files, write_yaml
from twin.scenario.model import History

FilePath = str | os.PathLike[str]
_LONG_GAP_DAYS = 180


@collector_paused()
@protecting()
def import_orders(
    orders: FilePath,
    out: FilePath,
    *,
    sites: FilePath | None = None,
    site_count: int | None = None,
    columns: Given | None = None,
    country: str | None = None,
    lead_time: float | None = None,
    holding_rate: float | None = None,
    order_cost: float | None = None,
    lost_sale_share: float | None = None,
    price: float | None = None,
    starting_service: float | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    force: bool = False,
) -> dict[str, Any]:
    """Write `out/scenario.yaml` from an order export, and return what `stocktwin import --json` prints.

    The arguments are that command's flags. `columns` names columns by role, as in `{"product": "Category"}`.
    """
    path, folder, options = Path(orders), Path(out), TableOptions(decimal, date_order, encoding, sheet)
    chosen = {
        "lead_time": lead_time, "holding_rate": holding_rate, "order_cost": order_cost,
        "lost_sale_share": lost_sale_share, "price": price, "starting_service": starting_service,
    }  # fmt: skip
    given = {name: value for name, value in chosen.items() if value is not None}
    assumed = Assumptions(**given)
    require_writable(folder, folder=True)
    if not force and folder.is_dir() and any(folder.iterdir()):
        raise InputError(
            f"{folder}: already exists and is not empty. Choose another --out, or add --force to write into it."
        )
    if sites is not None and site_count is not None:
        raise InputError("--sites and --site-count both say where the sites are. Give one of them.")
    target, skipped = folder / "scenario.yaml", folder / "skipped.csv"
    will_write(target, skipped, folder / "orders.csv")

    table = read_table(path, recognizer(columns or {}), options)
    if not len(table):
        raise InputError(f"{table.label}: has a header but no orders. Export some rows.")
    roles = assign_roles(table, columns or {})
    account = RowAccount(table)
    lines = read_orders(table, roles, account)
    customers = find_customers(table, roles, country, account)
    used = account.used
    if not used.any():
        reasons = ", ".join(f"{reason}: {rows:,}" for reason, rows in account.counts().items())
        raise InputError(
            f"{table.label}: no row can be used ({reasons}). Check the columns, and name them with options such "
            f"as --date-column."
        )

    dates, quantity = lines.date[used], lines.quantity[used]
    _warn_of_gaps(dates)
    products, product, prices = _products(lines, used)
    history = History((dates - dates.min()).astype(float), customers.of_row[used], product, quantity.astype(np.int64))
    located = customers.places[0].coordinates is not None
    site_rows = None if sites is None else read_sites(Path(sites), options, located)
    if not located and len(site_rows or range(site_count or 1)) > 1:
        raise table.header_origin.error(
            "",
            "no column says where customers are, so they cannot be shared among sites. Name one with --place-column.",
        )
    site_rows = site_rows or propose_sites(
        customers.places, np.bincount(history.customer, quantity), 1 if site_count is None else site_count
    )
    in_words = assumed.in_words(set(given), bool(np.isnan(prices).any()))
    scenario = build_scenario(
        Facts(path.stem, dates.min().item(), history, products, prices, customers.places, site_rows), assumed, in_words
    )

    will_write(*side_files(scenario, target, "").values())
    write_csv(skipped, account.skipped_rows())
    write_yaml(
        scenario,
        target,
        f"Imported from {path.name}. Replace what is marked ASSUMED, then remove it from `assumptions`.",
        "",
        NOTES,
    )
    return {
        "scenario": str(target),
        "rows_read": len(table),
        "rows_used": len(history),
        "skipped": account.counts(),
        "units": int(history.quantity.sum()),
        "first_date": str(dates.min()),
        "last_date": str(dates.max()),
        "products": len(products),
        "customers": len(customers.places),
        "sites": [site.name for site in scenario.sites],
        "placed": customers.rows_by_method,
        "columns": {role: " + ".join(headers) for role, headers in roles.items()},
        "assumptions": in_words,
    }


def _products(lines: OrderLines, used: Array) -> tuple[list[str], Ints, Floats]:
    """Their names, each used row's product, and each one's mean price."""
    labels = np.array([" - ".join(filter(None, cells)) or "product" for cells in lines.products.distinct], dtype=object)
    codes, of_row = np.unique(lines.products.codes[used], return_inverse=True)
    names, of_code = np.unique(labels[codes], return_inverse=True)
    product, value = of_code[of_row], lines.value[used]
    priced = np.isfinite(value) & (value > 0)
    if priced.any() and not priced.all():
        warn(f"{(~priced).sum():,} rows have no price above 0. They count as demand, but not towards the mean price.")
    if alike := [name for name, count in Counter(name.casefold() for name in names).items() if count > 1]:
        warn(f"Some products differ only in letter case, and are kept apart: {listing(alike, 5)}.")
    values, units = (
        np.bincount(product[priced], amounts[priced], len(names)) for amounts in (value, lines.quantity[used])
    )
    return names.tolist(), product, np.divide(values, units, out=np.full(len(names), np.nan), where=units > 0)


def _warn_of_gaps(dates: Array) -> None:
    days = np.unique(dates)
    gaps = np.diff(days).astype(int)
    if gaps.max(initial=0) > _LONG_GAP_DAYS:
        before, after = days[gaps.argmax()], days[gaps.argmax() + 1]
        warn(
            f"There is no order between {before} and {after}. Those weeks count as weeks without demand; if a "
            f"date is mistyped, correct it."
        )
