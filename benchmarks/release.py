"""This checkout beside the first release, or beside the commit in BASE."""

import json
import os
from functools import partial
from pathlib import Path

import pandas as pd

import stocktwin
from benchmarks.harness import RELEASE, checkout, command, interpreter, run_parts, side_by_side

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


def commands() -> None:
    """Both answers are then simulated on the same new draws. The release knew only the horizon as given."""
    export = Path("../shared/orders/superstore.csv").absolute()
    with checkout(os.environ.get("BASE", RELEASE)) as old:
        command("import", export, "--product-column", "Product ID", "--out", old / "superstore", source=old)
        for source in (old, None):  # compiles
            for name in ("starter", "paper"):
                command("optimize", name, "--service", 0.95, "--budget", 50, source=source)
        for scenario, flags, target in (
            ("starter", (), 4),
            ("hub-network", (), 3),
            (old / "superstore/scenario.yaml", ("--holdout", 0), 15),
        ):
            runs = {"release": (old, ()), "now": (None, ()), "now, --keep-horizon": (None, ("--keep-horizon",))}
            first = 0.0
            for name, (source, more) in runs.items():
                done = command("optimize", scenario, "--service", 0.95, *flags, *more, "--json", source=source)
                policy, first = pd.DataFrame(json.loads(done.output)["policy"]), first or done.seconds
                new = stocktwin.simulate(scenario, policy, engine="compiled", seed=99, replications=1000)
                print(
                    f"{Path(scenario).parent.name or scenario}, {name}: {done.seconds:.1f} s, "
                    f"{first / done.seconds:.1f}× "
                    f"(target {target}×); costs {new.total_cost:,.0f} at {new.service_level:.2%}",
                    flush=True,
                )


if __name__ == "__main__":
    run_parts(engines, commands)
