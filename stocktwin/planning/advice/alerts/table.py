"""All alerts in one table, the dearest first."""

import numpy as np
import pandas as pd

from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.advice.alerts.found import Facts
from stocktwin.planning.advice.alerts.sales import about_corrections, about_sales, long_silences
from stocktwin.planning.advice.alerts.stock import about_orders, about_shelf_life, about_stock, about_trucks
from stocktwin.planning.demand.outlook import Outlook
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.orders import Decision
from stocktwin.planning.ordering.terms import Terms

_AT_PRICE = "runs-out", "not-stocked", "outlier", "sold-out", "small-truck"  # the others put stock at stake, at cost


def find_alerts(
    catalogue: Catalogue,
    timeline: Timeline,
    outlook: Outlook,
    terms: Terms,
    decision: Decision,
    corrections: pd.DataFrame,
    borrowed: dict[int, str],
) -> pd.DataFrame:
    items = catalogue.items
    tops = decision.levels.order_up_to
    at_stake = decision.orders.quantity if decision.orders else tops
    facts = Facts(items, timeline, outlook, terms, decision.levels, tops, at_stake)
    found = [
        *about_sales(facts, borrowed),
        *about_corrections(facts, corrections),
        *about_shelf_life(facts, catalogue.stock),
    ]
    found += about_trucks(facts)
    if catalogue.stock and decision.orders:
        found += long_silences(facts, catalogue.stock)
        found += [*about_stock(facts, catalogue.stock), *about_orders(facts, catalogue.stock, decision.orders)]
    rows = np.concatenate([one.items for one in found]).astype(np.int64)
    values = [one.at_stake * (items.price if one.kind in _AT_PRICE else items.value)[one.items] for one in found]
    table = items.keys(rows).assign(
        kind=[one.kind for one in found for _ in one.items] if len(rows) else "",
        detail=pd.array([text for one in found for text in one.details], dtype=object),
        value=np.concatenate(values).round(2),
    )
    return table.sort_values("value", ascending=False, kind="stable", ignore_index=True)
