"""A sheet's rows in common terms, with the cells that it gives once for an order filled in."""

import numpy as np
import pandas as pd

from stocktwin.importer.columns.cells import is_date, labels, where
from stocktwin.importer.columns.codes import require_whole_codes
from stocktwin.importer.columns.roles import WORDS
from stocktwin.importer.columns.shapes import Shaped, read_dates
from stocktwin.importer.columns.units import unit_labels
from stocktwin.importer.columns.vocabulary import named, pattern, says
from stocktwin.importer.sales.kinds import movements_and_credits, warn_of_kept
from stocktwin.importer.sales.prices import row_values
from stocktwin.importer.settings import ImportSettings
from twin.common.arrays import Array, Ints
from twin.common.errors import warn

NAMES = (
    "site",
    "customer",
    "place",
    "state",
    "country",
    "order",
    "product",
    "description",
    "group",
    "movement",
    "in_stock",
    "unit",
    "verdict",
)
_ORDER_LEVEL = ("order", "site", "customer", "place", "state", "country")
_VERDICTS = ("cancelled order", "return", "draft or quote")
_RETURN = 1 + _VERDICTS.index("return")
_MOVEMENT, _TOTAL, _HEADING = range(len(_VERDICTS) + 1, len(_VERDICTS) + 4)
_OFTEN = 0.1  # of the rows: fewer blank dates, in a file without order numbers, are slips and not a habit


def common_rows(sheet: Shaped, settings: ImportSettings) -> tuple[pd.DataFrame, str | None]:
    """NAMES, date, quantity, unreadable, value, latitude and longitude; and the kind of period, if it is named."""
    table, roles, given = sheet.table, sheet.roles, settings.columns or {}
    for header in roles.get("product", ()):
        require_whole_codes(table, header)
    others = [header for header in table.columns if header not in roles.get("product", ())]
    columns = roles | {
        "description": named(others, WORDS["descriptions"])[:1],
        "group": named(others, WORDS["groups"])[:1],
    }
    rows = pd.DataFrame({name: labels(table, *columns.get(name, ())) for name in NAMES})
    moments, period = read_dates(table, roles)
    rows["date"] = moments
    for role in ("latitude", "longitude"):
        rows[role] = table.numbers(roles[role][0]) if role in roles else np.float32(np.nan)
    rows["quantity"], rows["unreadable"] = 1.0, False
    if "quantity" in roles:
        rows["unit"] = unit_labels(table, roles["quantity"][0])
        rows["quantity"] = table.numbers(roles["quantity"][0])
        written = where(labels(table, *roles["quantity"]), lambda text: text.strip("-–"))
        rows["unreadable"] = written & ~np.isfinite(rows["quantity"])
        if sheet.is_wide:
            rows["quantity"] = rows["quantity"].where(written, 0)
    _name_blank_products(sheet, rows)
    is_total = _total_rows(sheet, rows)
    if sheet.is_outline is not None:
        is_total = is_total | sheet.is_outline
    first = _first_lines(sheet, rows, is_total)
    for name in (*_ORDER_LEVEL, "date", "latitude", "longitude") if (first != np.arange(len(rows))).any() else ():
        is_blank = rows[name] == "" if name in NAMES else rows[name].isna()
        rows[name] = rows[name].iloc[np.where(is_blank, first, np.arange(len(rows)))].reset_index(drop=True)
    verdicts = _statuses(sheet, first)
    is_movement, is_credit = movements_and_credits(sheet, rows, first, settings.demand_conditions)
    may_undo = is_credit & (rows["customer"] != "").to_numpy()
    verdicts[(verdicts == 0) & is_movement] = _MOVEMENT
    verdicts[(verdicts == 0) & is_credit & ~may_undo] = _RETURN
    verdicts[is_total] = _TOTAL
    if sheet.is_outline is not None:
        verdicts[sheet.is_outline & rows["quantity"].isna().to_numpy()] = _HEADING
    rows["verdict"] = pd.Categorical.from_codes(
        verdicts, pd.Index(["", *_VERDICTS, "stock movement", "total row", "heading"], dtype=object)
    )
    rows["value"] = row_values(table, roles, rows, "amount" in given, "price" in given)
    if may_undo.any():
        rows.loc[may_undo, "quantity"] *= -1
    return rows, period


