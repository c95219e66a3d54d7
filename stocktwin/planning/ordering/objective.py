"""What the levels aim at."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stocktwin.catalogue.items import Items
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.levels import Levels, Promise, planned_levels
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Floats, Ints
from twin.common.errors import InputError

USUAL_SERVICE = 0.95
COST_FACTORS = 1.35 ** np.arange(-3, 4)  # on the given cost of a lost sale


SERVICE_ODDS = 0.4 * 2.2 ** np.arange(14)  # the price of service, as the odds of a usual item


@dataclass(frozen=True)
class Aim:
    metric: str
    group: Ints  # of each item
    targets: Floats  # by group; 0 for the lowest cost
    usual_price: float  # of losing an order or a unit, at which a usual item's odds are 1

    @property
    def choices(self) -> int:
        return len(SERVICE_ODDS if self.targets.any() else COST_FACTORS)

    def levels(self, terms: Terms, outlook: Outlook, day: float, choices: Floats) -> tuple[Levels, Promise]:
        """`choices` is [group, choice]."""
        counts_orders = self.metric != "fill_rate"
        factor, odds = (
            np.exp(np.interp(choices, np.arange(len(one)), np.log(one)))[self.group]
            for one in (COST_FACTORS, SERVICE_ODDS)
        )
        per_unit = (
            self.usual_price / outlook.order_sizes(day)[0] if counts_orders else np.full(len(terms), self.usual_price)
        )
        lost = terms.lost[:, None]
        prices = np.where(self.targets[self.group, None] > 0, lost + odds * per_unit[:, None], lost * factor)
        return planned_levels(terms, outlook, day, prices, counts_orders)


def aim_of(
    items: Items, terms: Terms, timeline: Timeline, service: float | None, metric: str | None, per_site: bool
) -> Aim:
    """Without a target, items with a cost for a lost sale seek the lowest cost, and the others the usual target."""
    if timeline.sold_by and metric not in (None, "fill_rate"):
        raise InputError(
            f"--metric: totals by {timeline.sold_by.name} cannot count orders. Use fill_rate, or give order lines."
        )
    by_cost = np.isfinite(items.lost_sale_cost) & (service is None)
    group = np.where(by_cost, -1, pd.factorize(items.site)[0] if per_site else 0)
    serves_only = ~items.sells[terms.owner] & items.sells[terms.seller]
    group[terms.owner[serves_only]] = group[terms.seller[serves_only]]
    kinds, group = np.unique(group, return_inverse=True)
    targets = np.where(kinds < 0, 0, service or USUAL_SERVICE)
    metric = metric or ("fill_rate" if timeline.sold_by or not targets.any() else "service_level")
    # Only the scale of the choices that are tried hangs on this.
    size = 1.0 if metric == "fill_rate" else float(timeline.rows.query("period < 4")["quantity"].mean())
    cycle = terms.review if metric == "fill_rate" else 4 * terms.review
    usual_price = float(np.median(terms.holding * cycle)) * (size if np.isfinite(size) else 1)
    return Aim(metric, group, targets, usual_price)
