"""What past purchases say of each supplier: how late it is, how much that varies, and how much of an order comes.

Each figure is the supplier's own, drawn towards that of all suppliers as if those were one or two more of its orders.
An open order of age t still comes with the chance  a·S(t) ÷ (a·S(t) + 1 − a),  where a is the share that arrives and
S(t) the chance of a lead time above t.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import stdtr

from stocktwin.catalogue.periods import days_since
from stocktwin.catalogue.records import Catalogue
from stocktwin.catalogue.stock import OpenOrders
from stocktwin.catalogue.supply import Purchases
from twin.common.arrays import Array, Floats

_HALF_LIFE_DAYS = 365
_POOLED_ORDERS, _POOLED_FOR_LOSS = 1.0, 2.0
_LEAST_ARRIVING, _ALWAYS_SOME_DOUBT = 0.2, 0.01
_TAILS = 5  # degrees of freedom: a late delivery is likelier than a normal distribution has it
_PATIENCE_DAYS = 30  # without a record, an overdue order counts in full so long, and then by half for each such time
_UNRECORDED_DAYS = 7  # past its stated date, a missing order has as likely come without a receipt
_ROUNDS = 4
_PUT_OFF_DAYS = 21


@dataclass(frozen=True)
class Reliability:
    """By supplier. The row "" is for those without a record."""

    table: pd.DataFrame  # delay (days beyond those stated), sd, arrives, orders

    def of(self, suppliers: Array, name: str) -> Floats:
        return np.asarray(self.table[name].reindex(suppliers).fillna(self.table[name][""]).to_numpy(float))


def learn_reliability(catalogue: Catalogue, today: np.datetime64) -> Reliability | None:
    """None without any receipt, since a list of open orders alone says nothing of what came."""
    bought = catalogue.purchases
    if bought is None or not bought.has_come.any():
        return None
    rows = _deliveries(catalogue, bought, today)
    timed = rows[rows["delay"].notna()]
    delay = _pooled(timed, timed["delay"], 0, _POOLED_ORDERS).reindex([*rows["supplier"].unique(), ""])
    delay = delay.fillna(delay[""])
    squares = (timed["delay"] - timed.groupby("supplier")["delay"].transform("mean")) ** 2
    orders = timed.groupby("supplier")["ordered"].nunique()
    many = timed["supplier"].map(orders).astype(float) > 1
    squares *= timed["supplier"].map(orders / np.maximum(orders - 1, 1)).astype(float)
    sd = _pooled(timed[many], squares[many], 0, _POOLED_ORDERS).reindex(delay.index) ** 0.5
    table = pd.DataFrame({"delay": delay, "sd": sd.fillna(sd[""]), "arrives": 0.9, "orders": orders}).fillna(0)
    # Come or not, a young order says little of losses. Leaving out only the open ones would hide them.
    ripe = ((rows["age"] - rows["stated"] - _UNRECORDED_DAYS) / _PATIENCE_DAYS).clip(0, 1)
    rows = rows.assign(weight=rows["weight"] * ripe)
    for _ in range(_ROUNDS):  # an open order counts by its chance, which hangs on the share that arrives
        chance = _chance(Reliability(table), rows["supplier"].to_numpy(), rows["stated"], rows["waited"])
        came = np.where(rows["has_come"], 1, chance * ~rows["is_given_up"])
        arrives = _pooled(rows, pd.Series(came, rows.index), 1, _POOLED_FOR_LOSS)
        table["arrives"] = arrives.reindex(table.index).fillna(arrives[""]).clip(_LEAST_ARRIVING, 1)
    return Reliability(table)


def _deliveries(catalogue: Catalogue, bought: Purchases, today: np.datetime64) -> pd.DataFrame:
    """`weight` makes each order one observation, however many lines and deliveries it had."""
    items, rows = catalogue.items, pd.DataFrame(vars(bought))
    usual = pd.Series(items.lead_time_days).groupby(items.supplier).mean()
    own = (bought.item >= 0) & (items.supplier[bought.item] == bought.supplier)
    rows["stated"] = np.where(own, items.lead_time_days[bought.item], np.nan)
    if (offers := catalogue.offers) is not None:
        offered = pd.Series(offers.lead_time_days).groupby([offers.item, offers.supplier]).first()
        rows["stated"] = rows["stated"].fillna(rows.join(offered.rename("days"), on=["item", "supplier"])["days"])
        usual = usual.combine_first(offered.groupby(level=1).mean())
    rows["stated"] = rows["stated"].fillna(rows["supplier"].map(usual))
    rows["age"] = days_since(bought.ordered, today)
    # An order that was placed for a far later date than the supplier's others was not delayed by it.
    asked = (bought.due - bought.ordered) / np.timedelta64(1, "D") - rows["stated"]
    beyond = asked - asked.groupby(rows["supplier"]).transform("quantile", 0.5, interpolation="lower").clip(lower=0)
    put_off = beyond.where(beyond > np.maximum(rows["stated"], _PUT_OFF_DAYS), 0)
    rows["delay"] = (bought.received - bought.ordered) / np.timedelta64(1, "D") - rows["stated"] - put_off
    rows["delay"] = rows["delay"].clip(lower=-rows["stated"] * (put_off == 0))
    rows["waited"] = (rows["age"] - put_off) * ~(bought.due >= today)
    rows = rows[rows["stated"].notna() & rows["age"].notna() & (rows["quantity"] > 0)]
    share = rows["quantity"] / rows.groupby("line")["quantity"].transform("sum")
    lines = rows.groupby(["supplier", "ordered"])["line"].transform("nunique")
    return rows.assign(weight=share / lines * 0.5 ** (rows["age"] / _HALF_LIFE_DAYS))


def _pooled(rows: pd.DataFrame, values: pd.Series, prior: float, orders: float) -> pd.Series:
    sums, weights = ((one * rows["weight"]).groupby(rows["supplier"]).sum() for one in (values, 1))
    say = weights / (weights + orders)  # a supplier with a long record speaks for the others no more than once
    usual = ((sums / weights * say).sum() + prior / 2) / (say.sum() + 0.5)
    return pd.concat([(sums + orders * usual) / (weights + orders), pd.Series({"": usual})])


def _chance(known: Reliability, suppliers: Array, stated: Array, age: Array) -> Floats:
    lead = np.maximum(stated + known.of(suppliers, "delay"), 0)
    later = stdtr(_TAILS, (lead + 0.5 - age) / np.maximum(0.8 * known.of(suppliers, "sd"), 0.5 + 0.1 * lead))
    arrives = np.minimum(known.of(suppliers, "arrives"), 1 - _ALWAYS_SOME_DOUBT)
    return np.asarray(arrives * later / (arrives * later + 1 - arrives))


def as_delivered(catalogue: Catalogue, known: Reliability | None, today: np.datetime64) -> Catalogue:
    """With the lead times and losses that were seen, and each open order's chance and likely date."""
    items, stock = catalogue.items, catalogue.stock
    if stock is not None:
        stock = replace(stock, open_orders=_judged(stock.open_orders, catalogue, known, today))
    if known is None:
        return replace(catalogue, stock=stock)
    delay, sd, arrives = (known.of(items.supplier, name) for name in ("delay", "sd", "arrives"))
    bought, lead = items.is_bought, np.maximum(items.lead_time_days + delay, 0).round(1)
    items = replace(
        items,
        lead_time_days=np.where(bought, lead, items.lead_time_days),
        lead_time_sd=np.minimum(sd, 2 * lead).round(1) * bought,
        lost_share=(1 - arrives).round(2) * bought,
    )
    return replace(catalogue, items=items, stock=stock)


