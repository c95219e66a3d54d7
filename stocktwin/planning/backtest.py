"""Tuning and the back-test: one pass over the recent past, in which no review knows what came after it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stocktwin.importer.catalogue import Catalogue
from stocktwin.planning.outlook import Outlook
from stocktwin.planning.replay import MEASURES, orders_between, part_of, slices_of
from stocktwin.planning.rules import rolling_moments
from stocktwin.planning.timeline import Timeline
from stocktwin.planning.trials import Aim, Slice, replay_contenders, try_choices
from stocktwin.planning.tuning import Record, Tuner
from twin.common.arrays import Floats, Ints
from twin.common.statistics import FALSE_PASS, ROUNDING, half_width, ratio_of_sums
from twin.common.workers import Workers
from twin.runs.accounting import COST_KINDS, RATIOS, RESULTS, results_from

_SCORED_DAYS, _FEWEST_SCORED = 182, 12  # half a year, or so many periods if that is more
_TUNED_DAYS = 364  # before those
_FIRST_ORIGIN = 2  # periods that the first forecast rests on
_FEWEST_REVIEWS = 3
_MOST_LEVELS = 3_000_000  # items × moments at which levels are set; past it, they are set less often
_ITEMS_IN_SIMPY = 25
_ITEMS_WORTH_PROCESSES = 2000


@dataclass(frozen=True)
class PlanBacktest:
    """`results` holds the usual result names for plan, textbook and perhaps present."""

    start: str
    end: str
    results: dict[str, dict[str, Any]]
    table: pd.DataFrame  # a row for each review and contender
    service: float | None  # of the worst group that has a target
    bounds: tuple[float, float] | None
    clear_miss: bool


def first_origin(timeline: Timeline) -> int:
    periods = _scored_periods(timeline) + max(round(_TUNED_DAYS / timeline.period.length), _FEWEST_SCORED)
    return max(len(timeline.history) - periods, min(_FIRST_ORIGIN, len(timeline.history)))


def _scored_periods(timeline: Timeline) -> int:
    return max(round(_SCORED_DAYS / timeline.period.length), _FEWEST_SCORED)


def tune_and_test(
    catalogue: Catalogue, timeline: Timeline, outlook: Outlook, aim: Aim, workers: Workers
) -> tuple[Floats, PlanBacktest | None]:
    """Each group's choice for today and for later, and the back-test if the history is long enough for one."""
    items, length, first = catalogue.items, timeline.period.length, outlook.forecasts.first
    span = timeline.end - first * length
    step = min(length, max(items["review_days"].min(), 1, np.ceil(len(items) * span / _MOST_LEVELS)))
    days = np.append(timeline.end - step * np.arange(int(span / step + 1e-9), 0, -1), timeline.now)
    settled = int(np.ceil((items["lead_time_days"] + items["review_days"]).median() / step - 1e-9))
    scored = min(round(_scored_periods(timeline) * length / step), len(days) - 1 - settled)
    if scored > 2 * _FEWEST_REVIEWS * length / step:  # leave a short history a third to tune on
        scored = min(scored, max(2 * (len(days) - 1 - settled) // 3, 1))

    moments, rows_of = rolling_moments(timeline.history, first), timeline.rows.groupby("item").indices

    def slice_of(chosen: Ints) -> Slice:
        rows = timeline.rows.iloc[
            np.sort(np.concatenate([chosen[:0], *(rows_of[item] for item in chosen if item in rows_of)]))
        ]
        orders = orders_between(timeline, rows, chosen, days[0])
        return Slice(
            part_of(catalogue, chosen), outlook.of(chosen), moments[..., chosen], orders, days, timeline.end, aim
        )

    pieces, in_python = [*map(slice_of, slices_of(items))], len(items) > _ITEMS_WORTH_PROCESSES
    totals: list[Any] = [0, 0, 0, 0]
    for tried in workers.map(try_choices, zip(pieces), label="Tuning on the past", in_python=in_python):
        totals = [np.ascontiguousarray(total + own) for total, own in zip(totals, tried, strict=True)]
    ours, promised, theirs = (Record(*total) for total in totals[:3])
    sizes = np.bincount(items["tuned with"], items["sells"], len(aim.targets)).astype(np.int64)
    tuner = Tuner(days, settled, _scored_periods(timeline) * length, aim.targets, sizes)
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
    names = ["plan", "textbook", *["present"] * bool(items["present high"].notna().any())]
    measures = {name: np.sum([run[name] for run in runs], axis=0)[-scored:] for name in names}
    if not measures["plan"][:, MEASURES.index("orders")].any():
        return ahead, None
    return ahead, _judged(measures, timeline, days[-1 - scored : -1], step, aim)


def _width(values: Floats, risk: float) -> Floats:
    """Of an interval over periods, widened as far as one period's result carries over to the next."""
    swings = values - values.mean(axis=0)
    carried = np.clip((swings[1:] * swings[:-1]).sum(axis=0) / ((swings**2).sum(axis=0) + 1e-300), 0, 0.8)
    return np.asarray(half_width(values, risk) * np.sqrt((1 + carried) / (1 - carried)))


def _judged(measures: dict[str, Floats], timeline: Timeline, days: Floats, step: float, aim: Aim) -> PlanBacktest:
    dates = np.datetime_as_string(timeline.dates(np.append(days, timeline.end)))
    results, tables, costs = {}, [], {}
    for name, own in measures.items():
        figures = dict(zip(MEASURES, own.sum(axis=2).T, strict=True))
        periods, whole = results_from(figures, 0.0), results_from({key: one.sum() for key, one in figures.items()}, 0.0)
        costs[name] = periods["total_cost"]
        shares = {key: ratio_of_sums(*(figures[part] for part in parts)) for key, parts in RATIOS.items()}
        widths = {key: (float(share), float(_width(values, FALSE_PASS))) for key, (share, values) in shares.items()}
        results[name] = {key: float(whole[key]) for key in RESULTS} | {
            "costs": {kind: float(whole[kind]) for kind in COST_KINDS},
            "average_stock": float(figures["stock"].mean() / step),
            "intervals": {
                key: [max(share - width, 0), min(share + width, 1)] for key, (share, width) in widths.items()
            },
        }
        gaps = costs[name] - costs["plan"]
        if name != "plan":
            results[name]["extra_cost_interval"] = [
                float(len(gaps) * (gaps.mean() + sign * _width(gaps, FALSE_PASS))) for sign in (-1, 1)
            ]
        service = {key: np.where(figures["orders"] > 0, periods[key], np.nan) for key in ("service_level", "fill_rate")}
        columns = {
            "date": dates[:-1],
            "contender": name,
            "stock": figures["stock"] / step,
            "cost": periods["total_cost"],
        }
        tables.append(
            pd.DataFrame(
                columns
                | {"service": service["fill_rate" if aim.metric == "fill_rate" else "service_level"]}
                | service
                | {"units": figures["units"]}
            )
        )
    table = pd.concat(tables).sort_values("date", kind="stable", ignore_index=True)
    last = str(np.datetime64(dates[-1]) - 1)
    if not aim.targets.any():
        return PlanBacktest(str(dates[0]), last, results, table, None, None, False)
    good, total = (measures["plan"][:, MEASURES.index(name)][:, aim.targets > 0] for name in RATIOS[aim.metric])
    service_by_group, values = ratio_of_sums(good, total)
    width = _width(values, FALSE_PASS / good.shape[1])  # any of the groups could miss by chance
    worst = int(np.argmin(service_by_group))
    bounds = (
        max(float(service_by_group[worst] - width[worst]), 0),
        min(float(service_by_group[worst] + width[worst]), 1),
    )
    clear_miss = bool((service_by_group + width < aim.targets[aim.targets > 0] - ROUNDING).any())
    return PlanBacktest(str(dates[0]), last, results, table, float(service_by_group[worst]), bounds, clear_miss)
