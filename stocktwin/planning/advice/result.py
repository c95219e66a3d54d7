"""What `plan` returns, and what it may claim."""

from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from stocktwin.catalogue.records import Catalogue
from stocktwin.words.phrases import METRIC_NAMES, amount, count_of, percent
from twin.common.arrays import Array, Floats
from twin.common.bulk import collector_paused
from twin.common.errors import Caution
from twin.common.statistics import ROUNDING
from twin.runs.results import FORMAT, records
from twin.scenario.model import Scenario

if TYPE_CHECKING:  # every command loads this module, and only `plan` needs those
    from stocktwin.planning.backtest.scoring import PlanBacktest
    from stocktwin.planning.demand.timeline import Timeline
    from stocktwin.planning.ordering.orders import Decision, Situation


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The tables are those of the files of the same names. `orders` is empty without stock."""

    name: str
    as_of: str
    service: float | None
    metric: str
    per_site: bool
    objective: dict[str, int]  # how many items seek the `lowest_cost`, the `service` target, or their `own_service`
    orders: pd.DataFrame
    supplier_summary: pd.DataFrame
    policy: pd.DataFrame
    forecast: pd.DataFrame
    alerts: pd.DataFrame
    corrections: pd.DataFrame
    backtest: "PlanBacktest | None"
    method: str  # of forecasting, in words
    warnings: tuple[Caution, ...]
    _facts: "Situation" = field(repr=False)
    _decision: "Decision" = field(repr=False)
    _periods_ahead: pd.DataFrame = field(repr=False)  # the forecast, by the timeline's period
    _events: dict[str, Array] = field(repr=False)  # [past and coming period, item], such as promotions
    _sales: dict[str, Any] = field(default_factory=dict, repr=False)
    _skipped: pd.DataFrame | None = field(default=None, repr=False)
    _files: frozenset[Path] = field(default=frozenset(), repr=False)  # that it read
    _buyer: str = field(default="", repr=False)
    _memo: Any = field(default=None, repr=False)  # the next plan reuses its work for as long as this one is kept
    _max_spend: float | None = field(default=None, repr=False)

    @cached_property
    def scenario(self) -> Scenario:
        """The coming periods, with their levels. It is built when it is first asked for."""
        from stocktwin.planning.ordering.orders import scenario_of_decision

        with collector_paused():
            return scenario_of_decision(self._facts, self._decision)

    @property
    def _catalogue(self) -> Catalogue:
        return self._facts.stated

    @property
    def _timeline(self) -> "Timeline":
        return self._facts.timeline

    @property
    def _stock_ahead(self) -> Floats | None:
        """[day, item]"""
        return self._decision.orders.stock if self._decision.orders else None

    @property
    def feasible(self) -> bool:
        """False where the back-test clearly missed the target."""
        return not (self.backtest and self.backtest.clear_miss)

    def to_dict(self) -> dict[str, Any]:
        test = self.backtest
        return {
            "format": FORMAT,
            **{
                name: getattr(self, name)
                for name in ("name", "as_of", "service", "metric", "per_site", "objective", "feasible", "method")
            },
            "orders": records(self.orders),
            "supplier_summary": records(self.supplier_summary),
            "backtest": test
            and {"start": test.start, "end": test.end, "service": test.service, "interval": test.bounds} | test.results,
            "alerts": {kind: int(count) for kind, count in self.alerts["kind"].value_counts().items()},
            "corrections": {kind: int(count) for kind, count in self.corrections["kind"].value_counts().items()},
            "sales": self._sales,
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        return f"<Plan for {self.as_of}, items: {len(self.policy)}, orders: {len(self.orders)}>"

    def _repr_html_(self) -> str:
        texts = (about_orders(self), about_objective(self), *about_backtest(self), *self.warnings)
        return "".join(f"<p>{escape(text)}</p>" for text in texts) + str(self.orders.to_html(index=False, max_rows=30))


_WORTH_SAYING = 0.01  # of the units in the back-test
RIVALS = {
    "textbook": "the textbook rule",
    "present": "your present levels",
    "blind": "the same plan without the drivers",
}


def about_objective(plan: Plan) -> str:
    target = f"a {METRIC_NAMES[plan.metric]} of {100 * (plan.service or 0):g}%{' at each site' * plan.per_site}"
    aims = {
        "lowest_cost": "the lowest cost of holding, ordering and lost sales",
        "service": target,
        "own_service": "the item's own service target",
    }
    counts = {name: count for name, count in plan.objective.items() if count}
    parts = [aims[name] + f" for {count_of(count, 'item')}" * (len(counts) > 1) for name, count in counts.items()]
    return f"The objective is {', and '.join(parts)}."


def about_corrections(plan: Plan) -> str:
    counts = ", ".join(f"{kind} {count:,}" for kind, count in plan.corrections["kind"].value_counts().items())
    return f"Sales that were not taken as demand: {counts}." if counts else "All sales were taken as demand."


def about_orders(plan: Plan) -> str:
    orders = plan.orders
    if plan._stock_ahead is None:
        return f"These are the levels for {plan.as_of}. Orders need what is on hand and on order: give --stock."
    if not len(orders):
        return f"Nothing needs ordering on {plan.as_of}."
    is_transfer = orders["supplier"].isin(plan.policy["site"])
    is_made = orders["supplier"].isin((items := plan._catalogue.items).supplier[items.is_made])
    bought, moved, steps = orders[~is_transfer & ~is_made], orders[is_transfer], []
    if len(bought):
        worth = f", worth {amount(bought['cost'].sum())}" * bool(bought["cost"].notna().all())
        suppliers = bought["supplier"].nunique()
        steps.append(f"order {_units(bought)} from {suppliers:,} supplier{'s' * (suppliers > 1)}{worth}")
    if len(moved):
        steps.append(f"request {_units(moved)} from your own sites")
    if is_made.any():
        steps.append(f"make {_units(orders[is_made])}")
    return f"On {plan.as_of}, {', and '.join(steps)}."


def _units(orders: pd.DataFrame) -> str:
    return f"{orders['quantity'].sum():,} units in {len(orders):,} line{'s' * (len(orders) > 1)}"


def about_backtest(plan: Plan) -> list[str]:
    """A difference in cost is claimed only where its interval over the periods leaves out 0."""
    if not (test := plan.backtest):
        return ["The history is too short for a back-test, so nothing here has been tried on it."]
    metric, ours = METRIC_NAMES[plan.metric], test.results["plan"]
    low, high = test.bounds or ours["intervals"][plan.metric]
    service = ours[plan.metric] if test.service is None else test.service
    is_part = bool(plan.service) and plan.objective["service"] < sum(plan.objective.values())
    where = " at its worst site" if plan.per_site else " on the items with a target" * is_part
    first = (
        f"Replayed from {test.start} to {test.end}, knowing only what was known then, the plan had a {metric} of "
        f"{percent(service)} ({percent(low)} to {percent(high)}){where}, at a cost of "
        f"{amount(ours['total_cost'])}."
    )
    if plan.service:
        outcome = (
            "clearly misses"
            if test.clear_miss
            else "meets"
            if service >= plan.service - ROUNDING
            else "is below, but within chance of,"
        )
        first += f" That {outcome} the target of {percent(plan.service)}."
    sentences = [
        first,
        *[f"Over all items, which the comparison is of, it had {percent(ours[plan.metric])}."] * bool(where),
    ]
    odd = plan.corrections[(plan.corrections["kind"] == "one-off") & (plan.corrections["date"] >= test.start)]
    if (units := (odd["sold"] - odd["counted"]).sum()) >= _WORTH_SAYING * test.table["units"].sum() / len(test.results):
        sentences.append(f"That counts {units:,.0f} units of one-off sales, for which no stock is kept.")
    for name, title in RIVALS.items():
        if theirs := test.results.get(name):
            least, most = theirs["extra_cost_interval"]
            share = abs(theirs["total_cost"] / ours["total_cost"] - 1) if ours["total_cost"] else 0
            cost = (
                f"{share:.0%} more"
                if least > 0
                else f"{share:.0%} less"
                if most < 0
                else "which differs by no more than chance can explain"
            )
            won = most < 0 and (not plan.service or theirs[plan.metric] >= min(ours[plan.metric], plan.service))
            sentences.append(
                f"{title.capitalize()} {'did better, with' if won else 'had'} {percent(theirs[plan.metric])} at a cost "
                f"of {amount(theirs['total_cost'])}, {cost}."
            )
    return sentences


def plan_status(plan: Plan) -> str:
    if not plan.backtest:
        return "Untested for lack of history"
    if not plan.service:
        return "Back-tested for the lowest cost" if plan.objective["lowest_cost"] else "Back-tested"
    if plan.backtest.clear_miss:
        return "Missed the target in the back-test"
    met = (plan.backtest.service or 0) >= plan.service - ROUNDING
    return "Back-test met the target" if met else "Back-test within chance of the target"
