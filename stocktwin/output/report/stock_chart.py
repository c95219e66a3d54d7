"""Stock over time. The page holds a series for every site and product, and shows the chosen one."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from stocktwin.output.report import theme
from stocktwin.output.report.page import Chart
from twin.common.arrays import Array, Ints
from twin.common.errors import InputError, suggestion
from twin.common.timing import TICKS_PER_DAY
from twin.network.model import StockPoint
from twin.runs.results import Result
from twin.scenario.schema import POLICY_FIELDS

_POINTS_IN_ALL = 200_000  # keeps a report of thousands of series small enough to mail
_STYLES: tuple[dict[str, Any], ...] = (
    {"name": "Position", "line": {"color": theme.SKY, "width": 1, "shape": "hv"}},
    {"name": "On hand", "line": {"color": theme.BLUE, "width": 1.5, "shape": "hv"}},
    {"name": "Reorder point", "line": {"color": theme.ORANGE, "dash": "dash", "shape": "hv"}},
    {"name": "Order up to", "line": {"color": theme.GREEN, "dash": "dot", "shape": "hv"}},
    {
        "name": "Stock-out",
        "mode": "markers",
        "cliponaxis": False,
        "marker": {"symbol": "x", "color": theme.VERMILION, "size": 7},
    },
)


def stock_chart(results: Mapping[str, Result], site: str | None = None, product: str | None = None) -> Chart:
    most = int(np.clip(_POINTS_IN_ALL / sum(len(result.policy) for result in results.values()), 20, 5000))
    series = [one for name, result in results.items() for one in _all_series(name, result, most)]
    matching = series
    for key, wanted in (("site", site), ("product", product)):
        names = [one[key] for one in matching]
        if wanted is not None and wanted not in names:
            raise InputError(f"{key}: no stock is kept for '{wanted}'. {suggestion(wanted, names)}")
        matching = [one for one in matching if wanted in (None, one[key])]
    figure = theme.figure("Time (days)", "Stock (units)", 400, shapes=matching[0]["shapes"], yaxis_rangemode="tozero")
    figure.update_xaxes(range=[0, max(result._run.scenario.settings.horizon_days for result in results.values())])
    for style, trace in zip(_STYLES, matching[0]["traces"], strict=True):
        figure.add_scatter(**{"mode": "lines", "hovertemplate": "Day %{x}: %{y:,} units"} | style | trace)
    note = "Position is stock on hand plus on order, less what is owed. The policy acts on it."
    if any(result.replications > 1 for result in results.values()):
        note += " This is one replication."
    if any(result.stock.groupby(["site", "product"]).size().max() > most for result in results.values()):
        note += " Long series are thinned to their highs and lows."
    return Chart("stock", "", figure, note, series=series)


def _all_series(name: str, result: Result, most: int) -> list[dict[str, Any]]:
    stock, horizon = result.stock, result._run.scenario.settings.horizon_days
    rows_of = stock.groupby(["site", "product"], sort=False).indices
    day, on_hand, short = (stock[column].to_numpy() for column in ("day", "on_hand", "short"))
    position = on_hand + (stock["on_order"] - stock["owed"]).to_numpy()
    shapes = _periods(result)
    series = []
    for point, plan in zip(result._run.network.points, result.policy.to_dict("records"), strict=True):
        rows = rows_of[plan["site"], plan["product"]]
        shown = rows[_highs_and_lows(on_hand[rows], most)]
        days = np.round(day[shown], 2).tolist()
        outs = rows[short[rows] > 0]
        outs = np.round(day[outs[:: 1 + 2 * len(outs) // most]], 2).tolist()
        is_lot = plan["policy"] == "fixed-quantity"
        levels = (
            [{"x": [], "y": []}] * 2 if point.key in (result._run.rules or ()) else _level_lines(point, plan, horizon)
        )
        traces: list[dict[str, Any]] = [
            {"x": days, "y": position[shown].tolist()},
            {"x": days, "y": on_hand[shown].tolist()},
            *map(dict, levels),
            {"x": outs, "y": [0] * len(outs)},
        ]
        traces[3]["name"] = "Reorder point + lot" if is_lot else "Order up to"
        series.append(
            {"scenario": name, "site": plan["site"], "product": plan["product"], "traces": traces, "shapes": shapes}
        )
    return series


def _level_lines(point: StockPoint, plan: dict[str, Any], horizon: float) -> list[dict[str, Any]]:
    """The reorder point and the upper level, in steps where they change by date."""
    changes = [] if point.changes is None else point.changes.tolist()
    steps = [(0, plan), *((row[0] / TICKS_PER_DAY, dict(zip(POLICY_FIELDS, row[1:], strict=False))) for row in changes)]
    steps = [step for step in steps if step[0] < horizon]
    steps.append((horizon, steps[-1][1]))
    lines = [
        ("reorder_point",),
        ("reorder_point", "order_quantity") if plan["policy"] == "fixed-quantity" else ("order_up_to",),
    ]
    return [
        {"x": [], "y": []}
        if pd.isna(plan[names[0]])
        else {"x": [day for day, _ in steps], "y": [sum(levels[name] for name in names) for _, levels in steps]}
        for names in lines
    ]


def _highs_and_lows(values: Array, most: int) -> Ints:
    if len(values) <= most:
        return np.arange(len(values))
    size = -(-2 * len(values) // most)
    buckets = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    starts = size * np.arange(len(buckets))
    return np.unique(
        np.concatenate(([0, len(values) - 1], starts + buckets.argmin(axis=1), starts + buckets.argmax(axis=1)))
    )


def _periods(result: Result) -> list[dict[str, Any]]:
    scenario = result._run.scenario
    periods = [(0.0, scenario.settings.warmup_days, "Warm-up", theme.GREY)] if scenario.settings.warmup_days else []
    for row in scenario.disruptions[:20]:
        if row.demand_factor is None:
            what = f"{row.site or f'{row.source} → {row.to}'} closed"
        else:
            what = f"Demand{f' of {row.customer}' if row.customer else ''} × {row.demand_factor:g}"
        what += f" ({row.product})" * bool(row.product)
        if row.start_day < scenario.settings.horizon_days:
            periods.append(
                (
                    row.start_day,
                    min(row.start_day + row.days, scenario.settings.horizon_days),
                    theme.plain(what),
                    theme.PURPLE,
                )
            )
    band = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "opacity": 0.2,
        "line": {"width": 0},
        "layer": "below",
        "showlegend": True,
    }
    return [band | {"x0": start, "x1": end, "name": name, "fillcolor": colour} for start, end, name, colour in periods]
