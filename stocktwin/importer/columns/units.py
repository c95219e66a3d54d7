"""Units of measure: dozens, boxes of 12 and kilos, and the column that names them."""

import re
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd

from stocktwin.importer.columns.cells import labels
from stocktwin.importer.columns.vocabulary import KNOWN, key_of, keys, mentions, named, words_of
from twin.files.table import Table

_UNITS = KNOWN["units"]
_SIZES = {
    key: (kind, float(size)) for kind, own in _UNITS["sizes"].items() for size, names in own for key in keys(names)
}
_PACKS = {key: keys(names)[0] for names in _UNITS["packs"] for key in keys(names)}
_PIECES = "piece"


@dataclass(frozen=True)
class Unit:
    kind: str  # units of one kind convert; a box of unknown size is a kind of its own
    size: float = 1.0
    name: str = field(default="", compare=False)

    @property
    def counts_pieces(self) -> bool:
        return self.kind == _PIECES


PIECE, PAIR = Unit(_PIECES, 1, "single pieces"), Unit(_PIECES, 2)


@cache
def unit_of(text: str) -> Unit:
    words = [part for word in words_of(text.replace("(s)", "")) for part in re.findall(r"\d+|\D+", word)]
    key = "".join(words)
    if key in _SIZES:
        return Unit(*_SIZES[key], text)
    counts = [int(word) for word in words if word.isdecimal()]
    around = (word for word in words if not word.isdecimal() and word not in keys(_UNITS["links"]))
    sizes = [_SIZES.get(word, (word, 1.0)) for word in around if word not in _PACKS]
    if len(counts) == 1 and counts[0] and len(words) > 1 and all(kind == _PIECES for kind, _ in sizes):
        return Unit(_PIECES, counts[0] * max((size for _, size in sizes), default=1.0), text)
    return Unit(_PACKS.get(key, key.removesuffix("s")), 1, text)


def _is_known(unit: Unit) -> bool:
    return unit.kind in _UNITS["sizes"] or unit.kind in _PACKS


def unit_column(table: Table, quantity: str) -> str | None:
    """Beside `Stock Qty`, it is `Stock UOM` and not `UOM`."""
    fitting = [
        header
        for header in named(table.columns, _UNITS["headers"])
        if any(isinstance(cell, str) and _is_known(unit_of(cell)) for cell in table.columns[header].distinct[:100])
    ]

    def differences(header: str) -> int:
        return sum(mentions(header, word) != mentions(quantity, word) for word in keys(_UNITS["qualifiers"]))

    return min(fitting, key=differences, default=None)


def unit_labels(table: Table, quantity: str) -> pd.Categorical:
    """Each row's unit, from its column or from a header such as `Qty (dozens)`; "" where none is named."""
    if header := unit_column(table, quantity):
        return labels(table, header)
    bracketed = re.search(r"[(\[](.+)[)\]]", quantity)
    name = bracketed[1] if bracketed and key_of(bracketed[1]) and _is_known(unit_of(bracketed[1])) else ""
    return pd.Categorical.from_codes(np.zeros(len(table), np.int8), pd.Index([name], dtype=object))


def inconvertible(product: str, one: Unit, other: Unit) -> str:
    return (
        f"{product or 'the product'} is counted both in '{one.name}' and in '{other.name}', which cannot be "
        "converted. Use one unit for it, or give a pack's size, as in 'box of 12'."
    )
