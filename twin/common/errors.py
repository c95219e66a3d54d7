"""Errors and warnings about a user's input."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import chain
from typing import Any, Self


class InputError(ValueError):
    """Bad input. The message names the place and the fix."""


class InputWarning(UserWarning):
    """Input that was read on an assumption which the user should know."""


@dataclass(frozen=True)
class Origin:
    """Where a value came from, such as `net.yaml, line 12`."""

    label: str = ""

    def error(self, field: str, problem: str) -> InputError:
        place = ", ".join(part for part in (self.label, field) if part)
        return InputError(f"{place}: {problem}" if place else problem)


class Caution(str):
    """A warning: its text, which is what a user's program sees, with its kind and the data that it was made from."""

    kind: str
    facts: dict[str, Any]

    def __new__(cls, text: str, kind: str = "input", **facts: Any) -> Self:
        caution = super().__new__(cls, text)
        caution.kind, caution.facts = kind, facts
        return caution


_RAISED: ContextVar[list[Caution] | None] = ContextVar("raised", default=None)


@contextmanager
def collecting(*, apart: bool = False) -> Iterator[None]:
    """Keep what `warn` says, for `raised`. Within another collection it joins that one, unless `apart`."""
    outer = _RAISED.get()
    own: list[Caution] = [] if outer is None or apart else outer
    token = _RAISED.set(own)
    try:
        yield
    finally:
        _RAISED.reset(token)
        if apart and outer is not None:
            outer += own


def raised(*more: Iterable[Caution]) -> tuple[Caution, ...]:
    """The warnings of this command or call so far, then `more`, each once."""
    return tuple(dict.fromkeys(chain(_RAISED.get() or (), *more)))


def warn(message: str, kind: str = "input") -> None:
    """About input, while it is read. The results that come of it repeat the warning."""
    if (collection := _RAISED.get()) is not None:
        collection.append(message if isinstance(message, Caution) else Caution(message, kind))
    warnings.warn(str(message), InputWarning, stacklevel=2)


def listing(names: Iterable[str], most: int = 12) -> str:
    items = list(names)
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def suggestion(word: str, known: Iterable[str]) -> str:
    """The fix for an unknown word: the nearest known one, or else the choices."""
    by_key = {name.casefold(): name for name in known}
    if nearest := difflib.get_close_matches(word.casefold(), by_key, n=1):
        return f"Did you mean '{by_key[nearest[0]]}'?"
    return f"Use one of: {listing(by_key.values(), 20)}." if by_key else "None is defined; add one."
