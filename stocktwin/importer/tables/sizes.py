"""Weights in kilos and volumes in cubic metres, whichever unit a header, a column or a cell names."""

import re
from dataclasses import replace
from typing import Any
from unicodedata import normalize

import numpy as np

from stocktwin.importer.columns.cells import labels
from stocktwin.importer.columns.vocabulary import KNOWN, key_of, keys, named, words_of
from twin.common.arrays import Floats
from twin.files.table import Column, Table

SIZES = {"weight": "kg", "truck_weight": "kg", "volume": "m3", "truck_volume": "m3"}
_MORE: dict[str, list[list[Any]]] = {
    "gram": [[1e6, "to, ton, tons, tonnen, tonelada, toneladas"], [0.001, "mg"]],
    "litre": [[1000, "m3, cbm"], [1, "dm3"], [0.001, "cm3, ccm, cc"], [28.316846592, "ft3, cuft, cft, cubic feet"]],
}
_FACTORS = {
    unit: {key: size / 1000 for size, names in (*KNOWN["units"]["sizes"][kind], *_MORE[kind]) for key in keys(names)}
    for unit, kind in (("kg", "gram"), ("m3", "litre"))
}
_WITH_UNIT = re.compile(r"([\d.,' ]*\d) ?([^\W\d_].*)")


def _factor(text: str, field: str) -> float:
    return float(_FACTORS[SIZES[field]].get(key_of(normalize("NFKC", text)), np.nan))


def _header_factor(header: str, field: str) -> float:
    """1 for a header without a unit, and NaN for one with something else in brackets."""
    brackets = re.findall(r"[(\[]([^)\]]+)", header)
    factors = [_factor(text, field) for text in (*brackets, *words_of(normalize("NFKC", header))[::-1])]
    return next((one for one in factors if np.isfinite(one)), np.nan if brackets else 1.0)


def without_size_unit(header: str, field: str) -> str:
    words = words_of(normalize("NFKC", re.split(r"[(\[]", header)[0]))
    return " ".join(word for word in words if np.isnan(_factor(word, field)) and word not in ("in", "en", "em"))


def size_unit_column(table: Table, header: str, field: str) -> str | None:
    """Such as `Weight UOM` beside `Weight per unit`."""
    names = [f"{name} {word}" for name in (without_size_unit(header, field), field) for word in ("unit", "uom")]
    own = {"weight": "gewichtseinheit", "volume": "volumeneinheit"}.get(field, "")
    return next(iter(named(table.columns, ", ".join([*names, own]))), None)


def may_hold(table: Table, header: str, field: str) -> bool:
    """Not `Truck capacity (m3)` as a weight, nor a column of words such as `heavy`."""
    texts = [text for text in labels(table, header).categories if text.strip("-–")]
    if texts and not any(re.search(r"\d", text) for text in texts):
        return False
    if np.isnan(_header_factor(header, field)):
        return False
    other = "volume" if SIZES[field] == "kg" else "weight"
    units = [*words_of(normalize("NFKC", header)), *(match[2] for match in map(_WITH_UNIT.fullmatch, texts) if match)]
    return not any(np.isfinite(_factor(one, other)) for one in units) or any(
        np.isfinite(_factor(one, field)) for one in units
    )


def names_a_unit(table: Table, header: str, field: str) -> str:
    """'usual' if its header names kg or m3, or its rows name their own; 'other' for another in the header; else ''."""
    if _header_factor(header, field) != 1:
        return "other"
    in_rows = size_unit_column(table, header, field) or any(map(_WITH_UNIT.fullmatch, labels(table, header).categories))
    return "usual" if in_rows or key_of(without_size_unit(header, field)) != "".join(words_of(header)) else ""


def read_sizes(table: Table, header: str, field: str) -> Floats:
    """NaN stands where a cell is empty, no number, or of an unknown unit."""
    column = table.columns[header]
    factors = np.full(len(table), _header_factor(header, field))
    if own := size_unit_column(table, header, field):
        units = labels(table, own)
        factors = np.where(
            units != "", np.array([_factor(one, field) for one in units.categories])[units.codes], factors
        )
    matches = [_WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None for cell in column.distinct]
    matches = [match if match and not re.fullmatch(r"[eE][-+]?\d+", match[2]) else None for match in matches]
    if any(matches):
        by_cell = np.array([_factor(match[2], field) if match else -1 for match in matches])[column.codes]
        factors = np.where(by_cell == -1, factors, by_cell)
        bare = [match[1] if match else cell for match, cell in zip(matches, column.distinct, strict=True)]
        table = replace(table, columns=table.columns | {header: Column(bare, column.codes)})
    return np.asarray((table.numbers(header) * factors).round(12))
