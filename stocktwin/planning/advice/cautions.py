"""What a plan rests on, and what it lacks."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from stocktwin.catalogue.items import Items
from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.advice.corrections import quiet_days, recent
from stocktwin.planning.backtest.tuning import SERVICE_ODDS
from stocktwin.planning.demand.outlook import Outlook
from stocktwin.planning.demand.overrides import own_period
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.orders import Decision
from stocktwin.planning.ordering.terms import Terms
from stocktwin.words.cautions import caution
from stocktwin.words.phrases import amount, units
from twin.common.arrays import Floats
from twin.common.errors import Caution


def method_of(outlook: Outlook, drivers: Sequence[str] = ()) -> str:
    forecasts, parts = outlook.forecasts, ["exponential averages and trends"]
    parts += ["seasons learnt from earlier years"] * forecasts.has_season
    parts += ["a model learnt from the whole catalogue"] * forecasts.has_learnt
    parts += [f"the effects of {', '.join(drivers)}"] * bool(drivers)
    parts += [f"a pretrained model at a weight of {forecasts.weight or 0:.0%}"] * bool(forecasts.weight)
    return ", with ".join([parts[0], " and ".join(parts[1:])] if parts[1:] else parts)


def cautions_of(
    catalogue: Catalogue,
    timeline: Timeline,
    outlook: Outlook,
    corrections: pd.DataFrame,
    is_tested: bool,
    settings: Floats,
) -> Iterator[Caution]:
    items, history, own, assumptions = catalogue.items, timeline.history, catalogue.own_forecast, catalogue.assumptions
    yield from _about_corrections(timeline, corrections)
    if (settings > SERVICE_ODDS[-2]).any():
        yield caution("out-of-reach")
    if not is_tested:
        yield caution("untested")
    if not outlook.forecasts.has_learnt:
        yield caution("thin-data", method=method_of(outlook))
    if outlook.forecasts.weight == 0:
        yield caution("pretrained-unused")
    if len(history) < round(history.year):
        yield caution("no-season")
    if own is not None:
        yield caution("own-forecast", days=own_period(timeline, own))
    if 0 < (count := int(np.isfinite(items.present_levels()[1]).sum())) < len(items):
        yield caution("some-present-levels", count=count, items=len(items))
    if catalogue.stock is None:
        yield caution("no-stock")
    if assumptions:
        yield caution("plan-assumed", inputs="; ".join(assumptions))


def _about_corrections(timeline: Timeline, corrections: pd.DataFrame) -> Iterator[Caution]:
    """Those that bear on the whole plan."""
    last_period = timeline.dates(np.array([timeline.end - timeline.period.length, timeline.end]))
    closed = recent(corrections[corrections["kind"] == "closed"], timeline)
    is_found = (timeline.corrections["closed"].period == len(timeline.history) - 1).any()  # and not only told
    for site in (last := closed[(closed["date"] == str(last_period[0])) & is_found])["site"].unique():
        dates = closed.loc[closed["site"] == site, "date"].unique().astype("datetime64[D]")
        dates.sort()
        spell = dates[np.append(0, np.flatnonzero(np.diff(dates).astype(int) > timeline.period.length + 1) + 1)[-1] :]
        yield caution("closed", [site], first=str(spell[0]), last=str(last_period[1] - 1))
    if timeline.corrections["unfinished"].hold_at(len(timeline.history)).any() and not len(last):
        yield caution("unfinished", period=timeline.period.name, first=str(last_period[0]))
    if len(days := quiet_days(timeline)):
        yield caution("stale-sales", last=str(days[0] - 1), days=len(days))


def about_values(items: Items, terms: Terms, limit: float | None) -> Iterator[Caution]:
    by_value = (terms.baskets.term("min_order_value") + terms.baskets.term("free_freight_from") > 0) | (
        limit is not None
    )
    if (own := by_value & np.isnan(items.unit_cost) & items.is_bought & ~items.discontinued).any():
        yield caution("no-unit-cost", list(dict.fromkeys(items.product[own])))


def about_limit(items: Items, decision: Decision, limit: float | None) -> Iterator[Caution]:
    if limit is None or (orders := decision.orders) is None or orders.wanted <= limit:
        return
    loss = np.where(np.isnan(items.lost_sale_cost), np.maximum(items.price - items.value, 0), items.lost_sale_cost)
    money = max(float(orders.forgone @ loss), 0)
    yield caution(
        "max-spend",
        limit=amount(limit),
        wanted=amount(round(orders.wanted, 2)),
        units=units(max(float(orders.forgone.sum()), 0)),
        cost=f", at a cost of {amount(round(money, 2))}" * bool(money),
    )
