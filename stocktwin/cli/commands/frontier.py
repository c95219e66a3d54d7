"""`stocktwin frontier`"""

from typing import Annotated

import typer

from stocktwin.cli import options as o
from stocktwin.cli.session import TARGET_NOT_MET, command_line, session, show, tell


def command(
    scenario: o.Scenario,
    levels: Annotated[
        str | None, o.flag("Service targets, such as 0.9,0.95,0.99; by default 0.8 to 0.99.", "A,B,...")
    ] = None,
    method: Annotated[str, o.flag("How to search.", "auto|exact|direct")] = "auto",
    out: o.OutFolder = None,
    as_json: o.Json = False,
    *,
    searching: o.Searching,
    running: o.Running,
) -> None:
    """Find the cheapest policy at each service level, and what each further point costs."""
    from stocktwin.cli import printing
    from stocktwin.output import saving
    from stocktwin.search.frontier import LEVELS, frontier
    from stocktwin.search.journal import require_no_search
    from twin.common.errors import InputError

    with session(folder=out, writes=saving.FRONTIER_FILES):
        if out:
            require_no_search(out)
        try:
            targets = LEVELS if levels is None else [float(level) for level in levels.split(",")]
        except ValueError:
            raise InputError(f"--levels: '{levels}' is not a list of shares. Write it as 0.9,0.95.") from None
        curve = frontier(
            scenario,
            targets,
            method=method,
            **vars(searching),
            **vars(running),
        )
        show(as_json, curve.to_dict, lambda: printing.frontier(curve), curve.warnings)
        if out:
            tell(saving.save(curve, out, command_line()))
    if not curve.table["feasible"].any():
        raise typer.Exit(TARGET_NOT_MET)
