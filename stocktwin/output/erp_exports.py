"""A plan's levels and purchases as the files that Odoo and ERPNext import."""

import datetime
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from stocktwin.output.purchase_orders.for_erp import ORDER_EXPORTS, external_id
from stocktwin.output.purchase_orders.from_plan import purchase_orders
from stocktwin.output.purchase_orders.record import PurchaseOrder
from stocktwin.output.workbooks import dated, new_workbook, write_table
from stocktwin.planning.advice.result import Plan
from twin.common.errors import Caution, listing
from twin.files.writing import escape_formula, write_csv

_MADE_UP_SUPPLIER = re.compile(r"Supplier( \(\d+\))?")


def _rules(plan: Plan) -> pd.DataFrame:
    """The levels, with names as the ERP spells them. `least` is the smallest order, before it is made whole packs."""
    levels, items, spellings = plan.policy, plan._catalogue.items, plan._catalogue.spellings
    step = levels["order_up_to"] - levels["reorder_point"]
    return levels.assign(
        erp_site=[spellings.get(name, name) for name in levels["site"]],
        erp_product=[spellings.get(name, name) for name in levels["product"]],
        least=np.maximum(step, items.min_order) * (levels["order_up_to"] > 0),
        pack=items.pack_size,
        kind=np.select([items.source >= 0, items.is_made], ["Transfer", "Manufacture"], "Purchase"),
    )


def odoo(plan: Plan) -> pd.DataFrame:
    """For stock.warehouse.orderpoint. It orders strictly below Min, and updates a rule only by its external id."""
    rules = _rules(plan)
    return pd.DataFrame(
        {
            "id": [external_id(*key) for key in zip(rules["site"], rules["product"], strict=True)],
            "product_id": rules["erp_product"],
            "location_id": rules["erp_site"],
            "product_min_qty": np.minimum(rules["reorder_point"] + 1, rules["order_up_to"]),
            "product_max_qty": rules["reorder_point"] + rules["least"],  # a rule has no field for a minimum order
            "trigger": "auto",
            "qty_multiple": rules["pack"],
        }
    )


def erpnext(plan: Plan) -> pd.DataFrame:
    """For Item. It has no maximum, and orders the larger of the quantity and the shortfall."""
    rules = _rules(plan).sort_values("product", kind="stable")
    return pd.DataFrame(
        {
            "ID": rules["erp_product"].mask(rules["product"].duplicated()),
            "reorder_levels.warehouse": rules["erp_site"],
            "reorder_levels.warehouse_reorder_level": rules["reorder_point"],
            "reorder_levels.warehouse_reorder_qty": -(-rules["least"] // rules["pack"]) * rules["pack"],
            "reorder_levels.material_request_type": rules["kind"],
        }
    )


EXPORTS: dict[str, Callable[[Plan], pd.DataFrame]] = {"odoo": odoo, "erpnext": erpnext}


def export_files(system: str) -> tuple[str, str]:
    return f"{system}.xlsx", f"{system}.csv"


def order_export_files(system: str) -> tuple[str, str]:
    return export_files(f"{system}-purchase-orders")


def write_export(plan: Plan, system: str, folder: Path) -> None:
    _write(EXPORTS[system](plan), system, folder, export_files(system), datetime.date.fromisoformat(plan.as_of))


def write_order_export(orders: Sequence[PurchaseOrder], system: str, folder: Path) -> tuple[str, ...]:
    """Returns the files' names. There are none without a purchase, as an ERP refuses an empty file."""
    if not (bought := [order for order in orders if order.lines and not order.is_transfer]):
        return ()
    _write(ORDER_EXPORTS[system](orders), system, folder, order_export_files(system), bought[0].date)
    return order_export_files(system)


def _write(table: pd.DataFrame, system: str, folder: Path, names: tuple[str, str], date: datetime.date) -> None:
    workbook, text = names
    with new_workbook(folder / workbook) as book:
        dated(book, date)
        write_table(book, book.add_worksheet(system), table, title=str)
    write_csv(folder / text, table, mark=False)  # a mark would become part of the first header


def export_cautions(plan: Plan, system: str, *, sites_are_given: bool) -> list[Caution]:
    """What to know before importing. Sites that are given, by --sites, are not made up though the sales name none."""
    sales, rules, (workbook, text) = plan._catalogue.sales, _rules(plan), export_files(system)
    said = []
    made_up = {"No site"} if sales.sites_are_named or sites_are_given else {site.name for site in sales.sites}
    if invented := sorted(made_up & set(rules["site"])):
        said.append(
            f"{workbook} has sites that Stocktwin made up, and that your ERP may not know: {listing(invented)}. Put "
            "its own names in their place, or give the sales a site column."
        )
    names = dict.fromkeys((*rules["erp_product"], *rules["erp_site"]))
    if escaped := [name for name in names if escape_formula(name) != name]:
        said.append(
            f"Import {workbook}, not {text}, where these names have an apostrophe in front so that a spreadsheet does "
            f"not take them for formulas: {listing(escaped, 5)}."
        )
    if system == "odoo" and (rules["pack"] > 1).any():
        said.append(
            "The levels count on Odoo rounding orders up to whole packs, but some versions round down. If yours does, "
            f"add qty_multiple minus 1 to product_max_qty in {workbook}."
        )
    if system == "erpnext":
        said.append(
            f"ERPNext's \"Update Existing Records\" replaces all of an item's reorder rows, so it deletes those of "
            f"warehouses that are not in {workbook}. Add such rows to the file first."
        )
    return [Caution(message, "export") for message in (*said, *_order_cautions(purchase_orders(plan), system))]


def _order_cautions(orders: Sequence[PurchaseOrder], system: str) -> list[str]:
    bought, (workbook, text) = [order for order in orders if not order.is_transfer], order_export_files(system)
    suppliers = dict.fromkeys(order.supplier for order in bought)
    said = []
    if invented := [name for name in suppliers if _MADE_UP_SUPPLIER.fullmatch(name)]:
        said.append(
            f"{workbook} has a supplier that Stocktwin made up: {listing(invented)}. Put your ERP's own name in its "
            "place, or give --items a supplier column."
        )
    if escaped := [name for name in suppliers if escape_formula(name) != name]:
        said.append(f"Import {workbook}, not {text}, where these have an apostrophe in front: {listing(escaped, 5)}.")
    unpriced = dict.fromkeys(line.product for order in bought for line in order.lines if line.unit_price is None)
    if unpriced and any(order.shows_prices for order in bought):
        said.append(f"{workbook} has no price for {listing(unpriced, 5)}. Fill it in, or it may be imported as 0.")
    return said
