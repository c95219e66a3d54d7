"""`stocktwin new`"""

from pathlib import Path
from typing import Annotated

import typer

from stocktwin.cli import options as o
from stocktwin.cli.session import session


def command(
    path: Annotated[Path, typer.Argument(help="The file to write: NAME.yaml or NAME.xlsx.")],
    source: Annotated[str | None, o.flag("The scenario to start from.", "SCENARIO", "--from")] = None,
    force: o.Force = False,
) -> None:
    """Write a commented scenario to start from."""
    from stocktwin.importer.starter import write_starter

    with session():
        write_starter(path, source, force)
        print(f"Wrote {path}. Edit it, then try: stocktwin run {path}")
