"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def flag(help_text: str, metavar: str | None = None, name: str | None = None) -> Any:
    return typer.Option(*[name] if name else [], help=help_text, metavar=metavar)


Scenario = Annotated[str, typer.Argument(help="A YAML file, a workbook, or a bundled name such as paper.")]
Service = Annotated[float, flag("The service target as a share, such as 0.95.", "A")]
Policy = Annotated[Path | None, flag("A policy file to use in place of the scenario's policy.", "FILE")]
OutFolder = Annotated[Path | None, flag("Write CSV files and report.html to this folder.", "DIR")]
OutFile = Annotated[Path, flag("The CSV file to write.", "FILE.csv")]
Engine = Annotated[str, flag("Which engine simulates.", "simpy|compiled")]
Seed = Annotated[int, flag("Selects the random draws.", "N")]
Replications = Annotated[int | None, flag("How often to simulate a random scenario.", "N")]
Jobs = Annotated[int | None, flag("Cores to use; all by default.", "N")]
Scheduler = Annotated[str | None, flag("Simulate on the Dask cluster of this scheduler.", "ADDRESS")]
Json = Annotated[bool, flag("Print the result as JSON.", name="--json")]
Force = Annotated[bool, flag("Replace what is there.", name="--force")]
Budget = Annotated[int | None, flag("The most whole-network policies to simulate.", "N")]
Metric = Annotated[str, flag("Whether the target counts orders or units.", "service_level|fill_rate")]
PerSite = Annotated[bool, flag("Every site must meet the target.", name="--per-site")]
DemandNoise = Annotated[float | None, flag("Normal noise on every order's quantity: 0.1 is an sd of 10%.", "SHARE")]
Data = Annotated[Path | None, flag("A dataset to train the forests on; by default one is generated.", "FILE")]
ALGORITHM_HELP = "What searches the forests: ede, pso, de-rand-1, de-best-2 or de-current-to-pbest-1."
Decimal = Annotated[str | None, flag("The table's decimal mark, where it is ambiguous.", "point|comma")]
Encoding = Annotated[str | None, flag("The table's code page, if it is not Unicode.", "NAME")]
Sheet = Annotated[str | None, flag("The workbook's sheet that holds the table.", "NAME")]
