"""From the decision to the result that a buyer reads."""

from stocktwin.catalogue.periods import PERIODS
from stocktwin.planning.advice.alerts.table import find_alerts
from stocktwin.planning.advice.cautions import about_limit, about_values, cautions_of, method_of
from stocktwin.planning.advice.corrections import correction_table
from stocktwin.planning.advice.drivers import about_drivers, borrowings, drivers_used, events_of
from stocktwin.planning.advice.order_lines import order_table
from stocktwin.planning.advice.result import Plan
from stocktwin.planning.advice.suppliers import supplier_table
from stocktwin.planning.advice.tables import forecast_table, policy_table
from stocktwin.planning.backtest.scoring import PlanBacktest
from stocktwin.planning.ordering.orders import Decision, Situation
from twin.common.errors import raised


def explained(
    facts: Situation, decision: Decision, backtest: PlanBacktest | None, per_site: bool, max_spend: float | None
) -> Plan:
    catalogue, timeline, outlook, terms = facts.catalogue, facts.timeline, facts.outlook, facts.terms
    items, objective, corrections = catalogue.items, facts.objective, correction_table(catalogue, timeline)
    orders = order_table(facts, decision, corrections)
    by_period = forecast_table(items, timeline, outlook, outlook.length)
    return Plan(
        name=catalogue.sales.name,
        as_of=str(timeline.today),
        service=float(objective.targets.max()) or None,
        metric=objective.metric,
        per_site=per_site and bool(objective.targets.any()),
        objective=objective.counts(items.sells),
        orders=orders,
        supplier_summary=supplier_table(facts, decision, orders),
        policy=policy_table(items, timeline, outlook, terms.on(timeline.now), decision.levels),
        forecast=forecast_table(items, timeline, outlook, 1) if timeline.sold_by == PERIODS["day"] else by_period,
        alerts=find_alerts(
            catalogue, timeline, outlook, terms.on(timeline.now), decision, corrections, borrowings(facts)
        ),
        corrections=corrections,
        backtest=backtest,
        method=method_of(outlook, drivers_used(outlook, facts.influences)),
        warnings=raised(
            cautions_of(catalogue, timeline, outlook, corrections, backtest is not None, facts.settings),
            about_drivers(facts.influences),
            about_values(items, terms, max_spend),
            about_limit(items, decision, max_spend),
        ),
        _facts=facts,
        _decision=decision,
        _periods_ahead=by_period,
        _events=events_of(facts.influences, timeline),
    )
