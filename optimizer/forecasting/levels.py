"""Stock levels from forecast demand, where demand that stock cannot meet is lost.

    L, R   the lead time and the review period
    odds   the price of a lost unit ÷ the cost of holding one for a cycle
    before, through   demand over L, and over L + R, as negative binomials

`best_levels` follows Bijvank and Johansen (2012): at level S, stock left at a cycle's end is c·E(S − through)⁺ and
sales are c·(E(S − before)⁺ − E(S − through)⁺), where c makes what is on hand and on order add up to S.
"""

import math

import numpy as np

from optimizer.common import Floats, Ints
from optimizer.compiling import compiled, part

_POINTS = 128  # of a distribution: every unit of a small one, and a tenth of a standard deviation of a large one
_REACH = 4.0, 8.0  # standard deviations below and above the mean


def _room() -> Floats:
    """Kernels that allocate, slice-assign or call NumPy take twice as long to compile, which a new user waits for."""
    return np.empty((4, _POINTS))


@part
def _grid(mean: float, variance: float) -> tuple[float, float, int]:
    """The first level, the step, and the count."""
    sd = math.sqrt(variance)
    top = mean + _REACH[1] * sd + 2 * variance / mean + 1
    first = 0.0 if top < _POINTS else float(math.floor(max(mean - _REACH[0] * sd, 0.0)))
    step = float(math.ceil((top - first) / (_POINTS - 1)))
    return first, step, min(int((top - first) / step) + 2, _POINTS)


@part
def _survival(mean: float, variance: float, first: float, step: float, out: Floats) -> None:
    """P(demand > level), as the mean over each step."""
    for point in range(len(out)):
        out[point] = 0.0
    if mean <= 0:
        return
    if variance >= 0.99 * mean and first + step * len(out) <= 4 * _POINTS and mean * mean < 500 * variance:
        miss = 1 - mean / max(variance, 1.000001 * mean)
        size = mean * (1 - miss) / miss
        chance, left = math.exp(size * math.log1p(-miss)), 1.0
        for units in range(int(first + step * len(out))):
            left -= chance
            chance *= (size + units) / (units + 1) * miss
            if units >= first:
                out[int((units - first) / step)] += max(left, 0.0) / step
    else:  # a gamma distribution, by Wilson and Hilferty's cube root
        spread = variance / (9 * mean * mean) + 1e-18
        for point in range(len(out)):
            root = ((first + (point + 0.5) * step) / mean) ** (1 / 3)
            out[point] = 0.5 * math.erfc((root - 1 + spread) / math.sqrt(2 * spread))


@part
def _survival_on_grid(mean: float, variance: float, room: Floats) -> tuple[float, float, Floats]:
    first, step, count = _grid(mean, variance)
    above = room[0, :count]
    _survival(mean, variance, first, step, above)
    return first, step, above


@part
def _total(values: Floats) -> float:
    total = 0.0
    for point in range(len(values)):
        total += values[point]
    return total


def quantiles(mean: Floats, variance: Floats, shares: Floats) -> Ints:
    """[series, choice]: the least demand that is not exceeded with each of `shares`, which is [series, choice] too."""
    _quantiles(mean, variance, shares, out := np.zeros(shares.shape, np.int64), _room())
    return out


@compiled
def _quantiles(mean: Floats, variance: Floats, shares: Floats, out: Ints, room: Floats) -> None:
    for series in range(len(mean)):
        if mean[series] > 1e-9:
            first, step, above = _survival_on_grid(mean[series], variance[series], room)
            for choice in range(shares.shape[1]):
                point, tail = 0, 1 - shares[series, choice]
                while point < len(above) - 1 and above[point] > tail:
                    point += 1
                within = 0.0  # of the step, by interpolation
                if step > 1 and above[point] <= tail:
                    higher = above[point - 1] if point else 1.0
                    within = max(0.5 - (tail - above[point]) / (higher - above[point] + 1e-300), -1.0 * point)
                out[series, choice] = int(first + (point + within) * step)


@part
def _sales_and_leftovers(
    before: Floats, through: Floats, series: int, room: Floats
) -> tuple[float, float, Floats, Floats]:
    """The first level and the step, then what is sold and what is left in a cycle at each level."""
    lead, whole = before[0, series], through[0, series]
    first, step, count = _grid(whole, through[1, series])
    early, late, sales, left = room[0, :count], room[1, :count], room[2, :count], room[3, :count]
    _survival(lead, before[1, series], first, step, early)
    _survival(whole, through[1, series], first, step, late)
    arriving = max(first - lead + step * _total(early), 0.0) if first else 0.0
    leftover, cycles = 0.0, whole / (whole - lead)
    for point in range(count):
        sold = max(arriving - leftover, 0.0)
        scale = (first + point * step) / (cycles * sold + leftover + 1e-300)
        sales[point], left[point] = min(scale * sold, whole - lead), scale * leftover
        arriving += step * (1 - early[point])
        leftover += step * (1 - late[point])
    return first, step, sales, left


def least_odds(before: Floats, through: Floats, most_lost: Floats, least_level: Floats) -> Floats:
    """Those at which `best_levels` reaches `least_level`, and loses at most `most_lost` units in a cycle."""
    _least_odds(before, through, most_lost, least_level, out := np.zeros(len(most_lost)), _room())
    return out


@compiled
def _least_odds(
    before: Floats, through: Floats, most_lost: Floats, least_level: Floats, out: Floats, room: Floats
) -> None:
    for series in range(len(out)):
        demand = through[0, series] - before[0, series]
        if demand <= 1e-9:
            continue
        first, step, sales, left = _sales_and_leftovers(before, through, series, room)
        point = 0
        while point < len(sales) - 1 and (
            demand - sales[point] > most_lost[series] or first + point * step < least_level[series]
        ):
            point += 1
        for lower in range(point):
            gain = max(sales[point] - sales[lower], 1e-9)
            out[series] = max(out[series], 1.001 * (left[point] - left[lower]) / gain + 1e-6)


