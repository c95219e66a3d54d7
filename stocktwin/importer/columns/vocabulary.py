"""Matching headers and cells against `vocabulary.toml`."""

import re
import tomllib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from twin.places.towns import name_key

KNOWN: dict[str, Any] = tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text(encoding="utf-8"))
_LONG_ENOUGH = 5  # letters for a word to be recognized at the end of a compound, such as Bestellmenge


@cache
def words_of(text: str) -> tuple[str, ...]:
    return tuple(name_key(word) for word in re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def key_of(header: str) -> str:
    """`Unit_Price (EUR)` has the key of `unit price`."""
    return "".join(words_of(re.split(r"[(\[]", header)[0] or header))


@cache
def keys(names: str) -> tuple[str, ...]:
    return tuple(key for name in names.split(",") if (key := key_of(name)))


def named(headers: Iterable[str], names: str) -> list[str]:
    """The headers that are among the names, in the names' order."""
    wanted = keys(names)
    return sorted((header for header in headers if key_of(header) in wanted), key=lambda one: wanted.index(key_of(one)))


def mentions(header: str, names: str) -> bool:
    own = words_of(header)
    runs = {"".join(own[start:end]) for start in range(len(own)) for end in range(start + 1, len(own) + 1)}
    return any(
        key in runs or (len(key) >= _LONG_ENOUGH and any(one.endswith(key) for one in own)) for key in keys(names)
    )


def says(cell: str, kind: str) -> bool:
    """`kind` is a list under [words]."""
    return key_of(cell) in keys(KNOWN["words"][kind])


@cache
def pattern(kind: str) -> re.Pattern[str]:
    return re.compile(KNOWN["patterns"][kind], re.IGNORECASE)


def days_in(header: str) -> float:
    """The unit of time that a header names, or a day."""
    words = set(words_of(header))
    return float(next((days for days, names in KNOWN["days_in"].values() if words & set(keys(names))), 1))


def without_unit(header: str) -> str:
    """`Lead time in weeks` → `lead time`."""
    units = {key for _, names in KNOWN["days_in"].values() for key in keys(names)} | {"in", "per", "a", "en", "em"}
    return " ".join(word for word in words_of(re.split(r"[(\[]", header)[0]) if word not in units)
