"""A folder holds one run's results. A record of their checksums tells them from a user's files of the same names."""

import hashlib
import json
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from twin.common.errors import InputError, listing, warn
from twin.files.protection import was_read, will_write
from twin.files.staging import all_or_nothing, require_room, stays_within
from twin.files.writing import write_json

RECORD = ".stocktwin-results.json"
_FORMAT = 1


@contextmanager
def replacing_results(
    folder: Path, names: Iterable[str] = (), *, force: bool = True, revised: Collection[str] = ()
) -> Iterator[None]:
    """What is written within, also to sub-folders, takes the place of an earlier run as a whole.

    That run's other files go, unless they were edited or read. `names` are those known beforehand. Without `force`,
    a user's file is replaced only if it is among the `revised`, whose content the new file carries on.
    """
    will_write(*(folder / name for name in (*names, RECORD)))
    with all_or_nothing(folder) as stage:
        yield
        if not force:  # also after the long work, during which the user may have saved a file
            require_ours(folder, [name for name in stage.written if name not in revised])
        others = {name: checksum for name, checksum in _recorded(folder).items() if name not in stage.written}
        intact = {name: checksum for name, checksum in others.items() if _checksum(folder / name) == checksum}
        kept = {name: checksum for name, checksum in intact.items() if was_read(folder / name)}
        checksums = {name: _checksum(path) for name, path in stage.written.items()}
        write_json(folder / RECORD, {"format": _FORMAT, "sha256": checksums | kept})
        stage.obsolete, stage.never_absent = intact.keys() - kept, revised
    if edited := [name for name in others if name not in intact and (folder / name).exists()]:
        warn(f"{folder}: these files of an earlier run were edited, and so are still there: {listing(edited)}.")


def require_ours(folder: Path, names: Iterable[str]) -> None:
    """Refuse to lose a file that an earlier run did not write, or that was changed since."""
    earlier, problems = _recorded(folder), {}
    for name in names:
        require_room(folder, name)
        if os.path.lexists(folder / name) and name not in earlier:
            problems[name] = "is not from an earlier plan"
        elif os.path.lexists(folder / name) and _checksum(folder / name) != earlier[name]:
            problems[name] = "was changed after the last plan wrote it"
    if problems:
        first, *more = problems
        raise InputError(
            f"{folder / first}: {problems[first]}, and would be lost{f', as would {listing(more)}' * bool(more)}. "
            f"Move {'them' if more else 'it'}, choose another --out, or add --force."
        )


def _recorded(folder: Path) -> dict[str, str]:
    try:
        saved = json.loads((folder / RECORD).read_text(encoding="utf-8"))
        checksums = dict(saved["sha256"].items()) if saved["format"] == _FORMAT else {}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}  # without a record, no file is known to be ours
    return {
        name: checksum
        for name, checksum in checksums.items()
        if checksum and name == Path(name).as_posix() and stays_within(folder, name)
    }


def _checksum(path: Path) -> str | None:
    try:
        if path.is_symlink() or not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None
