"""Is a file there, readable, and within its limit?"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from twin.common import limits
from twin.common.errors import InputError
from twin.files.protection import note_read


def require_file(path: Path, most_bytes: int) -> None:
    """Every input passes here, and is from then on protected from being overwritten."""
    try:
        if not path.is_file():
            raise InputError(f"{path}: {'is not a file' if path.exists() else 'no such file'}. Check the path.")
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions.") from None
    require_size(path, path.stat().st_size, most_bytes)
    note_read(path)


def require_size(path: Path | str, size: int, most: int) -> None:
    if size > most:
        raise InputError(f"{path}: holds {size:,} bytes, over the limit of {most:,}. Split or shorten it.")


@contextmanager
def within_memory(label: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise InputError(
            f"{label}: is too large for the memory that is free. Give fewer rows, such as totals by day or week or a "
            "shorter history, or use a computer with more memory."
        ) from None


def require_cells(label: str, rows: int, cells: int) -> None:
    for size, most, what in ((rows, limits.TABLE_ROWS, "rows"), (cells, limits.TABLE_CELLS, "cells")):
        if size > most:
            raise InputError(f"{label}: holds {size:,} {what} or more, over the limit of {most:,}. Shorten it.")
