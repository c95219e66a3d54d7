"""A folder's files, written all or not at all.

They gather in a hidden folder. Then all the old ones leave before the first new one comes, so that even a kill leaves
files of one run only.
"""

import os
import shutil
import signal
import sys
import threading
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from twin.common.errors import InputError

WORKSPACE = ".stocktwin-draft"
_LAST = "result.json"  # leaves first and comes last, so a folder that has it is whole
_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@dataclass
class Stage:
    """Names are paths within the folder, with forward slashes."""

    folder: Path
    written: dict[str, Path] = field(default_factory=dict)  # where each waits
    obsolete: Collection[str] = ()  # to go without a successor
    never_absent: Collection[str] = ()  # replaced in one step, between the old files and the new

    def place(self, side: str, name: str) -> Path:
        path = self.folder / WORKSPACE / side / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path


_STAGE: ContextVar[Stage | None] = ContextVar("stage", default=None)


def staged(path: Path) -> Path:
    """Where to put a file that is meant for `path`."""
    stage = _STAGE.get()
    if stage is None or not path.is_relative_to(stage.folder):
        return path
    name = path.relative_to(stage.folder).as_posix()
    require_room(stage.folder, name)
    return stage.written.setdefault(name, stage.place("new", name))


def stays_within(folder: Path, name: str) -> bool:
    """Neither by its spelling nor through a linked sub-folder does the name lead elsewhere."""
    relative = Path(name)
    is_plain = bool(relative.name) and not relative.anchor and ".." not in relative.parts and "\0" not in name
    return is_plain and not any(os.path.islink(folder / parent) for parent in relative.parents[:-1])  # noqa: PTH114


def require_room(folder: Path, name: str) -> None:
    """Only a file takes the place of a file, whatever --force says."""
    path = folder / name
    if not stays_within(folder, name) or any((folder / parent).is_file() for parent in Path(name).parents):
        raise InputError(f"{path.parent}: is not a plain folder within {folder}. Move it, or choose another --out.")
    if path.is_dir():
        raise InputError(f"{path}: is a folder, where a file must go. Move it, or choose another --out.")


@contextmanager
def all_or_nothing(folder: Path) -> Iterator[Stage]:
    """What this thread writes to `folder` through `twin.files.writing` appears there only if the block ends well."""
    stage = Stage(folder)
    with ExitStack() as stack:
        for made in reversed([place for place in (folder, *folder.parents) if not place.exists()]):
            stack.callback(_remove_if_empty, made)
        folder.mkdir(parents=True, exist_ok=True)
        stack.enter_context(_locked(folder))
        shutil.rmtree(folder / WORKSPACE, ignore_errors=True)  # of a run that was killed
        stack.callback(shutil.rmtree, folder / WORKSPACE, ignore_errors=True)
        stack.callback(_STAGE.reset, _STAGE.set(stage))
        yield stage
        with _stops_postponed():
            _swap(stage)


def _swap(stage: Stage) -> None:
    folder = stage.folder
    # Hidden files, such as a record of the others, are thus there whenever one of the others is.
    coming = sorted(stage.written, key=lambda name: (name not in stage.never_absent, name[0] != ".", name == _LAST))
    going = [name for name in (*stage.obsolete, *coming) if os.path.lexists(folder / name)]
    undo: list[tuple[Path, Path]] = []
    try:
        for name in sorted(going, key=lambda name: (name != _LAST, name[0] == ".")):
            if name in stage.never_absent:
                shutil.copy2(folder / name, stage.place("old", name), follow_symlinks=False)
            else:
                undo.append(((folder / name).replace(stage.place("old", name)), folder / name))
        for name in coming:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            path = stage.written[name].replace(folder / name)
            is_copied = name in stage.never_absent and name in going
            undo.append((stage.place("old", name), path) if is_copied else (path, stage.written[name]))
    except OSError as error:
        with suppress(OSError):  # to go on past a failure could mix the runs
            for source, target in reversed(undo):
                source.replace(target)
        raise InputError(
            f"{folder / name}: cannot be replaced ({error.strerror}). Close it, or choose another --out."
        ) from None
    finally:
        inner = {parent for name in (*stage.obsolete, *coming) for parent in Path(name).parents[:-1]}
        for parent in sorted(inner, reverse=True):
            _remove_if_empty(folder / parent)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Two runs into one folder take turns, where the system has such locks."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                handle = os.open(folder, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX)
        yield


@contextmanager
def _stops_postponed() -> Iterator[None]:
    caught: list[int] = []
    try:
        with ExitStack() as stack:
            for stop in _STOPS if threading.current_thread() is threading.main_thread() else ():
                stack.callback(signal.signal, stop, signal.signal(stop, lambda number, _: caught.append(number)))
            yield
    finally:
        for number in caught:
            signal.raise_signal(number)
