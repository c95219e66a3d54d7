"""Who ordered, and where they are."""

from collections import Counter
from dataclasses import dataclass
from functools import cache

import numpy as np

from stocktwin.importer.orders import RowAccount, combine_columns
from twin.common.arrays import Ints
from twin.common.errors import InputError, listing, warn
from twin.files.table import Table
from twin.places.gazetteer import Area, gazetteer, split_place
from twin.places.geography import Coordinates

_LIKELY = 5  # times the inhabitants of any namesake
_ROLES = ("customer", "place", "state", "country", "latitude", "longitude")


@dataclass(frozen=True)
class Placed:
    name: str
    coordinates: Coordinates | None
    how: str  # coordinates, city, state or country; else why the rows are skipped, or "" where nobody has a location
    doubt: str = ""


@dataclass(frozen=True)
class Customers:
    places: list[Placed]
    of_row: Ints
    rows_by_method: dict[str, int]


@cache
def _centre(area: Area) -> Coordinates | None:
    return gazetteer().centre(area)


def _locate(place: str, state: str, country: str, default_country: str) -> Placed:
    parts = split_place(place)
    town, qualifiers = parts[0] if parts else "", [*parts[1:], *filter(None, (state, country))]
    known = gazetteer()
    if default_country and not country and len(qualifiers) < 2:
        qualifiers.append(default_country)
    written = ", ".join(filter(None, (town, *qualifiers)))
    towns = known.find(town, qualifiers) if town else []
    if towns and (len(towns) == 1 or towns[0].population > _LIKELY * towns[1].population):
        best = towns[0]
        return Placed(
            best.label, (best.latitude, best.longitude), "city", f"{written} as {best.label}" * (len(towns) > 1)
        )
    areas = known.areas(qualifiers) if qualifiers else []
    areas = [area for area in areas if area[0] == "US" and area[1]] or areas  # a bare CA in a State column
    if len(areas) == 1 and (centre := _centre(areas[0])):
        return Placed(written, centre, "state" if areas[0][1] else "country", written * bool(town))
    return Placed(written, None, "ambiguous place" if towns else "unknown place")


def find_customers(
    table: Table, roles: dict[str, list[str]], default_country: str | None, account: RowAccount
) -> Customers:
    headers = {role: roles[role][0] if role in roles else None for role in _ROLES}
    has_names = any(headers[role] for role in ("place", "state", "country"))
    if default_country and has_names and not gazetteer().areas(["", default_country]):
        raise InputError(f"--country: '{default_country}' is no known country. Use a name or a code, such as US.")
    labels = combine_columns(table, list(headers.values()))
    firsts = np.unique(labels.codes, return_index=True)[1]
    degrees = np.array(
        [
            table.numbers(header)[firsts] if header else np.full(len(firsts), np.nan)
            for header in (headers["latitude"], headers["longitude"])
        ]
    )
    by_name = cache(_locate)
    places = []
    for (customer, place, state, country, _, _), (latitude, longitude) in zip(
        labels.distinct, degrees.T.tolist(), strict=True
    ):
        if abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude or longitude):  # 0, 0 stands for unknown
            found = Placed(
                ", ".join(filter(None, (place, state))) or f"{latitude:g}, {longitude:g}",
                (latitude, longitude),
                "coordinates",
            )
        elif has_names:
            found = by_name(place, state, country, default_country or "")
        elif headers["latitude"]:
            found = Placed("", None, "unknown place")
        else:
            found = Placed("All customers", None, "no customer" if headers["customer"] and not customer else "")
        places.append(Placed(customer or found.name, found.coordinates, found.how, found.doubt))
    methods = np.array([place.how for place in places], dtype=object)[labels.codes]
    for reason in ("unknown place", "ambiguous place", "no customer"):
        account.skip(methods == reason, reason)
    used = np.unique(labels.codes[account.used])
    _warn_of_doubts([places[code] for code in used])

    merged: dict[tuple[str, Coordinates | None], int] = {}
    index = np.zeros(len(places), np.int64)
    for code in used:
        index[code] = merged.setdefault((places[code].name, places[code].coordinates), len(merged))
    distinct = [Placed(name, coordinates, "") for name, coordinates in merged]
    return Customers(
        distinct, index[labels.codes], {how: rows for how, rows in Counter(methods[account.used]).most_common() if how}
    )


def _warn_of_doubts(places: list[Placed]) -> None:
    for how, message in (
        ("city", "Some names fit several towns, and the largest was taken"),
        ("state", "Some towns are unknown, and stand at the centre of their state"),
        ("country", "Some towns are unknown or ambiguous, and stand at the centre of their country"),
    ):
        if doubts := dict.fromkeys(f'"{place.doubt}"' for place in places if place.doubt and place.how == how):
            warn(f"{message}: {listing(doubts, 8)}. Correct their coordinates in the scenario if it matters.")
