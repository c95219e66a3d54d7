"""Errors and warnings about a user's input."""

import difflib
import warnings
from collections.abc import Iterable
from dataclasses import dataclass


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


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def listing(names: Iterable[str], most: int = 12) -> str:
    items = list(names)
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def suggestion(word: str, known: Iterable[str]) -> str:
    """The fix for an unknown word: the nearest known one, or else the choices."""
    by_key = {name.casefold(): name for name in known}
    if nearest := difflib.get_close_matches(word.casefold(), by_key, n=1):
        return f"Did you mean '{by_key[nearest[0]]}'?"
    return f"Use one of: {listing(by_key.values(), 20)}." if by_key else "None is defined; add one."
