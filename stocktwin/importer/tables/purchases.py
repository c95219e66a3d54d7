"""Purchase orders and their receipts, as a row for each delivery and one for what a line still lacks."""

import numpy as np
import pandas as pd

from stocktwin.catalogue.sales import Sales
from stocktwin.importer.columns.cells import where
from stocktwin.importer.columns.vocabulary import KNOWN, pattern, says
from stocktwin.importer.settings import Source
from stocktwin.importer.tables.fields import read_fields
from stocktwin.importer.tables.names import in_one_case
from stocktwin.importer.tables.values import DATES, refuse
from twin.common.errors import listing, warn
from twin.files.options import TableOptions
from twin.files.table import Table

AMOUNTS = ("quantity",)
_LINE = ["order", "line", "site", "product", "supplier", "ordered", "due", "unit"]
_MOST_DELIVERED = 1.25  # times a line's quantity; receipts that add up to more are of several lines
_NOTHING = 1e-6


def read_purchases(source: Source, options: TableOptions, sales: Sales, as_of: np.datetime64 | None) -> pd.DataFrame:
    """With `has_come`, `is_given_up` and `is_open`, as they stood on `as_of`."""
    table, rows, headers = read_fields(source, KNOWN["purchases"], "purchases", options, sales)
    if missing := [name for name in ("quantity", "ordered") if name not in headers]:
        problem = f"--purchases needs a column {' and a column '.join(missing)}."
        raise table.header_origin.error("", f"{problem} Its columns are: {listing(table.columns, 30)}.")
    rows = rows.assign(supplier=in_one_case(rows["supplier"]), **{name: rows[name].dt.floor("D") for name in DATES})
    rows = _placed(table, _with_states(_filled_in(rows, headers), headers), headers)
    rows["got"] = _received_quantities(rows, headers)
    withdrawn = rows.loc[rows["is_withdrawn"], ["order", "product"]].to_numpy().tolist()
    rows = rows[(rows["got"] > 0) | ~rows["is_withdrawn"]]
    problem = "'{cell}' is before the order's date. Correct one of them."
    refuse(table, rows, (rows["received"] < rows["ordered"]) & (rows["got"] > 0), headers.get("received", ""), problem)
    rows = _with_lines(table, rows, headers)
    if as_of is not None:
        rows = rows[rows["ordered"] <= as_of]
    result = _deliveries_and_rests(rows, as_of)
    result.attrs = {"label": table.label, "withdrawn": lambda: withdrawn}  # pandas copies `attrs` at every step
    return result


def _filled_in(rows: pd.DataFrame, headers: dict[str, str]) -> pd.DataFrame:
    """What an order says only on its first line, and a line only on its first receipt."""
    rows = rows.reset_index(drop=True)
    numbered = rows["order"].where(rows["order"] != "").ffill()
    is_same = (rows["order"] != "") & (numbered == numbered.shift())
    is_bare = (rows["order"] == "") & (rows["supplier"] == "") & ("order" in headers or "supplier" in headers)
    goes_on = rows["ordered"].isna() & (is_same | is_bare) & (rows.index > 0)
    heads = rows.loc[rows.index.to_series().mask(goes_on).ffill().astype(int)].set_axis(rows.index)
    for name in ("order", "supplier", "site", "ordered", "due", "status", "received"):
        is_blank = rows[name].isna() if name in DATES else rows[name] == ""
        if name in ("status", "received") and not is_blank[goes_on].all():
            continue  # the lines have their own
        is_blank &= rows["received_quantity"] > 0 if name == "received" else True
        rows[name] = rows[name].mask(is_blank, heads[name])
    is_receipt = goes_on & (rows["product"] == "") & rows["quantity"].isna() & (rows["received_quantity"] > 0)
    for name in ("product", "unit", "line"):
        rows[name] = rows[name].mask(is_receipt).ffill()
    return rows


def _with_states(rows: pd.DataFrame, headers: dict[str, str]) -> pd.DataFrame:
    status = rows["status"].map(lambda text: pattern("denied").sub("", text).strip()).astype(object)
    is_draft = where(rows["status"], pattern("not placed").fullmatch) | where(status, pattern("draft or quote").search)
    if headers.get("status") == "state":  # Odoo's own word for a request that was sent
        is_draft |= status == "sent"
    is_cancelled = where(status, pattern("cancelled order").search)
    is_refused = is_cancelled & where(status, pattern("by the supplier").search)
    is_deleted, is_closed = (where(rows[name], _is_marked) for name in ("is_deleted", "is_closed"))
    return rows.assign(
        is_draft=is_draft,
        is_withdrawn=(is_cancelled & ~is_refused) | is_deleted,
        is_refused=is_refused,
        is_closed=is_closed | where(status, pattern("closed order").search),
        is_received=where(rows["is_received"], _is_marked) | where(status, pattern("received order").fullmatch),
    )


