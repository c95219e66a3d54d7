"""What each item's levels aim at: the lowest cost, a target that it shares, or a target of its own."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from stocktwin.catalogue.items import Items
from stocktwin.planning.demand.outlook import Outlook
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.cycles import Cycles, cycles_of
from stocktwin.planning.ordering.levels import Planned, planned_levels, price_of_service
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Array, Floats, Ints
from twin.common.errors import InputError

USUAL_SERVICE = 0.95
_LEVELS_AT_ONCE = 8000  # items × reviews, whose arrays then stay in the processor's cache
BY_COST, OWN_TARGET = 0, 1  # the first two groups; the others share a target
# However dear it is, a steady item misses at most twice the target's share, and has its forecast in stock.
_MOST_MISSED, _HIGH_TARGET = 2, 0.9
_STEADY, _UNSTEADY = 0.6, 0.75  # a period's standard deviation ÷ its mean; past the first, that floor fades fast


@dataclass(frozen=True)
class Objective:
    """Each group has one *setting* to tune: a factor on the cost of a lost sale, or the odds of a usual item."""

    metric: str
    targets: Floats  # by group; 0 for none
    usual_price: float  # of losing an order or a unit, at which a usual item's odds are 1
    group: Ints  # the rest is by item
    lost: Floats  # the cost of a lost unit; 0 where it does not count
    own_target: Floats  # 0 for none

    def of(self, items: Ints) -> Self:
        return replace(self, group=self.group[items], lost=self.lost[items], own_target=self.own_target[items])

    @property
    def counts_orders(self) -> bool:
        return self.metric != "fill_rate"

    def counts(self, items: Array) -> dict[str, int]:
        """How many of these items have each kind of aim."""
        kinds = np.bincount(np.minimum(self.group[items], OWN_TARGET + 1), minlength=3).tolist()
        return dict(zip(("lowest_cost", "own_service", "service"), kinds, strict=True))

    def levels(self, terms: Terms, outlook: Outlook, days: Floats, settings: Floats) -> Planned:
        """For the review of each of `days`. `settings` is [group, choice], or that for each of them."""
        settings = np.broadcast_to(settings, (len(days), *settings.shape[-2:]))[:, self.group]
        count, every = max(_LEVELS_AT_ONCE // len(terms), 1), np.arange(len(terms))
        parts = []
        for first in range(0, len(days), count):
            own = days[first : first + count]
            chosen = settings[first : first + count].reshape(-1, settings.shape[-1])
            parts.append(self.of(np.tile(every, len(own)))._levels(terms.on_each(own), outlook, own, chosen))
        return Planned.by_moment(parts, len(terms))

    def _levels(self, terms: Terms, outlook: Outlook, day: Floats, own: Floats) -> Planned:
        cycles, target = cycles_of(terms, outlook, day, self.counts_orders), self.targets[self.group]
        lost = self.lost[:, None]
        prices = np.where(target[:, None] > 0, lost + own * (self.usual_price / cycles.size)[:, None], lost * own)
        if target.any() or self.own_target.any():
            floor = price_of_service(terms, cycles, *self._floors(outlook, day, cycles))
            prices = np.maximum(prices, floor[:, None])
        return planned_levels(terms, outlook, day, cycles, prices, np.maximum(target, self.own_target))

    def _floors(self, outlook: Outlook, day: Floats, cycles: Cycles) -> tuple[Floats, Array]:
        """The largest share that each item may miss, and whether its level must reach its forecast."""
        mean, variance = outlook.demand(day, np.arange(len(cycles.rate)), 0.0, max(outlook.length, 7))
        scatter, target = np.sqrt(variance + 1e-12) / np.maximum(mean, 1e-12), self.targets[self.group]
        shared = np.where(target > 0, _MOST_MISSED * (1 - target) * np.clip(scatter / _STEADY, 1, 100) ** 4, 1)
        return np.where(self.own_target > 0, 1 - self.own_target, shared), (target >= _HIGH_TARGET) & (
            scatter < _UNSTEADY
        )


def objective_of(
    items: Items, terms: Terms, timeline: Timeline, service: float | None, metric: str | None, per_site: bool
) -> Objective:
    """Without a target, items with a cost for a lost sale seek the lowest cost, and the others the usual target."""
    if timeline.sold_by and metric not in (None, "fill_rate"):
        raise InputError(
            f"--metric: totals by {timeline.sold_by.name} cannot count orders. Use fill_rate, or give order lines."
        )
    lost, founders = items.lost_sale_cost, timeline.founders
    by_cost, has_own = np.isfinite(lost) & (service is None), np.isfinite(items.service)
    group = np.where(has_own, OWN_TARGET, BY_COST)
    shares = ~by_cost & ~has_own & items.sells
    group[shares] = OWN_TARGET + 1 + (pd.factorize(items.site[shares])[0] if per_site else 0)
    serves_only = ~items.sells[terms.owner] & items.sells[terms.seller]
    group[terms.owner[serves_only]] = group[terms.seller[serves_only]]
    targets = np.where(np.arange(max(group.max(), OWN_TARGET) + 1) > OWN_TARGET, service or USUAL_SERVICE, 0)

    metric = metric or ("fill_rate" if timeline.sold_by or by_cost[founders].mean() > 0.5 else "service_level")
    # Only the scale of the settings that are tried hangs on this.
    early = timeline.rows.quantity[timeline.rows.period <= timeline.rows.period.min() + 3]
    size = 1.0 if metric == "fill_rate" else 4 * float(np.median(early))
    usual_price = float(np.median((terms.holding * terms.review)[founders])) * size
    return Objective(metric, targets, usual_price, group, np.nan_to_num(lost) * ~has_own, np.nan_to_num(items.service))
