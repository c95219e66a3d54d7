"""Memory in bulk: millions of small objects that form no cycles, and large arrays."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_WORTH_RELEASING = 500_000


@contextmanager
def collector_paused() -> Iterator[None]:
    """Python's collector would otherwise walk them all, again and again."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


def release_memory(cells: int) -> None:
    """glibc keeps what arrays of so many `cells` have freed, and does not lend it to other threads."""
    if sys.platform == "linux" and cells > _WORTH_RELEASING:
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
