"""Each order line with the figures that add up to it, and the sentence that says so.

quantity = forecast + safety_stock − on_hand − on_order + top_up
"""

import hashlib
import json
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from stocktwin.planning.advice.corrections import remarks
from stocktwin.planning.advice.drivers import borrowings, causes_in_words
from stocktwin.planning.advice.reasons import Need, reason_of
from stocktwin.planning.ordering.deliveries import missed_meanwhile
from stocktwin.planning.ordering.offers import unit_costs, without_breaks
from stocktwin.planning.ordering.orders import Decision, Situation
from stocktwin.words.phrases import count_of
from twin.network.baskets import SLACK

COLUMNS = {
    **dict.fromkeys(("supplier", "site", "product"), object),
    **{"quantity": int, "cost": float, "due": object, "order": object, "on_hand": int, "on_order": int},
    **{"forecast": float, "safety_stock": float, "top_up": int, "reason": object},
}
_WORTH_SAYING = 0.05  # of the forecast; a smaller loss before the delivery is within its chance


class Line(NamedTuple):
    item: int
    supplier: str
    quantity: int
    unit_cost: float
    days: int  # until it is due
    on_hand: int
    on_order: int
    forecast: float
    safety_stock: float
    top_up: int
    reason: str


def order_table(facts: Situation, decision: Decision, corrections: pd.DataFrame) -> pd.DataFrame:
    items, today = facts.catalogue.items, facts.timeline.today
    lines = pd.DataFrame(_lines(facts, decision, remarks(corrections, facts.timeline)), columns=Line._fields)
    table = lines.join(items.keys(lines["item"].to_numpy(np.int64))).assign(
        cost=(lines["quantity"] * lines["unit_cost"]).astype(float).round(2),
        due=np.datetime_as_string(today + lines["days"].to_numpy(np.int64)),
    )
    table["order"] = order_numbers(table, str(today))
    return table[list(COLUMNS)].astype(COLUMNS).sort_values(["supplier", "site", "product", "due"], ignore_index=True)


def order_numbers(lines: pd.DataFrame, today: str) -> list[str]:
    """One for each supplier and site, from their names and the date, so that it stays when other orders change."""
    pairs = list(zip(lines["supplier"], lines["site"], strict=True))
    codes = {pair: hashlib.sha256(json.dumps(pair).encode()).hexdigest().upper() for pair in set(pairs)}
    length = next(size for size in range(4, 65) if len({code[:size] for code in codes.values()}) == len(codes))
    return [f"PO-{today[2:].replace('-', '')}-{codes[pair][:length]}" for pair in pairs]


def _lines(facts: Situation, decision: Decision, notes: dict[tuple[str, str], str]) -> Iterator[Line]:
    if (orders := decision.orders) is None:
        return
    items, levels, now = facts.stated.items, decision.levels, facts.timeline.now
    terms, is_kept = facts.terms.on(now), decision.levels.order_up_to > 0
    expected = terms.pooled(facts.outlook, now, np.zeros(len(terms)), terms.cover)[0] * is_kept
    missed = missed_meanwhile(orders.missed, terms) + orders.rushed
    needed = np.minimum(orders.needed, orders.quantity)
    supply = needed + orders.on_hand + orders.on_order - orders.requested
    missed *= (supply < levels.order_up_to) & (missed >= np.maximum(_WORTH_SAYING * expected, 0.5)) & is_kept
    lots = np.maximum(np.minimum(supply - expected + missed, levels.order_up_to - levels.reorder_point - 1), 0)
    sizes = facts.outlook.order_sizes(now)[0] * ~terms.is_hub
    costs = unit_costs(facts.stated, terms.baskets, orders.quantity)
    is_break = without_breaks(facts.stated).min_order < items.min_order
    freight = terms.baskets.total(orders.quantity * items.value) >= terms.baskets.term("free_freight_from") - SLACK
    causes, borrowed = causes_in_words(facts, terms, expected), borrowings(facts)
    is_part = np.isin(np.arange(len(items)), items.inputs.giver[items.is_made[items.inputs.taker]])
    amounts = np.column_stack((terms.cover, expected, missed, sizes, lots, 1 - terms.arrives))
    for item in np.flatnonzero(orders.quantity).tolist():
        on_hand, on_order = int(orders.on_hand[item]), int(orders.on_order[item])
        forecast = _rounded(expected[item] - missed[item] + lots[item] + orders.requested[item])
        safety = round(int(needed[item]) + on_hand + on_order - forecast, 1)
        days_covered, coming, lost, size, lot, undelivered = amounts[item].tolist()
        more = is_break[item], is_part[item], causes.get(item, "")
        need = Need(days_covered, coming, lost, size, lot, safety, undelivered, *more)
        supplier = terms.baskets.terms[terms.baskets.of_item[item]] if terms.baskets.has[item] else None
        reason = reason_of(item, items, orders, need, supplier, bool(freight[item]))
        reason += notes.get((items.site[item], items.product[item]), "")
        reason += f"; it is new, so its forecast follows {borrowed[item]}" if item in borrowed else ""
        quantity, days = int(orders.quantity[item]), math.ceil(items.lead_time_days[item])
        figures = on_hand, on_order, forecast, safety, quantity - int(needed[item])
        whole = Line(item, items.supplier[item], quantity, costs[item], days, *figures, f"{reason}.")
        yield from _in_parts(whole, int(orders.at_once[item]), int(orders.waits[item]), items.is_made[item])
    stock, sites = facts.catalogue.stock, set(items.site)
    assert stock is not None
    position = stock.position
    for extra in decision.extras:
        on_hand, cost = int(stock.on_hand[extra.item]), extra.cost if items.has_price[extra.item] else np.nan
        on_order = int(position[extra.item]) - on_hand if extra.supplier in sites else 0
        forecast = max(extra.quantity + on_hand + on_order, 0)
        if extra.supplier in sites:
            forecast = min(forecast, _rounded(expected[extra.item]))
        figures = on_hand, on_order, forecast, round(extra.quantity + on_hand + on_order - forecast, 1), 0
        yield Line(extra.item, extra.supplier, extra.quantity, cost, extra.days, *figures, extra.reason)


def _rounded(value: float) -> float:
    return round(float(value), 1 if value < 10 else 0)


def _in_parts(line: Line, at_once: int, wait: int, is_made: bool) -> Iterator[Line]:
    """A source that is short sends each site its share today, and the rest when it has more."""
    rest, source = line.quantity - at_once, line.supplier
    if not rest:
        yield line
        return
    later = f"{source} can send {'them' if not at_once else 'these'} only in {count_of(wait, 'day')}"
    later = (
        f"there are components for {'these' if at_once else 'them'} only in {count_of(wait, 'day')}"
        if is_made
        else later
    )
    if at_once:
        supply = at_once + line.on_hand + line.on_order
        forecast = min(line.forecast, max(supply, 0))
        reason = (
            f"{source} cannot fill all its sites' requests, so this is today's share of the {line.quantity:,} needed."
        )
        reason = f"Today's components make only these of the {line.quantity:,} needed." if is_made else reason
        yield line._replace(
            quantity=at_once,
            forecast=forecast,
            safety_stock=round(supply - forecast, 1),
            top_up=0,
            reason=reason,
        )
        later = f"{at_once:,} are {'started' if is_made else 'sent'} today, and {later}"
    yield line._replace(
        quantity=rest, days=line.days + wait, on_order=line.on_order + at_once, reason=f"{line.reason[:-1]}; {later}."
    )
