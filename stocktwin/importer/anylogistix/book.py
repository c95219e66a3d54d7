"""A workbook's sheets as rows, in either layout, and an account of what was not read.

Version 2.9 writes parameters and lists *inline*, in one cell. From 2.15 they are *spread* over columns and sheets.
"""

import math
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from twin.common.errors import InputError, Origin, listing, warn
from twin.files.numbers import Cell
from twin.files.sheets import Sheet, filled, read_workbook
from twin.files.table import as_text

_NO_MODEL = re.compile(
    r"icons|agenda|alxsettings|scenario settings|(table|field) names settings|experiment.*"
    r"|objective members.*|project units|units"
)
_NO_EFFECT = re.compile(
    r"id|icon|name|label|description|code|city|region|country|address|type|currency|autofill coordinates|"
    r"inclusion ?type|time period|.*units?|expand .*|(aggregation )?period|first periodic check"
)
_AS_STOCKTWIN = {
    "priority": ("equal", "fifo"),
    "minimum split ratio": ("1",),
    "start time": ("00:00:00", "00:00"),
    "end time": ("23:59:00", "23:59"),
}
_FURTHER = re.compile(r"col \d+")


def unseen(origin: Origin, column: str, what: str, fix: str) -> InputError:
    return origin.error(column, f"{what} has not been seen in an anyLogistix export, so it is not guessed at. {fix}")


@dataclass
class Row:
    """Columns are found whatever their case. A parameter column owns the `Col n` columns that follow it."""

    origin: Origin
    cells: dict[str, list[Cell]]
    read: set[str]  # of its whole sheet

    def text(self, column: str) -> str:
        self.read.add(column.casefold())
        return as_text(self.cells.get(column.casefold(), [""])[0])

    def required(self, column: str) -> str:
        if not (text := self.text(column)).strip():
            raise self.origin.error(column, "is missing. Fill it in, or export the scenario again in English.")
        return text

    def number(self, column: str, empty: float = 0.0) -> float:
        return self.as_number(column, text) if (text := self.text(column).strip()) else empty

    def as_number(self, column: str, text: str) -> float:
        try:
            if math.isfinite(value := float(text)):
                return value
        except ValueError:
            if random := re.fullmatch(r"([A-Za-z]+)\(.*\)", text):
                raise unseen(self.origin, column, f"{random[1]} in this place", "Use a fixed value.") from None
        raise self.origin.error(column, f"'{text}' is not a number. Write one such as 12.5.")

    def flag(self, column: str, empty: bool = False) -> bool:
        text = self.text(column).strip().casefold()
        if text not in ("", "true", "false", "1", "0"):
            raise self.origin.error(column, f"'{text}' is not a choice. Use TRUE or FALSE.")
        return text in ("true", "1") if text else empty

    def choice(self, column: str, known: Collection[str], text: str | None = None) -> str:
        if (text := self.required(column) if text is None else text) not in known:
            fix = f"In anyLogistix choose one of {listing(known)}, and edit the scenario after the import."
            raise unseen(self.origin, column, f"'{text}'", fix)
        return text

    def moment(self, column: str, text: str | None = None) -> datetime:
        try:
            return datetime.fromisoformat(text := self.required(column) if text is None else text).replace(tzinfo=None)
        except ValueError:
            raise self.origin.error(column, f"'{text}' is not a date. Write it as 2024-01-31.") from None

    def parameters(self, column: str, known: Collection[str]) -> "Parameters":
        """One of the `known` types."""
        kind, _, inline = self.required(column).strip().removesuffix("]").partition("[")
        self.choice(column, known, kind)
        pairs = [pair.split("::", 1) for pair in inline.split(";") if "::" in pair]
        return Parameters(self, column, kind, [*(part for pair in pairs for part in pair), *self._further(column)])

    def drawn(self, column: str) -> str:
        """A value that may be random."""
        return Parameters(self, column, "", [column, self.text(column), *self._further(column)]).drawn(column)

    def _further(self, column: str) -> list[str]:
        return [as_text(cell).strip() for cell in self.cells.get(column.casefold(), [""])[1:]]


@dataclass
class Parameters:
    """`cells` are labels and values in turn. Where they are spread, one that may be random takes three cells."""

    row: Row
    column: str
    kind: str
    cells: list[str]

    def _after(self, labels: Sequence[str]) -> list[str]:
        wanted = {label.casefold() for label in labels}
        return next((self.cells[at + 1 :] for at, cell in enumerate(self.cells) if cell.casefold() in wanted), [])

    def text(self, *labels: str) -> str:
        """Under its label in either layout."""
        return next(iter(self._after(labels)), "")

    def number(self, *labels: str) -> float:
        if not (text := self.text(*labels)):
            raise self.row.origin.error(self.column, f"{self.kind} lacks its '{labels[0]}'. Export the scenario again.")
        return self.row.as_number(self.column, text)

    def drawn(self, *labels: str) -> str:
        """A number, or an inline distribution; "" if there is none."""
        first, *rest = self._after(labels) or [""]
        if first == "Value" and len(rest) > 1:
            return rest[1]
        if first.isalpha():
            raise unseen(self.row.origin, self.column, f"{first} in this layout", "Export it with a fixed value.")
        return first


