"""Compiling the kernels of `levels.py` on another core, while a first plan imports its libraries and reads its files.

Nothing waits for that process: a kernel that it has not cached by the time it is needed is compiled as usual.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def compile_levels() -> None:
    """In the order in which a plan needs them."""
    import numpy as np

    from optimizer.forecasting import levels

    demand, odds = np.ones((2, 2)), np.ones((2, 2))
    levels.best_levels(demand, demand, odds)
    levels.quantiles(demand[0], demand[1], odds)
    levels.shortfalls(demand[0], demand[1], odds.astype(np.int64))
    levels.waiting_points(demand[0], demand[1], odds, demand[0])


@contextmanager
def compiling_ahead() -> Iterator[None]:
    here, chosen = Path(__file__).parent, os.environ.get("NUMBA_CACHE_DIR")
    indexes = Path(chosen or here).glob("*/levels._best_levels-*.nbi")
    is_cached = any(one.stat().st_mtime >= (here / "levels.py").stat().st_mtime for one in indexes)
    if is_cached or (os.cpu_count() or 1) < 2 or not (chosen or os.access(here, os.W_OK)):
        yield
        return
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        [sys.executable, "-m", __name__], cwd=here.parents[1], stdin=quiet, stdout=quiet, stderr=quiet
    ) as helper:
        try:
            yield
        finally:
            helper.kill()


if __name__ == "__main__":
    compile_levels()
