"""What surrounds every command: errors without tracebacks, warnings, progress bars, and where results go."""

import io
import json
import shlex
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import typer

from twin.common.errors import Caution, InputError, InputWarning, collecting, raised
from twin.common.workers import TRACKER, Item

BAD_INPUT, TARGET_NOT_MET, INTERRUPTED = 2, 3, 130
_told: set[str] = set()


def tell(message: str) -> None:
    print(message, file=sys.stderr)


def _tell_warning(message: object, *_: object, **__: object) -> None:
    if str(message) not in _told:
        _told.add(str(message))
        tell(f"Warning: {message}")


def show(
    as_json: bool, content: Callable[[], dict[str, Any]], in_words: Callable[[], None], cautions: Iterable[Caution] = ()
) -> None:
    """Every command's result goes out here, with all its warnings."""
    said = raised(cautions)
    print(json.dumps(content() | {"warnings": said}, indent=2, allow_nan=False)) if as_json else in_words()
    for message in said:
        _tell_warning(message)


def command_line() -> str:
    return shlex.join(["stocktwin", *sys.argv[1:]])


@contextmanager
def session(*, folder: Path | None = None, writes: Iterable[str] = (), file: Path | None = None) -> Iterator[None]:
    """The command will write `file`, or the files named `writes` in `folder`. Reading one of them is refused."""
    from twin.files.protection import protecting, will_write
    from twin.files.writing import require_writable

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        if folder:
            require_writable(folder, folder=True)
        if file:
            require_writable(file, folder=False)
            if file.suffix.lower() in (".xlsx", ".xls", ".ods"):
                raise InputError(f"{file}: this command writes CSV. End the name with .csv.")
        with protecting(), warnings.catch_warnings(), collecting(), _progress_bars(), _compile_notice():
            will_write(*(folder / name for name in writes if folder), *([file] if file else []))
            _told.clear()
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = _tell_warning
            yield
    except InputError as error:
        tell(f"Error: {error}")
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError:
        tell("Error: There is not enough memory for this. Give fewer rows or products, try --jobs 1, or free some.")
        raise typer.Exit(BAD_INPUT) from None
    except BrokenPipeError:  # as after `| head`, which Typer ends quietly
        raise
    except OSError as error:
        place = f"{error.filename}: cannot be used" if error.filename else "The system refused to go on"
        tell(f"Error: {place} ({error.strerror or error}). Check free space, permissions and limits, and try again.")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        tell("Interrupted. No file was left half written.")
        raise typer.Exit(INTERRUPTED) from None


@contextmanager
def _compile_notice() -> Iterator[None]:
    from numba.core import event

    class Notice(event.Listener):
        is_told = False

        def on_start(self, _: object) -> None:
            if not self.is_told:
                self.is_told = True
                tell("Compiling for this machine. That is needed once after installation, and takes up to a minute.")

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Notice()):
        yield


@contextmanager
def _progress_bars() -> Iterator[None]:
    with ExitStack() as stack:
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.progress import Progress

            bars = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)

            def track(items: Iterable[Item], label: str, total: int) -> Iterator[Item]:
                bars.start()
                task = bars.add_task(label, total=total if total > 1 else None)
                try:
                    for item in items:
                        yield item
                        bars.advance(task)
                finally:
                    bars.remove_task(task)
                    if not bars.tasks:
                        bars.stop()

            stack.callback(bars.stop)
            stack.callback(TRACKER.reset, TRACKER.set(track))
        yield
