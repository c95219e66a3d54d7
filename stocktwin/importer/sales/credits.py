"""Credit notes that take back an order, or a part of one."""

from collections import defaultdict

import numpy as np
import pandas as pd

from stocktwin.importer.sales.account import Account
from stocktwin.importer.sales.habits import reduce_quantities
from twin.common.arrays import Array, Floats

# Days within which a credit note undoes its order. Later, the goods were needed and came back. Without a customer's
# name, equal quantities match by chance too soon.
_UNDONE_WITHIN, _UNDONE_WITHIN_UNNAMED = 31, 1
_MOST_OF_IT = 0.75  # of a line: without a name, a smaller credit may be anybody's return
_BUYER = ["site", "customer", "place", "country", "product"]


def settle_credits(rows: pd.DataFrame, account: Account, *, is_ledger: bool) -> None:
    """In a ledger, a row of the other sign that names nobody is a receipt, and no part of an issue."""
    is_credit = account.used & (rows["quantity"] < 0).to_numpy()
    if not is_credit.any():
        return
    live = rows.loc[
        account.used & rows["product"].isin(rows["product"][is_credit]), [*_BUYER, "order", "date", "quantity"]
    ]
    live = live.assign(buyer=live.groupby(_BUYER, observed=True).ngroup(), is_credit=live["quantity"] < 0)
    live = live[live["buyer"].isin(live["buyer"][live["is_credit"]])].sort_values(["date", "is_credit"], kind="stable")
    live = live.assign(
        day=live["date"].to_numpy("datetime64[s]").astype(np.int64) / 86_400,
        reach=np.where(live["customer"] == "", _UNDONE_WITHIN_UNNAMED, _UNDONE_WITHIN),
    )
    undone = _undone_whole(live, len(rows))
    live = live[~undone[live.index] & ((live["customer"] != "") | (not is_ledger))]
    left = _less_part_credits(live, rows["quantity"].to_numpy(float, copy=True))
    is_sale = (rows["quantity"] > 0).to_numpy()
    account.skip(is_sale & (undone | (left == 0)), "reversed order")
    reduce_quantities(rows, left)


def _undone_whole(live: pd.DataFrame, count: int) -> Array:
    """A credit undoes the latest earlier order of the same buyer, product and quantity. Both are marked."""
    orders: dict[tuple[int, float], list[tuple[int, float]]] = defaultdict(list)
    undone = np.zeros(count, bool)
    for row, buyer, quantity, day, reach in live[["buyer", "quantity", "day", "reach"]].itertuples(name=None):
        alike = orders[buyer, abs(quantity)]
        if quantity >= 0:
            alike.append((row, day))
        elif alike and day - alike[-1][1] <= reach:
            undone[[alike.pop()[0], row]] = True
    return undone


def _less_part_credits(live: pd.DataFrame, left: Floats) -> Floats:
    """A credit comes off the line of its own order, or the latest that is large enough, or else off several."""
    orders: dict[int, list[tuple[int, float, str]]] = defaultdict(list)
    columns = ["buyer", "customer", "order", "quantity", "day", "reach"]
    for row, buyer, customer, order, quantity, day, reach in live[columns].itertuples(name=None):
        if quantity >= 0:
            orders[buyer].append((row, day, order))
            continue
        orders[buyer] = [line for line in orders[buyer] if day - line[1] <= reach]
        own = [line for line, _, number in orders[buyer] if order and number == order]
        lines = own or [line for line, _, _ in orders[buyer]]
        owed = -quantity
        if not customer and not own:
            lines = [line for line in lines if _MOST_OF_IT * left[line] <= owed <= left[line]]
        if left[lines].sum() < owed:  # it is for an earlier order
            continue
        for line in sorted(lines, key=lambda line: left[line] >= owed)[::-1]:
            taken = min(owed, left[line])
            left[line] -= taken
            owed -= taken
    return left
