"""What `--out DIR` holds."""

from pathlib import Path

import pandas as pd

from stocktwin.output.report.reports import write_report
from stocktwin.search.outcomes import Frontier, Optimum
from stocktwin.simulation.comparison import Comparison
from twin.files.writing import write_csv, write_json
from twin.runs.results import Result, headline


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


def save(outcome: Result | Frontier | Comparison, folder: Path, command: str, *, events: bool = False) -> str:
    """Returns a line that says what was written."""
    tables = _tables(outcome, events)
    for name, table in tables.items():
        write_csv(folder / f"{name}.csv", table)
    write_json(folder / "result.json", outcome.to_dict())
    write_report(outcome, folder / "report.html", command=command)
    return (
        f"Wrote {folder / 'report.html'}, with {', '.join(f'{name}.csv' for name in tables)} and result.json beside it."
    )
