"""`plan`: read, forecast, tune and test, then set today's levels and orders."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from optimizer.forecasting.rolling import rolling_forecasts
from stocktwin.importer.as_scenario import present_levels
from stocktwin.importer.catalogue import Catalogue, build_catalogue
from stocktwin.importer.example import TABLES, is_example
from stocktwin.importer.importing import sales_summary
from stocktwin.importer.periods import PERIODS
from stocktwin.importer.sales import read_sales
from stocktwin.importer.settings import ImportSettings, Sources
from stocktwin.importer.side_tables import read_figures
from stocktwin.importer.vocabulary import KNOWN
from stocktwin.planning.ahead import coming_periods, first_orders, forecast_table, levels_in_the_twin, scenario_ahead
from stocktwin.planning.alerts import find_alerts
from stocktwin.planning.backtest import first_origin, tune_and_test
from stocktwin.planning.deliveries import deliveries, stock_ahead
from stocktwin.planning.from_scenario import as_scenario_if_one, tables_of
from stocktwin.planning.outcome import Plan
from stocktwin.planning.outlook import Outlook, order_sizes, own_period, with_own_forecast
from stocktwin.planning.rules import Levels
from stocktwin.planning.terms import Terms, terms_of
from stocktwin.planning.timeline import Timeline, timeline_of
from stocktwin.planning.trials import Aim, chosen, stacked
from stocktwin.words.cautions import caution
from twin.common.arguments import require_choice, require_share
from twin.common.arrays import Ints
from twin.common.bulk import collector_paused
from twin.common.errors import Caution, InputError, collecting, raised
from twin.common.workers import TRACKER, Workers
from twin.files.protection import protecting
from twin.runs.accounting import RATIOS
from twin.scenario.model import Scenario

USUAL_SERVICE = 0.95
_USUAL_REVIEW_DAYS = 7.0
_MOST_AHEAD = 53  # periods; further on, the last one's forecast holds


@collecting()
def plan(
    sales: Sources | Scenario,
    *,
    service: float | None = None,
    metric: str | None = None,
    per_site: bool = False,
    as_of: str | date | None = None,
    review_days: float | None = None,
    forecast: Sources | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> Plan:
    """What to order on the morning of `as_of`, with the levels, forecasts and back-test behind it.

    `sales`, `forecast`, and the options `items`, `stock` and `in_stock` are paths or DataFrames. `sales` may be a
    list of them, or a scenario with an order history. Other `options` are those of `import_orders`.
    """
    if service is not None:
        require_share("--service", service)
    require_choice("--metric", metric or "fill_rate", RATIOS)
    if review_days is not None and not 1 <= review_days <= 1000:
        raise InputError(f"--review-days: {review_days:g} is out of range. Use 1 to 1,000.")
    with protecting() as files, collector_paused():
        catalogue, own_forecast = _read(sales, ImportSettings(**options), today := _morning(as_of), forecast)
    if catalogue.sales.period and metric not in (None, "fill_rate"):
        raise InputError(
            f"--metric: totals by {catalogue.sales.period.name} cannot count orders. Use fill_rate, or give "
            "order lines."
        )
    timeline = timeline_of(catalogue, today)
    catalogue = _for_planning(catalogue, timeline, review_days, own_forecast)
    aim, catalogue = _aim(catalogue, timeline, service, metric, per_site)
    items, terms = catalogue.items, terms_of(catalogue.items)
    outlook = _outlook(timeline, terms)
    with Workers(jobs, scheduler) as workers:
        choices, backtest = tune_and_test(catalogue, timeline, outlook, aim, workers)

    outlook = outlook if own_forecast is None else with_own_forecast(outlook, timeline, own_forecast)
    days = timeline.now + outlook.length * np.arange(coming_periods(timeline))
    groups = items["tuned with"].to_numpy()
    levels = chosen(
        stacked([aim.levels(terms, groups, outlook, day, choices[int(day > days[0]), :, None])[0] for day in days]), 0
    )
    if catalogue.arrivals is not None:  # what is owed comes on top of a cap
        owed = -(np.minimum(items["on_hand"].to_numpy(), 0) // terms.pack) * terms.pack
        levels.max_order[0] += owed * (levels.max_order[0] > 0)
    assumptions = [
        *catalogue.assumed.values(),
        *filter(None, [catalogue.sales.left_out and f"that it does not matter that {catalogue.sales.left_out}"]),
    ]
    with collector_paused():
        changes, lifted = levels_in_the_twin(catalogue, timeline, outlook, terms, levels)
        scenario = scenario_ahead(catalogue, timeline, outlook, changes, lifted, aim.metric, assumptions)
        ordered = np.zeros(len(items), np.int64) if catalogue.arrivals is None else first_orders(scenario)
    stock, missed, waits = None, None, np.zeros(len(items), np.int64)
    if catalogue.arrivals is not None:
        reach = int(np.clip(terms.lead.max() + 1, len(days) * outlook.length, 400))
        coming, waits = deliveries(catalogue, timeline, terms, ordered, reach)
        stock, missed = stock_ahead(catalogue, timeline, outlook, ordered, coming)
    account, by_period = catalogue.sales.account, forecast_table(items, timeline, outlook, outlook.length)
    return Plan(
        name=catalogue.sales.name,
        as_of=str(timeline.today),
        service=float(aim.targets.max()) or None,
        metric=aim.metric,
        per_site=per_site and bool(aim.targets.any()),
        orders=_order_table(catalogue, timeline, ordered, waits),
        policy=_policy_table(items, timeline, outlook, terms, levels),
        forecast=forecast_table(items, timeline, outlook, 1) if timeline.sold_by == PERIODS["day"] else by_period,
        alerts=find_alerts(catalogue, timeline, outlook, terms, levels.order_up_to[0], missed, waits),
        backtest=backtest,
        scenario=scenario,
        method=_method(outlook),
        warnings=raised(_cautions(catalogue, timeline, outlook, assumptions, own_forecast, backtest is not None)),
        _sales=sales_summary(catalogue.sales),
        _timeline=timeline,
        _periods_ahead=by_period,
        _stock_ahead=stock,
        _skipped=account.skipped_rows(apart_from="after --as-of") if account else None,
        _files=frozenset(files.read),
    )


def _morning(as_of: str | date | None) -> np.datetime64 | None:
    try:
        return None if as_of is None else np.datetime64(date.fromisoformat(str(as_of)[:10]))
    except ValueError:
        raise InputError(f"--as-of: '{as_of}' is not a date. Write it as 2024-01-31.") from None


def _read(
    source: Sources | Scenario, settings: ImportSettings, today: np.datetime64 | None, forecast: Sources | None
) -> tuple[Catalogue, pd.DataFrame | None]:
    source = source[0] if isinstance(source, list | tuple) and len(source) == 1 else source
    if is_example(source):
        own_tables = {name: TABLES[name] for name in ("items", "stock") if getattr(settings, name) is None}
        source, settings = TABLES["sales"], replace(settings, **own_tables)  # type: ignore[arg-type]
    if scenario := as_scenario_if_one(source):
        source, settings = tables_of(scenario, settings)
    assert not isinstance(source, Scenario)
    sales = read_sales(source, settings, today, locate=False)
    own = (
        None
        if forecast is None
        else read_figures(forecast, settings.table_options(), "forecast", KNOWN["forecast"]["mean"])
    )
    # A made-up order cost would make up today's lots, so without one each review orders what it needs.
    sales = replace(sales, name=scenario.name) if scenario else sales
    catalogue = build_catalogue(sales, settings, with_unsold=True, more=own, order_cost=0)
    if own is not None:
        own = own.assign(item=catalogue.items_of(own)).query("item >= 0")
        if not (own["date"] >= sales.end - 31).any():
            raise InputError(
                f"--forecast: has no figure for the time after {sales.end - 1}, when the sales end. Give coming "
                "periods."
            )
    return catalogue, own


def _for_planning(
    catalogue: Catalogue, timeline: Timeline, review_days: float | None, own_forecast: pd.DataFrame | None
) -> Catalogue:
    items, usual = catalogue.items, review_days or max(timeline.period.length, _USUAL_REVIEW_DAYS)
    assumed = (
        {"review_days": f"a review every {usual:.0f} days"}
        if not review_days and items["review_days"].isna().any()
        else {}
    )
    low, high = present_levels(items)
    sells = items.index.isin(catalogue.item_of_sale) | items.index.isin(
        [] if own_forecast is None else own_forecast["item"]
    )
    position = pd.Series(0, items.index)
    if catalogue.arrivals is not None:
        position = items["on_hand"] + catalogue.arrivals.groupby("item")["quantity"].sum().reindex(
            items.index, fill_value=0
        )
    more = {
        "review_days": timeline.snapped(items["review_days"].fillna(usual).to_numpy()),
        "lead_time_days": timeline.snapped(items["lead_time_days"].to_numpy()),
        "given lead": items["lead_time_days"],
        "sells": sells | ~items.index.isin(items["source"]),
        "position": position,
        "present low": low,
        "present high": high,
    }
    return replace(catalogue, items=items.assign(**more), assumed=catalogue.assumed | assumed)


def _aim(
    catalogue: Catalogue, timeline: Timeline, service: float | None, metric: str | None, per_site: bool
) -> tuple[Aim, Catalogue]:
    """Without a target, items with a cost for a lost sale seek the lowest cost, and the others the usual target."""
    items = catalogue.items
    by_cost = (items["lost_sale_cost"].notna() & (service is None)).to_numpy()
    group = np.where(by_cost, -1, pd.factorize(items["site"])[0] if per_site else 0)
    terms = terms_of(items)
    serves_only = ~items["sells"].to_numpy()[terms.owner] & items["sells"].to_numpy()[terms.seller]
    group[terms.owner[serves_only]] = group[terms.seller[serves_only]]
    kinds, group = np.unique(group, return_inverse=True)
    targets = np.where(kinds < 0, 0, service or USUAL_SERVICE)
    metric = metric or ("fill_rate" if timeline.sold_by or not targets.any() else "service_level")
    # Only the scale of the choices that are tried hangs on this.
    size = 1.0 if metric == "fill_rate" else float(timeline.rows.query("period < 4")["quantity"].mean())
    cycle = terms.review if metric == "fill_rate" else 4 * terms.review
    usual_price = float(np.median(terms.holding * cycle)) * (size if np.isfinite(size) else 1)
    return Aim(metric, targets, usual_price), replace(catalogue, items=items.assign(**{"tuned with": group}))


def _outlook(timeline: Timeline, terms: Terms) -> Outlook:
    length, first = timeline.period.length, first_origin(timeline)
    needed = int(np.clip(np.ceil(np.quantile(terms.lead + terms.review, 0.9) / length - 1e-9), 1, _MOST_AHEAD))
    stale = int((timeline.now - timeline.end) / length)
    ahead = min(max(coming_periods(timeline), int(np.ceil(terms.cover.max() / length))) + stale, _MOST_AHEAD)

    def track(refits: list[int]) -> Iterable[int]:
        return TRACKER.get()(refits, "Forecasting", len(refits))

    forecasts = rolling_forecasts(timeline.history, first, ahead, needed, track)
    return Outlook(forecasts, length, timeline.weekdays, None if timeline.sold_by else order_sizes(timeline, first))


def _order_table(catalogue: Catalogue, timeline: Timeline, ordered: Ints, waits: Ints) -> pd.DataFrame:
    items = catalogue.items
    worth = items["unit_cost"].fillna(items["price"].where(items["has price"]))
    due = np.datetime_as_string(timeline.today + waits + np.ceil(items["given lead"].to_numpy()).astype(np.int64))
    table = items[["supplier", "site", "product"]].assign(quantity=ordered, cost=(ordered * worth).round(2), due=due)
    return table[ordered > 0].sort_values(["supplier", "site", "product"], ignore_index=True)


def _policy_table(
    items: pd.DataFrame, timeline: Timeline, outlook: Outlook, terms: Terms, levels: Levels
) -> pd.DataFrame:
    days = (terms.lead + terms.review)[terms.owner]
    rate = terms.summed(outlook.demand(timeline.now, terms.seller, 0.0, days)[0] / days)
    low, high, cap = (own[0] for own in vars(levels).values())
    return items[["site", "product"]].assign(
        policy="min-max",
        reorder_point=low,
        order_up_to=high,
        max_order=pd.Series(cap, dtype="Int64").where(cap > 0),
        demand_per_day=rate.round(3),
        safety_stock=np.maximum(np.minimum(low + 1, high) - rate * terms.cover, 0).round(1),
        days_of_cover=np.divide(high, rate, out=np.full(len(rate), np.nan), where=rate > 0).round(1),
    )


def _method(outlook: Outlook) -> str:
    parts = ["exponential averages and trends"]
    parts += ["seasons learnt from earlier years"] * outlook.forecasts.has_season
    parts += ["a gradient-boosted model of the whole catalogue"] * outlook.forecasts.has_trees
    return ", with ".join([parts[0], " and ".join(parts[1:])] if parts[1:] else parts)


def _cautions(
    catalogue: Catalogue,
    timeline: Timeline,
    outlook: Outlook,
    assumptions: list[str],
    own: pd.DataFrame | None,
    is_tested: bool,
) -> Iterator[Caution]:
    items, history = catalogue.items, timeline.history
    if not is_tested:
        yield caution("untested")
    if not outlook.forecasts.has_trees:
        yield caution("thin-data", method=_method(outlook))
    if len(history) < round(history.year):
        yield caution("no-season")
    if own is not None:
        yield caution("own-forecast", days=own_period(timeline, own))
    if 0 < (count := int(items["present high"].notna().sum())) < len(items):
        yield caution("some-present-levels", count=count, items=len(items))
    if catalogue.arrivals is None:
        yield caution("no-stock")
    if assumptions:
        yield caution("plan-assumed", inputs="; ".join(assumptions))
