"""Forecasts from every past review on, with all that the user knows of what is ahead."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from optimizer.forecasting.blending import Member
from optimizer.forecasting.lifts import WEEKDAY, Influences
from optimizer.forecasting.rolling import Result, rolling_forecasts
from stocktwin.planning.demand.order_sizes import order_sizes
from stocktwin.planning.demand.outlook import Outlook
from stocktwin.planning.demand.timeline import MOST_AHEAD, Timeline, coming_periods, first_origin, scored_periods
from stocktwin.planning.memo import Memo
from twin.common.bulk import release_memory
from twin.common.workers import Workers

_CELLS_FOR_THREADS = 20_000, 12_000_000  # periods × items; with fewer they only take turns, and more need the memory


def forecast_demand(
    timeline: Timeline, most_days: float, influences: Influences | None, member: Member | None, memo: Memo, jobs: int
) -> Outlook:
    """No order must see more than `most_days` through."""
    length, first = timeline.period.length, first_origin(timeline)
    stale = int((timeline.now - timeline.end) / length)
    ahead = min(max(coming_periods(timeline), int(np.ceil(most_days / length))) + stale, MOST_AHEAD)

    history = timeline.history
    shared = memo.key(history.sales, history.in_stock, history.groups, history.year, influences, bool(member))
    threads = min(jobs, 2) if _CELLS_FOR_THREADS[0] < history.sales.size < _CELLS_FOR_THREADS[1] else 1

    def do(work: Callable[[int], Result], tasks: Sequence[int], facts: Callable[[int], object]) -> list[Result]:
        def tidily(task: int) -> Result:
            release_memory(history.sales.size)
            return work(task)

        with Workers(threads) as workers:
            keyed = [(memo.key(shared, facts(one)), partial(tidily, one)) for one in tasks]
            return list(workers.map(memo.get, keyed, label="Forecasting"))

    asked_from = len(timeline.history) - scored_periods(timeline)
    forecasts = rolling_forecasts(timeline.history, first, ahead, do, influences, member, asked_from)
    weekdays = timeline.weekdays if timeline.steps == 1 else np.tile(np.arange(8) / 7, (len(timeline.sold) + 1, 1))
    return Outlook(forecasts, length, weekdays, None if timeline.sold_by else order_sizes(timeline, first))


def blind_forecast(
    timeline: Timeline, most_days: float, influences: Influences | None, memo: Memo, jobs: int
) -> Outlook | None:
    """With the weekdays and closures alone, to show what the other drivers gain. None if there are none."""
    if influences is None or all(one.kind == WEEKDAY for one in influences.drivers):
        return None
    weekdays = tuple(one for one in influences.drivers if one.kind == WEEKDAY)
    plain = replace(influences, drivers=weekdays, marked=influences.marked & False)
    return forecast_demand(timeline, most_days, plain, None, memo, jobs)
