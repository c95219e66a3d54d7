"""The `stocktwin` command. Each command imports what it needs when it runs, so that `--help` starts at once."""

from typing import Annotated

import typer

import stocktwin
from stocktwin.cli import preparing, searching, simulating

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    simulating.run,
    searching.optimize,
    searching.frontier,
    simulating.compare,
    simulating.dataset,
    simulating.validate,
    searching.suggest,
    searching.reproduce,
    preparing.new,
):
    app.command()(command)
app.command("import")(preparing.import_orders)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"stocktwin {stocktwin.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find the reorder points and order-up-to levels that meet a service target at the lowest cost.

    Exit status: 0 done, 2 bad input, 3 service target not met.
    """


def main() -> None:
    app(prog_name="stocktwin")
