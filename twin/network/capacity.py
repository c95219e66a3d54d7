"""How high a policy can lift the stock position, once its orders are raised to a minimum and to whole packs."""

import numpy as np

from twin.common.arrays import Ints
from twin.network.model import Network
from twin.scenario.schema import Inventory

_LOTS_TRIED = 64  # remainders repeat within a pack's size; past this many lots the worst remainder is taken


def rounded_points(network: Network) -> list[int]:
    """The stock points whose orders can pass their capacity even with levels within it."""
    rows = (point.inventory for point in network.points)
    return [i for i, row in enumerate(rows) if row.capacity is not None and max(row.pack_size, row.min_order) > 1]


def peak_position(network: Network, index: int, policies: Ints) -> Ints:
    """Of one stock point under each policy, over every position at which it may order."""
    row = network.points[index].inventory
    levels = {name: policies[:, place] for name, place in network.columns_of(index).items()}
    lowest = np.iinfo(np.int64).min if network.points[index].key in network.owing else 0
    if row.policy == "fixed-quantity":
        return _peak_of_lots(row, levels["reorder_point"], levels["order_quantity"], lowest)
    target = levels["order_up_to"]
    trigger = np.minimum(levels.get("reorder_point", target), target - 1)
    worst_need = target - trigger + (1 - target + trigger) % row.pack_size  # one unit into a further pack
    peaks = [
        (target - need + _raised(row, need)) * (target - need >= lowest) for need in (target - trigger, worst_need)
    ]
    cap = levels.get("max_order", row.max_order)
    peak = np.maximum(*peaks)
    return np.asarray(peak if cap is None else np.minimum(peak, trigger + cap // row.pack_size * row.pack_size))


def _raised(row: Inventory, units: Ints) -> Ints:
    return np.asarray(-(-np.maximum(units, row.min_order) // row.pack_size) * row.pack_size)


def _peak_of_lots(row: Inventory, trigger: Ints, lot: Ints, lowest: int) -> Ints:
    peak = np.zeros_like(lot)
    for lots in range(min(row.pack_size, _LOTS_TRIED)):
        position = trigger - lots * lot
        peak = np.maximum(peak, (position + _raised(row, (lots + 1) * lot)) * (position >= lowest))
    untried = (row.pack_size > _LOTS_TRIED) & (trigger - _LOTS_TRIED * lot >= lowest)
    return np.where(untried, np.maximum(peak, trigger + lot + row.pack_size - np.gcd(lot, row.pack_size)), peak)


def within_capacity(network: Network, policies: Ints) -> Ints:
    """Policies that could overfill a site are lowered until they cannot. The others stay as they are."""
    for index in rounded_points(network):
        row, columns = network.points[index].inventory, network.columns_of(index)
        policies = policies.copy()
        places = list(columns.values())
        least = np.minimum(policies[:, places], [name == "order_quantity" for name in columns])
        least = np.where([name == "max_order" for name in columns], policies[:, places], least)
        while (excess := np.maximum(peak_position(network, index, policies) - (row.capacity or 0), 0)).any():
            lowered = np.maximum(policies[:, places] - excess[:, None], least)
            if (lowered == policies[:, places]).all():
                raise row.origin.error(
                    "capacity", "is below the smallest order that min_order and pack_size allow. Raise it."
                )
            policies[:, places] = lowered
    return policies
