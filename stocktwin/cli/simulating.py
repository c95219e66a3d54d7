"""The commands that simulate given policies."""

from pathlib import Path
from typing import Annotated

import typer

import stocktwin
from stocktwin.cli import options as o
from stocktwin.cli.session import TARGET_NOT_MET, command_line, open_table, print_json, session, tell


def run(
    scenario: o.Scenario,
    policy: o.Policy = None,
    out: o.OutFolder = None,
    events: Annotated[bool, o.flag("With --out, write the event log too.", name="--events")] = False,
    demand_noise: o.DemandNoise = None,
    engine: o.Engine = "simpy",
    seed: o.Seed = 0,
    replications: o.Replications = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
) -> None:
    """Simulate one policy, and show its costs and service."""
    from stocktwin import saving
    from stocktwin.cli import printing
    from stocktwin.simulation import planned, with_noise

    with session(folder=out):
        if events and not out:
            raise stocktwin.InputError("--events: the log needs a folder. Add --out DIR.")
        if out:
            saving.require_no_search(out)
        loaded = with_noise(stocktwin.load(scenario), demand_noise)
        plan = planned(loaded, open_table(policy, decimal, encoding, sheet) if policy else None)
        result = stocktwin.simulate(
            plan, engine=engine, seed=seed, replications=replications, jobs=jobs, scheduler=scheduler
        )
        print_json(result.to_dict()) if as_json else printing.result(result)
        if out:
            tell(saving.save(result, out, command_line(), events=events))


def compare(
    scenarios: Annotated[list[str], typer.Argument(help="The baseline, then the scenarios to compare with it.")],
    policy: o.Policy = None,
    out: o.OutFolder = None,
    engine: o.Engine = "compiled",
    seed: o.Seed = 0,
    replications: o.Replications = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
) -> None:
    """Simulate what-if scenarios on the same draws, and show the differences."""
    from stocktwin import saving
    from stocktwin.cli import printing

    with session(folder=out):
        if out:
            saving.require_no_search(out)
        plan = open_table(policy, decimal, encoding, sheet) if policy else None
        comparison = stocktwin.compare(
            scenarios, plan, engine=engine, seed=seed, replications=replications, jobs=jobs, scheduler=scheduler
        )
        print_json(comparison.to_dict()) if as_json else printing.comparison(comparison)
        if out:
            tell(saving.save(comparison, out, command_line()))


def dataset(
    scenario: o.Scenario,
    samples: Annotated[int, o.flag("How many policies to simulate.", "N")],
    out: o.OutFile,
    engine: o.Engine = "compiled",
    seed: o.Seed = 0,
    replications: o.Replications = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
) -> None:
    """Simulate a space-filling sample of policies, as training data."""
    from twin.files.writing import write_csv

    with session(file=out, reads=[scenario]):
        table = stocktwin.dataset(
            scenario, samples, engine=engine, seed=seed, replications=replications, jobs=jobs, scheduler=scheduler
        )
        write_csv(out, table)
        low, high = float(table["service_level"].min()), float(table["service_level"].max())
        if as_json:
            print_json({"samples": len(table), "out": str(out), "service_levels": [low, high]})
        else:
            print(f"Wrote {len(table):,} policies to {out}. Their service levels run from {low:.2%} to {high:.2%}.")


def validate(
    scenario: o.Scenario,
    policies: Annotated[Path, typer.Argument(help="One plan, or a dataset with a row per policy.")],
    service: Annotated[float | None, o.flag("Mark the policies that meet this service level.", "A")] = None,
    out: Annotated[Path | None, o.flag("Write each policy with its results.", "FILE.csv")] = None,
    engine: o.Engine = "simpy",
    seed: o.Seed = 0,
    replications: o.Replications = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
) -> None:
    """Simulate the policies of a file, and compare with the results that it holds."""
    from stocktwin.cli import printing
    from twin.files.writing import write_csv

    with session(file=out, reads=[scenario, policies]):
        validation = stocktwin.validate(
            stocktwin.load(scenario), open_table(policies, decimal, encoding, sheet), service,
            engine=engine, seed=seed, replications=replications, jobs=jobs, scheduler=scheduler,
        )  # fmt: skip
        if out:
            write_csv(out, validation.table)
        print_json(validation.to_dict()) if as_json else printing.validation(validation)
    if validation.feasible is False:
        raise typer.Exit(TARGET_NOT_MET)
