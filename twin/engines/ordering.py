"""The SimPy model's ordering policies, and the view of a site that a user's own policy gets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class StockState:
    """One product at one site, at the moment of a review."""

    day: float
    site: str
    product: str
    on_hand: int
    on_order: int
    owed: int  # to waiting orders

    @property
    def position(self) -> int:
        return self.on_hand + self.on_order - self.owed


Rule = Callable[[StockState], int]  # returns the units to order


def built_in(kind: str, levels: Mapping[str, int]) -> Callable[[int], int]:
    """Stock position → units to order."""
    reorder_point, up_to, lot = (levels.get(name, 0) for name in ("reorder_point", "order_up_to", "order_quantity"))

    def min_max(position: int) -> int:
        return up_to - position if position <= reorder_point else 0

    def fixed_quantity(position: int) -> int:
        return ((reorder_point - position) // lot + 1) * lot if position <= reorder_point else 0

    def base_stock(position: int) -> int:
        return max(up_to - position, 0)

    return {"min-max": min_max, "fixed-quantity": fixed_quantity}.get(kind, base_stock)


def as_levels(kind: str, levels: Mapping[str, int]) -> tuple[int, int, int]:
    """At or below the first, order the fewest lots of the third that reach the second."""
    if kind == "fixed-quantity":
        return levels["reorder_point"], levels["reorder_point"] + 1, levels["order_quantity"]
    up_to = levels["order_up_to"]
    return min(levels["reorder_point"], up_to - 1) if kind == "min-max" else up_to - 1, up_to, 1
