"""From the decision to the result that a buyer reads."""

from dataclasses import dataclass
from pathlib import Path

from stocktwin.catalogue.periods import PERIODS
from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.advice.alerts import find_alerts
from stocktwin.planning.advice.cautions import cautions_of, method_of
from stocktwin.planning.advice.corrections import correction_table
from stocktwin.planning.advice.order_lines import order_table
from stocktwin.planning.advice.result import Plan
from stocktwin.planning.advice.tables import forecast_table, policy_table
from stocktwin.planning.backtest.scoring import PlanBacktest
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.objective import Objective
from stocktwin.planning.ordering.orders import Decision
from stocktwin.planning.ordering.terms import Terms
from twin.common.arrays import Floats
from twin.common.errors import raised


@dataclass(frozen=True)
class Situation:
    """What the decision was made from."""

    given: Catalogue  # as the user gave it
    catalogue: Catalogue
    timeline: Timeline
    outlook: Outlook
    terms: Terms
    objective: Objective
    settings: Floats  # as tuned


def explained(
    facts: Situation, decision: Decision, backtest: PlanBacktest | None, per_site: bool, files: frozenset[Path]
) -> Plan:
    catalogue, timeline, outlook, terms = facts.catalogue, facts.timeline, facts.outlook, facts.terms
    items, objective, corrections = catalogue.items, facts.objective, correction_table(catalogue, timeline)
    by_period = forecast_table(items, timeline, outlook, outlook.length)
    return Plan(
        name=catalogue.sales.name,
        as_of=str(timeline.today),
        service=float(objective.targets.max()) or None,
        metric=objective.metric,
        per_site=per_site and bool(objective.targets.any()),
        objective=objective.counts(items.sells),
        orders=order_table(facts.given.items, timeline, outlook, terms, decision, corrections),
        policy=policy_table(items, timeline, outlook, terms, decision.levels),
        forecast=forecast_table(items, timeline, outlook, 1) if timeline.sold_by == PERIODS["day"] else by_period,
        alerts=find_alerts(catalogue, timeline, outlook, terms, decision, corrections),
        corrections=corrections,
        backtest=backtest,
        scenario=decision.scenario,
        method=method_of(outlook),
        warnings=raised(cautions_of(catalogue, timeline, outlook, corrections, backtest is not None, facts.settings)),
        _catalogue=facts.given,
        _sales=catalogue.sales.summary(),
        _timeline=timeline,
        _periods_ahead=by_period,
        _stock_ahead=decision.orders.stock if decision.orders else None,
        _skipped=catalogue.sales.account.skipped_rows(apart_from="after --as-of"),
        _files=files,
    )