def best_levels(before: Floats, through: Floats, odds: Floats) -> tuple[Ints, Floats]:
    """The levels, and the units lost in a cycle, as [series, choice].

    The demands are [(mean, variance), series].
    """
    out, lost = np.zeros(odds.shape, np.int64), np.zeros(odds.shape)
    _best_levels(before, through, odds, out, lost, _room())
    return out, lost


@compiled
def _best_levels(before: Floats, through: Floats, odds: Floats, out: Ints, lost: Floats, room: Floats) -> None:
    for series in range(len(odds)):
        if through[0, series] - before[0, series] <= 1e-9:
            continue
        first, step, sales, left = _sales_and_leftovers(before, through, series, room)
        for choice in range(odds.shape[1]):
            best = 0
            for point in range(1, len(sales)):
                if odds[series, choice] * (sales[point] - sales[best]) > left[point] - left[best] + 1e-12:
                    best = point
            out[series, choice] = int(first + best * step)
            lost[series, choice] = through[0, series] - before[0, series] - sales[best]


def least_shares(mean: Floats, variance: Floats, most_chance: Floats, most_units: Floats) -> Floats:
    """Those at which `quantiles` gives a level that demand passes at most so often, and by so much on average."""
    _least_shares(mean, variance, most_chance, most_units, out := np.zeros(len(mean)), _room())
    return out


@compiled
def _least_shares(
    mean: Floats, variance: Floats, most_chance: Floats, most_units: Floats, out: Floats, room: Floats
) -> None:
    for series in range(len(mean)):
        if mean[series] > 1e-9:
            _, step, above = _survival_on_grid(mean[series], variance[series], room)
            point, units = 0, step * _total(above)
            while point < len(above) - 1 and (above[point] > most_chance[series] or units > most_units[series]):
                units -= step * above[point]
                point += 1
            out[series] = 1 - (above[point - 1] + above[point]) / 2 if point else 0


def shortfalls(mean: Floats, variance: Floats, levels: Ints) -> Floats:
    """[(the chance that demand passes each level, the units by which it does on average), series, choice]"""
    _shortfalls(mean, variance, levels, out := np.zeros((2, *levels.shape)), _room())
    return out


@compiled
def _shortfalls(mean: Floats, variance: Floats, levels: Ints, out: Floats, room: Floats) -> None:
    for series in range(len(mean)):
        if mean[series] > 1e-9:
            first, step, above = _survival_on_grid(mean[series], variance[series], room)
            for choice in range(levels.shape[1]):
                point = int(min(max(levels[series, choice] - first, 0.0) / step, len(above) - 1.0))
                out[0, series, choice] = above[point]
                out[1, series, choice] = step * _total(above[point:]) + max(first - levels[series, choice], 0.0)


def waiting_points(mean: Floats, variance: Floats, odds: Floats, rise: Floats) -> Floats:
    """Where a period's cost, G(x) = x − mean + (1 + odds)·E(demand − x)⁺, has risen by `rise` above its least.

    Returns [(x at a quarter of that rise, x at all of it, the share of it at x = 0), series, choice].
    """
    _waiting_points(mean, variance, odds, rise, out := np.zeros((3, *odds.shape)), _room())
    return out


@compiled
def _waiting_points(mean: Floats, variance: Floats, odds: Floats, rise: Floats, out: Floats, room: Floats) -> None:
    costs = room[1]
    for series in range(len(mean)):
        if mean[series] <= 1e-9:
            continue
        first, step, above = _survival_on_grid(mean[series], variance[series], room)
        for choice in range(odds.shape[1]):
            own, best = max(odds[series, choice], 1e-9), 0
            costs[0] = 0
            for point in range(1, len(above)):
                costs[point] = costs[point - 1] + step * (1 - (1 + own) * above[point - 1])
                best = point if costs[point] < costs[best] else best
            for row in range(2):
                wanted, point = costs[best] + rise[series] * (0.25 + 0.75 * row), best
                while point and costs[point] < wanted:
                    point -= 1
                slope = own if costs[point] < wanted else (costs[point] - costs[min(point + 1, best)]) / step
                out[row, series, choice] = first + point * step + (costs[point] - wanted) / max(slope, 1e-12)
            out[2, series, choice] = (own * first - costs[best]) / max(rise[series], 1e-12)


def balances(soon: Floats, life: Floats, price: Floats, waste: Floats, holding: Floats) -> Ints:
    """[series, choice]: the least x at which price·P(soon > x) ≤ waste·P(life ≤ x) + holding·P(soon ≤ x)."""
    _balances(soon, life, price, waste, holding, out := np.zeros(price.shape, np.int64), _room())
    return out


@compiled
def _balances(
    soon: Floats, life: Floats, price: Floats, waste: Floats, holding: Floats, out: Ints, room: Floats
) -> None:
    later = room[1]
    for series in range(len(price)):
        if soon[0, series] <= 1e-9:
            continue
        first, step, above = _survival_on_grid(soon[0, series], soon[1, series], room)
        _survival(life[0, series], life[1, series], first, step, later[: len(above)])
        for choice in range(price.shape[1]):
            point, gain, last = 0, 0.0, 0.0
            while point < len(above):
                risk = waste[series] * (1 - later[point]) + holding[series] * (1 - above[point])
                last, gain = gain, price[series, choice] * above[point] - risk
                if gain <= 0:
                    break
                point += 1
            within = 0.5 + gain / (last - gain) if step > 1 and point and gain < last else 0.0
            out[series, choice] = int(first + (point + within) * step)
