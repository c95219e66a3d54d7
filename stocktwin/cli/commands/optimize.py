"""`stocktwin optimize`"""

from typing import Annotated

import typer

from stocktwin.cli import options as o
from stocktwin.cli.session import TARGET_NOT_MET, command_line, session, show, tell


def command(
    scenario: o.Scenario,
    service: o.OptionalService = None,
    method: Annotated[str, o.flag("How to search.", "auto|exact|direct|online|offline")] = "auto",
    objective: Annotated[str, o.flag("Lowest cost, or highest profit.", "cost|profit")] = "cost",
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
    whole_forests: Annotated[
        bool, o.flag("Each online run searches all trees, as in the paper.", name="--whole-forests")
    ] = False,
    engine: o.Engine = "compiled",
    as_json: o.Json = False,
    *,
    searching: o.Searching,
    running: o.Running,
    reading: o.Reading,
) -> None:
    """Find the cheapest policy that meets a service target, and validate it."""
    from stocktwin.cli import printing
    from stocktwin.output import saving
    from stocktwin.search.cheapest import optimize
    from stocktwin.simulation.running import load

    with session(folder=out, writes=saving.OPTIMUM_FILES):
        best = optimize(
            load(scenario),
            service,
            method=method,
            objective=objective,
            holdout=holdout,
            resume=out,
            data=reading.policies(data) if data else None,
            algorithm=algorithm,
            samples=samples,
            rounds=rounds,
            runs=runs,
            generations=generations,
            whole_forests=whole_forests,
            engine=engine,
            **vars(searching),
            **vars(running),
        )
        show(as_json, best.to_dict, lambda: printing.optimum(best), best.warnings)
        if out:
            tell(saving.save(best, out, command_line()))
    if not best.feasible:
        raise typer.Exit(TARGET_NOT_MET)
