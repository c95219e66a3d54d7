"""Charts of cost and service, of a search, of a frontier and of a comparison."""

from collections.abc import Iterator, Mapping

import numpy as np
import plotly.graph_objects as go

from stocktwin.output import tables
from stocktwin.output.report import theme
from stocktwin.output.report.page import Chart
from stocktwin.search.outcomes import Frontier, Optimum
from stocktwin.simulation.comparison import Comparison
from stocktwin.words import phrases
from twin.common.statistics import ROUNDING
from twin.runs.accounting import COST_KINDS, RATIOS
from twin.runs.results import Result

_MOST_BARS = 20


def _currency(result: Result) -> str:
    return result._run.scenario.settings.currency


def _bar(name: str, labels: list[str], values: list[float], texts: list[str], colour: str) -> go.Bar:
    hover = [f"{theme.plain(label)}<br>{theme.plain(name)}: {text}" for label, text in zip(labels, texts, strict=True)]
    return go.Bar(
        name=theme.plain(name),
        x=values,
        y=list(range(len(values))),
        orientation="h",
        marker_color=colour,
        hovertext=hover,
        hoverinfo="text",
    )


def _cost_bars(labels: list[str], amounts: Mapping[str, list[float]], currency: str) -> go.Figure:
    figure = theme.bars(labels, theme.in_money("Cost", currency), 12 + 16 * len(amounts), showlegend=len(amounts) > 1)
    for index, (name, values) in enumerate(amounts.items()):
        texts = [phrases.amount(value) for value in values]
        bar = _bar(name, labels, values, texts, theme.SERIES[index % len(theme.SERIES)])
        figure.add_trace(
            bar.update(text=texts, textposition="auto", textangle=0, constraintext="none", textfont_size=12)
        )
    return figure


def cost_by_kind(results: Mapping[str, Result]) -> Chart:
    kinds = [kind for kind in COST_KINDS if any(result.costs[kind] for result in results.values())] or ["holding"]
    amounts = {name: [result.costs[kind] for kind in kinds] for name, result in results.items()}
    figure = _cost_bars([kind.capitalize() for kind in kinds], amounts, _currency(next(iter(results.values()))))
    return Chart("cost_by_kind", "Cost by kind", figure, half=True)


