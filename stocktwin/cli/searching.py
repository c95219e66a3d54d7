"""The commands that search for policies."""

from pathlib import Path
from typing import Annotated

import typer

import stocktwin
from stocktwin.cli import options as o
from stocktwin.cli.session import TARGET_NOT_MET, command_line, open_table, print_json, session, tell


def optimize(
    scenario: o.Scenario,
    service: o.Service,
    method: Annotated[str, o.flag("How to search.", "auto|exact|direct|online|offline")] = "auto",
    budget: o.Budget = None,
    objective: Annotated[str, o.flag("Lowest cost, or highest profit.", "cost|profit")] = "cost",
    metric: o.Metric = "service_level",
    per_site: o.PerSite = False,
    demand_noise: o.DemandNoise = None,
    holdout: Annotated[
        float | None, o.flag("The share of an order history kept for the back-test (0.25).", "SHARE")
    ] = None,
    out: o.OutFolder = None,
    data: o.Data = None,
    algorithm: Annotated[str | None, o.flag(o.ALGORITHM_HELP, "NAME")] = None,
    samples: Annotated[int | None, o.flag("The size of the generated dataset (2000).", "N")] = None,
    rounds: Annotated[int | None, o.flag("Rounds of the online method (5).", "N")] = None,
    runs: Annotated[int | None, o.flag("Runs of the algorithm in each round (20).", "N")] = None,
    generations: Annotated[int | None, o.flag("Generations in each run (500).", "N")] = None,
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
    """Find the cheapest policy that meets a service target, and validate it."""
    from stocktwin import saving
    from stocktwin.cli import printing

    with session(folder=out):
        best = stocktwin.optimize(
            stocktwin.load(scenario), service, method=method, budget=budget, objective=objective, metric=metric,
            per_site=per_site, demand_noise=demand_noise, holdout=holdout, resume=out,
            data=open_table(data, decimal, encoding, sheet) if data else None,
            algorithm=algorithm, samples=samples, rounds=rounds, runs=runs, generations=generations,
            engine=engine, seed=seed, replications=replications, jobs=jobs, scheduler=scheduler,
        )  # fmt: skip
        print_json(best.to_dict()) if as_json else printing.optimum(best)
        for warning in best.warnings:
            tell(f"Warning: {warning}")
        if out:
            tell(saving.save(best, out, command_line()))
    if not best.feasible:
        raise typer.Exit(TARGET_NOT_MET)


def frontier(
    scenario: o.Scenario,
    levels: Annotated[
        str | None, o.flag("Service targets, such as 0.9,0.95,0.99; by default 0.8 to 0.99.", "A,B,…")
    ] = None,
    method: Annotated[str, o.flag("How to search.", "auto|exact|direct")] = "auto",
    budget: o.Budget = None,
    metric: o.Metric = "service_level",
    per_site: o.PerSite = False,
    demand_noise: o.DemandNoise = None,
    out: o.OutFolder = None,
    seed: o.Seed = 0,
    replications: o.Replications = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
) -> None:
    """Find the cheapest policy at each service level, and what each further point costs."""
    from stocktwin import saving
    from stocktwin.cli import printing
    from stocktwin.search.trade_off import LEVELS

    with session(folder=out):
        if out:
            saving.require_no_search(out)
        try:
            targets = LEVELS if levels is None else [float(level) for level in levels.split(",")]
        except ValueError:
            raise stocktwin.InputError(f"--levels: '{levels}' is not a list of shares. Write it as 0.9,0.95.") from None
        curve = stocktwin.frontier(
            scenario, targets, method=method, budget=budget, metric=metric, per_site=per_site,
            demand_noise=demand_noise, seed=seed, replications=replications, jobs=jobs, scheduler=scheduler,
        )  # fmt: skip
        print_json(curve.to_dict()) if as_json else printing.frontier(curve)
        for target in curve.table.loc[~curve.table["feasible"], "target"]:
            tell(f"Warning: no policy was shown to meet {target:g}; its row has the closest.")
        if out:
            tell(saving.save(curve, out, command_line()))
    if not curve.table["feasible"].any():
        raise typer.Exit(TARGET_NOT_MET)


def suggest(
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
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
) -> None:
    """Propose new policies from a dataset alone, to simulate elsewhere."""
    from stocktwin.cli import printing
    from twin.files.writing import write_csv
    from twin.results import records

    with session(file=out, reads=[dataset]):
        proposals = stocktwin.suggest(
            open_table(dataset, decimal, encoding, sheet), service, capacity, count,
            cost_column=cost_column, service_column=service_column, algorithm=algorithm, seed=seed, jobs=jobs,
        )  # fmt: skip
        write_csv(out, proposals)
        print_json({"r2": proposals.attrs["r2"], "rows": records(proposals)}) if as_json else printing.proposals(
            proposals, out
        )


def reproduce(
    out: Annotated[Path, o.flag("The study's folder. The same command resumes it.", "DIR")],
    data: o.Data = None,
    quick: Annotated[bool, o.flag("A reduced run of about a minute.", name="--quick")] = False,
    seed: o.Seed = 0,
    jobs: o.Jobs = None,
    as_json: o.Json = False,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    sheet: o.Sheet = None,
) -> None:
    """Regenerate the tables and figures of Liu and Nishi (2023)."""
    from stocktwin.cli import printing
    from stocktwin.study.reproduction import FULL, QUICK, reproduce
    from twin.results import records

    with session(folder=out):
        table = open_table(data, decimal, encoding, sheet) if data else None
        findings = reproduce(out, table, QUICK if quick else FULL, seed, jobs, command_line())
        print_json({"findings": records(findings)}) if as_json else printing.table(findings)
        tell(f"Wrote {out / 'report.html'} and a CSV file for each table.")
