"""Purchases as a record, and as goods on order."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stocktwin.catalogue.periods import days_since
from stocktwin.catalogue.stock import OpenOrders, Stock
from stocktwin.catalogue.supply import Purchases
from twin.common.arrays import Floats, Ints

_RECENT_DAYS, _RECENT_LEAD_TIMES = 30, 2  # overdue by no more than the longer of these


def typed_purchases(rows: pd.DataFrame) -> Purchases:
    return Purchases(
        item=rows["item"].to_numpy(np.int64),
        supplier=rows["supplier"].to_numpy(object),
        line=rows["line"].to_numpy(np.int64),
        quantity=rows["quantity"].to_numpy(float),
        ordered=rows["ordered"].to_numpy("datetime64[D]"),
        due=rows["due"].to_numpy("datetime64[D]"),
        received=rows["received"].to_numpy("datetime64[D]"),
        has_come=rows["has_come"].to_numpy(bool),
        is_given_up=rows["is_given_up"].to_numpy(bool),
    )


def with_open_purchases(stock: Stock, rows: pd.DataFrame, lead_times: Floats, today: np.datetime64) -> Stock:
    """The stock list's own orders stay only as far as they exceed the recent open purchases."""
    rows = rows[rows["is_open"] & (rows["item"] >= 0) & (rows["quantity"] >= 0.5)]
    bought = OpenOrders(
        rows["item"].to_numpy(np.int64),
        rows["quantity"].add(0.5).to_numpy(np.int64),
        *(rows[name].to_numpy("datetime64[D]") for name in ("due", "ordered")),
        *(rows[name].to_numpy(object) for name in ("supplier", "order")),
    )
    lead = lead_times[bought.item]
    overdue = np.where(np.isnat(bought.due), days_since(bought.ordered, today) - lead, days_since(bought.due, today))
    is_recent = overdue <= np.maximum(_RECENT_DAYS, _RECENT_LEAD_TIMES * lead)
    covered = np.bincount(bought.item, bought.quantity * is_recent, len(lead_times)).astype(np.int64)
    listed = replace(stock.open_orders, quantity=_beyond(stock.open_orders, bought, covered))
    joined = {
        name: np.concatenate([own, getattr(listed, name)[listed.quantity > 0]]) for name, own in vars(bought).items()
    }
    return replace(stock, open_orders=OpenOrders(**joined))


def _beyond(listed: OpenOrders, bought: OpenOrders, covered: Ints) -> Ints:
    """What is `covered` comes first off the rows that are due with a purchase, then off the earliest."""
    dues = set(zip(bought.item.tolist(), bought.due.tolist(), strict=True))
    is_other = [pair not in dues for pair in zip(listed.item.tolist(), listed.due.tolist(), strict=True)]
    rows = pd.DataFrame({"item": listed.item, "is_other": is_other, "due": listed.due, "quantity": listed.quantity})
    so_far = rows.sort_values(["is_other", "due"]).groupby("item")["quantity"].cumsum().sort_index().to_numpy(np.int64)
    return np.asarray(np.clip(so_far - covered[listed.item], 0, listed.quantity))
