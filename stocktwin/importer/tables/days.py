"""Cells that list weekdays, or spans of dates."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from stocktwin.importer.columns.cells import is_date
from stocktwin.importer.columns.vocabulary import KNOWN, key_of, keys, pattern, says, words_of
from twin.files.table import Column, Table

Span = tuple[np.datetime64, np.datetime64]
_WEEK = KNOWN["weekdays"]
# The comma in `Aug 3, 2026` separates nothing.
_BETWEEN_SPANS = re.compile(r"[;|\n&+]|,(?! ?\d{4}(?![-/.\d年]))|\s(?:and|und|y|e|et)\s", re.IGNORECASE)
_FROM = re.compile(r"^(?:from|vom?n?|del?|desde|du)\s", re.IGNORECASE)


def weekdays_in(text: str) -> tuple[int, ...] | None:
    """Monday is 0. None if the text is no list of weekdays."""
    if key_of(text) in keys(_WEEK["every"]):
        return ()
    if key_of(text) in keys(_WEEK["working"]):
        return tuple(range(5))
    pieces = re.sub(r"(?i)-feiras?", "", pattern("through").sub("-", text)).split("-")
    runs = [[word for word in words_of(piece) if word not in keys(_WEEK["fillers"])] for piece in pieces]
    for names in _WEEK["names"]:
        days = [[_weekday(word, keys(names)) for word in run] for run in runs]
        if all(run and min(run) >= 0 for run in days):
            found = {day for run in days for day in run}
            if len(days) == 2 or any(len(run) > 1 for run in days):  # `Mon-Wed-Fri` is a list
                for before, after in pairwise(days):
                    found |= {(before[-1] + step) % 7 for step in range((after[0] - before[-1]) % 7)}
            return tuple(sorted(found))
    return None


def _weekday(word: str, names: tuple[str, ...]) -> int:
    stem = word.removesuffix("s") if len(word) > 3 else word
    fitting = [day for day, name in enumerate(names) if name.startswith(stem)]
    return fitting[0] if len(word) > 1 and len(fitting) == 1 else -1


def spans_in(table: Table, header: str, texts: dict[int, str]) -> dict[int, tuple[Span, ...]]:
    """By row. All the dates are read as one column, so that one of them may settle the order of day and month."""
    spans = [
        (row, _ends(piece.strip()))
        for row, text in texts.items()
        if text.strip("-– ") and not says(text, "nothing")
        for piece in _BETWEEN_SPANS.split(text)
        if piece.strip()
    ]
    if not spans:
        return {}
    rows, cells = np.repeat([row for row, _ in spans], 2), [end for _, ends in spans for end in ends]
    parts = table.parts and replace(table.parts, codes=table.parts.codes[rows])
    columns = {header: Column(cells, np.arange(len(cells)))}
    dates = replace(table, row_numbers=table.row_numbers[rows], columns=columns, parts=parts).dates(header)
    found: dict[int, tuple[Span, ...]] = {}
    for (row, _), (first, last) in zip(spans, dates.astype("datetime64[D]").reshape(-1, 2), strict=True):
        if np.isnat(first) or np.isnat(last):
            problem = (
                f"'{texts[row]}' is not a list of dates. Write each in full, as 2026-08-03 to 2026-08-21; 2026-12-24."
            )
            raise table.origin(row).error(header, problem)
        if last < first:
            raise table.origin(row).error(header, f"ends on {last}, before it begins on {first}. Correct one date.")
        found[row] = (*found.get(row, ()), (first, last))
    return found


def _ends(span: str) -> tuple[str, str]:
    span = _FROM.sub("", span)
    if len(ends := pattern("through").split(span)) == 2:
        return ends[0].strip(), ends[1].strip()
    for mark in re.finditer(r"[-/]", "" if is_date(span) else span):
        if is_date(first := span[: mark.start()].strip()) and is_date(last := span[mark.end() :].strip()):
            return first, last
    return span, span
