"""`stocktwin compare`"""

from typing import Annotated

import typer

from stocktwin.cli import options as o
from stocktwin.cli.session import command_line, session, show, tell


def command(
    scenarios: Annotated[list[str], typer.Argument(help="The baseline, then the scenarios to compare with it.")],
    policy: o.Policy = None,
    out: o.OutFolder = None,
    engine: o.Engine = "compiled",
    as_json: o.Json = False,
    *,
    running: o.Running,
    reading: o.Reading,
) -> None:
    """Simulate what-if scenarios on the same draws, and show the differences."""
    from stocktwin.cli import printing
    from stocktwin.output import saving
    from stocktwin.search.journal import require_no_search
    from stocktwin.simulation.comparison import compare

    with session(folder=out, writes=saving.COMPARISON_FILES):
        if out:
            require_no_search(out)
        plan = reading.policies(policy) if policy else None
        comparison = compare(
            scenarios,
            plan,
            engine=engine,
            **vars(running),
        )
        show(as_json, comparison.to_dict, lambda: printing.comparison(comparison), comparison.warnings)
        if out:
            tell(saving.save(comparison, out, command_line()))
