"""What `--out DIR` holds."""

import os
from pathlib import Path

import pandas as pd

from stocktwin.output.report import reports
from stocktwin.search.outcomes import Frontier, Optimum
from stocktwin.simulation.comparison import Comparison
from twin.files.protection import protecting
from twin.files.result_folder import replacing_results
from twin.files.writing import write_csv, write_json
from twin.runs.results import Result, headline

# What each kind of outcome writes, for commands to declare before they begin.
_ALWAYS = ("report.html", "result.json")
RUN_FILES = (*_ALWAYS, "result.csv", "by-site.csv", "by-product.csv", "by-customer.csv", "by-lane.csv", "stock.csv")
EVENT_FILES = ("events.csv",)
OPTIMUM_FILES = (*RUN_FILES, "policy.csv")
FRONTIER_FILES = (*_ALWAYS, "frontier.csv")
COMPARISON_FILES = (*_ALWAYS, "comparison.csv", "differences.csv")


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


def write_report(
    outcome: Result | Frontier | Comparison, path: str | os.PathLike[str], *, command: str | None = None
) -> None:
    """Write one self-contained HTML file. `command` is shown as the way to repeat the result.

    A path that is one of the scenario's own files is refused.
    """
    with protecting(file for result in _results(outcome) for file in result._run.scenario.files):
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
