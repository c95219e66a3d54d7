"""The policies that a network allows, as the optimizer's space.

The optimizer knows only ordered pairs, so it sees a fixed-quantity policy (r, Q) as (r, r + Q − 1).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimizer.space import Space
from twin.common.arrays import Ints
from twin.network.model import Network
from twin.network.textbook import profile


@dataclass(frozen=True)
class Coding:
    """Between policy vectors and the optimizer's."""

    space: Space
    lots: Ints  # the pairs that are fixed-quantity policies

    def encode(self, policies: Ints) -> Ints:
        return self._shifted(policies, 1)

    def decode(self, vectors: Ints) -> Ints:
        return self._shifted(vectors, -1)

    def _shifted(self, rows: Ints, sign: int) -> Ints:
        if not len(self.lots):
            return rows
        shifted = rows.copy()
        shifted[..., self.lots[:, 1]] += sign * (rows[..., self.lots[:, 0]] - 1)
        return shifted


def coding_of(
    columns: Sequence[tuple[object, str]], ceilings: Sequence[int] | Ints, floors: Ints | None = None
) -> Coding:
    """From each entry's owner and field, and its highest and lowest level."""
    lows = {owner: place for place, (owner, field) in enumerate(columns) if field == "reorder_point"}
    highs = [
        (place, owner, field)
        for place, (owner, field) in enumerate(columns)
        if field in ("order_up_to", "order_quantity")
    ]
    pairs = np.array([(lows[owner], place) for place, owner, _ in highs if owner in lows], np.int64).reshape(-1, 2)
    lots = np.array(
        [(lows[owner], place) for place, owner, field in highs if field == "order_quantity"], np.int64
    ).reshape(-1, 2)
    lower = np.array([field == "max_order" for _, field in columns], np.int64) if floors is None else floors.copy()
    upper = np.maximum(ceilings, lower)
    upper[lots] -= 1
    lower[lots[:, 1]] = np.maximum(lower[lots[:, 0]], -1)
    return Coding(Space(lower, upper, pairs), lots)


def level_floors(network: Network, reorder_points: Ints | None = None) -> Ints:
    """The lowest value of each entry of a policy vector. `reorder_points` are by stock point, and 0 by default."""
    return np.array(
        [
            network.points[index].inventory.smallest_order
            if field == "max_order"
            else reorder_points[index]
            if field == "reorder_point" and reorder_points is not None
            else 0
            for index, field in network.columns
        ],
        np.int64,
    )


def network_coding(network: Network) -> Coding:
    ceilings = profile(network).ceiling[[index for index, _ in network.columns]]
    return coding_of(list(network.columns), ceilings, level_floors(network))
