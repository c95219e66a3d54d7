"""This checkout beside the last release, or beside the commit in BASE."""

import json
import os
from functools import partial
from pathlib import Path

import pandas as pd

import stocktwin
from benchmarks.harness import DATA, RELEASE, checkout, command, interpreter, run_parts, side_by_side
from stocktwin.search.standing import horizons, start_up
from stocktwin.simulation.running import planned
from twin.common.workers import Workers
from twin.network.building import network_of
from twin.network.policies import required_policy
from twin.network.stretching import from_empty
from twin.network.textbook import profile
from twin.runs.accounting import estimates
from twin.runs.evaluation import Sampling
from twin.runs.replication import replicate

SET_UP = """
import stocktwin
paper, hub = stocktwin.load("paper"), stocktwin.load("hub-network")
many = stocktwin.dataset(paper, 20_000).filter(like=".")
few = stocktwin.dataset(hub, 500, replications=2).filter(like=".")
"""
JOBS = {
    "paper, compiled": "len(stocktwin.evaluate(paper, many, jobs=1))",
    "paper, SimPy": "len(stocktwin.evaluate(paper, many[:4], 'simpy', 1))",
    "hub-network, compiled": "len(stocktwin.evaluate(hub, few, jobs=1, replications=2))",
    "hub-network, SimPy": "len(stocktwin.evaluate(hub, few[:1], 'simpy', 1, replications=2))",
}


def engines() -> None:
    with (
        checkout(os.environ.get("BASE", RELEASE)) as old,
        interpreter(old, SET_UP) as theirs,
        interpreter(Path(), SET_UP) as ours,
    ):
        for name, job in JOBS.items():
            then, now = side_by_side(partial(theirs, job), partial(ours, job), rounds=31)
            print(f"{name}: {now * 1e3:.0f} ms against {then * 1e3:.0f} ms, {now / then:.3f}× the time (target 1.05×)")


def _from_empty(scenario: Path | str, policy: pd.DataFrame) -> str:
    """Over several horizons with every cost counted, as `optimize` tests whether levels last."""
    network = network_of(planned(scenario, policy))
    times = horizons(network)
    long = from_empty(network, times, start_up(network, profile(network)))
    with Workers(None) as workers:
        run = replicate(long, required_policy(long), Sampling("compiled", 99, range(100)), workers)
    means = estimates(run.figures, times * network.fixed_cost)
    return f"{means['total_cost'][0] / times:,.0f} a horizon at {means['service_level'][0]:.2%}"


def _optimized(name: str, scenario: Path | str, *flags: object, source: Path | None = None) -> float:
    """Prints the answer's figures on new draws, and returns the seconds."""
    done = command("optimize", scenario, *flags, "--json", source=source)
    policy = pd.DataFrame(json.loads(done.output)["policy"])
    new = stocktwin.simulate(scenario, policy, engine="compiled", seed=99, replications=1000)
    print(
        f"  {name}: {done.seconds:.1f} s; {new.total_cost:,.0f} at {new.service_level:.2%}; "
        f"long run {_from_empty(scenario, policy)}",
        flush=True,
    )
    return done.seconds


def commands() -> None:
    """The release knew only the horizon as given."""
    export = (DATA / "orders/superstore.csv").absolute()
    with checkout(os.environ.get("BASE", RELEASE)) as old:
        command("import", export, "--product-column", "Product ID", "--out", old / "superstore", source=old)
        for source in (old, None):  # compiles
            for name in ("starter", "paper", "hub-network"):
                command("optimize", name, "--service", 0.95, "--budget", 50, source=source)
        for scenario, flags, target in (
            ("starter", (), 4),
            ("hub-network", (), 3),
            (old / "superstore/scenario.yaml", ("--holdout", 0), 15),
        ):
            print(Path(scenario).parent.name or scenario)
            then = _optimized("release", scenario, *flags, "--service", 0.95, source=old)
            now = _optimized("now", scenario, *flags, "--service", 0.95)
            kept = _optimized("--keep-horizon", scenario, *flags, "--service", 0.95, "--keep-horizon")
            print(f"  {then / now:.1f}× as fast, {then / kept:.1f}× with --keep-horizon (target {target}×)")


if __name__ == "__main__":
    run_parts(engines, commands)
