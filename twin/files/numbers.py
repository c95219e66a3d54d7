"""Numbers as spreadsheets write them: either decimal mark, thousands separators, currency and percent signs."""

import re
from collections.abc import Iterable
from functools import cache

Cell = str | float

_CURRENCY = re.compile(r"^([-+]?)\s*(?:US\$|[$€£¥₹]|USD|EUR|GBP|CHF)\s*|\s*(?:[$€£¥₹]|USD|EUR|GBP|CHF)$")
_TRAILING_MINUS = re.compile(r"\((.+)\)|(.+\d)-")
_FULL_WIDTH = dict(zip("０１２３４５６７８９．，", "0123456789.,", strict=True))
_SPELLINGS = str.maketrans(_FULL_WIDTH | {"\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "−": "-"})


@cache
def _pattern(mark: str) -> re.Pattern[str]:
    decimal, group = (r"\.", ",") if mark == "point" else (",", r"\.")
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?: \d{{3}})+|(?:'\d{{3}})+|(?:{group}\d\d)+{group}\d{{3}})"
    return re.compile(rf"[-+]?(?:(?:{grouped}|\d+)(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][-+]?\d+)?", re.ASCII)


def parse_number(cell: Cell, mark: str) -> float | None:
    """The cell's value when the decimal mark is a `point` or a `comma`; None if it is then no number."""
    if not isinstance(cell, str):
        return cell
    text, divisor = cell, 1.0
    if not _pattern(mark).fullmatch(text):
        text = text.translate(_SPELLINGS).strip()
        if negative := _TRAILING_MINUS.fullmatch(text):
            text = "-" + (negative[1] or negative[2])
        text = _CURRENCY.sub(lambda match: match[1] or "", text)
        if text.endswith("%"):
            text, divisor = text[:-1].rstrip(), 100.0
        if not _pattern(mark).fullmatch(text):
            return None
    text = text.replace(",", "") if mark == "point" else text.replace(".", "").replace(",", ".")
    return float(text.replace(" ", "").replace("'", "")) / divisor


def marks_shown(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells prove: 1,5 proves a comma, while 1,500 proves nothing."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fitting = [mark for mark in ("point", "comma") if parse_number(cell, mark) is not None]
            if len(fitting) == 1:
                marks.add(fitting[0])
    return marks
