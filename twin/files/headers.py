"""Where a table's header is, among titles and data, and what its one or two rows call the columns."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise, zip_longest
from statistics import median_low

from twin.files.dates import parse_date, parse_period
from twin.files.numbers import Cell, parse_number
from twin.files.sheets import Spread, is_filled
from twin.files.table import as_text, clean_cell
from twin.files.writing import unescape_formula

Recognizer = Callable[[str], bool]  # is this a header that the caller knows?

HEADER_WITHIN = 50
_BELOW = 10  # the rows that show what a column holds
_YEAR = re.compile(r"(?:19|20)\d\d")


@dataclass(frozen=True)
class Header:
    rows: range  # within the rows that were searched
    names: list[str]


def known(row: Sequence[Cell], knows: Recognizer) -> int:
    return sum(isinstance(cell, str) and is_filled(cell) and knows(unescape_formula(cell.strip())) for cell in row)


def find_header(head: Sequence[Sequence[Cell]], knows: Recognizer, is_text: bool) -> Header:
    """`head` holds the first rows that are not blank."""
    search = _Search(head, knows, is_text)
    best = search.best_known()
    if search.is_whole(best) and not search.is_caption(best):
        return search.single(best)
    if header := search.double(best) or search.double(best - 1):
        return header
    at = search.by_shape(best)
    return search.double(at) or search.double(at - 1) or search.single(at)


def _kind(text: str) -> str:
    if not text:
        return ""
    if parse_number(text, "point") is not None or parse_number(text, "comma") is not None:
        return "number"
    return "date" if parse_date(text, "dmy") or parse_date(text, "mdy") or parse_period(text) else "text"


def _has_twins(names: Sequence[str]) -> bool:
    given = [name for name in names if name]
    return len(set(given)) < len(given)


def _trimmed(names: list[str]) -> list[str]:
    return names[: max((index + 1 for index, name in enumerate(names) if name), default=0)]


class _Search:
    def __init__(self, head: Sequence[Sequence[Cell]], knows: Recognizer, is_text: bool) -> None:
        self._head, self._knows, self._kind = head, knows, cache(_kind)
        self._rows = [
            _trimmed([as_text(clean_cell(cell, is_text)) if is_filled(cell) else "" for cell in row]) for row in head
        ]
        self._scores = [known(row, knows) for row in head]

    def single(self, at: int) -> Header:
        return Header(range(at, at + 1), self._rows[at])

    def best_known(self) -> int:
        scores = self._scores if any(self._scores) else [self._filled(at) for at in range(len(self._rows))]
        return scores.index(max(scores))

    def is_whole(self, at: int) -> bool:
        """Every column is known, so nothing is left to guess."""
        row = self._rows[at]
        below = self._rows[at + 1 : at + 1 + _BELOW]
        covers = all(len(other) <= len(row) for other in self._rows[at + 1 :])
        unnamed = any(cell and not name for other in below for name, cell in zip(row, other, strict=False))
        return self._scores[at] == self._filled(at) and covers and not unnamed and not _has_twins(row)

    def by_shape(self, best: int) -> int:
        """The first row that heads columns of numbers, if `best` is a mere title above it or data below it."""
        for at, row in enumerate(self._rows):
            if self._filled(at) < 2 or len(row) < self._width_below(at) or self.is_caption(at) or not self._heads(at):
                continue
            if at > best:
                is_narrow = len(self._rows[best]) < min(len(row), self._width_below(at))
                return at if is_narrow or self.is_caption(best) else best
            return at if not self._scores[best] or self._is_data(best) else best
        return best

    def double(self, at: int) -> Header | None:
        """The header of this row and the next, if together they are one."""
        if not 0 <= at < len(self._rows) - 1 or self._filled(at + 1) < 2 - bool(self._spreads(at)):
            return None
        upper, lower = self._rows[at], self._rows[at + 1]
        titles = [cell for cell in upper if cell]
        are_years = all(map(_YEAR.fullmatch, titles))
        is_lone = len(titles) < 2 and not (are_years and not upper[0])
        if is_lone or upper == lower or self.is_caption(at) or not self._heads(at + 1):
            return None
        names = self._joined(at)
        if _has_twins(names) or len(names) < self._width_below(at + 1):
            return None
        held = self._held_below(at + 1)
        pairs = [(top, low) for top, low, kind in zip_longest(upper, lower, held, fillvalue="") if kind]
        adds, lacks = any(low and not top for top, low in pairs), any(top and low in ("", top) for top, low in pairs)
        are_groups = not upper[0] and adds and (are_years or not any(a and b for a, b in pairwise(upper)))
        scores = self._scores[at : at + 2]
        reads_better = not adds and known(names, self._knows) >= max(scores) and scores[1] > 0
        if (adds and lacks) or are_groups or reads_better or _has_twins(lower) or (_has_twins(upper) and not adds):
            return None if self._is_stray_data(at, adds) else Header(range(at, at + 2), names)
        return None

    def _is_stray_data(self, at: int, adds: bool) -> bool:
        """`A,n/a,n/a` under a header that lacks nothing is a row of data."""
        return not adds and _has_twins(self._rows[at + 1]) and not _has_twins(self._rows[at])

    def _joined(self, at: int) -> list[str]:
        upper, lower, spreads = self._rows[at], self._rows[at + 1], self._spreads(at)
        names, group = [], ""
        for index, (top, low) in enumerate(zip_longest(upper, lower, fillvalue="")):
            if top:
                group = top if low and low != top else ""  # a title with nothing under it heads one column only
            elif not low or (spreads and index not in spreads):
                group = ""
            stands_alone = self._kind(low) == "date" and not _has_twins(lower)
            names.append(f"{group} {low}" if group and not stands_alone else low or top)
        return names

    def _spreads(self, at: int) -> set[int]:
        return {index for index, cell in enumerate(self._head[at]) if isinstance(cell, Spread)}

    def _filled(self, at: int) -> int:
        return sum(map(bool, self._rows[at]))

    def _width_below(self, at: int) -> int:
        return median_low([len(row) for row in self._rows[at + 1 : at + 1 + _BELOW]] or [0])

    def _held_below(self, at: int) -> list[str]:
        """The commonest kind of cell in each column."""
        columns = zip_longest(*self._rows[at + 1 : at + 1 + _BELOW], fillvalue="")
        kinds = ([self._kind(cell) for cell in column if cell] for column in columns)
        return [max(("number", "date", "text"), key=own.count) if own else "" for own in kinds]

    def is_caption(self, at: int) -> bool:
        """Such as `Product:,All` or `Date,2024-01-31`."""
        cells = [cell for cell in self._rows[at] if cell]
        labels = [cell.endswith(":") for cell in cells]
        return (any(labels) and not all(labels)) or [self._kind(cell) for cell in cells] == ["text", "date"]

    def _counts_periods(self, at: int) -> bool:
        """Years or week numbers across, which are numbers and yet a header."""
        numbers = [cell for cell in self._rows[at] if self._kind(cell) == "number"]
        if len(numbers) < 2 or not all(cell.isdecimal() and len(cell) <= 8 for cell in numbers):
            return False
        steps = [int(later) - int(earlier) for earlier, later in pairwise(numbers)]
        if all(_YEAR.match(cell) for cell in numbers):
            return min(steps) > 0
        return self._scores[at] > 0 and len(steps) > 1 and set(steps) == {1}

    def _kinds(self, at: int) -> list[tuple[str, str]]:
        """Each cell's kind, with that of the cells below it."""
        renamed = {"number": "period"} if self._counts_periods(at) else {}
        kinds = (renamed.get(kind, kind) for kind in map(self._kind, self._rows[at]))
        return list(zip_longest(kinds, self._held_below(at), fillvalue=""))

    def _is_data(self, at: int) -> bool:
        return any(own == "number" or own == below == "date" for own, below in self._kinds(at))

    def _heads(self, at: int) -> bool:
        return not self._is_data(at) and any(own and below == "number" for own, below in self._kinds(at))
