"""Levels from the forecast, as [item, choice], for several choices of the price of a lost sale."""

from dataclasses import dataclass

import numpy as np

from optimizer.forecasting.levels import best_levels, quantiles, shortfalls
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.ordering.perishing import limits_of_life, passed_on
from stocktwin.planning.ordering.terms import Terms
from twin.common import limits
from twin.common.arrays import Array, Floats, Ints

_MOST_ODDS = 1e5
_BATCHED = 1.5  # × a review period's demand: with a larger lot, most reviews order nothing
_MOST_LOT_DAYS = 365
# Fitted to the best capped base stocks of 140 simulated cases of steady demand, with odds up to 39.
_LEVEL_ODDS_PER_LEAD = 0.06
_CAP_ODDS, _CAP_LEAD_POWER = 1.5, 0.6
# Erratic demand also shifts its level, and high odds make rare peaks matter. Both need a looser cap.
_CAP_DISPERSION_POWER, _MOST_DISPERSION, _HIGH_ODDS = 0.3, 4, 100


@dataclass(frozen=True)
class Levels:
    reorder_point: Ints
    order_up_to: Ints
    max_order: Ints  # 0 for none


@dataclass(frozen=True)
class Promise:
    """What the forecast expects of levels, in orders or units a day."""

    missed: Floats  # [item, choice]
    demand: Floats
    through: Floats  # [(mean, variance), item] of the demand that the levels must see through
    tops: Ints

    def missed_with(self, position: Ints) -> Floats:
        """[item, choice], where a `position` above the levels prevents some of the loss."""
        mean, variance = (one.copy() for one in self.through)
        usual, fuller = (shortfalls(mean, variance, one)[1] for one in (self.tops, np.maximum(self.tops, position)))
        return np.asarray(self.missed * np.divide(fuller, usual, out=np.ones_like(usual), where=usual > 1e-12))


def lots(terms: Terms, rate: Floats) -> Floats:
    economic = np.sqrt(2 * terms.order_cost * rate / terms.holding)
    return np.maximum(np.rint(np.minimum(economic, rate * np.minimum(_MOST_LOT_DAYS, terms.spare / 2))), terms.smallest)


def bounded(low: Array, high: Array, cap: Array) -> Levels:
    high = np.clip(high, 0, limits.QUANTITY).astype(np.int64)
    return Levels(np.clip(low, 0, high).astype(np.int64), high, np.minimum(cap, limits.QUANTITY).astype(np.int64))


