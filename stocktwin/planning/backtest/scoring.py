"""The contenders' figures, with their intervals over the replayed periods."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stocktwin.planning.backtest.replay import MEASURES
from stocktwin.planning.demand.timeline import Timeline
from stocktwin.planning.ordering.objective import Objective
from twin.common.arrays import Floats
from twin.common.statistics import FALSE_PASS, ROUNDING, half_width, ratio
from twin.runs.accounting import COST_KINDS, RATIOS, RESULTS, results_from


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


def _width(values: Floats, risk: float) -> Floats:
    """Of an interval over periods, widened as far as one period's result carries over to the next."""
    swings = values - values.mean(axis=0)
    carried = np.clip((swings[1:] * swings[:-1]).sum(axis=0) / ((swings**2).sum(axis=0) + 1e-300), 0, 0.8)
    return np.asarray(half_width(values, risk) * np.sqrt((1 + carried) / (1 - carried)))


def _share(good: Floats, total: Floats) -> tuple[Floats, Floats]:
    """And the jackknife's value for each period, whose spread allows for one period that outweighs the rest."""
    share = ratio(good.sum(axis=0), total.sum(axis=0))
    return share, share + (len(good) - 1) * (share - ratio(good.sum(axis=0) - good, total.sum(axis=0) - total))


def judged(
    measures: dict[str, Floats], timeline: Timeline, days: Floats, step: float, objective: Objective
) -> PlanBacktest:
    dates = np.datetime_as_string(timeline.dates(np.append(days, timeline.end)))
    results, tables, costs = {}, [], {}
    for name, own in measures.items():
        figures = dict(zip(MEASURES, own.sum(axis=2).T, strict=True))
        periods, whole = results_from(figures, 0.0), results_from({key: one.sum() for key, one in figures.items()}, 0.0)
        costs[name] = periods["total_cost"]
        shares = {key: _share(*(figures[part] for part in parts)) for key, parts in RATIOS.items()}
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
                | {"service": service["fill_rate" if objective.metric == "fill_rate" else "service_level"]}
                | service
                | {"units": figures["units"]}
            )
        )
    table = pd.concat(tables).sort_values("date", kind="stable", ignore_index=True)
    last = str(np.datetime64(dates[-1]) - 1)
    if not objective.targets.any():
        return PlanBacktest(str(dates[0]), last, results, table, None, None, False)
    good, total = (
        measures["plan"][:, MEASURES.index(name)][:, objective.targets > 0] for name in RATIOS[objective.metric]
    )
    service_by_group, values = _share(good, total)
    width = _width(values, FALSE_PASS / good.shape[1])  # any of the groups could miss by chance
    worst = int(np.argmin(service_by_group))
    bounds = (
        max(float(service_by_group[worst] - width[worst]), 0),
        min(float(service_by_group[worst] + width[worst]), 1),
    )
    clear_miss = bool((service_by_group + width < objective.targets[objective.targets > 0] - ROUNDING).any())
    return PlanBacktest(str(dates[0]), last, results, table, float(service_by_group[worst]), bounds, clear_miss)
