"""A problem made of independent parts, which only their shared service targets tie together.

Service is good ÷ total, summed over the parts, in each of one or more groups. A part's *slack* in a group is
good − target × total, so a choice of one policy for each part meets the targets when every group's slack sums to 0
or more.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from optimizer.common import Floats, Ints


@dataclass(frozen=True)
class Archive:
    """One part's simulated policies. `good` and `total` are [policy, the part's groups]."""

    policies: Ints
    cost: Floats
    good: Floats
    total: Floats
    groups: Ints

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(self.policies[rows], self.cost[rows], self.good[rows], self.total[rows], self.groups)

    def slack(self, targets: Floats) -> Floats:
        # Rounded so that equal slacks compare equal, however they came about.
        return np.round(self.good - targets[self.groups] * self.total, 9)


def merged(archives: Sequence[Archive]) -> Archive:
    policies, cost, good, total = (
        np.concatenate([getattr(one, name) for one in archives]) for name in ("policies", "cost", "good", "total")
    )
    return Archive(policies, cost, good, total, archives[0].groups)


PartSimulator = Callable[[list[Ints]], list[Archive]]  # each part's own policies → their outcomes


def outcome(archives: Sequence[Archive], picks: Ints, groups: int) -> tuple[float, Floats]:
    """The cost, and the service in each group, of one policy from each archive."""
    cost, (good, total) = 0.0, np.zeros((2, groups))
    for archive, pick in zip(archives, picks, strict=True):
        cost += archive.cost[pick]
        good[archive.groups] += archive.good[pick]
        total[archive.groups] += archive.total[pick]
    return float(cost), np.divide(good, total, out=np.ones(groups), where=total > 0)


def front(cost: Floats, slack: Floats) -> Ints:
    """The options that no other matches in both, from the least slack and cost to the most."""
    order = np.lexsort((cost, -slack))
    ordered = cost[order]
    is_cheaper = np.concatenate(([True], ordered[1:] < np.minimum.accumulate(ordered)[:-1]))
    return order[is_cheaper[: len(order)]][::-1]
