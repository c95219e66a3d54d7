"""`plan`: read, forecast, tune and test, then set today's levels and orders."""

from datetime import date
from typing import Unpack

import numpy as np

from stocktwin.catalogue.periods import PERIODS
from stocktwin.importer.for_planning import read_catalogue
from stocktwin.importer.settings import FilePath, ImportOptions, ImportSettings, Sources
from stocktwin.planning.advice.alerts import find_alerts
from stocktwin.planning.advice.cautions import cautions_of, method_of
from stocktwin.planning.advice.result import Plan
from stocktwin.planning.advice.tables import forecast_table, order_table, policy_table
from stocktwin.planning.backtest.running import tune_and_test
from stocktwin.planning.demand.forecast import forecast_demand
from stocktwin.planning.demand.own_forecast import with_own_forecast
from stocktwin.planning.demand.timeline import timeline_of
from stocktwin.planning.ordering.objective import aim_of
from stocktwin.planning.ordering.orders import levels_ahead, todays_orders
from stocktwin.planning.ordering.scenario import levels_in_the_twin, scenario_ahead
from stocktwin.planning.ordering.terms import terms_of, with_reviews
from stocktwin.planning.settings import repeatable
from twin.common.arguments import require_choice, require_share
from twin.common.bulk import collector_paused
from twin.common.errors import InputError, collecting, raised
from twin.common.workers import Workers
from twin.files.protection import protecting
from twin.runs.accounting import RATIOS
from twin.scenario.model import Scenario


@collecting()
@repeatable
def plan(
    sales: Sources | Scenario | None = None,
    *,
    settings: FilePath | None = None,
    service: float | None = None,
    metric: str | None = None,
    per_site: bool = False,
    as_of: str | date | None = None,
    review_days: float | None = None,
    forecast: Sources | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[ImportOptions],
) -> Plan:
    """What to order on the morning of `as_of`, with the levels, forecasts and back-test behind it.

    `sales`, `forecast`, and the options `items`, `stock` and `in_stock` are paths or DataFrames. `sales` may be a
    list of them, or a scenario with an order history. Other `options` are those of `import_orders`.
    `settings` is the `settings.yaml` of an earlier plan, which fills in what is not given here.
    """
    if sales is None:
        raise InputError("There are no sales to plan from. Give their file, or --settings with a `sales` line.")
    if service is not None:
        require_share("--service", service)
    require_choice("--metric", metric or "fill_rate", RATIOS)
    if review_days is not None and not 1 <= review_days <= 1000:
        raise InputError(f"--review-days: {review_days:g} is out of range. Use 1 to 1,000.")
    with protecting() as files, collector_paused():
        given = read_catalogue(sales, ImportSettings(**options), today := _morning(as_of), forecast)
    timeline = timeline_of(given, today)
    catalogue = with_reviews(given, timeline, review_days)
    items, terms = catalogue.items, terms_of(catalogue.items)
    aim = aim_of(items, terms, timeline, service, metric, per_site)
    outlook = forecast_demand(timeline, float(np.quantile(terms.lead + terms.review, 0.9)), terms.cover.max())
    with Workers(jobs, scheduler) as workers:
        choices, backtest = tune_and_test(catalogue, timeline, outlook, aim, workers)
    outlook = with_own_forecast(outlook, timeline, catalogue.own_forecast) if catalogue.own_forecast else outlook
    levels = levels_ahead(catalogue, timeline, outlook, terms, aim, choices)
    with collector_paused():
        changes, lifted = levels_in_the_twin(catalogue, timeline, outlook, terms, levels)
        scenario = scenario_ahead(catalogue, timeline, outlook, changes, lifted, aim.metric)
        orders = todays_orders(catalogue, timeline, outlook, terms, scenario)
    by_period = forecast_table(items, timeline, outlook, outlook.length)
    return Plan(
        name=catalogue.sales.name,
        as_of=str(timeline.today),
        service=float(aim.targets.max()) or None,
        metric=aim.metric,
        per_site=per_site and bool(aim.targets.any()),
        orders=order_table(given.items, timeline.today, orders),
        policy=policy_table(items, timeline, outlook, terms, levels),
        forecast=forecast_table(items, timeline, outlook, 1) if timeline.sold_by == PERIODS["day"] else by_period,
        alerts=find_alerts(catalogue, timeline, outlook, terms, levels.order_up_to[0], orders),
        backtest=backtest,
        scenario=scenario,
        method=method_of(outlook),
        warnings=raised(cautions_of(catalogue, timeline, outlook, backtest is not None)),
        _catalogue=given,
        _sales=catalogue.sales.summary(),
        _timeline=timeline,
        _periods_ahead=by_period,
        _stock_ahead=orders.stock if orders else None,
        _skipped=catalogue.sales.account.skipped_rows(apart_from="after --as-of"),
        _files=frozenset(files.read),
    )


def _morning(as_of: str | date | None) -> np.datetime64 | None:
    try:
        return None if as_of is None else np.datetime64(date.fromisoformat(str(as_of)[:10]))
    except ValueError:
        raise InputError(f"--as-of: '{as_of}' is not a date. Write it as 2024-01-31.") from None
