"""A row for each supplier and site: today's order, the likely next one, and how the supplier has delivered."""

import numpy as np
import pandas as pd

from stocktwin.catalogue.supply import SupplierTerms
from stocktwin.planning.ordering.baskets import next_order_day
from stocktwin.planning.ordering.orders import Decision, Situation

_DAYS_AHEAD = 365
_KEY = ["supplier", "site"]


def supplier_table(facts: Situation, decision: Decision, lines: pd.DataFrame) -> pd.DataFrame:
    items, known = facts.stated.items, facts.reliability
    rows = items.keys().assign(supplier=items.supplier, lead_time_days=items.lead_time_days)
    places = pd.MultiIndex.from_frame(items.keys()).get_indexer(pd.MultiIndex.from_frame(lines[["site", "product"]]))
    lines = lines.assign(**{name: lines["quantity"] * getattr(items, name)[places] for name in ("weight", "volume")})
    today = lines.groupby(_KEY).agg(
        lines=("product", "nunique"), units=("quantity", "sum"), weight=("weight", "sum"), volume=("volume", "sum")
    )
    today["value"] = lines.groupby(_KEY)["cost"].sum(min_count=1).round(2)
    table = rows.groupby(_KEY)[["lead_time_days"]].mean().round(1).join(today, how="outer")
    table["value"] = table["value"].mask(table["lines"].isna(), 0)
    table = table.fillna(dict.fromkeys(("lines", "units", "weight", "volume"), 0)).astype({"lines": int, "units": int})
    table["next_order"] = (
        pd.Series(_next_orders(facts, decision, rows), dtype=object).reindex(table.index.tolist()).to_numpy()
    )
    table = table.reset_index()
    terms = [
        facts.stated.suppliers.get(key, SupplierTerms()) for key in zip(table["supplier"], table["site"], strict=True)
    ]
    table["freight"] = [
        own.freight(row.value + 0.01 * row.lines, row.weight, row.volume) if row.lines else 0.0  # lines are in cents
        for own, row in zip(terms, table.itertuples(), strict=True)
    ]
    table["min_order_value"] = [own.min_order_value or np.nan for own in terms]
    seen = (
        known.table.query("orders > 0").reindex(table["supplier"])
        if known
        else pd.DataFrame(np.nan, table.index, ["delay", "sd", "arrives"])
    )
    table["lead_time_seen"] = np.maximum(table["lead_time_days"] + seen["delay"].to_numpy(), 0).round(1)
    table["lead_time_sd"], table["share_received"] = seen["sd"].to_numpy().round(1), seen["arrives"].to_numpy().round(2)
    first = [*_KEY, "value", "next_order", "lead_time_days", "lead_time_seen", "lead_time_sd", "share_received"]
    return table[[*first, "lines", "units", "min_order_value", "freight"]]


def _next_orders(facts: Situation, decision: Decision, rows: pd.DataFrame) -> dict[tuple[str, str], str]:
    """The first later review at which an order is due, if demand is as forecast. None within a year gives no date."""
    if (orders := decision.orders) is None:
        return {}
    terms, timeline, coming = facts.terms, facts.timeline, decision.coming
    group, keys = pd.factorize(pd.MultiIndex.from_frame(rows[_KEY]))
    review = pd.Series(terms.checks).groupby(group).min().to_numpy()
    suppliers = [facts.stated.suppliers.get(key, SupplierTerms()) for key in keys]

    def following(own: int, day: int) -> int:
        return int((next_order_day(suppliers[own], timeline.today + day) - timeline.today).astype(int))

    days = np.array([following(own, 0) or following(own, int(np.ceil(review[own]))) for own in range(len(keys))])
    position = orders.on_hand + orders.on_order + orders.too_late + orders.quantity - orders.requested
    lost = np.cumsum(orders.missed, axis=0)
    dates: dict[tuple[str, str], str] = {}
    while (days <= _DAYS_AHEAD).any():
        day = int(days.min())
        sold = terms.pooled(facts.outlook, timeline.now, np.zeros(len(terms)), np.full(len(terms), float(day)))[0]
        left = np.maximum(position - sold + lost[min(day, len(lost)) - 1], 0)
        period = int(np.searchsorted(decision.starts, day, side="right")) - 1
        is_due = np.bincount(group, coming.at(period).urgency(np.rint(left)), len(keys)) >= 1
        for own in np.flatnonzero(days == day).tolist():
            dates |= {keys[own]: str(timeline.today + day)} if is_due[own] else {}
            days[own] = _DAYS_AHEAD + 1 if is_due[own] else following(own, day + int(np.ceil(review[own])))
    return dates
