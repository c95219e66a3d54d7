"""`plan`: files → catalogue → demand → forecast → tuning and back-test → levels and orders → reasons and alerts."""

from dataclasses import replace
from datetime import date
from functools import partial
from typing import Unpack

import numpy as np
from threadpoolctl import threadpool_limits

from stocktwin.importer.for_planning import read_catalogue
from stocktwin.importer.settings import FilePath, ImportOptions, ImportSettings, PlanInputs, Source, Sources
from stocktwin.planning.advice.explaining import explained
from stocktwin.planning.advice.result import Plan
from stocktwin.planning.backtest.running import tune_and_test
from stocktwin.planning.demand.corrections import corrected
from stocktwin.planning.demand.drivers import influences_of
from stocktwin.planning.demand.forecast import blind_forecast, forecast_demand
from stocktwin.planning.demand.overrides import as_known_today
from stocktwin.planning.demand.pretrained import USUAL_MODEL, Pretrained
from stocktwin.planning.demand.timeline import timeline_of
from stocktwin.planning.memo import Memo
from stocktwin.planning.ordering.baskets import baskets_of
from stocktwin.planning.ordering.extras import USUAL_TRANSFER_COST
from stocktwin.planning.ordering.objective import objective_of
from stocktwin.planning.ordering.offers import with_best_offers
from stocktwin.planning.ordering.orders import Situation, decide
from stocktwin.planning.ordering.reliability import as_delivered, learn_reliability
from stocktwin.planning.ordering.terms import longest_cover, terms_of, with_defaults
from stocktwin.planning.ranges import morning, require_ranges
from stocktwin.planning.sales_reading import remembered_sales
from stocktwin.planning.settings import repeatable
from twin.common.bulk import collector_paused, release_memory
from twin.common.errors import InputError, collecting
from twin.common.workers import Workers
from twin.files.protection import protecting
from twin.scenario.model import Scenario

_MOST_CELLS_KEPT = 10_000_000  # periods × items, of 150 bytes each, that the next plan may reuse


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
    calendar: Source | None = None,
    holidays: str | None = None,
    components: Source | None = None,
    targets: Source | None = None,
    pretrained: bool = False,
    pretrained_model: str | None = None,
    max_spend: float | None = None,
    transfer_cost: float | None = None,
    buyer: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[ImportOptions],
) -> Plan:
    """What to order on the morning of `as_of`, with the levels, forecasts and back-test behind it.

    `sales`, `forecast`, `calendar`, `components`, `targets`, and the options `items`, `stock`, `in_stock`, `suppliers`
    and `purchases` are paths or DataFrames. `sales` may be a list of them, or a scenario with an order history. Other
    `options` are those of `import_orders`.
    `settings` is the `settings.yaml` of an earlier plan, which fills in what is not given here.
    """
    if sales is None:
        raise InputError("There are no sales to plan from. Give their file, or --settings with a `sales` line.")
    require_ranges(service, metric, review_days, max_spend, transfer_cost)
    member = Pretrained(pretrained_model or USUAL_MODEL) if pretrained or pretrained_model else None
    inputs = PlanInputs(morning(as_of), forecast, calendar, holidays, components, targets)
    memo, workers = Memo(), Workers(jobs, scheduler)
    with protecting() as files, collector_paused():
        given = read_catalogue(sales, ImportSettings(**options), inputs, partial(remembered_sales, memo))
    timeline, most_days = timeline_of(given, inputs.as_of, review_days), longest_cover(given, review_days)
    if timeline.sold.size > _MOST_CELLS_KEPT:
        memo.give_up()
    read, skipped = given.sales.summary(), given.sales.skipped_rows(apart_from="after --as-of")
    given = replace(given, sales=given.sales.without_rows(), item_of_sale=np.zeros(0, np.int64))  # for their memory
    influences = influences_of(timeline)
    timeline = corrected(timeline, given, influences.marked if influences else None, memo)
    with threadpool_limits(None if member else 1, "blas"):  # its threads spin, and gain nothing on such thin matrices
        outlook = forecast_demand(timeline, most_days, influences, member, memo, workers.jobs)
        blind = blind_forecast(timeline, most_days, influences, memo, workers.jobs)
    reliability = learn_reliability(given, timeline.today)
    stated = with_best_offers(given, timeline, outlook, reliability)
    catalogue = with_defaults(as_delivered(stated, reliability, timeline.today), timeline, review_days, service is None)
    terms = terms_of(catalogue.items, baskets_of(catalogue, timeline))
    objective = objective_of(catalogue.items, terms, timeline, service, metric, per_site)
    release_memory(timeline.sold.size)
    with workers:
        tuned, backtest = tune_and_test(catalogue, timeline, outlook, blind, terms, objective, workers, memo)
    # Neither the user's word on demand nor what is discontinued is known for the past.
    outlook = as_known_today(outlook, timeline, given, influences)
    terms = terms.without(given.items.discontinued)
    situation = Situation(stated, catalogue, timeline, outlook, influences, terms, reliability, objective, tuned)
    release_memory(timeline.sold.size)
    with collector_paused():
        decision = decide(situation, max_spend, USUAL_TRANSFER_COST if transfer_cost is None else transfer_cost)
    made = explained(situation, decision, backtest, per_site, max_spend)
    memo.offer()
    return replace(
        made,
        _memo=memo,
        _sales=read,
        _skipped=skipped,
        _files=frozenset(files.read),
        _buyer=buyer or "",
        _max_spend=max_spend,
    )
