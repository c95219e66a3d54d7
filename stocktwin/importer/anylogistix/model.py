"""What the steps of a conversion share."""

from dataclasses import dataclass
from typing import Any

from stocktwin.importer.anylogistix.book import Book
from stocktwin.importer.anylogistix.measures import Measures
from stocktwin.importer.anylogistix.names import Directory
from twin.common.errors import Origin
from twin.scenario.rows import RawRow

Pair = tuple[str, str]  # a facility and a product


@dataclass(frozen=True)
class Model:
    book: Book
    names: Directory
    measures: Measures
    is_simulation: bool  # else a network optimization, which has no policies


def raw(origin: Origin, **values: Any) -> RawRow:
    """Without what is left out, and without the noise that converting units leaves in a number."""
    return RawRow(
        {
            name: float(f"{one:.12g}") if isinstance(one, float) else one
            for name, one in values.items()
            if one is not None
        },
        origin,
    )
