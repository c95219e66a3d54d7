"""Numbers as spreadsheets write them: either decimal mark, thousands separators, currency and percent signs."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from twin.common.arrays import Array, Floats
from twin.files.currencies import CURRENCY

Cell = str | float

_SIGNS = {"point": ".", "comma": ","}
_CURRENCY = re.compile(rf"^([-+]?)\s*(?:{CURRENCY})\s*|\s*(?:{CURRENCY})$")
# Only words for single pieces: kilos or boxes may differ from row to row.
_PIECES = re.compile(
    r"(?<=\d)(?: |/)(?:pcs?|pieces?|nos|units?|ea|each|stk|stück|uds?|un|und|unidades)\.?$", re.IGNORECASE
)
_TRAILING_MINUS = re.compile(r"\((.+)\)|(.*\d)-")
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
        text = _PIECES.sub("", text.translate(_SPELLINGS).strip())
        if negative := _TRAILING_MINUS.fullmatch(text):
            text = "-" + (negative[1] or negative[2])
        text = _CURRENCY.sub(lambda match: match[1] or "", text)
        if text.endswith("%"):
            text, divisor = text[:-1].rstrip(), 100.0
        if not _pattern(mark).fullmatch(text):
            return None
    text = text.replace(",", "") if mark == "point" else text.replace(".", "").replace(",", ".")
    return float(text.replace(" ", "").replace("'", "")) / divisor


def arrow_texts(cells: Sequence[Cell]) -> Any:
    """The cells for Arrow, whose patterns run over a whole column at once. Numbers are left empty."""
    try:
        return pa.array(cells, pa.large_string())
    except pa.ArrowTypeError:
        return pa.array([cell if isinstance(cell, str) else "" for cell in cells], pa.large_string())


def _matching(texts: Any, pattern: str) -> Array:
    matches: Array = pc.match_substring_regex(texts, f"^(?:{pattern})$").to_numpy(zero_copy_only=False)
    return matches


def parse_numbers(cells: Sequence[Cell], mark: str) -> Floats:
    """As `parse_number`, with NaN for None, and fast for plain digits."""
    texts = arrow_texts(cells)
    plain = _matching(texts, rf"-?\d{{1,30}}(?:[{_SIGNS[mark]}]\d+)?")
    values = np.empty(len(cells))
    values[plain] = pc.replace_substring(texts.filter(pa.array(plain)), ",", ".").cast(pa.float64()).to_numpy()
    values[~plain] = np.array([parse_number(cells[index], mark) for index in np.flatnonzero(~plain).tolist()], float)
    return values


def marks_shown(cells: Sequence[Cell]) -> set[str]:
    """The decimal marks that these cells prove: 1,5 proves a comma, while 1,500 proves nothing."""
    texts = arrow_texts(cells)
    marks = set()
    undecided = ~_matching(texts, r"[^.,]*|-?[1-9]\d{0,2}[.,]\d{3}")
    for mark, sign in _SIGNS.items():
        if undecided.any() and (proofs := undecided & _matching(texts, rf"-?\d+[{sign}]\d+")).any():
            marks.add(mark)
            undecided &= ~proofs
    for index in np.flatnonzero(undecided).tolist():
        fitting = [mark for mark in _SIGNS if parse_number(cells[index], mark) is not None]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks
