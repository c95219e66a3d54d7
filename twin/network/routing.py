"""Choosing each buyer's sources, and the time, distance and cost of the lanes to them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from twin.common import limits
from twin.common.timing import TICKS_PER_DAY, ticks
from twin.network.model import Link, Recipe
from twin.places.geography import SPHERE_ERROR, geodesic_km, great_circle_km, unit_vectors
from twin.scenario.distributions import Distribution, fixed
from twin.scenario.model import Scenario
from twin.scenario.production import line_name
from twin.scenario.schema import Buyer, Component, Lane, Located, Production, Site


class Router:
    def __init__(self, scenario: Scenario) -> None:
        self._settings = scenario.settings
        places: list[Located] = [*scenario.suppliers, *scenario.sites, *scenario.customers]
        self._coordinates = {
            place.name: (place.latitude, place.longitude)
            for place in places
            if place.latitude is not None and place.longitude is not None
        }
        vectors = unit_vectors(np.array(list(self._coordinates.values())).reshape(-1, 2))
        self._vectors = dict(zip(self._coordinates, vectors, strict=True))
        self._lanes = {(lane.source, lane.to, lane.product): lane for lane in scenario.lanes}
        for (source, to, product), lane in self._lanes.items():
            if product and (general := self._lanes.get((source, to, None))):  # it gives what the row leaves out
                self._lanes[source, to, product] = general.model_copy(
                    update={name: getattr(lane, name) for name in lane.model_fields_set}
                )
        self._closures: dict[tuple[str | None, ...], list[tuple[int, int]]] = defaultdict(list)
        for row in scenario.disruptions:
            if row.demand_factor is None:
                start = ticks(row.start_day)
                self._closures[row.site or row.source, row.to, row.product].append((start, start + ticks(row.days)))
        self._singled_out = {product for _, _, product in (*self._lanes, *self._closures)}
        self._chosen: dict[tuple[object, ...], list[Link]] = {}
        self._product: str | None = None  # the one being routed, if any row names it

    def links(
        self, buyer: Buyer, sources: Sequence[str], product: str, days: Distribution | None = None
    ) -> tuple[Link, ...]:
        """The links that `buyer` may use, given the sources that have the product. `days` replace the lanes'."""
        self._product = product if product in self._singled_out else None
        sources = tuple(dict.fromkeys(sources))
        if (key := (buyer.name, sources, self._product, days)) not in self._chosen:
            used = [self._nearest(buyer, sources, product)] if buyer.sourcing == "nearest" else sources
            self._chosen[key] = [self._link(source, buyer, days) for source in used]
        return tuple(replace(link, product=product) for link in self._chosen[key])

    def line(self, row: Production, bill: Sequence[Component]) -> Link:
        pace = TICKS_PER_DAY / row.units_per_day if row.units_per_day else 0.0
        closures = [
            span for product in (None, row.product) for span in self._closures.get((row.site, None, product), ())
        ]
        recipe = Recipe(tuple((part.component, part.quantity) for part in bill), pace, row.cost)
        return Link(
            line_name(row.site), row.site, str(row.product), None, row.days, 0, 0, 0, None, tuple(closures), recipe
        )

    def days_to_customer(self, link: Link) -> float:
        self._product = link.product if link.product in self._singled_out else None
        days = self._days(link.source, link.to, link.distance_km)
        return days.mean if days else 0.0

    def _lane(self, source: str, to: str) -> Lane | None:
        return self._lanes.get((source, to, self._product)) or self._lanes.get((source, to, None))

    def _nearest(self, buyer: Buyer, sources: Sequence[str], product: str) -> str:
        if len(sources) == 1:
            return sources[0]
        to = buyer.name
        reachable = [name for name in sources if self._lane(name, to) or self._located(name, to)]
        rough = [self._distance(name, to, roughly=True) for name in reachable]
        known = [distance for distance in rough if distance is not None]
        if len(reachable) == 1:
            return reachable[0]
        if reachable and len(known) == len(reachable):
            close = [
                name for name, km in zip(reachable, known, strict=True) if km <= min(known) * (1 + 3 * SPHERE_ERROR)
            ]
            return close[0] if len(close) == 1 else min(close, key=lambda name: self._distance(name, to) or 0)
        times = [self._days(name, to, self._distance(name, to)) for name in reachable]
        if reachable and None not in times:
            return reachable[int(np.argmin([days.mean for days in times if days]))]
        fix = "Give it and them a location, add lanes with distance_km, or name one source."
        raise buyer.origin.error("sources", f"the nearest source of '{to}' for '{product}' cannot be told. {fix}")

    def _located(self, source: str, to: str) -> bool:
        return source in self._coordinates and to in self._coordinates

    def _distance(self, source: str, to: str, roughly: bool = False) -> float | None:
        lane = self._lane(source, to)
        if lane and lane.distance_km is not None:
            return lane.distance_km
        if not self._located(source, to):
            return None
        if roughly:
            return float(great_circle_km(self._vectors[source], self._vectors[to])) * self._settings.road_factor
        return geodesic_km(self._coordinates[source], self._coordinates[to]) * self._settings.road_factor

    def _term(self, source: str, to: str, name: str) -> Any:
        own = getattr(self._lane(source, to), name, None)
        return getattr(self._settings, name) if own is None else own

    def _days(self, source: str, to: str, distance: float | None) -> Distribution | None:
        lane = self._lane(source, to)
        if lane and lane.days is not None:
            return lane.days
        return (
            None if distance is None else fixed(min(distance / self._term(source, to, "speed_kmh") / 24, limits.DAYS))
        )

    def _link(self, source: str, buyer: Buyer, own_days: Distribution | None) -> Link:
        to = buyer.name
        distance = self._distance(source, to)
        # A customer is served when the order ships, so the time on the road does not matter.
        days = own_days or self._days(source, to, distance) if isinstance(buyer, Site) else fixed(0)
        per_unit_km, per_truck_km = (self._term(source, to, f"cost_per_{name}_km") for name in ("unit", "truck"))
        if days is None or (distance is None and (per_unit_km or per_truck_km)):
            wanted, column = (
                ("travel time", "days") if days is None else ("distance, which its cost needs", "distance_km")
            )
            fix = f"Give both a location, or add a lane with {column}."
            raise (self._lane(source, to) or buyer).origin.error(
                column, f"the lane from '{source}' to '{to}' has no {wanted}. {fix}"
            )
        return Link(
            source,
            to,
            "",
            distance,
            days,
            cost_per_unit=per_unit_km * (distance or 0),
            cost_per_shipment=self._term(source, to, "cost_per_shipment"),
            cost_per_truck=per_truck_km * (distance or 0),
            truck_capacity=self._term(source, to, "truck_capacity"),
            closures=tuple(
                span
                for product in dict.fromkeys((None, self._product))
                for end in (None, to)
                for span in self._closures.get((source, end, product), ())
            ),
        )
