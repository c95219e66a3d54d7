"""Place names to coordinates, offline, from GeoNames' towns of 500 people or more (CC BY 4.0)."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from twin.common.arrays import Floats
from twin.common.errors import InputError, listing, suggestion
from twin.places.geography import Coordinates, as_coordinates, unit_vectors
from twin.places.regions import COUNTRY_NAMES, STATE_NAMES
from twin.places.towns import name_key, open_towns

Area = tuple[str, str | None]  # a country's code, and a state's
_CITY = 50_000
_BEYOND_DOUBT = 100  # times the inhabitants of any namesake


class Town(NamedTuple):
    name: str
    state: str
    country: str
    latitude: float
    longitude: float
    population: int

    @property
    def label(self) -> str:
        state = STATE_NAMES.get(self.country, {}).get(self.state, self.state).split(";")[0]
        return ", ".join(part for part in (self.name, state, self.country) if part)


class Gazetteer:
    def __init__(self) -> None:
        self._base = open_towns()
        self._countries = {
            name_key(name): code
            for code, *names in self._base.execute("select code, iso3, name from countries order by rowid")
            for name in (code, *names, *COUNTRY_NAMES.get(code, code).split(";"))
        }
        us_states = {code: f"{code}; {name}" for code, name in self._base.execute("select code, name from us_states")}
        self._state_names = STATE_NAMES | {"US": us_states}
        self._states: dict[str, list[Area]] = defaultdict(list)
        for country, states in self._state_names.items():
            for code, names in states.items():
                for name in names.split(";"):
                    self._states[name_key(name)].append((country, code))

    def _towns(self, condition: str, *values: object) -> list[Town]:
        query = f"select {', '.join(Town._fields)} from towns where {condition} order by id"
        return [Town(*row) for row in self._base.execute(query, values)]

    def _named(self, key: str, is_own: bool) -> list[Town]:
        return self._towns("id in (select town from names where key = ? and is_own = ?)", key, is_own)

    def areas(self, qualifiers: Sequence[str]) -> list[Area]:
        """What `[state, country]`, or one of the two, may mean. CA alone is California or Canada."""
        states = self._states.get(name_key(qualifiers[0] if len(qualifiers) < 3 else qualifiers[-2]), [])
        country = self._countries.get(name_key(qualifiers[-1]))
        if len(qualifiers) == 1:
            return [*states, *([(country, None)] if country and not any(own == country for own, _ in states) else [])]
        if country is None:
            return []
        return [area for area in states if area[0] == country] or [(country, None)]

    def names_its_states(self, country: str) -> bool:
        return country in self._state_names

    def find(self, name: str, qualifiers: Sequence[str]) -> list[Town]:
        """The largest town of that name in each state where one fits, the largest first."""
        areas, key = self.areas(qualifiers) if qualifiers else None, name_key(name)

        def fitting(towns: list[Town]) -> list[Town]:
            return [
                town
                for town in towns
                if areas is None or {(town.country, None), (town.country, town.state)} & set(areas)
            ]

        found = fitting(self._named(key, is_own=True))
        if not found or areas is None or any(state is None for _, state in areas):
            # Cologne is a village in Italy by its own name, and a city in Germany by its English one.
            least = 10 * max((town.population for town in found), default=0)
            found += [town for town in fitting(self._named(key, is_own=False)) if town.population > least]
        if len(qualifiers) > 1:  # elsewhere a state can still be given by its code, as a list of candidates shows it
            found = [town for town in found if name_key(town.state) == name_key(qualifiers[-2])] or found
        largest = {(town.country, town.state): town for town in sorted(found, key=lambda town: town.population)}
        return sorted(largest.values(), key=lambda town: -town.population)

    def towns_in(self, area: Area) -> list[Town]:
        return self._towns("country = ? and state = ?", *area) if area[1] else self._towns("country = ?", area[0])

    def centre(self, area: Area) -> Coordinates | None:
        """Of its population."""
        towns = self.towns_in(area)
        return as_coordinates(np.array([town.population + 1 for town in towns]) @ _vectors(towns)) if towns else None

    def nearest_city(self, point: Coordinates) -> Town:
        cities = self._towns("population >= ?", _CITY)
        return cities[int(np.argmax(_vectors(cities) @ unit_vectors(np.array(point))))]


def _vectors(towns: list[Town]) -> Floats:
    return unit_vectors(np.array([(town.latitude, town.longitude) for town in towns]))


@cache
def gazetteer() -> Gazetteer:
    return Gazetteer()


def split_place(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def locate(text: str) -> Town:
    """The one town that `Town, State, Country` means. The state and the country may be left out."""
    name, *qualifiers = split_place(text) or [""]
    known = gazetteer()
    areas = known.areas(qualifiers) if qualifiers else []
    if qualifiers and not areas:
        raise InputError(f"'{qualifiers[-1]}' is no known state or country. Write a place as \"Elko, NV, US\".")
    if len(qualifiers) > 1 and areas[0][1] is None and known.names_its_states(areas[0][0]):
        raise InputError(f"'{qualifiers[-2]}' is no known state of {areas[0][0]}. Correct it, or leave it out.")
    towns = known.find(name, qualifiers)
    if not towns:
        near = suggestion(name, (town.name for area in areas for town in known.towns_in(area)))
        fix = near if near.startswith("Did") else "Check the spelling, or give latitude and longitude."
        raise InputError(f"no town '{text}' is known. {fix}")
    if len(towns) > 1 and towns[0].population <= _BEYOND_DOUBT * towns[1].population:
        candidates = listing((f'"{town.label}"' for town in towns), 10)
        raise InputError(f"'{text}' is ambiguous. Write one of: {candidates}.")
    return towns[0]
