"""Nothing that a command or a call has read is overwritten, whichever of the two is known first."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from twin.common.errors import InputError


@dataclass(frozen=True)
class FileUse:
    read: set[Path] = field(default_factory=set)
    to_write: set[Path] = field(default_factory=set)


_USES: ContextVar[tuple[FileUse, ...]] = ContextVar("file_uses", default=())  # the outermost first


@contextmanager
def _using(uses: tuple[FileUse, ...]) -> Iterator[None]:
    token = _USES.set(uses)
    try:
        yield
    finally:
        _USES.reset(token)


@contextmanager
def protecting(already_read: Iterable[Path] = ()) -> Iterator[FileUse]:
    """Protect what is read within. An enclosing protection holds too, and learns of the same files."""
    use = FileUse(set(already_read))
    with _using((*_USES.get(), use)):
        yield use


@contextmanager
def unprotected() -> Iterator[None]:
    """For reading a file in order to continue it, such as a journal."""
    with _using(()):
        yield


def note_read(path: Path) -> None:
    for use in _USES.get():
        for target in use.to_write:
            _require_distinct(target, path)
        use.read.add(path.absolute())


def will_write(*paths: Path) -> None:
    """Declare files before writing the first of them. One that was read, or is read later, is refused at once."""
    for use in _USES.get():
        for path in paths:
            for source in use.read:
                _require_distinct(path, source)
        use.to_write.update(paths)


def was_read(path: Path) -> bool:
    return any(same_file(path, source) for use in _USES.get() for source in use.read)


def same_file(target: Path, source: Path) -> bool:
    try:
        return target.resolve().samefile(source)  # resolved, as `new/../old.csv` exists once its folder is made
    except (OSError, RuntimeError):  # not there yet, or a loop of links
        return False


def _require_distinct(target: Path, source: Path) -> None:
    if same_file(target, source):
        alias = "" if target.absolute() == source.absolute() else f" (as {source})"
        raise InputError(f"{target}: is also an input{alias}, and would be lost. Choose another place to write to.")
