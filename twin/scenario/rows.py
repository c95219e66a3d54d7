"""From raw cells to checked rows, with errors that name the place and the fix."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from pydantic import ValidationError

from twin.common.errors import InputError, Origin, suggestion
from twin.files.reading import Recognizer
from twin.files.table import Table, as_text, header_key
from twin.scenario.schema import Row

AnyRow = TypeVar("AnyRow", bound=Row)

# These stay text even when they look like numbers: 007 is a name.
TEXT_FIELDS = frozenset(
    {"name", "place", "sources", "site", "product", "customer", "from", "to", "currency", "extends", "assumptions"}
    | {"encoding", "start_date", "date", "component"}
)


@dataclass(frozen=True)
class RawRow:
    values: dict[str, Any]
    origin: Origin
    field_origins: dict[str, Origin] = field(default_factory=dict)

    def error(self, name: str, problem: str) -> InputError:
        return self.field_origins.get(name, self.origin).error(name, problem)


def recognizer(known: Iterable[str]) -> Recognizer:
    keys = set(known)
    return lambda header: header_key(header) in keys


def match_headers(table: Table, known: list[str]) -> dict[str, str]:
    """Field → the table's own spelling of it. An unknown column is an error."""
    headers: dict[str, str] = {}
    for header in table.columns:
        key = header_key(header)
        if key not in known:
            raise table.header_origin.error(header, f"unknown column. {suggestion(key, known)}")
        if headers.setdefault(key, header) != header:
            raise table.header_origin.error(header, "is there twice. Remove one column.")
    return headers


def raw_rows(table: Table, known: list[str], as_text_too: tuple[str, ...] = ()) -> list[RawRow]:
    rows = [RawRow({}, table.origin(index)) for index in range(len(table))]
    for key, header in match_headers(table, known).items():
        numbers = None if key in TEXT_FIELDS or key in as_text_too else table.numbers(header)
        for index, row in enumerate(rows):
            if text := as_text(table.cell(index, header)):
                row.values[key] = text if numbers is None or math.isnan(numbers[index]) else float(numbers[index])
    return rows


def require_known(raw: RawRow, known: list[str]) -> None:
    for name in raw.values:
        if name not in known:
            split = name.endswith(")") or name[:1].isdigit()
            fix = (
                ('A comma ends a value: write 1000 without one, and "normal(70, 7)" in quotes.')
                if split
                else suggestion(name, known)
            )
            raise raw.error(name, f"unknown field. {fix}")


def checked_row(model: type[AnyRow], raw: RawRow) -> AnyRow:
    require_known(raw, model.headers())
    given = {name: value for name, value in raw.values.items() if value is not None}
    try:
        return model.model_validate({**given, "origin": raw.origin})
    except ValidationError as invalid:
        error = invalid.errors()[0]
        raise raw.error(str(error["loc"][0]), _explain(error)) from None


def _explain(error: Mapping[str, Any]) -> str:
    given = error["input"]
    value = as_text(given) if isinstance(given, str | float) else f"{given!r:.60}"
    context = error.get("ctx", {})
    match error["type"]:
        case "missing":
            return "is missing. Give it a value."
        case "value_error":
            return str(context["error"])
        case "greater_than_equal":
            return f"{value} is too low. Use {context['ge']:,g} or more."
        case "greater_than":
            return f"{value} is too low. Use a number above 0."
        case "less_than_equal":
            return f"{value} is too high. Use at most {context['le']:,.0f}."
        case "finite_number" | "float_parsing" | "float_type":
            return f"'{value}' is not a finite number. Write one such as 12 or 0.5."
        case "int_from_float":
            return f"'{value}' is not a whole number. Round it, or count the product in a smaller unit."
        case "int_parsing" | "int_type":
            return f"'{value}' is not a whole number. Write one such as 200."
        case "literal_error":
            return f"'{value}' is not a choice. Use {context['expected']}."
        case "bool_parsing" | "bool_type":
            return f"'{value}' is not a choice. Use true or false."
        case kind if kind.startswith("date"):
            return f"'{value}' is not a date. Write it as 2024-01-31."
    return f"'{value}' does not fit: {error['msg'].lower()}. Correct it."
