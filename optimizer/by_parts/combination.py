"""The cheapest combination of the parts' policies that meets every group's target."""

from collections import defaultdict
from collections.abc import Sequence
from enum import Enum

import numpy as np

from optimizer.by_parts.archives import Archive, front
from optimizer.by_parts.knapsack import TOLERANCE, Choice, solve_knapsack
from optimizer.common import Floats, Ints


class Effort(Enum):
    """The value is how many sums the knapsack may keep."""

    PRICES = 0
    GOOD = 300
    PROOF = 300_000


def combine(archives: Sequence[Archive], targets: Floats, effort: Effort) -> Choice:
    slacks = [archive.slack(targets) for archive in archives]
    if any(len(archive.groups) > 1 for archive in archives):
        return _Program(archives, slacks, len(targets)).solve(effort)
    picks = np.array([np.argmin(archive.cost) for archive in archives])
    prices, feasible, proven = np.zeros(len(targets)), True, True
    members: dict[int, list[int]] = defaultdict(list)
    for part, archive in enumerate(archives):
        for group in archive.groups.tolist():
            members[group].append(part)
    for group, parts in members.items():
        choice = solve_knapsack(
            [archives[part].cost for part in parts], [slacks[part][:, 0] for part in parts], effort.value
        )
        picks[parts], prices[group] = choice.picks, choice.prices[0]
        feasible, proven = feasible and choice.feasible, proven and choice.proven
    return Choice(picks, prices, feasible, proven)


class _Program:
    """Where a part serves several groups the knapsack has several dimensions, and HiGHS solves it.

    Variables: a share of each option, then each group's shortfall, which is so dear that it is a last resort.
    """

    def __init__(self, archives: Sequence[Archive], slacks: list[Floats], groups: int) -> None:
        from scipy import sparse

        self._part = np.repeat(np.arange(len(archives)), [len(archive) for archive in archives])
        self._starts = np.searchsorted(self._part, np.arange(len(archives)))
        cost = np.concatenate([archive.cost - archive.cost.min() for archive in archives])
        self._unit = max(cost.max(), 1e-9) / 1e4  # keeps the numbers in the solver's range
        self._cost = cost / self._unit
        self._slack = np.zeros((groups, len(cost)))
        for archive, slack, start in zip(archives, slacks, self._starts, strict=True):
            self._slack[archive.groups, start : start + len(archive)] = slack.T
        self._membership = sparse.csc_array((np.ones(len(cost)), (self._part, np.arange(len(cost)))))
        self._penalty = np.full(groups, 1e6 * len(archives))

    def _rows(self, columns: Ints) -> tuple[Floats, object, object]:
        from scipy import sparse

        groups = len(self._slack)
        one_each = sparse.hstack((self._membership[:, columns], sparse.csc_array((len(self._starts), groups))))
        return (
            np.concatenate((self._cost[columns], self._penalty)),
            one_each,
            np.hstack((self._slack[:, columns], np.eye(groups))),
        )

    def _best_of_each_part(self, score: Floats, count: int) -> Ints:
        order = np.lexsort((score, self._part))
        return order[np.arange(len(order)) - self._starts[self._part] < count]

    def solve(self, effort: Effort) -> Choice:
        from scipy.optimize import Bounds, LinearConstraint, linprog, milp

        columns = np.arange(len(self._cost))
        cost, one_each, slack = self._rows(columns)
        relaxed = linprog(cost, -np.asarray(slack), np.zeros(len(self._slack)), one_each, np.ones(len(self._starts)))
        prices = -relaxed.ineqlin.marginals if relaxed.success else self._penalty
        picks = self._best_of_each_part(self._cost - prices @ self._slack, 1)
        proven = False
        if effort is not Effort.PRICES:
            if effort is not Effort.PROOF:
                scores = (
                    self._cost - prices @ self._slack,
                    self._cost - 2 * prices @ self._slack,
                    -self._slack.min(axis=0),
                )
                alone = np.where(self._slack.min(axis=0) >= 0, self._cost, np.inf)  # needs no help from other parts
                columns = np.unique(
                    np.concatenate(
                        [
                            self._best_of_each_part(score, count)
                            for score, count in zip((*scores, alone), (30, 10, 1, 2), strict=True)
                        ]
                    )
                )
            cost, one_each, slack = self._rows(columns)
            whole = np.arange(len(cost)) < len(columns)
            options = (
                {"mip_rel_gap": 0, "node_limit": 200_000}
                if effort is Effort.PROOF
                else {"mip_rel_gap": 1e-3, "node_limit": 200}
            )
            constraints = [LinearConstraint(one_each, 1, 1), LinearConstraint(slack, 0)]
            solved = milp(
                cost,
                integrality=whole,
                bounds=Bounds(0, np.where(whole, 1, np.inf)),
                constraints=constraints,
                options=options,
            )
            if solved.x is not None:
                picks, proven = columns[solved.x[whole] > 0.5], effort is Effort.PROOF and solved.status == 0
        feasible = bool((self._slack[:, picks].sum(axis=1) >= -TOLERANCE).all())
        return Choice(picks - self._starts, prices * self._unit, feasible, proven and feasible)


def shortlist(archives: Sequence[Archive], targets: Floats, size: int) -> list[Archive]:
    """Each part's policies that deserve a closer look: the best near the price of service, and some far safer."""
    choice = combine(archives, targets, Effort.GOOD)
    shortlists = []
    for archive, pick in zip(archives, choice.picks, strict=True):
        slack, prices = archive.slack(targets), choice.prices[archive.groups]
        worth = slack @ (prices if prices.any() else np.ones(len(prices)))
        efficient = front(archive.cost, worth)
        here = np.searchsorted(worth[efficient], worth[pick])
        # Neighbours on the front, at growing distances, keep both a fine and a wide choice of service.
        steps = np.array([0, 1, -1, 2, -2, 3, 4, -4, 6, 8, -8, 12, 16, -16, 24, 32, 64, 128, len(efficient)])
        rows = [[pick], efficient[np.clip(here + steps, 0, len(efficient) - 1)]]
        by_price = [
            np.argsort(archive.cost - factor * slack @ prices, kind="stable")[:size] for factor in (1, 1.3, 0.8, 2)
        ]
        wanted = np.concatenate([*rows, np.stack(by_price, axis=1).ravel()])
        shortlists.append(archive[list(dict.fromkeys(wanted.tolist()))[:size]])
    return shortlists
