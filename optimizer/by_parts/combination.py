"""The cheapest combination of the parts' policies that meets every group's target."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from optimizer.by_parts.archives import Archive, front
from optimizer.by_parts.knapsack import TOLERANCE, Choice, solve_knapsack
from optimizer.common import Floats, Ints

_COST_RANGE = 1e6  # the solver's tolerances are absolute, so costs are scaled to this
_LEEWAY = 1e-5  # of slack: well beyond the solver's tolerance, within which it may rule out good picks
_MOST_NEAR_MISSES = 20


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


@dataclass(frozen=True)
class _Solution:
    picks: Ints  # a column of each part
    optimal: bool


class _Program:
    """Where a part serves several groups the knapsack has several dimensions, and HiGHS solves it.

    Variables: a share of each option, then each group's shortfall, which is 0 unless the targets cannot be met.
    """

    def __init__(self, archives: Sequence[Archive], slacks: list[Floats], groups: int) -> None:
        from scipy import sparse

        self._part = np.repeat(np.arange(len(archives)), [len(archive) for archive in archives])
        self._starts = np.searchsorted(self._part, np.arange(len(archives)))
        self._cost = np.concatenate([archive.cost - archive.cost.min() for archive in archives])
        self._columns = np.arange(len(self._cost))
        self._slack = np.zeros((groups, len(self._cost)))
        for archive, slack, start in zip(archives, slacks, self._starts, strict=True):
            self._slack[archive.groups, start : start + len(archive)] = slack.T
        self._membership = sparse.csc_array((np.ones(len(self._cost)), (self._part, self._columns)))

    def solve(self, effort: Effort) -> Choice:
        prices = self._prices()
        found = _Solution(self._best_of_each_part(self._cost - prices @ self._slack, 1), optimal=False)
        if effort is not Effort.PRICES:
            columns = self._columns if effort is Effort.PROOF else self._promising(prices)
            found = self._cheapest(columns, 0, effort) or self._closest(found.picks, effort)
        feasible = self._shortfall(found.picks) == 0
        proven = effort is Effort.PROOF and feasible and found.optimal
        return Choice(found.picks - self._starts, prices, feasible, proven)

    def _shortfall(self, picks: Ints) -> float:
        slack = self._slack[:, picks].sum(axis=1)
        return float(-slack[slack < -TOLERANCE].sum())

    def _rows(self, columns: Ints) -> tuple[object, Floats]:
        from scipy import sparse

        groups = len(self._slack)
        one_each = sparse.hstack((self._membership[:, columns], sparse.csc_array((len(self._starts), groups))))
        return one_each, np.hstack((self._slack[:, columns], np.eye(groups)))

    def _prices(self) -> Floats:
        """From the relaxation. They only guide the search, so shortfall may be bought here, which keeps them finite."""
        from scipy.optimize import linprog

        unit = max(self._cost.max(), 1e-9) / 1e4
        penalty = np.full(len(self._slack), 1e6 * len(self._starts))
        one_each, slack = self._rows(self._columns)
        cost = np.concatenate((self._cost / unit, penalty))
        relaxed = linprog(cost, -slack, np.zeros(len(slack)), one_each, np.ones(len(self._starts)))
        prices: Floats = unit * (-relaxed.ineqlin.marginals if relaxed.success else penalty)
        return prices

    def _best_of_each_part(self, score: Floats, count: int) -> Ints:
        order = np.lexsort((score, self._part))
        return order[np.arange(len(order)) - self._starts[self._part] < count]

    def _promising(self, prices: Floats) -> Ints:
        worth, worst = prices @ self._slack, self._slack.min(axis=0)
        alone = np.where(worst >= 0, self._cost, np.inf)  # needs no help from other parts
        rankings = (self._cost - worth, 30), (self._cost - 2 * worth, 10), (-worst, 1), (alone, 2)
        return np.unique(np.concatenate([self._best_of_each_part(score, count) for score, count in rankings]))

    def _closest(self, fallback: Ints, effort: Effort) -> _Solution:
        """The least shortfall, summed over the groups, and with that the least cost."""
        objective = np.concatenate((np.zeros(len(self._columns)), np.ones(len(self._slack))))
        found = self._minimize(objective, self._columns, np.inf, effort)
        picks = min(found.picks if found else fallback, fallback, key=self._shortfall)
        closest = _Solution(picks, optimal=False)
        return self._cheapest(self._columns, self._shortfall(picks), effort, closest) or closest

    def _cheapest(
        self, columns: Ints, shortfall: float, effort: Effort, best: _Solution | None = None
    ) -> _Solution | None:
        """Beside a very dear option, cheap ones look alike to the solver. So it solves again without those."""
        while True:
            if best:
                columns = columns[self._cost[columns] <= self._cost[best.picks].sum()]
            dearest = self._cost[columns].max()
            objective = np.append(self._cost[columns] / (dearest or 1) * _COST_RANGE, np.zeros(len(self._slack)))
            found = self._minimize(objective, columns, shortfall, effort)
            if found is None or (best and self._cost[found.picks].sum() > self._cost[best.picks].sum() * (1 + 1e-12)):
                return best and _Solution(best.picks, optimal=False)
            best = found
            if not 0 < self._cost[best.picks].sum() < dearest / 100:
                return best

    def _minimize(self, objective: Floats, columns: Ints, shortfall: float, effort: Effort) -> _Solution | None:
        """Picks that fall short by no more than `shortfall`, which is checked outside the solver."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        one_each, slack = self._rows(columns)
        whole = np.arange(len(objective)) < len(columns)
        constraints = [LinearConstraint(one_each, 1, 1)]
        if 0 < shortfall < np.inf:
            constraints.append(LinearConstraint(~whole, ub=shortfall + _LEEWAY))
        gap, nodes = (0, 200_000) if effort is Effort.PROOF else (1e-3, 200)
        # After too many near misses it asks for a surplus instead, which proves nothing.
        for least in (*[0 if shortfall else -_LEEWAY] * _MOST_NEAR_MISSES, _LEEWAY):
            solved = milp(
                objective,
                integrality=whole,
                bounds=Bounds(0, np.where(whole, 1, np.inf if shortfall else 0)),
                constraints=[*constraints, LinearConstraint(slack, least)],
                options={"mip_rel_gap": gap, "node_limit": nodes},
            )
            if solved.x is None:
                return None
            chosen = whole & (solved.x > 0.5)
            picks = columns[chosen[whole]]
            if self._shortfall(picks) <= shortfall + (TOLERANCE if shortfall else 0):
                return _Solution(picks, solved.status == 0 and least <= 0)
            # It passed only thanks to the leeway. Ruling out just these picks keeps the proof.
            constraints.append(LinearConstraint(chosen, ub=len(picks) - 1))
        return None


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
