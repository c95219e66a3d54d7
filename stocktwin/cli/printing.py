"""Results on the terminal."""

import sys
from pathlib import Path
from typing import Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from stocktwin.output import tables, wording
from stocktwin.planning.advice.result import Plan, about_backtest, about_corrections, about_objective, about_orders
from stocktwin.search.outcomes import Frontier, Optimum, verdict
from stocktwin.simulation.comparison import Comparison
from stocktwin.simulation.validation import Validation
from stocktwin.words import phrases
from twin.common.errors import listing
from twin.runs.results import Result

_MOST_ROWS = 40


def table(frame: pd.DataFrame, more: str = "--out writes them all") -> None:
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name in frame.columns:
        shown.add_column(
            Text(tables.heading(name)), justify="right" if tables.is_numeric(frame[name]) else "left", overflow="fold"
        )
    for row in tables.formatted(frame.head(_MOST_ROWS)).itertuples(index=False):
        shown.add_row(*map(Text, row))
    console = Console(width=None if sys.stdout.isatty() else 1000)
    with console.capture() as captured:
        console.print(shown)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))
    if len(frame) > _MOST_ROWS:
        print(f"… and {len(frame) - _MOST_ROWS:,} more rows; {more}.\n")


def result(outcome: Result) -> None:
    print(f"{outcome._run.scenario.name}. {phrases.draws(outcome)}")
    table(tables.side_by_side({"Simulated": outcome}))
    table(pd.DataFrame({"cost": list(outcome.costs), "amount": list(outcome.costs.values())}))
    table(outcome.sites[["site", "total_cost", "service_level", "fill_rate", "orders", "orders_lost", "average_stock"]])


def optimum(best: Optimum) -> None:
    sentences = verdict(best)
    if test := best.backtest:
        print(sentences.pop(0))
        table(tables.side_by_side({"Tuned levels": test.optimized, "Textbook rule": test.textbook}))
    print(f"{best._run.scenario.name}. {wording.method_note(best)}")
    table(tables.policies({"": best}))
    current = {f"{wording.current_title(best.current).capitalize()} policy": best.current} if best.current else {}
    table(tables.side_by_side({"Simulated": best} | current, best._learning.predicted if best._learning else None))
    for line in (*wording.learning_notes(best), phrases.draws(best), *sentences):
        print(line)


def frontier(curve: Frontier) -> None:
    print(f"{curve.results[0]._run.scenario.name}. {wording.method_note(curve)}")
    table(tables.frontier(curve))
    if curve.current:
        print(f"The {wording.current_title(curve.current)} policy {phrases.outcome(curve.current)}.")


def comparison(compared: Comparison) -> None:
    print(phrases.draws(max(compared.results.values(), key=lambda one: one.replications)))
    table(tables.side_by_side(compared.results))
    print(f"Differences from {next(iter(compared.results))}, paired on the same draws:")
    table(tables.differences(compared))


def validation(checked: Validation) -> None:
    frame = checked.table
    if checked.result:
        result(checked.result)
    else:
        print(
            f"Simulated {len(frame):,} policies"
            + (f", {checked.replications} replications each." if checked.replications > 1 else ".")
        )
        names = (
            "total_cost",
            "profit",
            "service_level",
            "service_level_low",
            "service_level_high",
            "fill_rate",
            "orders_lost",
            "verdict",
        )
        shown = frame[[name for name in names if name in frame]].head(10)
        table(shown.assign(policy=shown.index + 1)[["policy", *shown.columns]])
        if len(frame) > len(shown):
            print(f"… and {len(frame) - len(shown):,} more; --out writes them all.")
    if len(checked.differences):
        print("Against the results in the file (money matches within 0.01, the rest exactly):")
        gaps = checked.differences.rename(columns={"largest": "largest difference", "mean": "mean difference"})
        table(
            gaps.map(lambda value: f"{value:,}" if isinstance(value, int) else f"{value:,.6g}")
            .rename_axis("result")
            .reset_index()
        )
    if checked.service:
        met = frame[frame["feasible"]]
        undecided = (frame["verdict"] == "undecided").sum()
        target = f"the {phrases.METRIC_NAMES[checked.metric]} target of {phrases.percent(checked.service)}"
        print(
            f"{len(met):,} of {len(frame):,} meet {target}"
            + f"; for {undecided:,} it cannot tell" * bool(undecided)
            + "."
        )
        if len(met) and len(frame) > 1:
            print(
                f"The cheapest of them is policy {met['total_cost'].idxmin() + 1}, at "
                f"{phrases.amount(met['total_cost'].min())}."
            )


