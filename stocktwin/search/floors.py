"""How far below 0 a search takes reorder points. It does so only where customers' orders wait."""

import numpy as np

from twin.common.arrays import Ints
from twin.network.draws import draw_orders
from twin.network.model import Network
from twin.network.textbook import Profile
from twin.scenario.schema import LEVELS

_LOTS_OWED = 3  # with holding ten times as dear as waiting, theory owes about three economic order quantities
_CHEAP_TO_COVER = 1000  # units: to owe at most this many, try it all, which makes a proof complete


def reorder_floors(network: Network, facts: Profile) -> Ints:
    floors = np.zeros(len(network.points), np.int64)
    for part in network.parts:
        waiting = {
            (link.source, link.product) for stream in part.network.streams if stream.waits for link in stream.links
        }
        for key in waiting:
            index = network.point_index[key]
            if "reorder_point" in LEVELS[network.points[index].inventory.policy]:
                owed = most_owed(part.network)
                usual = _LOTS_OWED * facts.lot[index]
                floors[index] = -np.ceil(owed + 1 if owed <= max(usual, _CHEAP_TO_COVER) else usual)
    return floors


def most_owed(part: Network) -> float:
    """By a lone site with exact demand; elsewhere there is no such bound."""
    if len(part.points) > 1 or part.has_random_demand:
        return np.inf
    return float(draw_orders(part, 0, range(1)).quantity.sum()) - min(part.points[0].inventory.initial_stock, 0)


def unsearched(network: Network, floors: Ints) -> list[str]:
    """The stock points at which a lower reorder point than any searched could be reached."""
    return [
        f"{'/'.join(point.key)} (below {floor})"
        for part in network.parts
        for point in part.network.points
        if point.key in network.owing
        and "reorder_point" in LEVELS[point.inventory.policy]
        and -(floor := floors[network.point_index[point.key]]) <= most_owed(part.network)
    ]
