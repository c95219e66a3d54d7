"""Rows that are no demand, though they look like it: stock movements, postage and fees."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from stocktwin.importer.columns.cells import where
from stocktwin.importer.columns.vocabulary import KNOWN, pattern
from stocktwin.importer.sales.account import Account
from twin.common.arrays import Floats
from twin.common.errors import listing, warn

_OUTLIER_TIMES, _OUTLIER_SHARE, _OUTLIER_AMONG = 20, 0.25, 8  # × the median row; of the product's units; rows


def settle_movements(rows: pd.DataFrame, account: Account) -> None:
    """Receipts and transfers go, and a reversal comes off the latest issues before it."""
    reverses, is_other = (
        where(rows["movement"], re.compile(KNOWN["movements"][kind]).fullmatch) for kind in ("reversal", "other")
    )
    account.skip(is_other, "stock movement")
    if not (rows["quantity"] < 0).any():  # the types alone give the direction
        rows["quantity"] = rows["quantity"].mask(reverses, -rows["quantity"])
    quantity = rows["quantity"].to_numpy(float, copy=True)
    reverses &= account.used & (quantity < 0)
    live = rows[account.used & rows["product"].isin(rows["product"][reverses]).to_numpy()]
    issues: dict[tuple[str, str], list[int]] = defaultdict(list)
    for row in live.assign(late=live["quantity"] < 0).sort_values(["date", "late"], kind="stable").itertuples():
        earlier, left = issues[row.site, row.product], -row.quantity * reverses[row.Index]
        earlier += [row.Index] * (row.quantity > 0)
        while left > 0 and earlier:
            taken = min(left, quantity[earlier[-1]])
            quantity[earlier[-1]] -= taken
            left -= taken
            if not quantity[earlier[-1]]:
                earlier.pop()
    reduce_quantities(rows, quantity)
    account.skip(reverses, "reversal")


def reduce_quantities(rows: pd.DataFrame, quantity: Floats) -> None:
    """At the same prices."""
    rows["value"] *= np.divide(quantity, rows["quantity"], out=np.ones(len(rows)), where=rows["quantity"] > 0)
    rows["quantity"] = quantity


def skip_fees(rows: pd.DataFrame, account: Account) -> None:
    """By a product's name, or its most usual description."""
    described = rows.loc[rows["description"] != "", ["product", "description"]]
    usual = described.groupby(["product", "description"], observed=True).size().sort_values(kind="stable")
    texts = dict(usual.index.tolist())
    is_fee = where(rows["product"], lambda name: pattern("fee").fullmatch(texts.get(name, name))) & account.used
    if is_fee.any() and not is_fee[account.used].all():
        names = (f"{name} ({texts[name]})" if name in texts else name for name in rows["product"][is_fee].unique())
        warn(
            f"These are charges and not products, so they are left out: {listing(names)}. --keep-fees keeps them.",
            "fees",
        )
        account.skip(is_fee, "fee")


def outliers(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows that dwarf the rest of their product, the largest first."""
    sold = rows[rows["quantity"] > 0]
    own = sold.groupby(["site", "product"], observed=True)["quantity"]
    stands_out = (sold["quantity"] > _OUTLIER_TIMES * own.transform("median")) & (
        own.transform("size") >= _OUTLIER_AMONG
    )
    return sold[stands_out & (sold["quantity"] > _OUTLIER_SHARE * own.transform("sum"))].sort_values(
        "quantity", ascending=False
    )
