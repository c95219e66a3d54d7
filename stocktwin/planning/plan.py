"""`plan`: files → catalogue → demand → forecast → tuning and back-test → levels and orders → reasons and alerts."""

from datetime import date
from typing import Unpack

import numpy as np

from stocktwin.importer.for_planning import read_catalogue
from stocktwin.importer.settings import FilePath, ImportOptions, ImportSettings, Sources
from stocktwin.planning.advice.explaining import Situation, explained
from stocktwin.planning.advice.result import Plan
from stocktwin.planning.backtest.running import tune_and_test
from stocktwin.planning.demand.corrections import corrected
from stocktwin.planning.demand.forecast import forecast_demand
from stocktwin.planning.demand.own_forecast import with_own_forecast
from stocktwin.planning.demand.timeline import timeline_of
from stocktwin.planning.ordering.objective import objective_of
from stocktwin.planning.ordering.orders import decide
from stocktwin.planning.ordering.terms import terms_of, with_defaults
from stocktwin.planning.settings import repeatable
from twin.common.arguments import require_choice, require_share
from twin.common.bulk import collector_paused
from twin.common.errors import InputError, collecting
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
    timeline = corrected(timeline_of(given, today), given)
    catalogue = with_defaults(given, timeline, review_days, for_money=service is None)
    terms = terms_of(catalogue.items)
    objective = objective_of(catalogue.items, terms, timeline, service, metric, per_site)
    outlook = forecast_demand(timeline, terms.cover.max())
    with Workers(jobs, scheduler) as workers:
        tuned, backtest = tune_and_test(catalogue, timeline, outlook, objective, workers)
    # Neither the user's forecast nor what is discontinued is known for the past.
    outlook = with_own_forecast(outlook, timeline, given.own_forecast) if given.own_forecast else outlook
    terms = terms.without(given.items.discontinued)
    with collector_paused():
        decision = decide(catalogue, timeline, outlook, terms, objective, tuned)
    situation = Situation(given, catalogue, timeline, outlook, terms, objective, tuned)
    return explained(situation, decision, backtest, per_site, frozenset(files.read))


def _morning(as_of: str | date | None) -> np.datetime64 | None:
    try:
        return None if as_of is None else np.datetime64(date.fromisoformat(str(as_of)[:10]))
    except ValueError:
        raise InputError(f"--as-of: '{as_of}' is not a date. Write it as 2024-01-31.") from None
