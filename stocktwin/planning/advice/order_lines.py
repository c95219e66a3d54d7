"""Each order line with the figures that add up to it, and the sentence that says so.

quantity = forecast + safety_stock − on_hand − on_order + top_up
"""

import hashlib
import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stocktwin.catalogue.items import Items
from stocktwin.planning.advice.corrections import remarks
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.orders import Decision, Orders
from stocktwin.planning.ordering.terms import Terms
from stocktwin.words.phrases import count_of, units

COLUMNS = {
    **dict.fromkeys(("supplier", "site", "product"), object),
    **{"quantity": int, "cost": float, "due": object, "order": object, "on_hand": int, "on_order": int},
    **{"forecast": float, "safety_stock": float, "top_up": int, "reason": object},
}
_WORTH_SAYING = 0.05  # of the forecast; a smaller loss before the delivery is within its chance


class Line(NamedTuple):
    item: int
    quantity: int
    wait: int  # days, for its source to have the goods
    on_hand: int
    on_order: int
    forecast: float
    safety_stock: float
    top_up: int
    reason: str


class _Need(NamedTuple):
    """What an item's whole order is for."""

    days: float
    expected: float  # in those days
    missed: float  # of that, before the order can arrive
    order_size: float  # of a customer's usual order
    lot: float  # demand after those days, which an order cost makes it pay to buy now


def order_table(
    items: Items, timeline: Timeline, outlook: Outlook, terms: Terms, decision: Decision, corrections: pd.DataFrame
) -> pd.DataFrame:
    """`items` have the lead times as the user gave them."""
    lines = pd.DataFrame(_lines(items, timeline, outlook, terms, decision, corrections), columns=Line._fields)
    item, wait = (lines[name].to_numpy(np.int64) for name in ("item", "wait"))
    table = lines.join(items.keys(item)).assign(
        supplier=items.supplier[item],
        cost=(lines["quantity"].to_numpy(float) * np.where(items.has_price, items.value, np.nan)[item]).round(2),
        due=np.datetime_as_string(timeline.today + wait + np.ceil(items.lead_time_days[item]).astype(np.int64)),
    )
    table["order"] = order_numbers(table, str(timeline.today))
    return table[list(COLUMNS)].astype(COLUMNS).sort_values(["supplier", "site", "product", "due"], ignore_index=True)


def order_numbers(lines: pd.DataFrame, today: str) -> list[str]:
    """One for each supplier and site, from their names and the date, so that it stays when other orders change."""
    pairs = list(zip(lines["supplier"], lines["site"], strict=True))
    codes = {pair: hashlib.sha256(json.dumps(pair).encode()).hexdigest().upper() for pair in set(pairs)}
    length = next(size for size in range(4, 65) if len({code[:size] for code in codes.values()}) == len(codes))
    return [f"PO-{today[2:].replace('-', '')}-{codes[pair][:length]}" for pair in pairs]


def _lines(
    items: Items, timeline: Timeline, outlook: Outlook, terms: Terms, decision: Decision, corrections: pd.DataFrame
) -> Iterator[Line]:
    if (orders := decision.orders) is None:
        return
    levels, notes = decision.levels, remarks(corrections, timeline)
    expected = terms.pooled(outlook, timeline.now, np.zeros(len(terms)), terms.cover)[0]
    missed = (orders.missed * (np.arange(len(orders.missed))[:, None] < terms.lead)).sum(axis=0)
    supply = orders.needed + orders.on_hand + orders.on_order - orders.requested
    missed *= (supply < levels.order_up_to) & (missed >= np.maximum(_WORTH_SAYING * expected, 0.5))  # capped orders
    lots = np.clip(supply - expected + missed, 0, levels.order_up_to - levels.reorder_point - 1)
    sizes = outlook.order_sizes(timeline.now)[0] * ~terms.is_hub
    for item in np.flatnonzero(orders.quantity).tolist():
        need = _Need(terms.cover[item], expected[item], missed[item], sizes[item], lots[item])
        whole = _line(item, items, orders, need, notes.get((items.site[item], items.product[item]), ""))
        yield from _in_parts(whole, items.supplier[item], int(orders.at_once[item]))


def _line(item: int, items: Items, orders: Orders, need: _Need, note: str) -> Line:
    own: dict[str, Any] = {name: int(column[item]) for name, column in vars(orders).items() if column.ndim == 1}
    on_hand, on_order, top_up = own["on_hand"], own["on_order"], own["quantity"] - own["needed"]
    forecast = _rounded(need.expected - need.missed + need.lot + own["requested"])
    safety = round(own["needed"] + on_hand + on_order - forecast, 1)

    parts = [f"{units(own['requested'])} that your sites request today"] * bool(own["requested"])
    parts += [f"{units(need.expected)} expected in the next {count_of(round(need.days), 'day')}"]
    parts += [f"{units(need.lot)} more to spread the order cost"] * bool(need.lot >= 0.5)
    text = "Covers " + " and ".join(parts)
    text += f", less {units(need.missed)} that will be missed before it arrives" * bool(need.missed)
    if safety > 0:
        text += f", plus {units(safety)} of safety stock" + " and minimum stock" * bool(items.min_stock[item])
        text += f" as a customer takes about {need.order_size:,.0f} at a time" * bool(
            need.order_size > max(forecast, 1.5)
        )
    elif safety < 0:
        text += f", less {units(-safety)} that would more likely " + (
            "spoil than sell" if np.isfinite(items.shelf_life_days[item]) else "not repay stocking now"
        )
    text += f", with {on_hand:,} on hand" if on_hand >= 0 else f", with {-on_hand:,} owed"
    text += f" (not counting {own['spoiling']:,} that will spoil)" * bool(own["spoiling"])
    text += f" and {on_order:,} on order" * bool(on_order or own["too_late"])
    text += f" (not counting {own['too_late']:,} that come too late)" * bool(own["too_late"])
    if top_up:
        least, pack = items.min_order[item], items.pack_size[item]
        text += f"; {top_up:,} more " + (
            f"reach the minimum of {least:,}" if own["needed"] < least else f"fill packs of {pack:,}"
        )
    return Line(item, own["quantity"], own["waits"], on_hand, on_order, forecast, safety, top_up, f"{text}{note}.")


def _rounded(value: float) -> float:
    return float(round(value, 1 if value < 10 else 0))


def _in_parts(line: Line, source: str, at_once: int) -> Iterator[Line]:
    """A source that is short sends each site its share today, and the rest when it has more."""
    rest = line.quantity - at_once
    if not rest:
        yield line._replace(wait=0)
        return
    later = f"{source} can send {'them' if not at_once else 'these'} only in {count_of(line.wait, 'day')}"
    if at_once:
        supply = at_once + line.on_hand + line.on_order
        forecast = min(line.forecast, max(supply, 0))
        reason = (
            f"{source} cannot fill all its sites' requests, so this is today's share of the {line.quantity:,} needed."
        )
        yield line._replace(
            quantity=at_once,
            wait=0,
            forecast=forecast,
            safety_stock=round(supply - forecast, 1),
            top_up=0,
            reason=reason,
        )
        later = f"{at_once:,} are sent today, and {later}"
    yield line._replace(quantity=rest, on_order=line.on_order + at_once, reason=f"{line.reason[:-1]}; {later}.")
