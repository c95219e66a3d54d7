"""One option from each part, at the least total cost, with slacks that sum to 0 or more.

This is a multiple-choice knapsack. A price on slack (its Lagrange multiplier) gives a good choice and a lower bound.
Dynamic programming over the parts then closes the gap, keeping only undominated sums that the bound cannot rule out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimizer.by_parts.archives import front
from optimizer.common import Floats, Ints

TOLERANCE = 1e-7  # of slack, for rounding errors
_SUMS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Choice:
    picks: Ints  # an option of each part
    prices: Floats  # of slack, in each group
    feasible: bool  # if not, the picks come as close as any
    proven: bool  # that no feasible picks cost less


def solve_knapsack(costs: Sequence[Floats], slacks: Sequence[Floats], most_states: int) -> Choice:
    """With `most_states` 0 the price alone decides, which is close to the best when there are many parts."""
    fronts = [front(cost, slack) for cost, slack in zip(costs, slacks, strict=True)]
    width = max(map(len, fronts))
    options = np.array([own[np.minimum(np.arange(width), len(own) - 1)] for own in fronts])  # padded with the last
    cost = np.array([own[row] for own, row in zip(costs, options, strict=True)])
    slack = np.array([own[row] for own, row in zip(slacks, options, strict=True)])
    parts = np.arange(len(cost))
    steepest = float((np.diff(cost) / np.maximum(np.diff(slack), 1e-9)).max(initial=0))
    if slack[:, -1].sum() < -TOLERANCE:
        return Choice(options[:, -1], np.array([10 * steepest + 1]), feasible=False, proven=False)
    if slack[:, 0].sum() >= -TOLERANCE:
        return Choice(options[:, 0], np.zeros(1), feasible=True, proven=True)
    price, picks = _clearing_price(cost, slack, 2 * steepest)
    picks = _spend_surplus(cost, slack, picks)
    proven = False
    if most_states:
        picks, proven = _close_gap(cost, slack, [len(own) for own in fronts], price, picks, most_states)
    return Choice(options[parts, picks], np.array([price]), feasible=True, proven=proven)


def _clearing_price(cost: Floats, slack: Floats, high: float) -> tuple[float, Ints]:
    """The lowest price at which the parts, each choosing for itself, meet the target."""
    parts, low = np.arange(len(cost)), high * 1e-24
    picks = np.full(len(cost), cost.shape[1] - 1)
    for _ in range(36):
        price = np.sqrt(low * high)
        trial = np.argmin(cost - price * slack, axis=1)
        if slack[parts, trial].sum() >= -TOLERANCE:
            high, picks = price, trial
        else:
            low = price
    return high, picks


def _spend_surplus(cost: Floats, slack: Floats, picks: Ints) -> Ints:
    parts, picks = np.arange(len(cost)), picks.copy()
    for _ in range(50):
        own_slack = slack[parts, picks]
        affordable = own_slack[:, None] - slack <= own_slack.sum() + TOLERANCE
        saving = np.where(affordable, cost[parts, picks][:, None] - cost, 0)
        part, option = np.unravel_index(np.argmax(saving), saving.shape)
        if saving[part, option] <= 0:
            break
        picks[part] = option
    return picks


def _close_gap(
    cost: Floats, slack: Floats, sizes: list[int], price: float, picks: Ints, most_states: int
) -> tuple[Ints, bool]:
    """A feasible choice costs the bound + its options' regrets + price × its surplus, so those must fit in the gap."""
    parts = np.arange(len(cost))
    priced = cost - price * slack
    regret = priced - priced.min(axis=1, keepdims=True)
    gap = (
        regret[parts, picks].sum()
        + price * max(slack[parts, picks].sum(), 0)
        + 1e-12 * np.abs(priced[parts, picks]).sum()
    )
    gap += 2 * price * TOLERANCE
    allowed = [np.flatnonzero(regret[part, :size] <= gap) for part, size in enumerate(sizes)]
    least_to_come, most_to_come = (
        np.append(np.cumsum([slack[part, own[end]] for part, own in enumerate(allowed)][::-1])[::-1], 0)[1:]
        for end in (0, -1)
    )

    state_slack, state_cost, state_regret = np.zeros((3, 1))
    steps, proven = [], True
    for part, own in enumerate(allowed):
        survivors = []
        for piece in np.array_split(own, min(len(own), 1 + len(own) * len(state_cost) // _SUMS_AT_ONCE)):
            sums = state_slack[:, None] + slack[part, piece]
            bound = state_regret[:, None] + regret[part, piece] + price * np.maximum(sums + least_to_come[part], 0)
            state, option = np.nonzero((bound <= gap) & (sums + most_to_come[part] >= -TOLERANCE))
            kept = front(state_cost[state] + cost[part, piece[option]], np.round(sums[state, option], 9))
            survivors.append(np.stack((state[kept], piece[option[kept]])))
        state, option = np.concatenate(survivors, axis=1)
        sums = np.round(state_slack[state] + slack[part, option], 9)
        kept = front(state_cost[state] + cost[part, option], sums)
        if len(kept) > most_states:
            kept, proven = kept[np.linspace(0, len(kept) - 1, most_states).astype(int)], False
        if not len(kept):
            return picks, False
        state, option = state[kept], option[kept]
        state_slack, state_cost, state_regret = (
            sums[kept],
            state_cost[state] + cost[part, option],
            state_regret[state] + regret[part, option],
        )
        steps.append((state.astype(np.int32), option.astype(np.int32)))

    at, best = int(np.argmin(state_cost)), picks.copy()
    if state_cost[at] < cost[parts, picks].sum():
        for part in reversed(parts):
            at, best[part] = steps[part][0][at], steps[part][1][at]
    return best, proven
