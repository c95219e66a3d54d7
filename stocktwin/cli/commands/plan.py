"""`stocktwin plan`"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from optimizer.forecasting.precompiling import compiling_ahead
from stocktwin.cli import options as o
from stocktwin.cli.import_options import SALES_HELP, Importing
from stocktwin.cli.session import TARGET_NOT_MET, command_line, session, show, tell

_SERVICE_HELP = "A service target, such as 0.95. Without it: the lowest cost where margins are known, else 0.95."
_PRETRAINED_HELP = "Add Chronos-2 to the forecast. The first use downloads 480 MB from Hugging Face."


@dataclass(frozen=True)
class Planning:
    """Each is the keyword of `stocktwin.plan` of that name."""

    service: Annotated[float | None, o.flag(_SERVICE_HELP, "A")] = None
    metric: o.Metric = None
    per_site: o.PerSite = False
    as_of: Annotated[str | None, o.flag("The morning of ordering; by default the day after the sales.", "DATE")] = None
    review_days: Annotated[float | None, o.flag("Days between orders, where --items gives none (7).", "N")] = None
    forecast: Annotated[Path | None, o.flag("Your own forecast, in the shape of the sales.", "FILE")] = None
    calendar: Annotated[Path | None, o.flag("Prices, promotions, closures and more, past and coming.", "FILE")] = None
    holidays: Annotated[str | None, o.flag("Learn from the public holidays of, say, US or DE-BY.", "CODE")] = None
    components: Annotated[Path | None, o.flag("What goes into each kit or made product.", "FILE")] = None
    targets: Annotated[Path | None, o.flag("Products' own service targets, over those of --items.", "FILE")] = None
    pretrained: Annotated[bool, o.flag(_PRETRAINED_HELP, name="--pretrained")] = False
    pretrained_model: Annotated[str | None, o.flag("Its name on Hugging Face, or its folder.", "NAME")] = None
    max_spend: Annotated[float | None, o.flag("The most that today's purchase orders may be worth.", "AMOUNT")] = None
    transfer_cost: Annotated[float | None, o.flag("Of moving excess between sites, by value (0.1).", "SHARE")] = None
    buyer: Annotated[str | None, o.flag("Your company's name and address, for the purchase orders.", "TEXT")] = None


def command(
    context: typer.Context,
    sales: Annotated[list[Path] | None, typer.Argument(help=f"{SALES_HELP} Optional with --settings.")] = None,
    out: Annotated[Path | None, o.flag("Write the workbook, the report and CSV files to this folder.", "DIR")] = None,
    settings: Annotated[Path | None, o.flag("An earlier plan's settings.yaml. Flags overrule it.", "FILE")] = None,
    export: Annotated[str | None, o.flag("Also write the levels for this system.", "odoo|erpnext")] = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
    force: Annotated[bool, o.flag("Replace files in --out that are yours, or were edited.", name="--force")] = False,
    *,
    planning: Planning,
    importing: Importing,
    reading: o.Reading,
) -> None:
    """Say what to order today, from sales or a scenario with an order history, and test that on the past."""
    context.with_resource(compiling_ahead())

    from stocktwin.cli import printing
    from stocktwin.output.erp_exports import EXPORTS, export_cautions
    from stocktwin.output.saving import PlanFolder
    from stocktwin.planning.memo import just_once
    from stocktwin.planning.plan import plan
    from stocktwin.planning.settings import Options, with_settings
    from twin.common.arguments import require_choice
    from twin.common.errors import InputError

    flags: Options = {"sales": sales or None, "export": export} | vars(planning) | importing.options() | vars(reading)
    # A flag that is left out must not overrule the settings.
    options = {name: value for name, value in flags.items() if value is not None and value is not False and value != {}}
    with session(folder=out), just_once():
        options = with_settings(plan, settings, options) if settings else options
        if system := options.get("export"):
            require_choice("--export", system, EXPORTS)
        if export and not out:
            raise InputError("--export: the file needs a folder. Add --out DIR.")
        folder = PlanFolder(out, options, settings, force, jobs) if out else None
        if folder:
            folder.reserve()
        made = plan(**{name: own for name, own in options.items() if name != "export"}, jobs=jobs, scheduler=scheduler)
        if system and folder:
            cautions = export_cautions(made, system, sites_are_given="sites" in options)
            made = replace(made, warnings=(*made.warnings, *cautions))
        show(as_json, made.to_dict, lambda: printing.plan(made), made.warnings)
        if folder:
            tell(folder.save(made, command_line()))
    if not made.feasible:
        raise typer.Exit(TARGET_NOT_MET)
