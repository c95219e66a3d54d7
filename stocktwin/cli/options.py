"""Arguments and flags that several commands share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from twin.files.table import Table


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
Metric = Annotated[
    str | None, flag("What the target counts: orders, units, or orders on time.", "service_level|fill_rate|on_time")
]
OptionalService = Annotated[float | None, flag("The service target, such as 0.95; without it, the lowest cost.", "A")]
PerSite = Annotated[bool, flag("Every site must meet the target.", name="--per-site")]
DemandNoise = Annotated[float | None, flag("Normal noise on every order's quantity: 0.1 is an sd of 10%.", "SHARE")]
Data = Annotated[Path | None, flag("A dataset to train the forests on; by default one is generated.", "FILE")]
ALGORITHM_HELP = "What searches the forests: ede, pso, de-rand-1, de-best-2 or de-current-to-pbest-1."


@dataclass(frozen=True)
class Running:
    seed: Seed = 0
    replications: Replications = None
    jobs: Jobs = None
    scheduler: Scheduler = None


@dataclass(frozen=True)
class Reading:
    decimal: Annotated[str | None, flag("The table's decimal mark, where it is ambiguous.", "point|comma")] = None
    encoding: Annotated[str | None, flag("The table's code page, if it is not Unicode.", "NAME")] = None
    sheet: Annotated[str | None, flag("The workbook's sheet that holds the table.", "NAME")] = None

    def policies(self, path: Path) -> "Table":
        from twin.files.options import TableOptions
        from twin.runs.policy_files import open_policies

        return open_policies(path, TableOptions(**vars(self)))


@dataclass(frozen=True)
class Searching:
    budget: Annotated[int | None, flag("The most whole-network policies to simulate in a search.", "N")] = None
    metric: Metric = None
    per_site: PerSite = False
    demand_noise: DemandNoise = None
    keep_horizon: Annotated[bool, flag("The levels need not last beyond the horizon.", name="--keep-horizon")] = False


def spread_groups(command: Callable[..., None]) -> Callable[..., None]:
    """A parameter that is one of the dataclasses above stands for the flags that are its fields."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {name: one.annotation for name, one in own.items() if is_dataclass(one.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [member for name, one in own.items() for member in members.get(name, {name: one}).values()]

    @wraps(command)
    def spread(**given: Any) -> None:
        gathered = {name: group(**{key: given.pop(key) for key in members[name]}) for name, group in groups.items()}
        command(**given, **gathered)

    vars(spread)["__signature__"] = inspect.Signature([one.replace(kind=one.KEYWORD_ONLY) for one in flat])
    spread.__annotations__ = {one.name: one.annotation for one in flat}
    return spread
