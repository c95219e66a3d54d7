"""What each item's order must see through, as the forecast has it on some day."""

from dataclasses import dataclass

import numpy as np

from stocktwin.planning.demand.outlook import Moments, Outlook
from stocktwin.planning.ordering.baskets import order_rhythm
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Array, Floats

_BATCHED = 1.5  # × a review period's demand: with a larger lot, most reviews order nothing
_MOST_LOT_DAYS = 365


@dataclass(frozen=True)
class Cycles:
    """Demands are [(mean, variance), item], and count the sites that an item supplies."""

    seller_rates: Floats  # units a day, for each pair of `Terms`
    rate: Floats
    size: Floats  # of what service counts: an order, or 1
    whole: Array  # where an order needs all its units at once
    economic_lot: Floats
    batched: Array  # where an order cost or a minimum makes orders rarer than reviews
    plain: Array  # neither of those, nor a hub
    days: Floats  # from one order to the next
    before: Floats  # until an order arrives
    after: Floats  # in the review period after that
    through: Floats  # until the next order could arrive
    longer: Floats  # the same, if the supplier's next order comes only when it usually pays
    rhythm: Floats  # days between such orders
    early_cost: Floats  # of placing one a review early
    forced: Floats  # the share of those days that a minimum forces


def economic_lots(terms: Terms, rate: Floats) -> Floats:
    lot = np.sqrt(2 * terms.order_cost * rate / terms.holding)
    return np.asarray(np.rint(np.minimum(lot, rate * np.minimum(_MOST_LOT_DAYS, terms.spare / 2))))


def cycles_of(terms: Terms, outlook: Outlook, day: Moments, counts_orders: bool) -> Cycles:
    none, span = np.zeros(len(terms)), np.maximum(terms.lead + terms.review, outlook.length)
    rates = outlook.mean(day, terms.seller, terms.offset, span[terms.owner]) / span[terms.owner]
    rate = np.maximum(terms.summed(rates), 1e-12)
    sizes, whole = outlook.order_sizes(day), counts_orders & ~terms.is_hub
    economic = economic_lots(terms, rate)
    lot = np.maximum(economic, terms.smallest)
    batched = lot > _BATCHED * np.maximum(rate * terms.review, 1)
    days = np.maximum(terms.review + whole * sizes[0] / rate, batched * lot / rate)

    # A batched item passes its reorder point half a review period before it is seen, on average.
    cover = terms.cover - batched * ~terms.is_hub * terms.review / 2 * (1 - terms.review / days)
    through = terms.pooled(outlook, day, none, cover)
    through[1] += terms.summed((terms.owner != terms.seller) * terms.per * (batched * lot**2 / 4)[terms.seller])
    after = terms.pooled(outlook, day, terms.lead, terms.review)
    for demand in (through, after):
        demand += whole * (demand[0] > 0) * sizes
    before, rhythm, early_cost, forced = terms.pooled(outlook, day, none, terms.lead), terms.review, none, none
    if terms.lead_sd.any() or (terms.arrives < 1).any():
        doubt = _supply_variance(terms, rate, days)
        before[1], through[1], after[1] = before[1] + doubt, through[1] + doubt, after[1] + doubt
    longer = through
    if terms.baskets.has.any():
        rhythm, early_cost, forced = order_rhythm(terms.baskets, rate, terms.sizes, terms.holding, terms.review)
        more = np.clip(rhythm - terms.review, 0, np.maximum(terms.spare / 2 - terms.review, 0))
        longer = through + terms.pooled(outlook, day, none, cover + more) - terms.pooled(outlook, day, none, cover)
    return Cycles(
        seller_rates=rates,
        rate=rate,
        size=sizes[0] if counts_orders else none + 1,
        whole=whole,
        economic_lot=economic,
        batched=batched,
        plain=~(batched | whole | terms.is_hub),
        days=days,
        before=before,
        after=after,
        through=through,
        longer=longer,
        rhythm=rhythm,
        early_cost=early_cost,
        forced=forced,
    )


def _supply_variance(terms: Terms, rate: Floats, days: Floats) -> Floats:
    """Of what has come by some day. Orders that overtake each other offset their delays."""
    late = np.minimum(terms.lead_sd**2, terms.lead_sd * days / np.sqrt(np.pi))
    lost = (terms.lead + days) * days * (1 / terms.arrives - 1)
    return np.asarray(rate**2 * (late + lost))
