"""What `--out DIR` holds."""

import os
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from stocktwin.output.erp_exports import export_files, order_export_files, write_export, write_order_export
from stocktwin.output.plan_workbook import write_plan_workbook
from stocktwin.output.purchase_orders.from_plan import purchase_orders
from stocktwin.output.report import reports
from stocktwin.planning.advice.result import Plan
from stocktwin.planning.settings import SETTINGS_FILE, Options, write_settings
from stocktwin.search.journal import require_no_search
from stocktwin.search.outcomes import Frontier, Optimum
from stocktwin.simulation.comparison import Comparison
from twin.files.protection import protecting, same_file, will_write
from twin.files.result_folder import replacing_results, require_ours
from twin.files.writing import write_csv, write_json
from twin.runs.results import Result, headline
from twin.scenario.export import write_yaml
from twin.scenario.schema import TABLES

# What each kind of outcome writes, for commands to declare before they begin.
_ALWAYS = ("report.html", "result.json")
RUN_FILES = (*_ALWAYS, "result.csv", "by-site.csv", "by-product.csv", "by-customer.csv", "by-lane.csv", "stock.csv")
EVENT_FILES = ("events.csv",)
OPTIMUM_FILES = (*RUN_FILES, "policy.csv")
FRONTIER_FILES = (*_ALWAYS, "frontier.csv")
COMPARISON_FILES = (*_ALWAYS, "comparison.csv", "differences.csv")
_SIDE_PREFIX = "scenario-"
ORDERS_FOLDER = "purchase-orders"
PLAN_FILES = (  # all that it may write, apart from an export and the orders' documents
    *(f"{name}.csv" for name in ("orders", "policy", "forecast", "alerts", "backtest", "corrections", "skipped")),
    *(*_ALWAYS, "supplier-summary.csv", "plan.xlsx", "scenario.yaml", SETTINGS_FILE),
    *(f"{_SIDE_PREFIX}{name}.csv" for name in TABLES),
)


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


@dataclass(frozen=True)
class PlanFolder:
    """Where a plan goes, with the options that make it and the settings file that they came from."""

    folder: Path
    options: Options
    settings: Path | None = None
    force: bool = False
    jobs: int | None = 1

    @property
    def _exported(self) -> tuple[str, ...]:
        return export_files(system) if (system := self.options.get("export")) else ()

    @property
    def _revised(self) -> tuple[str, ...]:
        """Settings that this run has read are carried on, so no edit of them is lost."""
        return (SETTINGS_FILE,) if self.settings and same_file(self.folder / SETTINGS_FILE, self.settings) else ()

    def reserve(self) -> None:
        """Before the long work, refuse a folder in which the plan would cost the user a file."""
        require_no_search(self.folder)
        exported = (*self._exported, *order_export_files(self.options["export"])) if self._exported else ()
        names = [name for name in (*PLAN_FILES, *exported) if name not in self._revised]
        will_write(*(self.folder / name for name in names))
        if not self.force:
            require_ours(self.folder, names)

    def save(self, plan: Plan, command: str) -> str:
        """Returns a line that says what was written."""
        # Slow to load, and no other command needs them.
        from stocktwin.output.purchase_orders.documents import writing_documents
        from stocktwin.planning.plan import plan as planner

        folder, tables, orders = self.folder, _plan_tables(plan), purchase_orders(plan)
        purchases: tuple[str, ...] = ()
        opening = (
            f"The plan from {plan.as_of}, with demand as forecast. Extend it to try what-ifs with `run` and `compare`."
        )
        with (
            replacing_results(folder, force=self.force, revised=self._revised),
            writing_documents(orders, folder / ORDERS_FOLDER, self.jobs),
        ):
            for name, table in tables.items():
                write_csv(folder / f"{name}.csv", table)
            if self._exported:
                write_export(plan, self.options["export"], folder)
                purchases = write_order_export(orders, self.options["export"], folder)
            write_json(folder / "result.json", plan.to_dict())
            write_yaml(plan.scenario, folder / "scenario.yaml", opening, _SIDE_PREFIX)
            write_settings(planner, folder / SETTINGS_FILE, self.options, plan._sales, revise=bool(self._revised))
            write_plan_workbook(plan, folder / "plan.xlsx")
            write_report(plan, folder / "report.html", command=command)
        beside = ", ".join((*(f"{name}.csv" for name in tables), *self._exported, *purchases, SETTINGS_FILE))
        to_import = f" The file to import is {folder / self._exported[0]}." if self._exported else ""
        to_import += f" Import today's purchases from {folder / purchases[0]}." if purchases else ""
        to_send = f" The orders to send are in {folder / ORDERS_FOLDER}." if orders else ""
        return (
            f"Wrote {folder / 'plan.xlsx'} and {folder / 'report.html'}, with {beside} and scenario.yaml."
            f"{to_send}{to_import}"
        )


def _plan_tables(plan: Plan) -> dict[str, pd.DataFrame]:
    untested = pd.DataFrame(columns=["date", "contender", "stock", "cost", "service"])
    tables = {
        "orders": plan.orders,
        "supplier-summary": plan.supplier_summary,
        "policy": plan.policy,
        "forecast": plan.forecast,
        "alerts": plan.alerts,
        "backtest": plan.backtest.table if plan.backtest else untested,
        "corrections": plan.corrections,
        "skipped": plan._skipped if plan._skipped is not None and len(plan._skipped) else None,
    }
    return {name: table for name, table in tables.items() if table is not None}
