"""A plan's report: today's orders and the back-test first, then alerts and any item's outlook."""

from html import escape
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from stocktwin.output import tables
from stocktwin.output.report import theme
from stocktwin.output.report.page import Block, Chart, Grid, Page, Section, Text, Tile, Tiles, how_to_repeat
from stocktwin.planning.advice.result import (
    Plan,
    about_backtest,
    about_corrections,
    about_objective,
    about_orders,
    plan_status,
)
from stocktwin.words import phrases
from twin.common.errors import InputError, suggestion

_MOST_ROWS, _MOST_ITEMS = 1000, 2000  # keep the page small enough to mail
_YEARS_SHOWN = 2
_MARKS = (theme.ORANGE, "circle"), (theme.GREEN, "diamond-open"), (theme.INK, "triangle-down-open"), (theme.BLUE, "x")
_COLOURS = {"plan": theme.BLUE, "textbook": theme.ORANGE, "present": theme.GREEN, "blind": theme.GREY}


def plan_page(plan: Plan, command: str | None, site: str | None = None, product: str | None = None) -> Page:
    lead: list[Block] = [Text(about_orders(plan), "lead"), Text(f"{about_objective(plan)} {about_backtest(plan)[0]}")]
    if len(plan.orders):
        lead += [
            _tiles(plan),
            *_rows(tables.by_supplier(plan), "supplier-summary.csv", "By supplier"),
            *_rows(plan.orders, "orders.csv", "All orders"),
        ]
    elif plan._stock_ahead is not None:
        lead += _rows(tables.by_supplier(plan), "supplier-summary.csv", "By supplier")
    levels = plan.policy.drop(columns="policy")
    sections = [
        Section("Today's orders", lead),
        Section("The back-test", _backtest(plan)),
        Section("Before you order", [Text(text, "warning") for text in plan.warnings]),
        Section("Alerts, the dearest first", _rows(plan.alerts, "alerts.csv") if len(plan.alerts) else [Text("None.")]),
        Section("Corrections to the sales", _corrections(plan)),
        Section("An item's outlook", [_outlook_chart(plan, site, product)]),
        Section("Today's levels", _rows(levels.dropna(axis=1, how="all"), "policy.csv")),
        how_to_repeat(command, None, None),
    ]
    return Page(plan.name, f"Plan for {plan.as_of}", sections, plan_status(plan))


def _rows(table: pd.DataFrame, file: str, title: str = "") -> list[Block]:
    more = Text(f"These are the first {_MOST_ROWS:,} of {len(table):,} rows; {file} has them all.", "note")
    return [
        Grid(table.head(_MOST_ROWS).dropna(axis=1, how="all"), title, interactive=True),
        *[more] * (len(table) > _MOST_ROWS),
    ]


def _corrections(plan: Plan) -> list[Block]:
    latest = plan.corrections.sort_values("date", ascending=False, kind="stable")
    return [Text(about_corrections(plan)), *(_rows(latest, "corrections.csv") if len(latest) else [])]


def _tiles(plan: Plan) -> Tiles:
    figures = {"order_lines": len(plan.orders), "units": int(plan.orders["quantity"].sum())}
    figures |= {"cost": float(plan.orders["cost"].sum())} if plan.orders["cost"].notna().all() else {}  # type: ignore[dict-item]
    tiles = [Tile(name, value, phrases.amount(value), "to order today") for name, value in figures.items()]
    if plan.backtest:
        share = plan.backtest.results["plan"][plan.metric]
        tiles.append(Tile(plan.metric, share, phrases.percent(share), "in the back-test"))
    return Tiles(tiles)


def _backtest(plan: Plan) -> list[Block]:
    if not plan.backtest:
        return []
    blocks: list[Block] = [*map(Text, about_backtest(plan)[1:]), Grid(tables.contenders(plan))]
    metric = phrases.METRIC_NAMES[plan.metric].capitalize()
    for column, title, axis in (
        ("service", f"{metric} (%)", {"tickformat": ".0%"}),
        ("stock", "Stock (units)", {"rangemode": "tozero"}),
    ):
        figure = theme.figure("", title, 280, yaxis=axis, showlegend=True)
        for name, rows in plan.backtest.table.groupby("contender", sort=False):
            figure.add_scatter(
                name=tables.CONTENDERS[name],
                x=rows["date"].tolist(),
                y=rows[column].tolist(),
                mode="lines",
                line_color=_COLOURS[name],
            )
        if column == "service" and plan.service:
            figure.add_hline(plan.service, line={"color": theme.GREY, "dash": "dash"})
        blocks.append(Chart(f"backtest_{column}", "", figure, half=True))
    note = (
        "The textbook rule is mean demand plus safety stock over a rolling window. It knows each item's costs, and is "
        "tuned at each review on the same past."
    )
    return [*blocks, Text(note, "note")]


