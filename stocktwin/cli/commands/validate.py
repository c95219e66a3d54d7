"""`stocktwin validate`"""

from pathlib import Path
from typing import Annotated

import typer

from stocktwin.cli import options as o
from stocktwin.cli.session import TARGET_NOT_MET, session, show


def command(
    scenario: o.Scenario,
    policies: Annotated[Path, typer.Argument(help="One plan, or a dataset with a row per policy.")],
    service: Annotated[float | None, o.flag("Mark the policies that meet this service level.", "A")] = None,
    out: Annotated[Path | None, o.flag("Write each policy with its results.", "FILE.csv")] = None,
    metric: o.Metric = None,
    engine: o.Engine = "simpy",
    as_json: o.Json = False,
    *,
    running: o.Running,
    reading: o.Reading,
) -> None:
    """Simulate the policies of a file, and compare with the results that it holds."""
    from stocktwin.cli import printing
    from stocktwin.simulation.running import load
    from stocktwin.simulation.validation import validate
    from twin.files.writing import write_csv

    with session(file=out):
        validation = validate(
            load(scenario),
            reading.policies(policies),
            service,
            metric=metric,
            engine=engine,
            **vars(running),
        )
        if out:
            write_csv(out, validation.table)
        show(as_json, validation.to_dict, lambda: printing.validation(validation), validation.warnings)
    if validation.feasible is False:
        raise typer.Exit(TARGET_NOT_MET)
