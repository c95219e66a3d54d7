"""Why an order line is what it is, in one sentence."""

from typing import NamedTuple

import numpy as np

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.supply import SupplierTerms
from stocktwin.planning.ordering.orders import Orders
from stocktwin.words.phrases import count_of, units

_LOSS_WORTH_SAYING = 0.03


class Need(NamedTuple):
    """What an item's whole order is for."""

    days: float
    expected: float  # in those days
    missed: float  # of that, before the order can arrive
    order_size: float  # of a customer's usual order
    lot: float  # for after those days, which it pays to buy now
    safety: float
    lost_share: float  # of what its supplier is asked for
    is_break: bool  # its minimum is that of a lower price
    is_part: bool  # it goes into what its site makes
    causes: str  # of what is expected beyond the usual, in words


def reason_of(
    item: int, items: Items, orders: Orders, need: Need, supplier: SupplierTerms | None, is_free: bool
) -> str:
    """Without its full stop. `is_free` says that the supplier's order has reached any value that waives its cost."""
    cut = _cut(item, orders, supplier)
    return (
        _covers(item, items, orders, need, supplier, bool(cut))
        + _stock(item, orders)
        + (cut or _top_up(item, items, orders, need, supplier, is_free))
    )


def _covers(item: int, items: Items, orders: Orders, need: Need, supplier: SupplierTerms | None, is_cut: bool) -> str:
    takers = "go into what is made" if need.is_part else "your sites request"
    parts = [f"{orders.requested[item]:,} that {takers} today"] * bool(orders.requested[item])
    coming = f"{units(need.expected)} expected in the next {count_of(round(need.days), 'day')}"
    parts += [coming + f" ({need.causes})" * bool(need.causes)] * bool(need.expected)
    purpose = f"to last until the next order from {items.supplier[item]}" if supplier else "to spread the order cost"
    parts += [f"{units(need.lot)} more {purpose}"] * bool(need.lot >= 0.5)
    text = "Covers " + (" and ".join(parts) or ("what is owed" if orders.on_hand[item] < 0 else "no expected demand"))
    early = "are wanted before it arrives" if orders.rushed[item] else "will be missed before it arrives"
    text += f", less {units(need.missed)} that {early}" * bool(need.missed)
    if need.safety > 0:
        text += f", plus {units(need.safety)} of safety stock" + " and minimum stock" * bool(items.min_stock[item])
        if need.order_size > max(need.expected, 1.5):
            text += f" as a customer takes about {need.order_size:,.0f} at a time"
        elif need.lost_share >= _LOSS_WORTH_SAYING:
            text += f" as about {need.lost_share:.0%} of what is ordered may never come"
    elif need.safety < 0:
        fate = "spoil than sell" if np.isfinite(items.shelf_life_days[item]) else "not repay stocking now"
        text += f", less {units(-need.safety)} that " + ("must wait" if is_cut else f"would more likely {fate}")
    return text


def _stock(item: int, orders: Orders) -> str:
    on_hand = orders.on_hand[item]
    left_out = {
        "come too late": orders.too_late,
        "may never come": orders.doubtful,
        "will spoil": orders.spoiling_later,
    }
    text = f", with {on_hand:,} on hand" if on_hand >= 0 else f", with {-on_hand:,} owed"
    bad = " and ".join(
        f"{own[item]:,} that {why}"
        for why, own in (("have expired", orders.expired), ("will spoil", orders.spoiling))
        if own[item]
    )
    text += f" (not counting {bad})" * bool(bad)
    apart = " and ".join(f"{own[item]:,} that {why}" for why, own in left_out.items() if own[item])
    text += f" and {orders.on_order[item]:,} on order" * bool(orders.on_order[item] or apart)
    return text + f" (not counting {apart})" * bool(apart)


def _cut(item: int, orders: Orders, supplier: SupplierTerms | None) -> str:
    if orders.quantity[item] < orders.unlimited[item]:
        return f"; the spending limit cuts it from {orders.unlimited[item]:,}"
    if supplier and (supplier.truck_weight or supplier.truck_volume) and orders.quantity[item] < orders.needed[item]:
        return f"; the truck has no room for {orders.needed[item] - orders.quantity[item]:,} more"
    return ""


def _top_up(item: int, items: Items, orders: Orders, need: Need, supplier: SupplierTerms | None, is_free: bool) -> str:
    needed, least, pack = orders.needed[item], items.min_order[item], items.pack_size[item]
    if (more := orders.quantity[item] - needed) <= 0:
        return ""
    goal = "price break at" if need.is_break else "minimum of"
    purpose = f"to reach the {goal} {least:,}" if needed < least else f"to fill packs of {pack:,}"
    if supplier and (not needed or orders.quantity[item] >= max(needed, least) + pack):
        goals = ["its minimum"] * bool(supplier.min_order_value or supplier.min_order_units)
        goals += ["free freight"] * bool(supplier.free_freight_from and supplier.order_cost and is_free)
        goals += ["a full truck"] * bool(supplier.truck_weight or supplier.truck_volume)
        purpose = f"to bring the order from {items.supplier[item]} up to {' or '.join(goals)}"
    return f"; it adds {more:,} {purpose}"
