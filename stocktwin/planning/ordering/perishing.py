"""Keeping orders within what will sell before it spoils."""

import numpy as np

from optimizer.forecasting.levels import quantiles, shortfalls
from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Floats, Ints

_BOLDEST = 0.8  # quantile of the demand within a life: however dear a lost sale, the last unit may well sell
_HUB_SAFETY = 0.1  # of the days to spare: safety stock ages everything, and does more where the customers are
_LONGEST_LIFE = 1000  # days; the forecast says nothing of more


def demand_in_life(terms: Terms, outlook: Outlook, day: float, start: Floats, more: Floats | float = 0.0) -> Floats:
    """[(mean, variance), item] from `start` days after `day`, over a delivery's life and `more` days."""
    return terms.pooled(outlook, day, start, np.minimum(terms.life, _LONGEST_LIFE) + more)


def limits_of_life(terms: Terms, outlook: Outlook, day: float, prices: Floats) -> tuple[Ints, Ints]:
    """The highest position and the largest order of each perishable item, as [item, choice].

    Each is the newsvendor's quantity between a lost unit at `prices` and a wasted one. The order is 0 where even the
    smallest that is allowed would waste more than it earns.
    """
    own = terms.perishes
    prices, waste, smallest, pack = (
        prices[own],
        terms.waste[own, None],
        terms.smallest[own, None],
        terms.pack[own, None],
    )
    shares = np.minimum(prices / (prices + waste + 1e-300), _BOLDEST)
    mean, variance = (one[own] for one in demand_in_life(terms, outlook, day, terms.lead))
    order = quantiles(mean, variance, shares) // pack * pack
    sold = mean[:, None] - shortfalls(mean, variance, np.ascontiguousarray(smallest))[1]
    order = np.where(order < smallest, smallest * (prices * sold > waste * (smallest - sold)), order)
    mean, variance = (one[own] for one in demand_in_life(terms, outlook, day, np.zeros(len(terms)), terms.lead))
    return np.maximum(quantiles(mean, variance, shares), 1) * (order > 0), order


def passed_on(terms: Terms, outlook: Outlook, day: float) -> Floats:
    """The highest level of each hub at which goods leave it fresh enough; infinite for other items."""
    limited = terms.is_hub & terms.perishes
    days = np.minimum(terms.cover + _HUB_SAFETY * terms.spare, _LONGEST_LIFE)
    wanted = outlook.demand(day, terms.seller, 0.0, days[terms.owner])[0]
    taken = wanted * np.minimum(terms.life / terms.review, 1)[terms.seller]  # sites order only what sells in time
    return np.where(limited, np.maximum(np.ceil(terms.summed(taken)), 1), np.inf)


def doomed(catalogue: Catalogue, terms: Terms, outlook: Outlook, day: float) -> Ints:
    """Units on hand that will spoil before the demand that today's order is for has ended."""
    life = np.nan_to_num(catalogue.items.shelf_life_days, nan=np.inf)
    if catalogue.stock is None or not (early := life < terms.cover).any():
        return np.zeros(len(terms), np.int64)
    sells = terms.pooled(outlook, day, np.zeros(len(terms)), np.minimum(life, terms.cover))[0]
    return np.asarray(np.maximum(catalogue.stock.on_hand - np.ceil(sells), 0) * early, np.int64)