@dataclass
class _Table:
    name: str
    rows: list[Row]
    headers: dict[str, str]
    read: set[str] = field(default_factory=set)


class Book:
    def __init__(self, path: Path) -> None:
        self.origin = Origin(str(path))
        self._sheets = {name.strip().casefold(): (name, sheet) for name, sheet in read_workbook(path).items()}
        self._tables: dict[str, _Table] = {}
        self._asked: set[str] = set()
        self._notes: dict[str, dict[str, None]] = defaultdict(dict)
        self.is_inline = "alxsettings" in self._sheets

    def setting(self, name: str, sheet: str = "scenario settings") -> str:
        rows = self._sheets[sheet][1].rows if sheet in self._sheets else []
        texts = ([text for cell in row if (text := as_text(cell).strip())] for _, row in rows)
        pairs = {row[0].casefold(): row[1] for row in texts if len(row) > 1}
        return pairs.get(name.casefold(), "")

    def rows(self, name: str, *, excluded: bool = False) -> list[Row]:
        """Those that are included, or else those that are `excluded`."""
        self._asked.add(key := name.casefold())
        if key not in self._sheets:
            return []
        return [row for row in self._table(key).rows if self._is_excluded(row) == excluded]

    def members(self, row: Row, sheet: str, column: str) -> list[str]:
        """A list that belongs to a row: a column of another sheet if inline, and else a child sheet."""
        if not self.is_inline:
            children = self.rows(f"{sheet} {column}")
            return [one.text("Contents") for one in children if one.text(f"{sheet} ID") == row.text("ID")]
        if not re.fullmatch(r"List \d+", name := row.text(column)):
            return [name] if name else []
        return [text for one in self.rows(f"{sheet} List Contents") if (text := one.text(name))]

    def note(self, what: str, *subjects: str) -> None:
        """Something left out or approximated, as a phrase for `assumptions`."""
        self._notes[what] |= dict.fromkeys(subjects)

    def warn(self, what: str, fix: str, *subjects: str) -> None:
        """A note that changes the results so much that it comes first, and is a warning too."""
        self._notes = defaultdict(dict, {what: dict.fromkeys(subjects)} | self._notes)
        warn(f"{self.origin.label}: {what} ({listing(subjects, 3)}). {fix}", "left-out")

    def notes(self) -> list[str]:
        """Those that were made, then every sheet and column that holds something and was never read."""
        notes = [f"{what} ({listing(names, 3)})" if names else what for what, names in self._notes.items()]
        for key in self._sheets:
            if _NO_MODEL.fullmatch(key) or key.endswith("list contents"):
                continue
            table = self._table(key)
            rows = [row for row in table.rows if not self._is_excluded(row)]
            if rows and key not in self._asked:
                notes.append(f"sheet {table.name} left out ({len(rows):,} row{'s' * (len(rows) > 1)})")
            elif unread := [name for column, name in table.headers.items() if _matters(column, table, rows)]:
                notes.append(f"sheet {table.name} without its {listing(unread)}")
        return [note.replace(";", ",") for note in notes]

    @staticmethod
    def _is_excluded(row: Row) -> bool:
        kind = row.text("Inclusion Type").strip() or "Include"
        return row.choice("Inclusion Type", ("Include", "Consider", "Exclude"), kind) == "Exclude"

    def _table(self, key: str) -> _Table:
        if key not in self._tables:
            self._tables[key] = _table_of(*self._sheets[key])
        return self._tables[key]


def _table_of(name: str, sheet: Sheet) -> _Table:
    (first, headers), *body = [(number, row) for number, row in sheet.rows if filled(row)]
    table, owner = _Table(name, [], {}), ""
    places: dict[str, list[int]] = defaultdict(list)
    for place, header in enumerate(as_text(cell).strip() for cell in headers):
        if header and not _FURTHER.fullmatch(header.casefold()):
            if (owner := header.casefold()) in table.headers:
                raise Origin(f"{sheet.label}, row {first}").error(header, "is there twice. Remove one column.")
            table.headers[owner] = header
        places[owner] += [place] * bool(header)
    for number, row in body:
        cells = {key: [row[at] if at < len(row) else "" for at in own] for key, own in places.items() if own}
        table.rows.append(Row(Origin(f"{sheet.label}, row {number}"), cells, table.read))
    return table


def _matters(column: str, table: _Table, rows: list[Row]) -> bool:
    if column in table.read or _NO_EFFECT.fullmatch(column):
        return False
    idle = ("", "0", "0.0", "false", *_AS_STOCKTWIN.get(column, ()))
    return any(as_text(row.cells[column][0]).strip().casefold() not in idle for row in rows)