def _judged(coming: OpenOrders, catalogue: Catalogue, known: Reliability | None, today: np.datetime64) -> OpenOrders:
    items = catalogue.items
    stated, supplier = (
        items.lead_time_days[coming.item],
        np.where(coming.supplier == "", items.supplier[coming.item], coming.supplier),
    )
    age = np.where(np.isnat(coming.ordered), days_since(coming.due, today) + stated, days_since(coming.ordered, today))
    overdue = np.nan_to_num(np.where(np.isnat(coming.due), age - stated, days_since(coming.due, today)))
    chance = 0.5 ** np.maximum(overdue / np.maximum(_PATIENCE_DAYS, stated) - 1, 0)
    expected = np.where(
        np.isnat(coming.due) & ~np.isnat(coming.ordered), today - np.floor(overdue).astype(np.int64), coming.due
    )
    if known is not None:
        is_bought, left = items.is_bought[coming.item], np.nan_to_num(stated + known.of(supplier, "delay") - age)
        # A date that lies ahead is the supplier's latest word, so the order's age says nothing against it.
        seen = _chance(known, supplier, stated, np.nan_to_num(age) * (overdue > 0))
        chance = np.where(
            is_bought, np.minimum(seen / np.minimum(known.of(supplier, "arrives"), 1 - _ALWAYS_SOME_DOUBT), 1), chance
        )
        expected = np.where(
            is_bought & (left > np.maximum(-overdue, 0)), today + np.rint(left).astype(np.int64), expected
        )
    return replace(coming, supplier=supplier, expected=expected.astype("datetime64[D]"), trust=chance)
