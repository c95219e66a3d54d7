"""The policies that a network allows, as the optimizer's space.

The optimizer knows only ordered pairs, so it sees a fixed-quantity policy (r, Q) as (r, r + Q − 1).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimizer.space import Space
from twin.common.arrays import Ints
from twin.network.model import Network
from twin.network.textbook import Profile, profile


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


def coding_of(columns: Sequence[tuple[object, str]], ceilings: Sequence[int] | Ints) -> Coding:
    """From each entry's owner and field, and its owner's highest level."""
    lows = {owner: place for place, (owner, field) in enumerate(columns) if field == "reorder_point"}
    highs = [(place, owner, field) for place, (owner, field) in enumerate(columns) if field != "reorder_point"]
    pairs = np.array([(lows[owner], place) for place, owner, _ in highs if owner in lows], np.int64).reshape(-1, 2)
    lots = np.array(
        [(lows[owner], place) for place, owner, field in highs if field == "order_quantity"], np.int64
    ).reshape(-1, 2)
    upper = np.array(ceilings, np.int64)
    upper[lots] -= 1
    return Coding(Space(np.zeros_like(upper), upper, pairs), lots)


def network_coding(network: Network, facts: Profile | None = None) -> Coding:
    return coding_of(
        list(network.columns), (facts or profile(network)).ceiling[[index for index, _ in network.columns]]
    )
