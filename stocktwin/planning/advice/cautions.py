"""What a plan rests on, and what it lacks."""

from collections.abc import Iterator

import numpy as np

from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.demand.own_forecast import own_period
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.words.cautions import caution
from twin.common.errors import Caution


def method_of(outlook: Outlook) -> str:
    parts = ["exponential averages and trends"]
    parts += ["seasons learnt from earlier years"] * outlook.forecasts.has_season
    parts += ["a gradient-boosted model of the whole catalogue"] * outlook.forecasts.has_trees
    return ", with ".join([parts[0], " and ".join(parts[1:])] if parts[1:] else parts)


def cautions_of(
    catalogue: Catalogue,
    timeline: Timeline,
    outlook: Outlook,
    is_tested: bool,
) -> Iterator[Caution]:
    items, history, own, assumptions = catalogue.items, timeline.history, catalogue.own_forecast, catalogue.assumptions
    if not is_tested:
        yield caution("untested")
    if not outlook.forecasts.has_trees:
        yield caution("thin-data", method=method_of(outlook))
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
