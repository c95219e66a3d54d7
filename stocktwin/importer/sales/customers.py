"""Who ordered, and where they are."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from stocktwin.catalogue.sales import Placed
from twin.common.arrays import Ints
from twin.common.errors import InputError, listing, warn
from twin.places.gazetteer import Area, gazetteer, split_place
from twin.places.geography import Coordinates

_LIKELY = 5  # times the inhabitants of any namesake
_NOWHERE = "Unknown place"
_MOST_PAIRS = 20_000  # of a customer and a product: past this, telling customers apart only slows a search


@cache
def _centre(area: Area) -> Coordinates | None:
    return gazetteer().centre(area)


def _locate(place: str, state: str, country: str, default_country: str) -> Placed:
    parts = split_place(place)
    town, qualifiers = parts[0] if parts else "", [*parts[1:], *filter(None, (state, country))]
    if country and len(qualifiers) == 1:
        qualifiers.insert(0, "")  # in a column of countries, DE is not Delaware
    known = gazetteer()
    if default_country and not country and len(qualifiers) < 2 and (town or qualifiers):
        qualifiers = [*(qualifiers or [""]), default_country]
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
    return Placed(written or _NOWHERE, None, "nowhere", written)


def find_customers(
    rows: pd.DataFrame, default_country: str | None, *, by_name: bool, locate: bool
) -> tuple[list[Placed], Ints]:
    """The customers, and each row's. Unless asked `by_name`, a place's orders are one customer's."""
    has_names = locate and bool(
        (rows[["place", "state", "country"]].nunique() > 1).any()
        or (rows[["place", "state", "country"]].iloc[0] != "").any()
    )
    has_degrees = locate and bool(rows["latitude"].notna().any())
    if default_country and has_names and not gazetteer().areas(["", default_country]):
        raise InputError(f"--country: '{default_country}' is no known country. Use a name or a code, such as US.")
    by_name = by_name or (
        (has_degrees or not has_names)
        and locate
        and len(rows[["customer", "product"]].drop_duplicates()) <= _MOST_PAIRS
    )
    keys = rows[["customer", "place", "state", "country", "latitude", "longitude"]]
    keys = keys if by_name else keys.assign(customer="")
    codes = keys.groupby(list(keys), observed=True, dropna=False, sort=True).ngroup().to_numpy()
    located, places = cache(_locate), []
    for customer, place, state, country, latitude, longitude in keys.iloc[
        np.unique(codes, return_index=True)[1]
    ].itertuples(index=False):
        if has_degrees and abs(latitude) <= 90 and abs(longitude) <= 180 and (latitude or longitude):  # 0, 0 is unknown
            found = Placed(
                ", ".join(filter(None, (place, state))) or f"{latitude:g}, {longitude:g}",
                (latitude, longitude),
                "coordinates",
            )
        elif has_names:
            found = located(place, state, country, default_country or "")
        else:
            found = (
                Placed(_NOWHERE, None, "nowhere")
                if has_degrees
                else Placed("Other customers" if by_name and keys["customer"].nunique() > 1 else "All customers")
            )
        places.append(replace(found, name=customer or found.name))
    _warn_of_doubts(places)
    merged = {(one.name, one.coordinates): one for one in places[::-1]}
    order = {key: number for number, key in enumerate(sorted(merged, key=lambda key: (key[0], key[1] or ())))}
    return [merged[key] for key in order], np.array([order[one.name, one.coordinates] for one in places])[codes]


def _warn_of_doubts(places: list[Placed]) -> None:
    for how, message in (
        ("city", "Some names fit several towns, and the largest was taken"),
        ("state", "Some towns are unknown, and stand at the centre of their state"),
        ("country", "Some towns are unknown or ambiguous, and stand at the centre of their country"),
        ("nowhere", "Some places are unknown or ambiguous. Their orders count, at the busiest site"),
    ):
        if doubts := dict.fromkeys(f'"{place.doubt}"' for place in places if place.doubt and place.how == how):
            warn(f"{message}: {listing(doubts, 8)}. Correct their coordinates in the scenario if it matters.")
