"""What `--out DIR` holds."""

from pathlib import Path

import pandas as pd

from stocktwin.comparison import Comparison
from stocktwin.search.optimum import Frontier, Optimum
from twin.errors import InputError
from twin.files.writing import write_csv, write_json
from twin.results import Result, headline

SEARCH_MANIFEST = "search.json"


def require_no_search(folder: Path) -> None:
    if (folder / SEARCH_MANIFEST).exists():
        raise InputError(f"{folder}: holds an online search, whose results this would replace. Choose another --out.")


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
    from stocktwin.report.reports import write_report

    tables = _tables(outcome, events)
    for name, table in tables.items():
        write_csv(folder / f"{name}.csv", table)
    write_json(folder / "result.json", outcome.to_dict())
    write_report(outcome, folder / "report.html", command=command)
    return (
        f"Wrote {folder / 'report.html'}, with {', '.join(f'{name}.csv' for name in tables)} and result.json beside it."
    )
