"""A folder holds one run's results. A record of their checksums tells them from a user's files of the same names."""

import hashlib
import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from twin.common.errors import InputError
from twin.files.protection import was_read, will_write
from twin.files.writing import write_json

RECORD = ".stocktwin-results.json"
_FORMAT = 1


@contextmanager
def replacing_results(folder: Path, names: Sequence[str]) -> Iterator[None]:
    """The files `names` are written within. An earlier run's others then go, unless they were edited or read."""
    will_write(*(folder / name for name in (*names, RECORD)))
    earlier = _recorded(folder)
    yield
    checksums = {name: _checksum(folder / name) for name in names}
    for path in list(folder.iterdir()):
        if path.name in names or path.name not in earlier or _checksum(path) != earlier[path.name]:
            continue
        if was_read(path):
            checksums[path.name] = earlier[path.name]
        else:
            _remove(path)
    write_json(folder / RECORD, {"format": _FORMAT, "sha256": checksums})


def require_ours(folder: Path, names: Sequence[str]) -> None:
    """For results whose names a user's own files may well have, such as an imported orders.csv."""
    earlier = _recorded(folder)
    if foreign := [name for name in names if (folder / name).exists() and name not in earlier]:
        raise InputError(
            f"{folder / foreign[0]}: is not from an earlier plan, and would be lost. Choose another --out, or add "
            "--force."
        )


def _recorded(folder: Path) -> dict[str, str | None]:
    try:
        saved = json.loads((folder / RECORD).read_text(encoding="utf-8"))
        checksums = dict(saved["sha256"]) if saved["format"] == _FORMAT else {}
    except (OSError, ValueError, KeyError, TypeError):
        return {}  # without a record, no file is known to be ours
    return {name: checksum for name, checksum in checksums.items() if checksum}


def _checksum(path: Path) -> str | None:
    if path.is_symlink() or not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _remove(path: Path) -> None:
    try:
        path.unlink()
    except OSError as error:
        raise InputError(f"{path}: is an earlier run's, and cannot be removed ({error.strerror}). Close it.") from None