def _name_blank_products(sheet: Shaped, rows: pd.DataFrame) -> None:
    """A line without a code is still demand, under its description."""
    blank = (rows["product"] == "").to_numpy() & (rows["description"] != "").to_numpy()
    if blank.any() and len(sheet.roles.get("product", ())) == 1 and not named(sheet.roles["product"], WORDS["groups"]):
        names = np.where(blank, rows["description"].astype(object), rows["product"].astype(object))
        rows["product"] = pd.Categorical(names, pd.Index(sorted(set(names)), dtype=object))


def _total_rows(sheet: Shaped, rows: pd.DataFrame) -> Array:
    table, undated = sheet.table, rows["date"].isna().to_numpy()
    is_total = where(rows["product"], pattern("total").fullmatch) | where(rows["site"], pattern("total").fullmatch)
    unnamed = undated | ((rows["product"] == "").to_numpy() & ("product" in sheet.roles))
    if unnamed.any():
        for header in table.columns:
            is_total |= unnamed & where(labels(table, header), pattern("subtotal").fullmatch)
        quantity = np.nan_to_num(rows["quantity"].to_numpy())
        is_total |= (
            unnamed & (quantity > 0) & np.isclose(quantity, quantity[~unnamed & ~is_total].sum()) & (len(rows) > 3)
        )
    return np.asarray(is_total)


def _first_lines(sheet: Shaped, rows: pd.DataFrame, is_total: Array) -> Ints:
    """For each row, the first line of its order."""
    table, roles, own = sheet.table, sheet.roles, np.arange(len(rows))
    if sheet.is_wide:
        return own
    dating = [header for role in ("date", "year") for header in roles.get(role, ())]
    is_bare = (
        ~where(labels(table, *dating), bool)
        & ~is_total
        & ((rows["product"] != "") | ("product" not in roles)).to_numpy()
    )
    is_bare &= (
        (rows[["order", "customer", "place"]].astype(object) == "").all(axis=1).to_numpy() if is_bare.any() else False
    )
    if "order" not in roles and "customer" not in roles and is_bare.any():
        is_bare &= is_bare.mean() >= _OFTEN and is_bare.sum() > 1
        if is_bare.any():
            warn(f"{table.label}: {is_bare.sum():,} rows have no date, and were given that of the row above.")
    first = np.maximum.accumulate(own * ~is_bare) if is_bare.any() else own
    if "order" not in roles:
        return first
    order = rows["order"].array[first]
    firsts = pd.Series(own).groupby(order.codes).transform("min").to_numpy()
    return np.where(order != "", firsts, first)


def _statuses(sheet: Shaped, first: Ints) -> Array:
    """0, or 1 + the place in _VERDICTS. A column may say what happened, or be named for it and say yes or when."""
    verdicts = np.zeros(len(first), np.int8)
    for header in sheet.roles.get("status", ()):
        status = labels(sheet.table, header)
        status = status[np.where(status == "", first, np.arange(len(first)))]
        meanings = [
            header.replace("_", " ") if says(text, "yes") or is_date(text) else text for text in status.categories
        ]
        verdicts = np.where(verdicts, verdicts, np.array([_verdict(text) for text in meanings])[status.codes])
        if len(kept := [text for text in status[verdicts == 0].unique() if text]) > 1:
            warn_of_kept(sheet, header, kept)
    return verdicts


def _verdict(status: str) -> int:
    """Of "Unpaid, cancelled" there remains "cancelled"."""
    meant = [
        pattern("denied").sub("", clause).strip() for clause in pattern("clause break").split(status.replace("_", " "))
    ]
    return next((code for code, kind in enumerate(_VERDICTS, 1) if any(map(pattern(kind).search, meant))), 0)


def joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    if len(frames) == 1:
        return frames[0]
    names = {
        name: pd.api.types.union_categoricals([one[name] for one in frames], sort_categories=True) for name in NAMES
    }
    return pd.concat([one.drop(columns=list(NAMES)) for one in frames], ignore_index=True).assign(**names)
