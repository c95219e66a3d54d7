"""Levels from the forecast, as [item, choice], for several choices of the price of a lost unit.

odds = that price ÷ the cost of holding a unit from one order to the next
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from optimizer.forecasting.levels import best_levels, least_odds, least_shares, quantiles, shortfalls, waiting_points
from stocktwin.planning.demand.outlook import Moments, Outlook
from stocktwin.planning.ordering.cycles import Cycles
from stocktwin.planning.ordering.perishing import limits_of_life, paces, passed_on
from stocktwin.planning.ordering.terms import Terms
from twin.common import limits
from twin.common.arrays import Array, Floats, Ints

_MOST_ODDS = 1e5
# Fitted to the best capped base stocks of 140 simulated cases of steady demand, with odds up to 39.
_LEVEL_ODDS_PER_LEAD = 0.06
_CAP_ODDS, _CAP_LEAD_POWER = 1.5, 0.6
# Erratic demand also shifts its level, and high odds make rare peaks matter. Both need a looser cap.
_CAP_DISPERSION_POWER, _MOST_DISPERSION, _HIGH_ODDS = 0.3, 4, 100
# A level's promise leaves out what its cap loses, so a target keeps the cap above the 75% quantile at 95%.
_CAP_SERVICE, _CAP_SERVICE_POWER = 0.4, 0.7
# A basket's level rises mostly as its quantile does with the days between orders, and partly as its mean. Where a
# minimum forces those days it rises less, as the order is topped up anyway. Fitted to value iteration on two products.
_SPREAD_SHARE, _FORCED_CUT = 0.8, 0.3
_WAITING_LOSS = 0.5  # of the cost of ordering early: what a basket loses in a cycle by waiting


@dataclass(frozen=True)
class Levels:
    reorder_point: Ints
    order_up_to: Ints
    max_order: Ints  # 0 for none
    grace_units: Ints  # below the reorder point, where an item shares its supplier's order
    sales_per_week: Ints  # by which stock that will spoil is not counted; 0 to count all

    @classmethod
    def within_limits(cls, low: Array, high: Array, cap: Array, grace: Array | int = 0, pace: Array | int = 0) -> Self:
        high = np.clip(high, 0, limits.QUANTITY).astype(np.int64)
        more = (np.clip(one + 0 * high, 0, limits.QUANTITY).astype(np.int64) for one in (cap, grace, pace))
        return cls(np.clip(low, 0, high).astype(np.int64), high, *more)

    @classmethod
    def side_by_side(cls, parts: Iterable[Self]) -> Self:
        """Their choices, which are on the last axis."""
        return cls(*(np.concatenate(own, axis=-1) for own in zip(*(vars(one).values() for one in parts), strict=True)))

    def only(self, items: Array) -> Self:
        """0 for the other items, which are on the last axis."""
        return type(self)(*(column * items for column in vars(self).values()))

    def at(self, period: int | slice) -> Self:
        return type(self)(*(column[period] for column in vars(self).values()))

    def urgency(self, position: Array) -> Floats:
        """An order is due where that of its items adds up to 1."""
        below = np.maximum(np.minimum(self.reorder_point + 1, self.order_up_to) - position, 0)
        return np.asarray((below / (self.grace_units + 1)) ** 2)

    def chosen(self, choice: int | slice) -> Self:
        return type(self)(*(column[..., choice] for column in vars(self).values()))


@dataclass(frozen=True)
class Planned:
    """Arrays are [item, choice]. Those of several moments have them as a further, first axis."""

    levels: Levels
    useful: Floats  # the most that one delivery should bring, before packs and minimums
    missed: Floats  # orders or units a day, as the forecast expects
    demand: Floats  # the same, by item
    prices: Floats  # of a lost unit
    through: Floats  # [item, (mean, variance)] of the demand that the levels must see through

    @classmethod
    def by_moment(cls, parts: list[Self], count: int) -> Self:
        """From those of some moments each, side by side, for `count` items."""

        def joined(arrays: Iterable[Array]) -> Array:
            return np.concatenate([one.reshape(-1, count, *one.shape[1:]) for one in arrays])

        levels, *others = zip(*(vars(one).values() for one in parts), strict=True)
        return cls(
            Levels(*map(joined, zip(*(vars(one).values() for one in levels), strict=True))), *map(joined, others)
        )

    def at(self, moment: int) -> Self:
        levels, *others = vars(self).values()
        return type(self)(levels.at(moment), *(one[moment] for one in others))

    def missed_with(self, position: Ints) -> Floats:
        """[item, choice], where a `position` above the levels prevents some of the loss."""
        (mean, variance), tops = self.through.T.copy(), self.levels.order_up_to
        usual, fuller = (shortfalls(mean, variance, one)[1] for one in (tops, np.maximum(tops, position)))
        return np.asarray(self.missed * np.divide(fuller, usual, out=np.ones_like(usual), where=usual > 1e-12))


def price_of_service(terms: Terms, cycles: Cycles, most_missed: Floats, keeps_forecast: Array) -> Floats:
    """The least at which an item misses at most that share, and where it `keeps_forecast` stocks at least that."""
    odds, allowed = np.zeros(len(terms)), most_missed * cycles.rate * cycles.days / cycles.size
    if (own := cycles.plain & (most_missed < 1)).any():
        least = keeps_forecast * cycles.through[0] + (terms.pack - 1) // 2
        odds[own] = least_odds(cycles.before[:, own].copy(), cycles.through[:, own].copy(), allowed[own], least[own])
        odds /= _lead_factor(terms)
    if (own := ~cycles.plain & (most_missed < 1)).any():
        chance, units = np.where(cycles.whole, allowed, 1), allowed * cycles.size
        shares = least_shares(cycles.through[0, own], cycles.through[1, own], chance[own], units[own])
        odds[own] = np.maximum(
            shares / (1 - shares + 1e-12),
            (_burden(terms, cycles) + 1e-3)[own] * (keeps_forecast[own] | (shares > 0) | (most_missed[own] < 0.5)),
        )
    return np.asarray(odds * terms.holding * cycles.days)


def _burden(terms: Terms, cycles: Cycles) -> Floats:
    """The odds from which a lot pays: its units are held for half a cycle on average, and share the order cost."""
    return np.where(cycles.batched, 0.5 + terms.order_cost / (terms.holding * cycles.rate * cycles.days**2), 1)


def _lead_factor(terms: Terms) -> Floats:
    return np.asarray(1 + _LEVEL_ODDS_PER_LEAD * np.minimum(terms.lead / terms.review, 10))


def planned_levels(
    terms: Terms, outlook: Outlook, day: Moments, cycles: Cycles, prices: Floats, targets: Floats
) -> Planned:
    """`prices` are [item, choice]. A hub takes the mean of those that it supplies. `targets` are 0 for none."""
    prices = terms.summed(prices[terms.seller] * (cycles.seller_rates / terms.per)[:, None]) / cycles.rate[:, None]
    odds = np.minimum(prices / (terms.holding * cycles.days)[:, None], _MOST_ODDS)
    level, missed = _levels_and_losses(terms, cycles, odds)
    if (terms.is_hub & terms.perishes).any():
        level = np.minimum(level, passed_on(terms, outlook, day)[:, None]).astype(np.int64)
    # The level is where an order is placed. An economic lot comes on top, and a minimum does so by itself.
    lot = np.where(cycles.batched, np.rint(cycles.economic_lot - cycles.rate * terms.review / 2), 1)
    low: Array = np.maximum(level - (~cycles.batched | cycles.whole)[:, None], 0)
    high: Array = (low + np.maximum(lot, 1)[:, None]) * (level > 0)
    useful = _useful_deliveries(terms, cycles, odds, targets)
    grace = np.zeros(odds.shape)
    if terms.baskets.has.any():
        low, high, grace, missed = _in_baskets(terms, cycles, prices, low, high, missed)
        useful[terms.baskets.has] = np.inf
    if (terms.arrives < 1).any():  # the twin counts an order in full until it is given up
        unfilled = (1 / terms.arrives - 1)[:, None]
        lift = np.rint(cycles.longer[0, :, None] * unfilled) * (high > 0)
        low, high = low + np.rint(cycles.through[0, :, None] * unfilled) * (high > 0), high + lift
        useful = np.ceil(useful * (1 + unfilled))
    pace = np.zeros(len(terms))
    if (own := terms.perishes).any():
        every_review = cycles.plain & (cycles.rhythm <= terms.review) & (terms.lead_sd == 0) & (terms.arrives == 1)
        top, order = limits_of_life(terms, outlook, day, prices, every_review, targets > 0)
        pace, is_set = paces(terms, outlook, day), (every_review & (terms.life <= terms.review))[own, None]
        mean, variance = (one[own] for one in cycles.through)
        lacking = -shortfalls(mean, variance, high[own].astype(np.int64))[1]
        high[own], low[own] = (
            np.where(is_set, to, np.minimum(one[own], to)) for one, to in ((high, top), (low, top - 1))
        )
        useful[own] = np.where(is_set, order, np.minimum(useful[own], order))
        lacking += shortfalls(mean, variance, high[own].astype(np.int64))[1]
        bare = np.maximum(terms.review - terms.life, 0) * cycles.rate  # demand after a delivery has spoilt
        missed[own] += np.maximum(lacking, bare[own, None]) / cycles.size[own, None]
    if (own := terms.min_stock > 0).any():
        least = (np.ceil(cycles.rate * terms.cover - 1e-6) + terms.min_stock)[own, None]
        low[own], high[own] = np.maximum(low[own], least - 1), np.maximum(high[own], least)
        useful[own] = np.maximum(useful[own], (np.ceil(cycles.after[0]) + terms.min_stock)[own, None])
        grace[own] = 0
    is_foreseen = ~cycles.whole  # a whole order may well not come before the delivery, unless it is booked
    if outlook.bookings:
        is_foreseen |= _booked(terms, outlook, day, 0 * terms.lead, terms.lead)[:, 0] > 0
        booked, coming = (
            _booked(terms, outlook, day, *days) for days in ((0 * terms.lead, terms.cover), (terms.lead, terms.review))
        )
        low, high, useful = np.maximum(low, booked - 1), np.maximum(high, booked), np.maximum(useful, coming)
        grace *= booked == 0
    # What is wanted before an order arrives is lost, so no order need bring that part of the level.
    early = np.floor(cycles.before[0] + 1e-6)[:, None]
    own = np.isinf(useful) & (early > 0) & (is_foreseen & ~terms.is_hub & ~terms.baskets.has)[:, None]
    useful = np.where(own, np.maximum(high - early, np.ceil(cycles.after[0])[:, None]), useful)
    cap = terms.allowed(np.nan_to_num(useful, posinf=0).T).T
    demand = (cycles.seller_rates[terms.owner == terms.seller] / cycles.size)[:, None]
    missed = np.where(high > 0, np.minimum(missed / cycles.days[:, None], demand) * ~terms.is_hub[:, None], demand)
    return Planned(
        Levels.within_limits(low, high, cap * (np.isfinite(useful) & (high > 0)), grace, pace[:, None]),
        useful,
        missed,
        demand[:, 0],
        prices,
        cycles.through.T,
    )


def _booked(terms: Terms, outlook: Outlook, day: Moments, start: Floats, days: Floats) -> Floats:
    """[item, 1]: where anything is booked in those days, the units that it takes to have it beside the other demand."""
    booked = terms.summed(outlook.booked(day, terms.seller, start[terms.owner] + terms.offset, days[terms.owner])[0])
    units = np.maximum(terms.expected(outlook, day, start, days), booked) * (booked > 1e-3)
    return np.asarray(np.ceil(units - 1e-3))[:, None]


def _levels_and_losses(terms: Terms, cycles: Cycles, odds: Floats) -> tuple[Ints, Floats]:
    """0 where an item is not worth stocking, and the orders or units that are missed in a cycle."""
    level, missed = np.zeros(odds.shape, np.int64), np.zeros(odds.shape)
    if (own := cycles.plain).any():
        own_odds = odds[own] * _lead_factor(terms)[own, None]
        best, missed[own] = best_levels(cycles.before[:, own].copy(), cycles.through[:, own].copy(), own_odds)
        level[own] = np.maximum(best - (terms.pack[own, None] - 1) // 2, best > 0)  # rounding up adds half a pack
    if (own := ~cycles.plain).any():
        mean, variance = (one[own] for one in cycles.through)
        best = quantiles(mean, variance, odds[own] / (1 + odds[own]))
        chance, units = shortfalls(mean, variance, best)
        # A shortage refuses at least one order, and more where it is deep.
        missed[own] = np.where(cycles.whole[own, None], np.maximum(chance, units / cycles.size[own, None]), units)
        pays = (odds[own] > _burden(terms, cycles)[own, None]) & (mean > 0)[:, None]
        level[own] = np.where((cycles.batched | cycles.whole)[own, None], np.maximum(best, 1) * pays, best)
    return level, missed


def _in_baskets(
    terms: Terms, cycles: Cycles, prices: Floats, low: Array, high: Array, missed: Floats
) -> tuple[Array, Array, Floats, Floats]:
    """The reorder point, level, grace and loss of items that share their supplier's order; the others' as they are.

    The square of the grace that an item has used stands for what waiting costs it, as a share of ordering early.
    """
    own, grace, holding = terms.baskets.has, np.zeros(low.shape), terms.holding * terms.review
    odds, stocked = np.minimum(prices / holding[:, None], _MOST_ODDS)[own], high[own] > 0
    (mean, variance), longer = (one[own] for one in cycles.through), [one[own] for one in cycles.longer]
    stretched = odds * (terms.review / cycles.rhythm)[own, None]
    rise = quantiles(longer[0], longer[1], stretched / (1 + stretched)) - quantiles(mean, variance, odds / (1 + odds))
    extra = _SPREAD_SHARE * rise + ((1 - _SPREAD_SHARE) * (longer[0] - mean))[:, None]
    extra *= 1 - _FORCED_CUT * np.minimum(4 * cycles.forced[own, None], 1)
    high, low, missed = high.astype(float), low.astype(float), missed.copy()
    high[own] = np.maximum(high[own], low[own] + 1 + np.rint(np.maximum(extra, 0))) * stocked

    early = cycles.early_cost[own]
    quarter, full, at_zero = waiting_points(mean, variance, odds, early / holding[own])
    start = np.clip(np.rint(2 * quarter - np.maximum(full, 0)), 0, low[own])
    start = np.where((quarter <= 0) | cycles.batched[own, None], low[own], start)
    span = np.where(full >= 0, start + 1 - full, (start + 1) / np.sqrt(np.maximum(at_zero, 1e-12)))
    low[own], grace[own] = start, np.maximum(np.rint(span) - 1, 0) * (stocked & (early > 0)[:, None])
    share = (cycles.rate / terms.baskets.total(cycles.rate) * cycles.days / cycles.rhythm / cycles.size)[own, None]
    waiting = _WAITING_LOSS * early[:, None] / np.maximum(prices[own], 1e-12) * share
    missed[own] = missed[own] * (cycles.days / np.maximum(cycles.rhythm, cycles.days))[own, None] + waiting
    return low, high, grace, missed


def _useful_deliveries(terms: Terms, cycles: Cycles, odds: Floats, targets: Floats) -> Floats:
    """Lost demand is not made up, so one delivery should bring little more than its own period, or its lot, needs."""
    leads = terms.lead / terms.review
    useful, own = np.full(odds.shape, np.inf), (cycles.plain | cycles.batched) & ~terms.is_hub & (leads >= 1)
    if own.any():
        (mean, variance), odds = (one[own] for one in cycles.after), odds[own]
        erratic = np.clip(variance / np.maximum(mean, 1e-12), 1, _MOST_DISPERSION) ** _CAP_DISPERSION_POWER
        tight = _CAP_ODDS * np.sqrt(odds) * (erratic / (1 + leads[own]) ** _CAP_LEAD_POWER)[:, None]
        cap_odds = np.where(cycles.plain[own, None], tight + (odds / _HIGH_ODDS) ** 2, 4 * np.maximum(odds, 4))
        cap_odds = np.maximum(cap_odds, _CAP_SERVICE * (targets / (1 - targets))[own, None] ** _CAP_SERVICE_POWER)
        lot = cycles.batched * (cycles.economic_lot + np.ceil(cycles.rate * terms.review / 2))
        useful[own] = np.maximum(quantiles(mean, variance, cap_odds / (1 + cap_odds)), np.maximum(lot, 1)[own, None])
    return useful