def planned_levels(
    terms: Terms, outlook: Outlook, day: float, prices: Floats, counts_orders: bool
) -> tuple[Levels, Promise]:
    """`prices` are what losing a unit is taken to cost, as [item, choice]."""
    none, items = np.zeros(len(terms)), np.arange(len(terms))
    span = np.maximum(terms.lead + terms.review, outlook.length)
    rates = outlook.demand(day, terms.seller, 0.0, span[terms.owner])[0] / span[terms.owner]
    rate = np.maximum(terms.summed(rates), 1e-12)
    prices = terms.summed(prices[terms.seller] * rates[:, None]) / rate[:, None]
    size, size_variance = outlook.order_sizes(day)
    whole = counts_orders & ~terms.is_hub  # an order needs all its units at once

    lot = lots(terms, rate)
    batched = lot > _BATCHED * np.maximum(rate * terms.review, 1)
    cycle = np.maximum(terms.review + whole * size / rate, batched * lot / rate)
    odds = np.minimum(prices / (terms.holding * cycle)[:, None], _MOST_ODDS)

    # A batched item passes its reorder point half a review period before it is seen, on average.
    cover = terms.cover - batched * ~terms.is_hub * terms.review / 2 * (1 - terms.review / cycle)
    through = terms.pooled(outlook, day, none, cover)
    through[1] += terms.summed((terms.owner != terms.seller) * (batched * lot**2 / 4)[terms.seller])
    through += whole * (through[0] > 0) * np.stack((size, size_variance))

    level, missed, cap = np.zeros(odds.shape, np.int64), np.zeros(odds.shape), np.zeros(odds.shape, np.int64)
    plain = ~(batched | whole | terms.is_hub)
    if plain.any():
        leads = (terms.lead / terms.review)[plain]
        before = terms.pooled(outlook, day, none, terms.lead)[:, plain]
        own_odds = odds[plain] * (1 + _LEVEL_ODDS_PER_LEAD * np.minimum(leads, 10))[:, None]
        level[plain], missed[plain] = best_levels(before.copy(), through[:, plain].copy(), own_odds)
        # Lost demand is not made up, so one delivery should bring little more than its own period needs.
        mean, variance = terms.pooled(outlook, day, terms.lead, terms.review)[:, plain]
        erratic = np.clip(variance / np.maximum(mean, 1e-12), 1, _MOST_DISPERSION) ** _CAP_DISPERSION_POWER
        tightness = (erratic / (1 + leads) ** _CAP_LEAD_POWER)[:, None]
        cap_odds = _CAP_ODDS * np.sqrt(odds[plain]) * tightness + (odds[plain] / _HIGH_ODDS) ** 2
        caps = np.maximum(
            quantiles(mean.copy(), variance.copy(), cap_odds / (1 + cap_odds)), terms.smallest[plain, None]
        )
        cap[plain] = -(-caps // terms.pack[plain, None]) * terms.pack[plain, None] * (leads >= 1)[:, None]
    if not plain.all():
        mean, variance = (one.copy() for one in through[:, ~plain])
        level[~plain] = quantiles(mean, variance, odds[~plain] / (1 + odds[~plain]))
        chance, units = shortfalls(mean, variance, level[~plain])
        missed[~plain] = np.where(whole[~plain, None], chance, units)

    stocked = np.where((batched | whole)[:, None], (odds > 1) & (through[0] > 0)[:, None], level > 0)
    level = np.where(plain[:, None], np.maximum(level - (terms.pack[:, None] - 1) // 2, 1), level)
    if (terms.is_hub & terms.perishes).any():
        level = np.minimum(level, passed_on(terms, outlook, day)[:, None]).astype(np.int64)
    low = np.maximum(level - (~batched | whole)[:, None], 0)
    high = low + np.where(batched, np.maximum(np.rint(lot - rate * terms.review / 2), 1), 1)[:, None]
    demand = rates[items] / np.where(counts_orders, size, 1)
    if (own := terms.perishes).any():
        top, order = limits_of_life(terms, outlook, day, prices)
        stocked[own] &= order > 0
        mean, variance = (one[own] for one in through)
        before_limit = shortfalls(mean, variance, high[own].astype(np.int64))[1]
        high[own], low[own] = np.minimum(high[own], top), np.minimum(low[own], top - 1)
        cap[own] = np.where(cap[own] > 0, np.minimum(cap[own], order), order)
        lacking = shortfalls(mean, variance, high[own].astype(np.int64))[1] - before_limit
        bare = np.maximum(terms.review - terms.life, 0) * rate  # demand after a delivery has spoilt
        missed[own] += np.maximum(lacking, bare[own, None]) / np.where(counts_orders, size, 1)[own, None]
    missed = np.where(
        stocked, np.minimum(missed / cycle[:, None], demand[:, None]) * ~terms.is_hub[:, None], demand[:, None]
    )
    levels = bounded(low * stocked, high * stocked, cap * stocked)
    return levels, Promise(missed, demand, through, levels.order_up_to)


def stacked(levels: list[Levels]) -> Levels:
    return Levels(*(np.stack(column) for column in zip(*(vars(one).values() for one in levels), strict=True)))


def chosen(levels: Levels, choice: int) -> Levels:
    return Levels(*(column[..., choice] for column in vars(levels).values()))
