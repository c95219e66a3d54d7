"""Matching the names of one table with those of the sales."""

import difflib
import re
from collections import ChainMap, defaultdict
from collections.abc import Iterable

import pandas as pd

from twin.common.errors import InputError, listing, warn
from twin.files.table import plain_name

_NAMES_SHOWN = 8
# Odoo's `[code] name` and `warehouse: operation`, and SAP's `number name`.
_TWO_PARTS = re.compile(r"\[(.+?)\] (.+)|(\d{4,}) (.+)|(.+): (.+)")


def _loosely(name: str) -> str:
    return name.casefold().removesuffix(".0").lstrip("0")


def respelt(names: pd.Series, known: Iterable[str]) -> pd.Series:
    """As the sales spell them, where only case or a spreadsheet's loss of leading zeros sets them apart."""
    exact = set(known.tolist() if isinstance(known, pd.Series) else known)
    if not (strangers := set(names.tolist()) - exact - {""}):
        return names.astype(object)
    alike = defaultdict(list)
    for name in exact:
        alike[_loosely(name)].append(name)
    ours = {name: own[0] for name in strangers if len(own := alike[_loosely(name)]) == 1}
    return pd.Series([ours.get(name, name) for name in names.tolist()], names.index, object, names.name)


def respelt_by_part(names: pd.Series, known: Iterable[str]) -> pd.Series:
    """Also where a name joins a code and a name, of which one is known."""
    exact = set(known)
    names = respelt(names, exact)
    joined = {name: match for name in names.unique() if name not in exact and (match := _TWO_PARTS.fullmatch(name))}
    if not joined:
        return names
    pairs = [(name, part) for name, match in joined.items() for part in match.groups() if part]
    parts = respelt(pd.Series([part for _, part in pairs], [name for name, _ in pairs], dtype=object), exact)
    return (
        names.map(parts[parts.isin(exact)].groupby(level=0).first())
        .where(lambda own: own.notna(), names)
        .astype(object)
    )


def in_one_case(names: pd.Series) -> pd.Series:
    """Names that differ only in case take the first spelling."""
    first = {name.casefold(): name for name in names.unique()[::-1]}
    return names.map(lambda name: first[name.casefold()]).astype(object)


def spellings_of(names: Iterable[str], sold: dict[str, str], *tables: pd.DataFrame | None) -> dict[str, str]:
    """Those that differ from ours. The first table's wins over the sales', and that over the other tables'."""
    first, *others = (
        {}
        if table is None
        else {
            name: text
            for key in ("site", "product")
            for name, text in table[[key, f"{key} spelling"]].drop_duplicates(keep="last").to_numpy().tolist()
            if _loosely(plain_name(text)) == _loosely(name)
        }
        for table in tables
    )
    written = ChainMap(first, sold, *others)
    return {name: written[name] for name in names if written.get(name, name) not in (name, "", f"{name}.0")}


def warn_of_strangers(
    label: str, kind: str, names: pd.Series, known: Iterable[str], among: str = "the sales", fix: str = ""
) -> None:
    """Raises if no name matches, since the file would then have no effect at all."""
    sold = set(known)
    strangers = [name for name in names.unique() if name and name not in sold]
    if not strangers:
        return
    shown = [
        f"'{name}'" + "".join(f" (nearest: '{near}')" for near in difflib.get_close_matches(name, sorted(sold), 1, 0.4))
        for name in strangers[:_NAMES_SHOWN]
    ]
    text = f"{label}: these {kind}s are not in {among}: {listing([*shown, *strangers[_NAMES_SHOWN:]], _NAMES_SHOWN)}."
    if not names.isin([*sold, ""]).any():
        fix = fix or f"choose the sales' column with --{kind}-column"
        raise InputError(f"{text} None matches. Use the same names in both files, or {fix}.")
    warn(text, "unmatched-names")
