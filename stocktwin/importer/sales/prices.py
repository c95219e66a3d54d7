"""What each row was sold for. A price is checked against the amount, and against the quantity."""

import numpy as np
import pandas as pd

from stocktwin.importer.columns.money import Currencies, currencies_of, currency_columns
from stocktwin.importer.columns.roles import Roles
from stocktwin.importer.columns.shapes import Shaped
from twin.common.arrays import Array, Floats
from twin.common.errors import warn
from twin.files.table import Table

_APART = 2  # times: further than tax or a discount would put a price and an amount


def row_values(table: Table, roles: Roles, rows: pd.DataFrame, amount_given: bool, price_given: bool) -> Floats:
    """NaN where it is unknown."""
    quantity = rows["quantity"].to_numpy(float)
    price, amount = (table.numbers(roles[role][0]) if role in roles else None for role in ("price", "amount"))
    if amount is not None and not amount_given and _is_of_the_order(amount, rows):
        amount = None
        del roles["amount"]
    if price is None or (amount is not None and amount_given and not price_given):
        roles.pop("price", None)
        return np.full(len(rows), np.nan) if amount is None else amount
    header, by_price = roles["price"][0], price * quantity
    if amount is not None and (both := (amount > 0) & (by_price > 0)).any():
        factor = float(np.median(amount[both] / by_price[both]))
        if not 1 / _APART <= factor <= _APART:
            outcome = (
                "The price was kept"
                if price_given
                else "Prices were taken from the amounts; --price-column overrules that"
            )
            warn(
                f"{table.label}: '{roles['amount'][0]}' is usually {factor:.3g} times '{header}' × the quantity. "
                f"{outcome}."
            )
            if not price_given:
                del roles["price"]
                return amount
    roles.pop("amount", None)
    if not price_given and _grows_with_quantity(price, rows):
        warn(f"{table.label}: '{header}' grows with the quantity, so it was read as the price of the whole row.")
        roles["amount"] = roles.pop("price")
        return price
    return np.asarray(by_price)


def currencies_used(sheets: list[Shaped], used: Array) -> Currencies:
    """Those of the prices of the rows that count."""
    found: Currencies = {}
    for sheet, own in zip(sheets, np.split(used, np.cumsum([len(one.table) for one in sheets])[:-1]), strict=True):
        if money := [header for role in ("price", "amount") for header in sheet.roles.get(role, ())]:
            naming = sorted(currency_columns(sheet.table), key=len)[:1]  # "Currency" before "Presentment Currency"
            found = currencies_of(sheet.table, money, naming, np.flatnonzero(own)) | found
    return found


def _is_of_the_order(amount: Floats, rows: pd.DataFrame) -> bool:
    """Given once for an order of several lines, or repeated on each."""
    lines = pd.DataFrame({"order": rows["order"], "amount": amount})[rows["order"] != ""]
    orders = lines.groupby("order", observed=True)["amount"].agg(["size", "nunique"])
    several = orders[orders["size"] > 1]
    return bool(len(several) and (several["nunique"] <= 1).mean() > 0.9)


def _grows_with_quantity(price: Floats, rows: pd.DataFrame) -> bool:
    known = (price > 0) & (rows["quantity"].to_numpy() > 0)
    logs = pd.DataFrame({"price": np.log(price[known]), "quantity": np.log(rows["quantity"].to_numpy()[known])})
    logs -= logs.groupby(rows["product"].array.codes[known]).transform("mean")
    return bool(
        known.sum() > 3 and (logs["price"] - logs["quantity"]).abs().sum() < 0.3 * logs["price"].abs().sum() - 1e-9
    )
