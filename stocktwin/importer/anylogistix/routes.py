"""The sheets Paths, Vehicle Types and Shipping."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from stocktwin.importer.anylogistix.book import Row
from stocktwin.importer.anylogistix.measures import distribution
from stocktwin.importer.anylogistix.model import Model, raw
from twin.places.geography import Coordinates, great_circle_km, unit_vectors
from twin.scenario.rows import RawRow
from twin.scenario.schema import Settings

_THEIR_SPHERE = 6378.137 / 6371.009  # anyLogistix's radius ÷ the mean one
_BY_VOLUME, _BY_DISTANCE = (f"TransportationCostCalculator{name}" for name in ("VolumeDistance", "Distance"))
_SHIPPING = ("ShippingPolicyLTL", "ShippingPolicyFTL", "ShippingPolicyFTLPeriodic")
ROAD_FACTOR, _SPEED = (float(Settings.model_fields[name].default) for name in ("road_factor", "speed_kmh"))


class Routes:
    def __init__(self, model: Model) -> None:
        self._model, names, book = model, model.names, model.book
        self._vehicles = {row.required("Name"): row for row in book.rows("Vehicle Types")}
        for vehicle in self._vehicles.values():
            vehicle.read.update(("capacity", "speed"))  # they matter only where a path asks for them
        self.coordinates = {row.text("Name"): self._coordinates(row) for rows in names.rows.values() for row in rows}
        ends = [
            (set(names.facilities.of(row, "From")), set(names.facilities.of(row, "To")), row)
            for row in names.always("Paths")
        ]
        self._paths = sorted(ends, key=lambda path: len(path[0]) * len(path[1]))
        self._shipping: dict[tuple[str, str], list[tuple[set[str], Row]]] = defaultdict(list)
        for row in names.always("Shipping"):
            destinations = set(names.facilities.of(row, "Destinations", book.members(row, "Shipping", "Destinations")))
            for pair in names.pairs(row, "Sources"):
                self._shipping[pair].append((destinations, row))

    def _coordinates(self, facility: Row) -> Coordinates | None:
        if (name := facility.text("Location")) and name not in self._model.names.locations:
            raise facility.origin.error("Location", f"unknown location '{name}'. Add it to the sheet Locations.")
        row = self._model.names.locations.get(name)
        return (row.number("Latitude"), row.number("Longitude")) if row and row.text("Latitude") else None

    def _shipping_row(self, source: str, to: str, product: str) -> Row | None:
        return next((row for destinations, row in self._shipping[source, product] if to in destinations), None)

    def path(self, source: str, to: str, product: str) -> Row | None:
        """The narrowest row, of those with the vehicle that Shipping names."""
        rows = [row for starts, ends, row in self._paths if source in starts and to in ends]
        if shipping := self._shipping_row(source, to, product):
            rows = [row for row in rows if row.text("Vehicle Type") == shipping.text("Vehicle Type")] or rows
        if len(rows) > 1:
            self._model.book.note("the narrowest row where several match", "Paths")
        return rows[0] if rows else None

    def distance(self, path: Row, source: str, to: str) -> float:
        if given := path.number("Distance"):
            return given * self._model.measures.into("km", path, "Distance Unit")
        ends = [self.coordinates[name] for name in (source, to)]
        if None in ends:
            raise path.origin.error("Distance", f"is 0, and '{source}' or '{to}' has no coordinates. Give either.")
        straight = float(great_circle_km(*unit_vectors(np.array(ends))))
        return straight * (_THEIR_SPHERE if path.flag("Straight") else ROAD_FACTOR)

    def _vehicle(self, path: Row) -> Row | None:
        if (name := path.text("Vehicle Type")) and name not in self._vehicles:
            raise path.origin.error("Vehicle Type", f"unknown vehicle '{name}'. Add it to the sheet Vehicle Types.")
        return self._vehicles.get(name)

    def _truck(self, path: Row, product: str) -> float | None:
        if not (vehicle := self._vehicle(path)) or not (capacity := vehicle.number("Capacity")):
            return None
        return capacity / self._model.measures.size(product, vehicle, "Capacity Unit")

    def least_load(self, source: str, to: str, product: str) -> int:
        """In pieces; 0 where a truck does not wait to fill."""
        path, ratio = self.path(source, to, product), 0.0
        if shipping := self._shipping_row(source, to, product):
            given = shipping.parameters("Type", _SHIPPING)
            ratio = 0 if given.kind == _SHIPPING[0] else given.number("Min load ratio")
        elif path and path.text("Transportation Policy"):
            is_full = path.choice("Transportation Policy", ("LTL", "FTL")) == "FTL"
            ratio = path.number("Min Load, ratio") * is_full
        return math.ceil(round(ratio * (self._truck(path, product) or 0), 6)) if path and ratio else 0

    def lanes(self, source: str, to: str, products: list[str]) -> list[RawRow]:
        """One row, or one for each product where their terms differ."""
        paths = {one: path for one in products if (path := self.path(source, to, one))}
        terms = {one: self._time(path, source, to, one) | self._cost(path, one) for one, path in paths.items()}
        ends, first = {"from": source, "to": to}, next(iter(terms))
        if all(own == terms[first] for own in terms.values()):
            return [raw(paths[first].origin, **ends, **terms[first])]
        return [raw(paths[one].origin, **ends, product=one, **own) for one, own in terms.items()]

    def _time(self, path: Row, source: str, to: str, product: str) -> dict[str, Any]:
        terms, shipping = self._on_the_road(path, source, to), self._shipping_row(source, to, product)
        if shipping and (given := shipping.parameters("Type", _SHIPPING)).kind == _SHIPPING[2]:
            if isinstance(terms.get("days"), str):
                self._model.book.note("trucks with a random time that leave at once, not at Shipping's next check")
                return terms
            self._model.book.note("half a period more on the way, for the wait until Shipping's next check")
            days = terms.get("days") or self.distance(path, source, to) / terms.get("speed_kmh", _SPEED) / 24
            terms["days"] = days + given.number("Period, days") / 2
        return terms

    def _on_the_road(self, path: Row, source: str, to: str) -> dict[str, Any]:
        book, measures = self._model.book, self._model.measures
        terms: dict[str, Any] = {}
        if path.number("Distance") or path.flag("Straight"):
            terms["distance_km"] = round(self.distance(path, source, to), 6)
        else:
            book.note(f"road distances of {ROAD_FACTOR:g} × the straight line, as the workbook holds no routes")
        if (days := distribution(path, "Transportation Time", path.drawn("Transportation Time"))).mean:
            days = distribution(
                path, "Transportation Time", path.drawn("Transportation Time"), measures.into("day", path, "Time Unit")
            )
            return terms | {"days": days.written()}
        if not (vehicle := self._vehicle(path)):
            book.note(f"a speed of {_SPEED:g} km/h on paths without a vehicle")
            return terms
        speed = distribution(vehicle, "Speed", vehicle.drawn("Speed"), measures.into("km/h", vehicle, "Speed Unit"))
        if speed.is_random:
            book.note("the mean of a random speed", vehicle.text("Name"))
        if speed.mean <= 0:
            raise vehicle.origin.error("Speed", "is not above 0. Give the vehicle a speed.")
        return terms | {"speed_kmh": speed.mean}

    def _cost(self, path: Row, product: str) -> dict[str, Any]:
        measures, given = self._model.measures, path.parameters("Cost Calculation", (_BY_VOLUME, _BY_DISTANCE))
        if any(given.text(label).strip("0.") for label in ("CO2 per unit", "co2PerUnit", "kmCO2", "fixedCO2")):
            self._model.book.note("Paths without their CO2")
        per_km = 1 / measures.factor(path, "Distance Unit", path.text("Distance Unit") or "km", "km")
        if given.kind == _BY_VOLUME:
            rate = measures.money(path, given.number("Cost per unit", "costPerUnit"))
            size = rate and measures.size(product, path, given.column, given.text("Amount unit", "unit"))
            return {"cost_per_unit_km": rate * size * per_km}
        if not self._model.book.is_inline:
            path.choice(given.column, (_BY_VOLUME,), given.kind)  # its labels in this layout are not known
        if fixed_part := measures.money(path, given.number("fixedCost")):
            self._model.book.note("a path's fixed cost once for each shipment, however many trucks it takes")
        truck = self._truck(path, product)
        self._model.book.note("trucks that carry one product and one order each")
        return {
            "cost_per_truck_km": measures.money(path, given.number("kmCost")) * per_km,
            "cost_per_shipment": fixed_part,
            "truck_capacity": truck and max(int(round(truck, 6)), 1),
        }
