"""Keeping orders within what will sell before it spoils, and leaving out of the count what will not."""

import numpy as np

from optimizer.forecasting.levels import balances, quantiles, shortfalls
from stocktwin.catalogue.items import Items
from stocktwin.catalogue.stock import Stock
from stocktwin.planning.demand.outlook import Moments, Outlook
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Array, Floats, Ints

_BOLDEST = 0.8  # quantile of the demand within a life: however high a target, the last unit may well sell
_HUB_SAFETY = 0.1  # of the days to spare: safety stock ages everything, and does more where the customers are
# On the price. Where stock carries over, even orders under a higher level waste less. Fitted to simulated optima.
_ORDER_FACTOR, _LEVEL_FACTOR = 0.4, 1.8
_LONGEST_LIFE = 1000  # days; the forecast says nothing of more


def demand_in_life(terms: Terms, outlook: Outlook, day: Moments, start: Floats, more: Floats | float = 0.0) -> Floats:
    """[(mean, variance), item] from `start` days after `day`, over a delivery's life and `more` days."""
    return terms.pooled(outlook, day, start, np.minimum(terms.life, _LONGEST_LIFE) + more)


def limits_of_life(
    terms: Terms, outlook: Outlook, day: Moments, prices: Floats, every_review: Array, has_target: Array
) -> tuple[Ints, Ints]:
    """The highest position and the largest order of each perishable item, as [item, choice].

    An item that is ordered at `every_review` stops where one more unit gains no more than it risks:

        price × P(it sells before the next delivery) = waste × P(it spoils) + holding × P(it is left over)

    Any other stops at the newsvendor's quantity between a lost unit and a wasted one, over the whole life. The order is
    0 where even the smallest that is allowed would waste more than it earns.
    """
    own, none, window = terms.perishes, np.zeros(len(terms)), np.minimum(terms.review, terms.life)
    prices, waste = prices[own], terms.waste[own, None]
    smallest, pack = terms.smallest[own, None], terms.pack[own, None]
    is_exact = every_review[own, None]
    shares = np.minimum(
        prices / (prices + waste + 1e-300), np.where(is_exact & ~has_target[own, None], 0.9999, _BOLDEST)
    )
    holding = (terms.holding * np.where(terms.life > terms.review, terms.review, 0))[own]
    keeps = np.clip(terms.life / terms.review - 1, 0, 1)[own, None]

    def limit(start: Floats, more: Floats, factor: float) -> tuple[Ints, Floats]:
        life = np.ascontiguousarray(demand_in_life(terms, outlook, day, start, more)[:, own])
        most = quantiles(life[0], life[1], shares)
        if is_exact.any():
            soon = np.ascontiguousarray(terms.pooled(outlook, day, start, more + window)[:, own])
            most = np.where(
                is_exact, np.minimum(balances(soon, life, prices * factor**keeps, waste[:, 0], holding), most), most
            )
        return most, life

    (order, life), (top, _) = limit(terms.lead, none, _ORDER_FACTOR), limit(none, terms.lead, _LEVEL_FACTOR)
    order = (order + (pack - 1) // 2 * is_exact) // pack * pack
    sold = life[0, :, None] - shortfalls(life[0], life[1], np.ascontiguousarray(smallest))[1]
    order = np.where(order < smallest, smallest * (prices * sold > waste * (smallest - sold)), order)
    # Where nothing keeps until the next delivery, what is there has no bearing on the order.
    before = np.ceil(terms.expected(outlook, day, 0, terms.lead) + 0.5 * (terms.lead > 0))[own, None]
    top = np.where(is_exact & (terms.life <= terms.review)[own, None], order + before, top).astype(np.int64)
    return np.maximum(top, 1) * (order > 0), order


def paces(terms: Terms, outlook: Outlook, day: Moments) -> Floats:
    """Units a week until an order arrives, by which the twin tells what will spoil; 0 where it is not to."""
    days = np.where(terms.lead > 0, terms.lead, np.minimum(terms.review, terms.life))
    sold = terms.expected(outlook, day, 0, days)
    return np.asarray(np.maximum(np.rint(7 * sold / days), 1) * (terms.perishes & ~terms.is_hub))


def passed_on(terms: Terms, outlook: Outlook, day: Moments) -> Floats:
    """The highest level of each hub at which goods leave it fresh enough; infinite for other items."""
    limited = terms.is_hub & terms.perishes
    days = np.minimum(terms.cover + _HUB_SAFETY * terms.spare, _LONGEST_LIFE)
    wanted = outlook.mean(day, terms.seller, terms.offset, days[terms.owner])
    taken = wanted * np.minimum(terms.life / terms.review, 1)[terms.seller]  # sites order only what sells in time
    return np.where(limited, np.maximum(np.ceil(terms.summed(taken)), 1), np.inf)


def lots_of(items: Items, stock: Stock, timeline: Timeline, lead: Floats) -> tuple[Ints, Floats, Floats]:
    """What is on hand and on order and may spoil: its item, units, and days until then. Without a date, it is fresh.

    What is owed or reserved takes the oldest.
    """
    life, batches, coming = np.nan_to_num(items.shelf_life_days, nan=np.inf), stock.batches, stock.open_orders
    dated = np.bincount(batches.item, batches.quantity, len(items))
    every, days = np.arange(len(items)), (batches.last_day - timeline.today).astype(float) + 1
    left = stock.on_hand - dated
    lots = (
        (every, np.minimum(left, 0), np.full(len(items), -np.inf)),
        (batches.item, batches.quantity, days),
        (every, np.maximum(left, 0), life),
        (coming.item, coming.counted, coming.days_until(timeline.today, lead) + life[coming.item]),
    )
    item, units, days = (np.concatenate(own) for own in zip(*lots, strict=True))
    order = np.lexsort((days, item))
    order = order[(units[order] != 0) & (days[order] < np.inf)]
    return item[order], units[order], days[order]


def doomed(items: Items, stock: Stock, timeline: Timeline, terms: Terms, outlook: Outlook) -> Ints:
    """[(on hand, on order), item]: units that will spoil before the demand that today's order is for has ended."""

    def unsold(own: Stock) -> Ints:
        item, units, days = lots_of(items, own, timeline, terms.lead)
        rank = np.arange(len(item)) - np.searchsorted(item, item)
        older, most = np.zeros((2, len(items)))
        for place in range(rank.max(initial=-1) + 1):
            these, until = rank == place, np.full(len(items), np.inf)
            older[item[these]] += units[these]
            until[item[these]] = np.maximum(days[these], 0)
            sells = terms.expected(outlook, timeline.now, 0, np.minimum(until, terms.cover))
            most = np.where(until < terms.cover, np.maximum(most, older - np.rint(sells)), most)
        return np.rint(most).astype(np.int64)

    on_hand = unsold(stock.without_open_orders())
    return np.stack((on_hand, np.maximum(unsold(stock) - on_hand, 0)))
