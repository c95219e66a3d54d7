"""`stocktwin new`"""

from pathlib import Path
from typing import Annotated

import typer

from stocktwin.cli import options as o
from stocktwin.cli.session import session


def command(
    path: Annotated[Path, typer.Argument(help="The file to write: NAME.yaml or NAME.xlsx; a folder for `example`.")],
    source: Annotated[
        str | None, o.flag("The scenario to start from, or `example` for `plan`'s tables.", "SCENARIO", "--from")
    ] = None,
    force: o.Force = False,
) -> None:
    """Write a commented scenario to start from."""
    from stocktwin.importer.example import copy_example, is_example
    from stocktwin.importer.starter import write_starter

    with session():
        if is_example(source):
            copy_example(path, force)
            print(f"Wrote sales.csv, items.csv and stock.csv to {path}. Edit them, then give them to `stocktwin plan`.")
            return
        write_starter(path, source, force)
        print(f"Wrote {path}. Edit it, then try: stocktwin run {path}")
