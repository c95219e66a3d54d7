"""The inputs that `import` works out from demand, and that a back-test must work out again from less of it."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from twin.network.building import network_of
from twin.network.policies import with_policy
from twin.network.textbook import Profile, profile, safety_factor, textbook_policy
from twin.scenario.model import Scenario
from twin.scenario.schema import LEVEL_FIELDS, Inventory, Product

_LEAST_LOST_SHARE = 0.02
_LOST_OVER_STOCKED = 2.5  # leaves room for a search that stocks more safely than the textbook does
# Imported scenarios hold these texts in `assumptions`, so they must not change.
MADE_UP_LEVELS = "the textbook rule as the current policy"
MADE_UP_LOST_COST = f"a lost unit at {_LEAST_LOST_SHARE:.0%} of its price, or more for slow products"


def assumes(scenario: Scenario, text: str) -> bool:
    return text in (scenario.settings.assumptions or ())


def has_made_up_levels(scenario: Scenario) -> bool:
    """Also when `assumptions` was removed and the rows were left: `import` puts opening stock midway between levels."""
    untouched = len(scenario.orders) > 0 and all(row.initial_stock == _midway(row) for row in scenario.inventory)
    return untouched or assumes(scenario, MADE_UP_LEVELS)


def rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _midway(row: Inventory) -> int:
    low = row.reorder_point or 0
    return max(low + (row.order_up_to or low + (row.order_quantity or 0)), 0) // 2


def with_textbook_start(scenario: Scenario, service: float, *, price_losses: bool) -> Scenario:
    """Levels and opening stock from the scenario's demand alone, and the cost of a lost unit too if `price_losses`."""
    blank = dict.fromkeys(LEVEL_FIELDS)
    scenario = replace(scenario, inventory=tuple(row.model_copy(update=blank) for row in scenario.inventory))
    network = network_of(scenario)
    facts = profile(network)
    planned = with_policy(scenario, network, textbook_policy(network, facts, service))
    rows = tuple(row.model_copy(update={"initial_stock": _midway(row)}) for row in planned.inventory)
    products = _worth_stocking(scenario, facts, safety_factor(service)) if price_losses else scenario.products
    return replace(planned, products=products, inventory=rows)


def _worth_stocking(scenario: Scenario, facts: Profile, safety: float) -> tuple[Product, ...]:
    """A lost unit must cost more than stocking one does, or the cheapest plan drops slow and dear products."""
    dearest: dict[str | None, float] = defaultdict(float)
    for row, rate, spread, lot in zip(scenario.inventory, facts.rate, facts.lead_sd, facts.lot, strict=True):
        if rate:
            per_unit = row.holding_cost * (max(safety, 0) * spread + lot / 2) / rate + row.order_cost / lot
            dearest[row.product] = max(dearest[row.product], per_unit)

    def lost_cost(row: Product) -> float:
        return rounded(np.clip(_LOST_OVER_STOCKED * dearest[row.name], _LEAST_LOST_SHARE * row.price, row.price))

    return tuple(row.model_copy(update={"lost_sale_cost": lost_cost(row)}) for row in scenario.products)
