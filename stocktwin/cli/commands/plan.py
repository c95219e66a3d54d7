"""`stocktwin plan`"""

from pathlib import Path
from typing import Annotated

import typer

from stocktwin.cli import options as o
from stocktwin.cli.import_options import Importing, SalesFiles
from stocktwin.cli.session import TARGET_NOT_MET, command_line, session, show, tell


def command(
    sales: SalesFiles,
    out: Annotated[Path | None, o.flag("Write the workbook, the report and CSV files to this folder.", "DIR")] = None,
    service: Annotated[float | None, o.flag("The target. Without it: the lowest cost, or else 0.95.", "A")] = None,
    metric: o.Metric = None,
    per_site: o.PerSite = False,
    as_of: Annotated[str | None, o.flag("The morning of ordering; by default the day after the sales.", "DATE")] = None,
    review_days: Annotated[float | None, o.flag("Days between orders, where --items gives none (7).", "N")] = None,
    forecast: Annotated[Path | None, o.flag("Your own forecast, in the shape of the sales.", "FILE")] = None,
    export: Annotated[str | None, o.flag("Also write the levels for this system.", "odoo|erpnext")] = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
    force: Annotated[
        bool, o.flag("Replace an orders.csv or scenario.yaml that is not a plan's.", name="--force")
    ] = False,
    *,
    importing: Importing,
    reading: o.Reading,
) -> None:
    """Say what to order today, from sales or a scenario with an order history, and test that on the past."""
    from stocktwin.cli import printing
    from stocktwin.output import saving
    from stocktwin.output.erp_exports import EXPORTS
    from stocktwin.planning.plan import plan
    from stocktwin.search.journal import require_no_search
    from twin.common.arguments import require_choice
    from twin.common.errors import InputError
    from twin.files.result_folder import require_ours

    with session(folder=out, writes=saving.PLAN_FILES):
        if export:
            require_choice("--export", export, EXPORTS)
        if export and not out:
            raise InputError("--export: the file needs a folder. Add --out DIR.")
        if out:
            require_no_search(out)
            require_ours(out, () if force else ("orders.csv", "scenario.yaml", "forecast.csv"))
        made = plan(
            sales, service=service, metric=metric, per_site=per_site, as_of=as_of, review_days=review_days,
            forecast=forecast, jobs=jobs, scheduler=scheduler, **importing.options(), **vars(reading),
        )  # fmt: skip
        show(as_json, made.to_dict, lambda: printing.plan(made), made.warnings)
        if out:
            tell(saving.save_plan(made, out, command_line(), export))
    if not made.feasible:
        raise typer.Exit(TARGET_NOT_MET)
