"""What `--out DIR` holds."""

import os
from pathlib import Path

import pandas as pd

from stocktwin.output.erp_exports import EXPORTS
from stocktwin.output.plan_workbook import write_plan_workbook
from stocktwin.output.report import reports
from stocktwin.planning.advice.result import Plan
from stocktwin.search.outcomes import Frontier, Optimum
from stocktwin.simulation.comparison import Comparison
from twin.files.protection import protecting
from twin.files.result_folder import replacing_results
from twin.files.writing import write_csv, write_json
from twin.runs.results import Result, headline
from twin.scenario.export import side_files, write_yaml

# What each kind of outcome writes, for commands to declare before they begin.
_ALWAYS = ("report.html", "result.json")
RUN_FILES = (*_ALWAYS, "result.csv", "by-site.csv", "by-product.csv", "by-customer.csv", "by-lane.csv", "stock.csv")
EVENT_FILES = ("events.csv",)
OPTIMUM_FILES = (*RUN_FILES, "policy.csv")
FRONTIER_FILES = (*_ALWAYS, "frontier.csv")
COMPARISON_FILES = (*_ALWAYS, "comparison.csv", "differences.csv")
_PLAN_TABLES = ("orders", "policy", "forecast", "alerts", "backtest", "skipped")
PLAN_FILES = (*_ALWAYS, "plan.xlsx", "scenario.yaml", *(f"{name}.csv" for name in _PLAN_TABLES))


def _tables(outcome: Result | Frontier | Comparison, events: bool) -> dict[str, pd.DataFrame]:
    if isinstance(outcome, Frontier):
        return {"frontier": outcome.table}
    if isinstance(outcome, Comparison):
        return {"comparison": outcome.table, "differences": outcome.differences}
    # Not sites.csv or customers.csv, which a scenario in the same folder may be reading.
    tables = {
        "result": pd.DataFrame([headline(outcome)]),
        "by-site": outcome.sites,
        "by-product": outcome.inventory,
        "by-customer": outcome.customers,
        "by-lane": outcome.lanes,
        "stock": outcome.stock,
    }
    if events:
        tables["events"] = outcome.events
    return {"policy": outcome.policy} | tables if isinstance(outcome, Optimum) else tables


def write_report(outcome: reports.Outcome, path: str | os.PathLike[str], *, command: str | None = None) -> None:
    """Write one self-contained HTML file. `command` is shown as the way to repeat the result.

    A path that is one of the scenario's own files is refused.
    """
    read = (
        outcome._files
        if isinstance(outcome, Plan)
        else {file for result in _results(outcome) for file in result._run.scenario.files}
    )
    with protecting(read):
        reports.write_report(outcome, path, command=command)


def _results(outcome: Result | Frontier | Comparison) -> list[Result]:
    if isinstance(outcome, Comparison):
        return list(outcome.results.values())
    return list(outcome.results) if isinstance(outcome, Frontier) else [outcome]


def save(outcome: Result | Frontier | Comparison, folder: Path, command: str, *, events: bool = False) -> str:
    """Returns a line that says what was written."""
    tables = _tables(outcome, events)
    with replacing_results(folder, [*_ALWAYS, *(f"{name}.csv" for name in tables)]):
        for name, table in tables.items():
            write_csv(folder / f"{name}.csv", table)
        write_json(folder / "result.json", outcome.to_dict())
        write_report(outcome, folder / "report.html", command=command)
    return (
        f"Wrote {folder / 'report.html'}, with {', '.join(f'{name}.csv' for name in tables)} and result.json beside it."
    )


def save_plan(plan: Plan, folder: Path, command: str, export: str | None) -> str:
    """Returns a line that says what was written."""
    tested = (
        plan.backtest.table
        if plan.backtest
        else pd.DataFrame(columns=["date", "contender", "stock", "cost", "service"])
    )
    tables = dict(zip(_PLAN_TABLES, (plan.orders, plan.policy, plan.forecast, plan.alerts, tested), strict=False))
    tables |= {"skipped": plan._skipped} if plan._skipped is not None and len(plan._skipped) else {}
    tables |= {export: EXPORTS[export](plan)} if export else {}
    scenario = folder / "scenario.yaml"
    beside = [path.name for path in side_files(plan.scenario, scenario, "scenario-").values()]
    with replacing_results(
        folder, [*_ALWAYS, "plan.xlsx", scenario.name, *beside, *(f"{name}.csv" for name in tables)]
    ):
        for name, table in tables.items():
            write_csv(folder / f"{name}.csv", table)
        write_json(folder / "result.json", plan.to_dict())
        opening = (
            f"The plan from {plan.as_of}, with demand as forecast. Extend it to try what-ifs with `run` and `compare`."
        )
        write_yaml(plan.scenario, scenario, opening, "scenario-")
        write_plan_workbook(plan, folder / "plan.xlsx")
        write_report(plan, folder / "report.html", command=command)
    return (
        f"Wrote {folder / 'plan.xlsx'} and {folder / 'report.html'}, with "
        f"{', '.join(f'{name}.csv' for name in tables)} and scenario.yaml."
    )