def cost_by_site(results: Mapping[str, Result]) -> Chart:
    first = next(iter(results.values()))
    sites = first.sites.nlargest(_MOST_BARS // len(results), "total_cost")["site"].tolist()
    amounts = {
        name: result.sites.set_index("site")["total_cost"].reindex(sites, fill_value=0).tolist()
        for name, result in results.items()
    }
    note = f"The {len(sites)} dearest of {len(first.sites):,} sites. " * (len(sites) < len(first.sites))
    note += "The network's own fixed cost belongs to no site." * bool(first._run.scenario.settings.fixed_cost)
    return Chart("cost_by_site", "Cost by site", _cost_bars(sites, amounts, _currency(first)), note, half=True)


def service_by_customer(result: Result, target: float | None, title: str) -> Chart:
    worst = result.customers.dropna(subset="service_level").nsmallest(_MOST_BARS, "service_level")
    names, shares = worst["customer"].tolist(), worst["service_level"].tolist()
    figure = theme.bars(
        names,
        "Service level (% of orders)",
        22,
        xaxis={"tickformat": ".0%", "range": [0, 1.005]},
        showlegend=bool(target),
    )
    texts = [phrases.percent(share) for share in shares]
    bar = _bar("Service level", names, shares, texts, theme.BLUE)
    figure.add_trace(
        bar.update(text=texts, textposition="auto", insidetextanchor="start", textangle=0, showlegend=False)
    )
    if target:
        figure.add_vline(
            target,
            line={"color": theme.ORANGE, "dash": "dash", "width": 2},
            name=f"Target, {phrases.percent(target)}",
            showlegend=True,
        )
    note = f"The worst {len(names)} of {len(result.customers):,} customers." * (len(names) < len(result.customers))
    return Chart("service_by_customer", title, figure, note)


def search_charts(best: Optimum) -> Iterator[Chart]:
    is_profit = best.objective == "profit"
    objective = theme.in_money("Profit" if is_profit else "Total cost", _currency(best))
    if best.progress is not None:
        steps = best.progress.assign(objective=best.progress["objective"] * (-1 if is_profit else 1))
        figure = theme.figure("Policies simulated", objective, showlegend=True)
        met = steps["service"] >= (best.service or 0) - ROUNDING
        for name, own, mode, colour in (
            ("Best that meets the target", steps[met], "lines+markers", theme.BLUE),
            ("Closest, short of it", steps[~met], "markers", theme.VERMILION),
        ):
            figure.add_scatter(
                name=name,
                x=own["simulations"],
                y=own["objective"],
                mode=mode,
                line={"color": colour, "shape": "hv"},
                marker_size=5,
            )
        note = ("On the search's own draws, which flatter it. A step up is a correction of its aim.") * (
            best.replications > 1
        )
        yield Chart("progress", "Progress", figure, note, half=bool(best._learning))
    if not (learning := best._learning):
        return
    if (rates := learning.adoption_rates) is not None:
        figure = theme.figure("Generation", "Adoption rate (%)", yaxis={"tickformat": ".0%", "range": [0, 1]})
        for name, dash in zip(rates.columns, ("solid", "dash", "dot"), strict=True):
            figure.add_scatter(
                name=name, x=rates.index, y=rates[name], mode="lines", line={"dash": dash, "shape": "hv"}
            )
        yield Chart(
            "adoption_rates",
            "EDE's adoption of its strategies",
            figure,
            "The mean of the last round's runs.",
            half=True,
        )
    candidates = learning.candidates
    for column in [name for name in candidates.columns[len(best._run.policy) :] if name.startswith("predicted_")]:
        name = column.removeprefix("predicted_")
        is_share = name.endswith(tuple(RATIOS))
        unit = "%" if is_share else theme.plain(_currency(best)) or "currency units"
        figure = theme.figure(f"Predicted ({unit})", f"Simulated ({unit})")
        ends = [candidates[[name, column]].min().min(), candidates[[name, column]].max().max()]
        figure.add_scatter(
            name="Exact prediction", x=ends, y=ends, mode="lines", line={"color": theme.GREY, "dash": "dot"}
        )
        figure.add_scatter(
            name="Candidates",
            x=candidates[column],
            y=candidates[name],
            mode="markers",
            marker={"color": theme.BLUE, "opacity": 0.6},
        )
        if is_share:
            figure.update_layout(xaxis_tickformat=".1%", yaxis_tickformat=".1%")
        yield Chart(column, f"{tables.heading(name)}, predicted against simulated", figure, half=True)


def frontier_chart(curve: Frontier) -> Chart:
    metric = phrases.METRIC_NAMES[curve.metric].capitalize()
    figure = theme.figure(
        f"{metric} (%)",
        theme.in_money("Total cost", _currency(curve.results[0])),
        420,
        xaxis_tickformat=".1~%",
        showlegend=True,
    )
    met = [result for result, feasible in zip(curve.results, curve.table["feasible"], strict=True) if feasible]
    for name, results, mode, marker in (
        ("Cheapest policy", met, "lines+markers", {"color": theme.BLUE, "size": 8}),
        (
            "Current policy",
            [curve.current] if curve.current else [],
            "markers",
            {"color": theme.ORANGE, "size": 14, "symbol": "diamond"},
        ),
    ):
        hover = [
            f"{metric} {phrases.percent(getattr(one, curve.metric))}<br>Cost "
            f"{phrases.amount(one.total_cost)}<br>Profit {phrases.amount(one.profit)}"
            for one in results
        ]
        x, y = [getattr(one, curve.metric) for one in results], [one.total_cost for one in results]
        figure.add_scatter(name=name, x=x, y=y, mode=mode, marker=marker, hovertext=hover, hoverinfo="text")
    return Chart("frontier", "", figure)


def difference_charts(comparison: Comparison) -> Iterator[Chart]:
    currency = _currency(next(iter(comparison.results.values())))
    for name in ("total_cost", "profit", *RATIOS):
        rows = comparison.differences[comparison.differences["result"] == name]
        factor, title = (
            (100, "Difference (% points)") if name in RATIOS else (1, theme.in_money("Difference", currency))
        )
        widths = (factor * (rows["high"] - rows["difference"])).fillna(0)
        reach = 1.15 * float((factor * rows["difference"].abs() + widths).max()) or 1
        figure = theme.bars(
            rows["scenario"].tolist(), title, 30, xaxis={"range": [-reach, reach], "zerolinecolor": theme.INK}
        )
        figure.add_scatter(
            x=factor * rows["difference"],
            y=np.arange(len(rows)),
            mode="markers",
            marker={"color": theme.BLUE, "size": 10},
            error_x={"array": widths, "color": theme.BLUE},
            hovertext=[
                f"{theme.plain(row.scenario)}: {phrases.shown_change(name, row.difference)}"
                for row in rows.itertuples()
            ],
            hoverinfo="text",
        )
        yield Chart(f"difference_in_{name}", tables.heading(name), figure, half=True)