def _shown_items(plan: Plan, site: str | None, product: str | None) -> list[int]:
    """The busiest first, with those that have the dearest alerts."""
    levels = plan.policy
    for key, wanted in (("site", site), ("product", product)):
        if wanted is not None and not (levels[key] == wanted).any():
            raise InputError(f"{key}: no stock is kept for '{wanted}'. {suggestion(wanted, levels[key])}")
        levels = levels if wanted is None else levels[levels[key] == wanted]
    keys = pd.MultiIndex.from_frame(levels[["site", "product"]])
    alerted = keys.isin(pd.MultiIndex.from_frame(plan.alerts[["site", "product"]].head(_MOST_ROWS)))
    kept = levels.assign(alerted=alerted).sort_values(["alerted", "demand_per_day"], ascending=False).head(_MOST_ITEMS)
    return list(kept.sort_values("demand_per_day", ascending=False, kind="stable").index)


def _outlook_chart(plan: Plan, site: str | None, product: str | None) -> Chart:
    timeline, stock = plan._timeline, plan._stock_ahead
    history = timeline.history
    past = np.arange(max(len(history) - round(_YEARS_SHOWN * history.year), 0), len(history))
    sold, known = timeline.sold[past], history.in_stock[past]
    forecasts = plan._periods_ahead.groupby(["site", "product"], sort=False).indices
    mean, low, high = (plan._periods_ahead[name].to_numpy() for name in ("mean", "low", "high"))
    ordinary = plan._periods_ahead["ordinary"].to_numpy() if "ordinary" in plan._periods_ahead else None
    coming = plan._periods_ahead["date"].unique().tolist()
    dates = np.datetime_as_string(timeline.dates(past * timeline.period.length)).tolist()
    periods = np.append(past, timeline.period.place(np.array(coming, "datetime64[D]"), timeline.start))
    events = {name: np.take(one, periods, axis=0, mode="clip") for name, one in plan._events.items()}
    series: list[dict[str, Any]] = []
    shown = _shown_items(plan, site, product)
    for item, own_site, own_product in plan.policy.loc[shown, ["site", "product"]].itertuples():
        rows = forecasts.get((own_site, own_product), [])
        values = [
            [int(units) if was_known else None for units, was_known in zip(sold[:, item], known[:, item], strict=True)],
            low[rows].tolist(),
            high[rows].tolist(),
            mean[rows].round(2).tolist(),
            *([] if ordinary is None else [ordinary[rows].round(2).tolist()]),
            *([] if stock is None else [stock[:, item].round(1).tolist()]),
        ]
        heights = np.append(sold[:, item], mean[rows].round(2))
        marks = [np.flatnonzero(one[: len(heights), item]) for one in events.values()]
        series.append(
            {
                "scenario": "",
                "site": own_site,
                "product": own_product,
                "traces": [{"y": one} for one in values]
                + [{"x": np.array(dates + coming)[own].tolist(), "y": heights[own].tolist()} for own in marks],
                "shapes": [],
            }
        )

    band = {"x": coming, "line": {"width": 0}, "hoverinfo": "y"}
    styles: list[dict[str, Any]] = [
        {
            "name": "Sales",
            "x": dates,
            "line": {"color": theme.INK, "width": 1.2},
        },
        band | {"showlegend": False},
        band | {"name": "80% band", "fill": "tonexty", "fillcolor": "rgba(86, 180, 233, 0.35)"},
        {"name": "Forecast", "x": coming, "line": {"color": theme.BLUE, "width": 2}},
    ]
    if ordinary is not None:
        styles.append({"name": "On ordinary days", "x": coming, "line": {"color": theme.GREY, "dash": "dot"}})
    figure = theme.figure("", f"Units a {timeline.period.name}", 360, showlegend=True, yaxis_rangemode="tozero")
    note = f"The forecast uses {plan.method}. Gaps in the sales are periods without stock."
    if stock is not None:
        days = np.datetime_as_string(timeline.today + np.arange(len(stock))).tolist()
        styles.append({"name": "Stock ahead", "x": days, "yaxis": "y2", "line": {"color": theme.GREEN, "width": 2}})
        lower = {"domain": [0, 0.3], "title": {"text": "Stock"}, "rangemode": "tozero", "anchor": "x"}
        figure.update_layout(height=480, yaxis_domain=[0.38, 1], yaxis2=lower, xaxis_anchor="y2")
        note += " Stock ahead has what is on order and today's order, and no later one."
    for name, (colour, symbol) in zip(events, cycle(_MARKS)):
        styles.append(
            {"name": escape(name), "mode": "markers", "marker": {"color": colour, "symbol": symbol, "size": 9}}
        )
    for style, trace in zip(styles, series[0]["traces"], strict=True):
        figure.add_scatter(**{"mode": "lines"} | style, **trace)
    note += f" {len(shown):,} of {len(plan.policy):,} items can be chosen." * (len(shown) < len(plan.policy))
    return Chart("outlook", "", figure, note, series=series)
