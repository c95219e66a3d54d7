"""`stocktwin suggest`"""

from pathlib import Path
from typing import Annotated

import typer

from stocktwin.cli import options as o
from stocktwin.cli.session import session, show


def command(
    dataset: Annotated[Path, typer.Argument(help="Simulated policies, from any simulator.")],
    service: o.Service,
    capacity: Annotated[int, o.flag("The highest order-up-to level allowed.", "N")],
    out: o.OutFile,
    count: Annotated[int, o.flag("How many policies to propose.", "N")] = 20,
    cost_column: Annotated[str, o.flag("The column that holds the cost.", "NAME")] = "total_cost",
    service_column: Annotated[str, o.flag("The column that holds the service.", "NAME")] = "service_level",
    algorithm: Annotated[str, o.flag(o.ALGORITHM_HELP, "NAME")] = "ede",
    seed: o.Seed = 0,
    jobs: o.Jobs = None,
    as_json: o.Json = False,
    *,
    reading: o.Reading,
) -> None:
    """Propose new policies from a dataset alone, to simulate elsewhere."""
    from stocktwin.cli import printing
    from stocktwin.search.suggestion import suggest
    from twin.files.writing import write_csv
    from twin.runs.results import records

    with session(file=out):
        proposals = suggest(
            reading.policies(dataset),
            service,
            capacity,
            count,
            cost_column=cost_column,
            service_column=service_column,
            algorithm=algorithm,
            seed=seed,
            jobs=jobs,
        )
        write_csv(out, proposals)
        show(
            as_json,
            lambda: {"r2": proposals.attrs["r2"], "rows": records(proposals)},
            lambda: printing.proposals(proposals, out),
        )
