"""Each product's sales in one unit."""

import numpy as np
import pandas as pd

from stocktwin.importer.columns.units import PIECE, inconvertible, unit_of
from stocktwin.importer.sales.account import Account
from twin.common.errors import InputError, listing, warn


def convert_units(rows: pd.DataFrame, account: Account) -> dict[str, str]:
    """Returns each product's unit, if it has one. What can be counted is left in pieces, even if sold by the dozen."""
    if list(rows["unit"].cat.categories) == [""]:
        return {}
    counts = rows.loc[account.used, ["product", "unit"]].groupby(["product", "unit"], observed=True).size()
    written: dict[str, list[str]] = {}
    for product, name in counts.sort_values(ascending=False, kind="stable").index:
        written.setdefault(product, []).append(name)
    factors: dict[tuple[str, str], float] = {}
    units, mixed = {}, []
    for product, names in written.items():
        if not (own := [unit_of(name) for name in names if name.strip("-–")]):
            continue
        if other := next((unit for unit in own if unit.kind != own[0].kind), None):
            row = int(np.argmax(account.used & (rows["product"] == product) & (rows["unit"] == other.name)))
            raise InputError(f"{account.place(row)}: {inconvertible(product, own[0], other)}")
        base = PIECE if own[0].counts_pieces else own[0]
        factors |= {(product, unit.name): unit.size / base.size for unit in own}
        is_mixed = len(set(own)) > 1 or (len(own) < len(names) and own[0] != base)
        units[product or "product"] = "piece" if is_mixed and base == PIECE else own[0].name
        mixed += [f"'{unit.name}' as {unit.size / base.size:g}" for unit in own if is_mixed and unit != base]
    if factors := {pair: factor for pair, factor in factors.items() if factor != 1}:
        pairs = pd.MultiIndex.from_frame(rows[["product", "unit"]])
        rows["quantity"] = (rows["quantity"] * pd.Series(factors).reindex(pairs).fillna(1).to_numpy()).round(9)
        account.recount(rows["quantity"].to_numpy())
    if mixed:
        warn(f"Some products are sold in several units, which count: {listing(dict.fromkeys(mixed), 8)}.", "units")
    return units
