"""The words of dates, in the languages of months.toml."""

import re
import tomllib
from importlib.resources import files
from unicodedata import normalize

_WORDS = tomllib.loads(files("twin.files").joinpath("months.toml").read_text(encoding="utf-8"))
MONTHS: dict[str, int] = {name: number for number, names in enumerate(_WORDS["months"], 1) for name in names.split()}
PERIODS: dict[str, str] = {word: period for period, words in _WORDS["periods"].items() for word in words.split()}
_FILLERS = frozenset(_WORDS["fillers"].split())
_ACCENTS = re.compile("[\u0300-\u036f]")
_PART = re.compile(r"[0-9]+|[a-z]+|[^\s,./'’_°-]")


def date_parts(text: str) -> list[str]:
    """`1er févr. 2024` gives 1, fevr and 2024."""
    plain = text if text.isascii() else _ACCENTS.sub("", normalize("NFKD", text))
    return [part for part in _PART.findall(plain.lower()) if part not in _FILLERS]


def is_digits(part: str) -> bool:
    return part.isascii() and part.isdigit()


def month_number(text: str | float) -> int | None:
    """The month of a name, an abbreviation or a number."""
    if not isinstance(text, str):
        return int(text) if text in range(1, 13) else None
    if match := re.fullmatch(r"(0?[1-9]|1[0-2])(?:[.,]0*| ?[月월]份?)?", text.strip()):
        return int(match[1])
    parts = date_parts(text)
    return MONTHS.get(parts[0]) if len(parts) == 1 else None
