"""The `stocktwin` command."""

import atexit
import gc
import io
import sys
from typing import Annotated

import typer

from stocktwin.cli.commands import (
    compare,
    dataset,
    frontier,
    import_orders,
    new,
    optimize,
    plan,
    reproduce,
    run,
    serve,
    suggest,
    validate,
)
from stocktwin.cli.grouped_help import GroupedHelp
from stocktwin.cli.options import spread_groups
from stocktwin.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS = serve, plan, run, optimize, frontier, compare, dataset, validate, suggest, reproduce, new, import_orders
for module in _COMMANDS:
    name = module.__name__.rpartition(".")[2].removesuffix("_orders")
    app.command(name, cls=GroupedHelp if module in (plan, import_orders) else None)(spread_groups(module.command))


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"stocktwin {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Say what to order today, and find the stock levels that meet a service target at the lowest cost.

    Exit status: 0 done, 2 bad input, 3 service target not met.
    """


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # help is printed before any session begins
        sys.stdout.reconfigure(errors="replace")
    # Imports and networks make many lasting objects. Looking through them, also at exit, takes a fifth of a short run.
    gc.set_threshold(100_000, 20, 50)
    atexit.register(gc.freeze)
    app(prog_name="stocktwin")
