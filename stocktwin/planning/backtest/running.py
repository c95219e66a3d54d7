"""Tuning and the back-test: one pass over the recent past, in which no review knows what came after it."""

from dataclasses import replace
from typing import Any

import numpy as np

from stocktwin.catalogue.records import Catalogue
from stocktwin.planning.backtest.replay import MEASURES, orders_between, slices_of
from stocktwin.planning.backtest.scoring import PlanBacktest, judged
from stocktwin.planning.backtest.slices import Slice, replay_contenders, try_choices
from stocktwin.planning.backtest.textbook import rolling_moments
from stocktwin.planning.backtest.tuning import Record, Tuner
from stocktwin.planning.demand.forecast import Outlook
from stocktwin.planning.demand.timeline import Timeline, scored_periods
from stocktwin.planning.ordering.objective import Aim
from twin.common.arrays import Floats, Ints
from twin.common.workers import Workers

_FEWEST_REVIEWS = 3
_MOST_LEVELS = 3_000_000  # items × moments at which levels are set; past it, they are set less often
_ITEMS_IN_SIMPY = 25
_ITEMS_WORTH_PROCESSES = 2000


def tune_and_test(
    catalogue: Catalogue, timeline: Timeline, outlook: Outlook, aim: Aim, workers: Workers
) -> tuple[Floats, PlanBacktest | None]:
    """Each group's choice for today and for later, and the back-test if the history is long enough for one."""
    items, length, first = catalogue.items, timeline.period.length, outlook.forecasts.first
    span = timeline.end - first * length
    step = min(length, max(items.review_days.min(), 1, np.ceil(len(items) * span / _MOST_LEVELS)))
    days = np.append(timeline.end - step * np.arange(int(span / step + 1e-9), 0, -1), timeline.now)
    settled = int(np.ceil(np.median(items.lead_time_days + items.review_days) / step - 1e-9))
    scored = min(round(scored_periods(timeline) * length / step), len(days) - 1 - settled)
    if scored > 2 * _FEWEST_REVIEWS * length / step:  # leave a short history a third to tune on
        scored = min(scored, max(2 * (len(days) - 1 - settled) // 3, 1))

    moments, rows_of = rolling_moments(timeline.history, first), timeline.rows.groupby("item").indices

    def slice_of(chosen: Ints) -> Slice:
        rows = timeline.rows.iloc[
            np.sort(np.concatenate([chosen[:0], *(rows_of[item] for item in chosen if item in rows_of)]))
        ]
        orders = orders_between(timeline, rows, chosen, days[0])
        own, its_aim = items.of(chosen), replace(aim, group=aim.group[chosen])
        sites = [site.model_copy(update={"sources": None}) for site in catalogue.sites if site.name in set(own.site)]
        position = catalogue.stock.position[chosen] if catalogue.stock else 0 * chosen
        return Slice(
            own, sites, position, outlook.of(chosen), moments[..., chosen], orders, days, timeline.end, its_aim
        )

    pieces, in_python = [*map(slice_of, slices_of(items))], len(items) > _ITEMS_WORTH_PROCESSES
    totals: list[Any] = [0, 0, 0, 0]
    for tried in workers.map(try_choices, zip(pieces), label="Tuning on the past", in_python=in_python):
        totals = [np.ascontiguousarray(total + own) for total, own in zip(totals, tried, strict=True)]
    ours, promised, theirs = (Record(*total) for total in totals[:3])
    sizes = np.bincount(aim.group, items.sells, len(aim.targets)).astype(np.int64)
    tuner = Tuner(days, settled, scored_periods(timeline) * length, aim.targets, sizes)
    choices = tuner.plan_choices(ours, promised)
    ahead = np.stack((tuner.choice(len(days) - 1, ours, promised, totals[3]), choices[-1]))
    if scored < _FEWEST_REVIEWS:
        return ahead, None

    textbook = tuner.textbook_choices(theirs)
    samples = slices_of(items, _ITEMS_IN_SIMPY)
    replay_contenders(slice_of(samples[len(samples) // 2]), choices, textbook, in_simpy=True)
    runs = list(
        workers.map(
            replay_contenders,
            ((piece, choices, textbook) for piece in pieces),
            label="Back-testing",
            in_python=in_python,
        )
    )
    names = ["plan", "textbook", *["present"] * bool(np.isfinite(items.present_levels()[1]).any())]
    measures = {name: np.sum([run[name] for run in runs], axis=0)[-scored:] for name in names}
    if not measures["plan"][:, MEASURES.index("orders")].any():
        return ahead, None
    return ahead, judged(measures, timeline, days[-1 - scored : -1], step, aim)
