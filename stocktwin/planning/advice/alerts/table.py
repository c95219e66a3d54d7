"""All alerts in one table, the dearest first."""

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
    frames = [
        items.keys(rows).assign(
            kind=kind,
            detail=pd.array(details, dtype=object),
            value=(at_stake * (items.price if kind in _AT_PRICE else items.value)[rows]).round(2),
        )
        for kind, rows, at_stake, details in found
    ]
    return pd.concat(frames).sort_values("value", ascending=False, kind="stable", ignore_index=True)
