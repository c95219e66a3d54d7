"""Columns that say what kind of transaction a row is: goods going out, goods coming in, or a credit note."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from stocktwin.importer.columns.cells import labels, where
from stocktwin.importer.columns.roles import SALES, WORDS, unclaimed
from stocktwin.importer.columns.shapes import Shaped
from stocktwin.importer.columns.vocabulary import KNOWN, key_of, mentions, named, pattern, says
from twin.common.arrays import Array, Floats, Ints
from twin.common.errors import InputError, listing, suggestion, warn

_DIRECTIONS = KNOWN["directions"]
_MOST_CODES, _SHORT = 8, 3  # in a column of directions; characters in a code that is no word
_RECEIPT_TIMES, _BALANCE = 4, 3  # × the product's usual row; by which the units in and out may differ


def movements_and_credits(
    sheet: Shaped, rows: pd.DataFrame, first: Ints, demand_when: Sequence[str]
) -> tuple[Array, Array]:
    """The rows that only move stock, and the credit notes that have the sign of a sale."""
    quantity = rows["quantity"].to_numpy()
    is_movement, is_credit = np.zeros((2, len(rows)), bool)

    def codes_in(header: str) -> pd.Categorical:
        codes = labels(sheet.table, header)
        return codes[np.where(codes == "", first, np.arange(len(first)))]

    chosen = _chosen(sheet, demand_when)
    for header in sheet.roles.get("kind", ()):
        kinds = codes_in(header)
        outwards = _are(kinds, "outwards")
        usual_sign = -1 if np.nansum(quantity[outwards]) < 0 else 1
        is_credit = _are(kinds, "credit") & (quantity * usual_sign > 0)
        if header not in chosen:
            is_movement = _are(kinds, "inwards") & outwards.any()
            if len(kept := [text for text in kinds[~is_movement & ~_are(kinds, "credit")].unique() if text]) > 1:
                warn_of_kept(sheet, header, kept)
    for header, wanted in chosen.items():
        is_movement |= ~np.asarray(codes_in(header).map(str.casefold).isin(wanted)) & ~is_credit
    if not chosen and not is_movement.any() and not sheet.is_wide:
        for header in _may_split(sheet):
            if (is_movement := _inwards(sheet, header, codes_in(header), rows)).any():
                break
    return is_movement, is_credit


def warn_of_kept(sheet: Shaped, header: str, kept: list[str]) -> None:
    warn(
        f"{sheet.table.label}, {header}: these count as demand: {listing(map(repr, kept))}. Remove the rows of "
        "any that should not."
    )


def _are(kinds: pd.Categorical, kind: str) -> Array:
    return where(kinds, lambda text: pattern(kind).fullmatch(text.replace("_", " ")))


def _chosen(sheet: Shaped, demand_when: Sequence[str]) -> dict[str, list[str]]:
    """Header → the codes that the user calls demand."""
    chosen, columns = defaultdict(list), sheet.table.columns
    for condition in demand_when:
        name, _, code = (part.strip() for part in condition.partition("="))
        header = name if name in columns else next((one for one in columns if key_of(one) == key_of(name)), None)
        if header is None:
            raise sheet.table.header_origin.error(
                "--demand-when", f"there is no column '{name}'. {suggestion(name, columns)}"
            )
        if code.casefold() not in map(str.casefold, codes := labels(sheet.table, header).categories):
            raise InputError(f"--demand-when: '{header}' never holds '{code}'. {suggestion(code, codes)}")
        chosen[header].append(code.casefold())
    return chosen


def _may_split(sheet: Shaped) -> list[str]:
    table, roles = sheet.table, sheet.roles
    movement = [
        header
        for header in roles.get("movement", ())
        if not where(labels(table, header), pattern("movement type").fullmatch).any()
    ]
    return [
        header
        for header in (*movement, *roles.get("kind", ()), *unclaimed(table, roles))
        if 2 <= len(table.columns[header].distinct) <= _MOST_CODES
        and (_is_about_kinds(header) or not mentions(header, f"{WORDS['bystanders']}, {_DIRECTIONS['unless']}"))
    ]


def _is_about_kinds(header: str) -> bool:
    own = (_DIRECTIONS[name] for name in ("headers", "is_in", "is_out"))
    names = ", ".join([SALES["kind"]["names"], SALES["movement"]["names"], *own])
    return bool(named([header], names)) or mentions(header, _DIRECTIONS["words"])


def _inwards(sheet: Shaped, header: str, codes: pd.Categorical, rows: pd.DataFrame) -> Array:
    """No row, if the column is about something else. Raises if it splits the rows and its codes do not say how."""
    quantity, none = rows["quantity"].to_numpy(), np.zeros(len(codes), bool)
    names = [name for name in codes[np.isfinite(quantity)].unique() if name]
    is_about_kinds = _is_about_kinds(header)
    if len(names) == 1 and is_about_kinds and (codes == "").mean() > 0.5:  # only the other way is marked
        names.append("")
    if len(names) < 2:
        return none
    is_direction = bool(named([header], _DIRECTIONS["headers"]))
    receipts = [name for name in names if _look_like_receipts(codes == name, quantity, rows["product"])]
    if inwards := _coded_inwards(header, names, trusts_letters=is_about_kinds or bool(receipts)):
        warn(
            f"{sheet.table.label}, {header}: rows with {listing(map(repr, inwards))} came into stock, and are left out."
        )
        return np.asarray(codes.isin(inwards))
    if any(np.nanmax(quantity[codes == name]) < 0 for name in names):  # the signs tell them apart
        return none
    are_codes = all(len(name) <= _SHORT for name in names)
    has_a_side = any(pattern(side).fullmatch(name) for name in names for side in ("in", "out"))
    is_ledger = not {"customer", "price", "amount"} & set(sheet.roles)
    if (
        (is_direction and (are_codes or receipts))
        or (is_about_kinds and has_a_side and "kind" not in sheet.roles)
        or (receipts and (are_codes or is_ledger if is_about_kinds else are_codes and is_ledger and len(names) == 2))
    ):
        usual = max(names, key=lambda name: int((codes == name).sum()))
        raise sheet.table.header_origin.error(
            header,
            f"seems to tell goods going out from goods coming in, by {listing(map(repr, names))}. Say which rows are "
            f'demand, as in --demand-when "{header}={usual}". Repeat it for each value that is.',
        )
    return none


def _coded_inwards(header: str, names: list[str], *, trusts_letters: bool) -> list[str]:
    """The names that mean "in", if the others are known to mean "out"."""
    inwards = [name for name in names if pattern("in").fullmatch(name)]
    outwards = [name for name in names if pattern("out").fullmatch(name)]
    if inwards and outwards and (_is_about_kinds(header) or len(inwards) + len(outwards) == len(names)):
        return [name for name in names if name in inwards or pattern("inwards").fullmatch(name)]
    by_letter = {name.upper(): name for name in names}
    for into, out in _DIRECTIONS["pairs"] if trusts_letters else ():
        if set(by_letter) == {into, out}:
            return [by_letter[into]]
    if all(says(name, "yes") or says(name or "no", "no") for name in names) and not any("-" in name for name in names):
        for side, answer in (("in", "yes"), ("out", "no")):  # a column such as "Is receipt"
            if named([header], _DIRECTIONS[f"is_{side}"]):
                return [name for name in names if says(name or "no", answer)]
    return []


def _look_like_receipts(own: Array, quantity: Floats, products: pd.Series) -> bool:
    """Few and large, and in all about as much as the other rows take out."""
    size = np.abs(np.nan_to_num(quantity))
    own, others = own & (size > 0), ~own & (size > 0)
    if not 0 < 3 * own.sum() <= others.sum() or not 1 / _BALANCE <= size[own].sum() / size[others].sum() <= _BALANCE:
        return False
    product = products.array.codes
    usual = pd.Series(size[others]).groupby(product[others]).median().reindex(product[own]).to_numpy()
    return bool(np.mean(size[own] >= _RECEIPT_TIMES * usual) > 0.5)