def proposals(frame: pd.DataFrame, out: Path) -> None:
    table(frame, "the file has them all")
    r2 = frame.attrs["r2"]
    print(f"The forests' held-out R² is {r2['cost']:.3f} for cost and {r2['service']:.3f} for service.")
    print(f"These are predictions. Simulate the policies in {out}, append them to the dataset, and suggest again.")


def _size(summary: dict[str, Any]) -> str:
    return (
        f"Products: {summary['products']:,}. Customers: {summary['customers']:,}. Sites: {listing(summary['sites'])}."
    )


def _converted(summary: dict[str, Any]) -> None:
    about = summary["anylogistix"]
    print(f"Read an anyLogistix {about['version']} workbook of type {about['type']}. {_size(summary)}")
    if summary["assumptions"]:
        print("Left out or approximated, and marked in the scenario:", *summary["assumptions"], sep="\n  - ")
    command = "run {}" if about["type"] == "SIM" else "optimize {} --service 0.95"
    print(f"Next: stocktwin {command.format(summary['scenario'])}")


def imported(summary: dict[str, Any], out: Path) -> None:
    if "anylogistix" in summary:
        _converted(summary)
        return
    table(pd.DataFrame({"read as": list(summary["columns"]), "column": list(summary["columns"].values())}))
    print(
        f"Used {summary['rows_used']:,} of {summary['rows_read']:,} rows: {summary['units']:,} units "
        f"from {summary['first_date']} to {summary['last_date']}."
    )
    if summary["period"] != "lines":
        print(f"The rows are totals by {summary['period']}. If they are single orders, give --period lines.")
    for reason, rows in summary["skipped"].items():
        units = summary["units_skipped"].get(reason, 0)
        print(f"  Skipped, {reason}: {rows:,} rows with {units:,} units (see {out / 'skipped.csv'})")
    print(_size(summary))
    if summary["placed"]:
        print(
            "Rows placed by "
            + ", ".join(
                f"{how}: {rows:,} ({rows / summary['rows_used']:.1%})" for how, rows in summary["placed"].items()
            )
            + "."
        )
    print("Assumed, and marked in the scenario: " + "; ".join(summary["assumptions"]) + ".")
    print(f"Next: stocktwin optimize {out / 'scenario.yaml'} --service 0.95 --out plan")


def plan(made: Plan) -> None:
    sales = made._sales
    print(
        f"{made.name}: {sales['units']:,} units from {sales['first_date']} to {sales['last_date']}, in "
        f"{len(made.policy):,} item{'s' * (len(made.policy) != 1)}."
    )
    print("Columns: " + ", ".join(f"{role} = {header}" for role, header in sales["columns"].items()) + ".")
    print(about_corrections(made), f"The forecast uses {made.method}.", about_objective(made), sep="\n")
    print(f"\n{about_orders(made)}")
    if len(made.orders):
        table(
            made.orders.loc[:, :"due"].dropna(axis=1, how="all")
            if len(made.orders) <= _MOST_ROWS // 2
            else tables.by_supplier(made)
            .head(_MOST_ROWS)
            .filter(["supplier", "site", "lines", "units", "value", "next_order"])
        )
    print(*about_backtest(made), sep="\n")
    if made.backtest:
        table(tables.contenders(made))
    if len(made.alerts):
        print(
            "Alerts: "
            + ", ".join(f"{kind} {count:,}" for kind, count in made.alerts["kind"].value_counts().items())
            + "."
        )
