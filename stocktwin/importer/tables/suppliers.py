"""The list of suppliers."""

import pandas as pd

from stocktwin.catalogue.sales import Sales
from stocktwin.importer.columns.cells import labels
from stocktwin.importer.columns.roles import WORDS
from stocktwin.importer.columns.vocabulary import KNOWN, mentions
from stocktwin.importer.settings import Source
from stocktwin.importer.tables.days import Span, spans_in, weekdays_in
from stocktwin.importer.tables.fields import read_fields
from stocktwin.importer.tables.names import in_one_case
from stocktwin.importer.tables.values import agreed, refuse
from twin.common.errors import warn
from twin.files.currencies import currency_in_cell, currency_in_header
from twin.files.options import TableOptions
from twin.files.table import Table

SUPPLIER_KEY = ["supplier", "site"]
FIGURES = ["order_cost", "min_order_value", "min_order_units", "free_freight_from"]
FIGURES += ["truck_weight", "truck_volume", "truck_cost"]
TERMS = [*FIGURES, "order_days", "closed", "email", "address", "lead_time_days"]


def read_suppliers(source: Source, options: TableOptions, sales: Sales) -> pd.DataFrame:
    """A row for each supplier and site, with its `origin`. What is not given is missing, also among the texts."""
    names = KNOWN["suppliers"] | {"lead_time_days": KNOWN["items"]["lead_time_days"]}
    table, rows, headers = read_fields(source, names, "suppliers", options, sales)
    about = rows.attrs | {"label": table.label}
    if not len(rows):
        warn(f"{table.label}: has a header but no rows, so no supplier has terms.")
    rows = rows.assign(**{name: in_one_case(rows[name]) for name in SUPPLIER_KEY})
    if "minimum" in headers:
        field = _kind_of_minimum(table, headers)
        rows[field], headers[field] = rows["minimum"], headers["minimum"]
    for name in ("order_days", "email", "address"):
        rows[name] = rows[name].where(rows[name].map(lambda text: bool(text.strip("-–"))).astype(bool))
    days = rows["order_days"].map(weekdays_in, na_action="ignore").astype(object)
    problem = "'{cell}' is not a list of weekdays. Write it as Mon, Thu or as Mon-Fri."
    refuse(table, rows, rows["order_days"].notna() & days.isna(), headers.get("order_days", ""), problem)
    rows["order_days"] = days
    single = {name: headers[name] for name in TERMS if name in headers and name != "closed"}
    problem = "this supplier already has a row, with another value. Keep one, or add a site column."
    rows = agreed(table, rows, SUPPLIER_KEY, single, problem) if single else rows
    spans, closed = _closures(table, rows, headers), dict[tuple[str, str], set[Span]]()
    for supplier, site, place in rows[[*SUPPLIER_KEY, "place"]].itertuples(index=False):
        closed.setdefault((supplier, site), set()).update(spans.get(place, ()))
    rows = rows.drop_duplicates(SUPPLIER_KEY)
    rows["closed"] = pd.Series([tuple(sorted(own)) or None for own in closed.values()], rows.index, dtype=object)
    rows["origin"] = pd.Series([table.origin(place) for place in rows["place"]], rows.index, dtype=object)
    rows = rows[[*SUPPLIER_KEY, *TERMS, "origin"]]
    rows.attrs = about
    return rows


def _kind_of_minimum(table: Table, headers: dict[str, str]) -> str:
    """A bare `Minimum order` may be money or units."""
    header = headers["minimum"]
    cells = labels(table, header).categories
    is_money = currency_in_header(header) or mentions(header, WORDS["worth"]) or any(map(currency_in_cell, cells))
    is_count = mentions(header, KNOWN["sales"]["quantity"]["names"])
    left = {"min_order_value", "min_order_units"} - set(headers)
    left &= {"min_order_value"} if is_money else {"min_order_units"} if is_count else left
    if len(left) != 1:
        raise table.header_origin.error(header, "may be money or units. Head it min_order_value or min_order_units.")
    return left.pop()


def _closures(table: Table, rows: pd.DataFrame, headers: dict[str, str]) -> dict[int, tuple[Span, ...]]:
    problem = "has no first day. Give it in a column `closed`."
    refuse(table, rows, (rows["closed_until"] != "") & (rows["closed"] == ""), headers.get("closed_until", ""), problem)
    if "closed" not in headers:
        return {}
    cells = table.text(headers["closed"])  # with their line breaks
    ends = zip(rows["place"], rows["closed_until"], strict=True)
    texts = {row: f"{cells[row]} to {last}" if last.strip("-–") else cells[row] for row, last in ends}
    return spans_in(table, headers["closed"], texts)
