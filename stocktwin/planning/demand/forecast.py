"""Forecasts from every past review on, with all that the user knows of what is ahead."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from optimizer.forecasting.blending import Member
from optimizer.forecasting.lifts import WEEKDAY, Influences
from optimizer.forecasting.rolling import rolling_forecasts
from stocktwin.planning.demand.order_sizes import order_sizes
from stocktwin.planning.demand.outlook import Outlook
from stocktwin.planning.demand.timeline import MOST_AHEAD, Timeline, coming_periods, first_origin, scored_periods
from twin.common.workers import TRACKER


def forecast_demand(
    timeline: Timeline, most_days: float, influences: Influences | None = None, member: Member | None = None
) -> Outlook:
    """No order must see more than `most_days` through."""
    length, first = timeline.period.length, first_origin(timeline)
    stale = int((timeline.now - timeline.end) / length)
    ahead = min(max(coming_periods(timeline), int(np.ceil(most_days / length))) + stale, MOST_AHEAD)

    def track(refits: list[int]) -> Iterable[int]:
        return TRACKER.get()(refits, "Forecasting", len(refits))

    asked_from = len(timeline.history) - scored_periods(timeline)
    forecasts = rolling_forecasts(timeline.history, first, ahead, track, influences, member, asked_from)
    weekdays = timeline.weekdays if timeline.steps == 1 else np.tile(np.arange(8) / 7, (len(timeline.sold) + 1, 1))
    return Outlook(forecasts, length, weekdays, None if timeline.sold_by else order_sizes(timeline, first))


def blind_forecast(timeline: Timeline, most_days: float, influences: Influences | None) -> Outlook | None:
    """With the weekdays and closures alone, to show what the other drivers gain. None if there are none."""
    if influences is None or all(one.kind == WEEKDAY for one in influences.drivers):
        return None
    weekdays = tuple(one for one in influences.drivers if one.kind == WEEKDAY)
    return forecast_demand(timeline, most_days, replace(influences, drivers=weekdays, marked=influences.marked & False))
