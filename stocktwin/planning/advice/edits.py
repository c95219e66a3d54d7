"""What another quantity than the suggested one is expected to cost, until the next order could arrive.

cost = lost sales + holding of what is left + holding of what lies beyond the level until it is needed + waste
       + the line's order cost, less the later ones that its units spare
       + where the supplier's order usually lasts longer: the losses until then, or ordering earlier if that costs less
"""

from dataclasses import dataclass

import numpy as np

from stocktwin.planning.ordering.budget import beyond
from stocktwin.planning.ordering.cycles import cycles_of
from stocktwin.planning.ordering.orders import Decision, Situation
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Floats, Ints

_LONGEST_HELD = 730  # days


@dataclass(frozen=True)
class Stakes:
    """By item."""

    position: Floats  # when an order arrives, counting what is lost before as covered
    mean: Floats  # of demand until the next order could arrive
    variance: Floats
    life_mean: Floats  # of demand until the order has spoilt
    life_variance: Floats
    longer_mean: Floats  # of demand until the supplier's next order usually arrives
    longer_variance: Floats
    early_cost: Floats  # of placing that order a review early
    rhythm: Floats  # days between its orders
    rate: Floats  # units a day
    level: Floats
    review: Floats
    holding: Floats
    lost_cost: Floats  # of a unit: its margin, or else what the service target implies
    waste_cost: Floats
    order_cost: Floats

    def missed(self, quantity: Floats) -> Floats:
        return beyond(self.mean, self.variance, self.position + quantity)

    def spoilt(self, quantity: Floats) -> Floats:
        held = self.position + quantity
        return np.asarray(
            (held - self.life_mean + beyond(self.life_mean, self.life_variance, held)) * (self.waste_cost > 0)
        )

    def cost(self, quantity: Floats) -> Floats:
        held, missed = self.position + quantity, self.missed(quantity)
        early = np.maximum(held - self.level, 0)
        unit_days = self.rhythm * (held - self.mean + missed) + early * np.minimum(
            early / (2 * self.rate + 1e-12), _LONGEST_HELD
        )
        lot = np.maximum(
            np.sqrt(2 * self.order_cost * self.rate / self.holding), np.maximum(self.rate * self.review, 1)
        )
        ordering = self.order_cost * ((quantity > 0) - np.minimum(quantity / lot, 1))
        later = np.maximum(beyond(self.longer_mean, self.longer_variance, held) - missed, 0)
        ordering += later * np.minimum(self.lost_cost, self.early_cost / (self.rate * self.review + 1e-12))
        return np.asarray(
            self.lost_cost * missed + self.holding * unit_days + self.waste_cost * self.spoilt(quantity) + ordering
        )


def stakes_of(facts: Situation, decision: Decision) -> Stakes:
    assert decision.orders
    items, wishes, now = facts.catalogue.items, decision.orders.wishes, facts.timeline.now
    terms, start = facts.terms.on(now), np.zeros(len(items))
    cycles = cycles_of(terms, facts.outlook, now, False)
    margin = np.where(items.has_price & (items.price > items.unit_cost), items.price - items.unit_cost, wishes.price)
    return Stakes(
        wishes.position.astype(float),
        *wishes.demand,
        *terms.pooled(facts.outlook, now, start, terms.lead + np.minimum(terms.life, _LONGEST_HELD)),
        *np.where(terms.baskets.has, cycles.longer, wishes.demand),
        early_cost=cycles.early_cost,
        rhythm=cycles.rhythm,
        rate=wishes.demand[0] / terms.cover,
        level=np.maximum(decision.levels.order_up_to, wishes.demand[0]),
        review=terms.review,
        holding=terms.holding,
        lost_cost=np.where(np.isnan(items.lost_sale_cost), margin, items.lost_sale_cost),
        waste_cost=terms.waste * terms.perishes,
        order_cost=terms.order_cost,
    )  # type: ignore[misc]


def top_ups(stakes: Stakes, terms: Terms, ordered: Ints, value: Floats) -> tuple[Ints, Floats]:
    """A review period's demand more, in whole packs, and what that costs for each unit of money that it adds."""
    before = ordered.astype(float)
    after = terms.allowed(np.asarray(before + np.maximum(stakes.rate * stakes.review, 1)))
    units = np.subtract(after, before)
    cost = np.subtract(stakes.cost(after), stakes.cost(before)) / np.maximum(units * value, 1e-9)
    return (units * (stakes.rate > 0) * (stakes.level > 0)).astype(np.int64), cost
