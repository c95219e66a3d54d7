"""The coming periods in the twin: under today's plan, and when something turns out otherwise."""

from dataclasses import replace
from typing import Any

import numpy as np

from stocktwin.planning.advice.result import Plan
from stocktwin.planning.demand.outlook import Path
from stocktwin.planning.ordering.orders import Situation, scenario_of_decision
from stocktwin.simulation.comparison import compare
from twin.common.errors import InputError, suggestion
from twin.scenario.model import Scenario

SHOWN = ("total_cost", "fill_rate")
_ITEM_RUNS, _FEWEST_RUNS, _MOST_RUNS = 40_000, 4, 100


def with_late_supplier(plan: Plan, supplier: str, days: int) -> Scenario:
    """All that it has yet to deliver comes so much later. The levels do not know."""
    catalogue = plan._decision.catalogue
    items, stock = catalogue.items, catalogue.stock
    if not (own := items.supplier == supplier).any():
        raise InputError(f"Nothing comes from '{supplier}'. {suggestion(supplier, set(items.supplier))}")
    if stock is not None:
        coming = stock.open_orders
        due = plan._facts.timeline.today + np.ceil(
            coming.days_until(plan._facts.timeline.today, items.lead_time_days)
        ).astype(int)
        stock = replace(stock, open_orders=replace(coming, expected=due + days * (coming.supplier == supplier)))
    late = replace(catalogue, items=replace(items, lead_time_days=items.lead_time_days + days * own), stock=stock)
    return scenario_of_decision(plan._facts, replace(plan._decision, catalogue=late))


def with_demand(plan: Plan, factor: float) -> Scenario:
    """The levels do not know of it."""
    facts: Situation = plan._facts
    path = facts.outlook.path(facts.timeline.now)
    changed = replace(facts.outlook, today=Path(path.mean * factor, path.usual * factor))
    return scenario_of_decision(replace(facts, outlook=changed), plan._decision)


def with_levels_of(plan: Plan, other: Plan) -> Scenario:
    """At the first plan's costs."""
    levels = {"days": other._decision.days, "in_the_twin": other._decision.in_the_twin}
    return scenario_of_decision(plan._facts, replace(plan._decision, **levels))  # type: ignore[arg-type]


def beside(plan: Plan, other: Scenario) -> dict[str, Any]:
    """Each figure for both, and the 95% interval of the difference where the draws are paired."""
    runs = int(np.clip(_ITEM_RUNS // len(plan.policy), _FEWEST_RUNS, _MOST_RUNS))
    found = compare([plan.scenario, other], replications=runs)
    results, gaps = list(found.results.values()), found.differences.set_index("result")
    figures = {name: [float(getattr(one, name)) for one in results] for name in SHOWN}
    figures |= {
        kind: [float(one.costs[kind]) for one in results] for kind in ("holding", "ordering", "shortage", "waste")
    }
    intervals = {name: [float(np.nan_to_num(gaps.loc[name, end])) for end in ("low", "high")] for name in SHOWN}
    priced = bool(np.isfinite(plan._facts.catalogue.items.lost_sale_cost[plan._facts.catalogue.items.sells]).all())
    days = round(plan.scenario.settings.horizon_days)
    return {"figures": figures, "intervals": intervals, "days": days, "runs": runs, "prices_losses": priced}
