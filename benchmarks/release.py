"""This checkout beside the first release, or beside the commit in BASE."""

import os
from functools import partial
from pathlib import Path

from benchmarks.harness import RELEASE, checkout, interpreter, run_parts, side_by_side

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


if __name__ == "__main__":
    run_parts(engines)
