"""Timing, memory and printing."""

import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

DATA = Path(os.environ.get("STOCKTWIN_DATA", Path(__file__).parents[2] / "shared"))  # see docs/development.md


def run_parts(*parts: Callable[[], None]) -> None:
    """Those named on the command line, or all."""
    by_name = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"Unknown: {', '.join(unknown)}. Choose from: {', '.join(by_name)}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in sys.argv[1:] or by_name:
        print(f"\n## {name}", flush=True)
        by_name[name]()


def side_by_side(*contenders: Callable[[], object], rounds: int = 9) -> list[float]:
    """Median seconds after a warm-up. They take turns, so that a slow spell of the machine hits them all."""
    seconds: list[list[float]] = [[] for _ in contenders]
    for _ in range(rounds + 1):
        for own, contender in zip(seconds, contenders, strict=True):
            start = time.perf_counter()
            contender()
            own.append(time.perf_counter() - start)
    return [statistics.median(own[1:]) for own in seconds]


def peak_allocation(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


class Finished(NamedTuple):
    seconds: float
    megabytes: float  # the peak of resident memory, summed over the command and its workers
    output: str


def command(*arguments: object, ends: tuple[int, ...] = (0,), source: Path | None = None) -> Finished:
    """`source` is another commit's `checkout`."""
    import psutil

    start, peak = time.perf_counter(), 0
    with subprocess.Popen(
        [sys.executable, "-m", "stocktwin", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        cwd=source,
    ) as process:
        watched = psutil.Process(process.pid)
        while True:
            try:
                output = process.communicate(timeout=0.1)[0]
                break
            except subprocess.TimeoutExpired:
                try:
                    peak = max(peak, sum(one.memory_info().rss for one in (watched, *watched.children(recursive=True))))
                except psutil.NoSuchProcess:
                    continue
    if process.returncode not in ends:
        raise RuntimeError(f"stocktwin {arguments[0]} ended with status {process.returncode}")
    return Finished(time.perf_counter() - start, peak / 1e6, output)


RELEASE = "2d5a91d"


@contextmanager
def checkout(commit: str = RELEASE) -> Iterator[Path]:
    """An earlier commit's source. Python started in that folder runs it in place of ours."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


@contextmanager
def interpreter(folder: Path, set_up: str) -> Iterator[Callable[[str], str]]:
    """A warm Python in `folder`, as a function that evaluates an expression there."""
    loop = f"{set_up}\nimport sys\nfor line in sys.stdin: print(repr(eval(line))[:60].splitlines()[0], flush=True)"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", loop], cwd=folder, text=True, **pipes) as process:

        def evaluate(expression: str) -> str:
            print(expression, file=process.stdin, flush=True)
            return process.stdout.readline() or sys.exit(f"{expression} failed in {folder}")

        yield evaluate