def _is_marked(text: str) -> bool:
    return bool(text.strip("-–")) and not says(text, "no")


def _placed(table: Table, rows: pd.DataFrame, headers: dict[str, str]) -> pd.DataFrame:
    """The rows that order or deliver a product."""
    rows = rows[~rows["is_draft"]]
    has_receipt = (rows["received_quantity"] > 0) | rows["received"].notna()
    rows = rows[has_receipt | ~(rows["is_withdrawn"] & rows["ordered"].isna())]
    odd = {"name no product": (rows["product"] == "") & (rows["quantity"] > 0), "are returns": rows["quantity"] < 0}
    for what, is_odd in odd.items():
        if is_odd.any():
            numbers = listing(map(str, table.row_numbers[rows.loc[is_odd, "place"]]), 5)
            warn(f"{table.label}: these {table.row_word}s {what}, and are left out: {numbers}.")
    rows = rows[(rows["product"] != "") & ~(rows["quantity"] < 0)]
    refuse(table, rows, rows["ordered"].isna(), headers["ordered"], "is empty. Give the date of the order.")
    return rows


def _received_quantities(rows: pd.DataFrame, headers: dict[str, str]) -> pd.Series:
    # Where nothing else tells of receipts, a closed order has come.
    is_silent = not {"received", "received_quantity", "outstanding", "is_received"} & set(headers)
    is_done = rows["is_closed"] & ~rows["is_refused"] & ~rows["is_withdrawn"] & is_silent
    in_full = rows["quantity"].where(rows["received"].notna() | rows["is_received"] | is_done, 0)
    # SAP shows nothing left to deliver on a deleted line.
    by_rest = (rows["quantity"] - rows["outstanding"]).clip(lower=0).mask(rows["is_withdrawn"])
    return rows["received_quantity"].fillna(by_rest).fillna(in_full).fillna(0)


def _with_lines(table: Table, rows: pd.DataFrame, headers: dict[str, str]) -> pd.DataFrame:
    """Numbers the `line`s, and the `lot`s in them: a quantity ordered, with the further rows that are its receipts.

    Such a row leaves the quantity empty, repeats it, or gives what was left of it.
    """
    rows = rows.assign(line=rows.groupby(_LINE, dropna=False, sort=False).ngroup()).sort_values("line", kind="stable")
    lines = rows.groupby("line")
    is_later, before = lines.cumcount() > 0, lines[["quantity", "got"]].shift()
    problem = "is empty. Give the quantity that was ordered, or remove the row."
    refuse(table, rows, rows["quantity"].isna() & ~(is_later & (rows["got"] > 0)), headers["quantity"], problem)
    alike = rows.groupby(["line", "quantity"], dropna=False)
    repeats = (
        (rows["quantity"] == before["quantity"])
        & (alike["received"].transform("nunique") > 1)
        & (alike["got"].transform("sum") <= _MOST_DELIVERED * rows["quantity"])
        & (rows["got"] > 0)
    )
    is_rest = (before["got"] > 0) & (rows["quantity"] == before["quantity"] - before["got"])
    is_rest &= lines["received"].shift().notna()
    return rows.assign(lot=(~(rows["quantity"].isna() | repeats | is_rest)).cumsum())


def _deliveries_and_rests(rows: pd.DataFrame, as_of: np.datetime64 | None) -> pd.DataFrame:
    is_ahead = (rows["got"] > 0) & (False if as_of is None else rows["received"] > as_of)
    rows = rows.assign(got=rows["got"].mask(is_ahead, 0), is_ahead=is_ahead)
    come = rows[rows["got"] > 0]
    come = come.assign(quantity=come["got"], has_come=True, is_given_up=False)
    lots, rests = rows.groupby("lot"), rows.drop_duplicates("lot").set_index("lot")
    ends = lots[["is_closed", "is_refused", "is_withdrawn", "is_ahead"]].any()
    is_written_off = lots["outstanding"].last() <= 0
    rests = rests.assign(
        quantity=rests["quantity"] - lots["got"].sum(),
        received=rests["received"].mask(rests["received"].notna()),
        has_come=False,
        # What still had a delivery to come was not yet closed.
        is_given_up=(ends["is_closed"] | ends["is_refused"] | is_written_off) & ~ends["is_ahead"],
    )
    rests = rests[(rests["quantity"] > _NOTHING) & (~ends["is_withdrawn"] | ends["is_ahead"])]
    both = pd.concat([come, rests], ignore_index=True).sort_values("line", kind="stable", ignore_index=True)
    both = both[[*_LINE, "quantity", "received", "has_come", "is_given_up"]]
    return both.assign(is_open=~both["has_come"] & ~both["is_given_up"])
