"""The report of a run, an optimization, a frontier, a comparison or a plan."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import plotly.graph_objects as go

from stocktwin.output import tables, wording
from stocktwin.output.report import charts
from stocktwin.output.report.network_chart import network_chart
from stocktwin.output.report.page import Block, Grid, Page, Section, Text, Tile, Tiles, how_to_repeat
from stocktwin.output.report.plan_report import plan_page
from stocktwin.output.report.stock_chart import stock_chart
from stocktwin.planning.advice.result import Plan
from stocktwin.search.outcomes import Frontier, Optimum, against_current, focus_row, status, verdict
from stocktwin.simulation.comparison import Comparison
from stocktwin.simulation.running import usual_metric
from stocktwin.words import phrases
from twin.files.writing import write_text
from twin.runs.results import Result

Outcome = Result | Frontier | Comparison | Plan


@dataclass(frozen=True)
class _Story:
    """What sets one kind of report apart."""

    subtitle: str
    focus: Result  # the result that the tiles, the map and the customers show
    sentences: list[str]
    compared: Mapping[str, Result]  # side by side in the policy table and the cost charts
    closing: list[Section] = field(default_factory=list)
    status: str = ""
    target: float | None = None
    focus_name: str = ""  # where it needs saying


def write_report(outcome: Outcome, path: str | os.PathLike[str], *, command: str | None = None) -> None:
    """Write one self-contained HTML file. `command` is shown as the way to repeat the result."""
    write_text(Path(path), _page(outcome, command).html())


def figures(outcome: Outcome, *, site: str | None = None, product: str | None = None) -> dict[str, go.Figure]:
    """The report's Plotly figures by name. `site` and `product` choose what "stock" or "outlook" shows."""
    return {chart.name: chart.figure for chart in _page(outcome, None, site, product).charts}


def _page(outcome: Outcome, command: str | None, site: str | None = None, product: str | None = None) -> Page:
    if isinstance(outcome, Plan):
        return plan_page(outcome, command, site, product)
    story = _story(outcome)
    focus, compared = story.focus, story.compared
    about = f" ({story.focus_name})" if story.focus_name else ""
    lead, *rest = story.sentences
    answer: list[Block] = [Text(lead, "lead"), *map(Text, rest), _tiles(focus)]
    answer += [
        Text(f"{story.focus_name}. " * bool(about) + phrases.draws(focus), "note"),
        *(Text(text, "warning") for text in outcome.warnings),
    ]
    stocks = {story.focus_name: focus} | (dict(compared) if isinstance(outcome, Comparison) else {})
    customers = focus.customers.sort_values("service_level", kind="stable")[
        ["customer", "service_level", "fill_rate", "orders", "orders_lost"]
    ]
    sections = [
        Section("The answer", answer),
        Section("The policy", [Grid(tables.policies(compared), interactive=True)]),
        Section(f"The network{about}", [network_chart(focus)]),
        Section("Stock over time", [stock_chart(stocks, site, product)]),
        Section(
            "Cost and service",
            [
                charts.cost_by_kind(compared),
                charts.cost_by_site(compared),
                charts.service_by_customer(focus, story.target, f"Service by customer, worst first{about}"),
                Grid(customers, "All customers", interactive=True),
            ],
        ),
        *story.closing,
        how_to_repeat(command, focus._run.how.seed, focus.replications),
    ]
    title = next(iter(outcome.results)) if isinstance(outcome, Comparison) else focus._run.scenario.name
    return Page(title, story.subtitle, sections, story.status)


def _tiles(result: Result) -> Tiles:
    currency = result._run.scenario.settings.currency
    details = {"total_cost": currency, "service_level": "of orders", "fill_rate": "of units", "profit": currency}
    details |= {"on_time": "of orders"} if any(stream.waits for stream in result._run.network.streams) else {}
    details |= {"units_wasted": ""} if result.units_wasted else {}
    return Tiles(
        [
            Tile(
                name,
                getattr(result, name),
                phrases.shown(name, getattr(result, name)),
                f"{phrases.span(result, name)} {unit}".strip(),
            )
            for name, unit in details.items()
        ]
    )


def _story(outcome: Result | Frontier | Comparison) -> _Story:
    if isinstance(outcome, Optimum):
        return _optimum_story(outcome)
    if isinstance(outcome, Frontier):
        return _frontier_story(outcome)
    if isinstance(outcome, Comparison):
        return _comparison_story(outcome)
    return _Story("Simulation", outcome, [f"This policy {phrases.outcome(outcome)}."], {"": outcome})


def _beside_current(current: Result | None, proposed: Result) -> dict[str, Result]:
    return {wording.current_title(current): current, "proposed": proposed} if current else {"": proposed}


def _optimum_story(best: Optimum) -> _Story:
    notes = [wording.method_note(best), *wording.learning_notes(best)]
    closing = [Section("The search", [*map(Text, notes), *charts.search_charts(best)])]
    if test := best.backtest:
        table = tables.side_by_side({"Tuned levels": test.optimized, "Textbook rule": test.textbook})
        closing.insert(0, Section("Back-test", [Text(wording.backtest_note(test)), Grid(table)]))
    badge = status(best, best.feasible, best.proven_optimal, best.backtest)
    target = best.service if best.metric == "service_level" else None
    return _Story("Optimized policy", best, verdict(best), _beside_current(best.current, best), closing, badge, target)


def _frontier_story(curve: Frontier) -> _Story:
    table = curve.table
    row = table.loc[focus_row(table)]
    focus, met = curve.results[row.name], table[table["feasible"]]
    metric, target = phrases.METRIC_NAMES[curve.metric], phrases.percent(row["target"])
    sentences = [
        f"For a {metric} of {target}, the {'cheapest policy found' if row['feasible'] else 'closest policy'} "
        f"{phrases.outcome(focus)}."
    ]
    if row["feasible"]:
        sentences += against_current(focus, curve.current, curve.long_runs[row.name], curve.metric)
    if len(met) > 1:
        low, high = met.iloc[0], met.iloc[-1]
        extra = phrases.money(focus, high["total_cost"] - low["total_cost"])
        sentences.append(
            f"Raising the {metric} from {phrases.percent(low['target'])} to {phrases.percent(high['target'])} "
            f"costs {extra}."
        )
    closing = [
        Section(
            "What service costs",
            [Text(wording.method_note(curve)), charts.frontier_chart(curve), Grid(tables.frontier(curve))],
        )
    ]
    badge = status(focus, row["feasible"], row["proven_optimal"])
    line = row["target"] if curve.metric == "service_level" else None
    return _Story(
        "Cost against service",
        focus,
        sentences,
        _beside_current(curve.current, focus),
        closing,
        badge,
        line,
        f"Target {target}",
    )


def _comparison_story(comparison: Comparison) -> _Story:
    """The details are those of the first what-if."""
    (baseline_name, baseline), *others = comparison.results.items()
    metric = usual_metric(baseline._run.scenario)
    sentences = [
        f"{name} {phrases.outcome(result)}. {phrases.change(result, baseline, baseline_name, metric)}"
        for name, result in others
    ]
    sentences.append(f"{baseline_name} {phrases.outcome(baseline)}.")
    note = Text(f"Each scenario minus {baseline_name}, paired on the same draws. Bars are 95% intervals.")
    closing = [
        Section("The differences", [note, *charts.difference_charts(comparison), Grid(tables.differences(comparison))])
    ]
    return _Story("What-if comparison", others[0][1], sentences, comparison.results, closing, focus_name=others[0][0])
