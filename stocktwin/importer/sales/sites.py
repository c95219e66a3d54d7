"""The sites of an imported scenario: the user's own, or proposed ones."""

from pathlib import Path

import numpy as np

from stocktwin.catalogue.names import unique_name
from stocktwin.catalogue.sales import Placed
from twin.common.arguments import require_whole
from twin.common.arrays import Array, Floats, Ints
from twin.common.errors import InputError, Origin
from twin.files.options import TableOptions
from twin.files.reading import read_table
from twin.places.gazetteer import gazetteer
from twin.places.geography import Coordinates, as_coordinates, great_circle_km, unit_vectors
from twin.scenario.rows import RawRow, raw_rows, recognizer
from twin.scenario.schema import Site

_OTHER_NAMES = {
    "site": "name",
    "warehouse": "name",
    "lat": "latitude",
    "lon": "longitude",
    "lng": "longitude",
    "location": "place",
}
_PLACE_PARTS = ("city", "state", "country")
_NEAR_KM, _NEAR_SHARE = 1200, 0.1  # two days by road; of the units
LONE_SITE = "Warehouse"


def read_sites(path: Path, options: TableOptions, located: bool) -> list[RawRow]:
    """Where customers are `located`, a site without a location is looked up by its name."""
    known = [*Site.headers(), *_OTHER_NAMES, *_PLACE_PARTS]
    table = read_table(
        path, recognizer(known), TableOptions(options.decimal, encoding=options.encoding), usual_sheet="sites"
    )
    rows = []
    for raw in raw_rows(table, known, as_text_too=("warehouse", "location", *_PLACE_PARTS)):
        values = {_OTHER_NAMES.get(key, key): value for key, value in raw.values.items() if key not in _PLACE_PARTS}
        if place := ", ".join(raw.values[part] for part in _PLACE_PARTS if part in raw.values):
            values.setdefault("place", place)
        if "place" in values:
            values.setdefault("name", values["place"])
        elif located and "latitude" not in values:
            values["place"] = values.get("name")
        rows.append(RawRow(values, raw.origin))
    if not rows:
        raise InputError(f"{path}: has no rows. Add a row for each site.")
    return rows


def propose_sites(customers: list[Placed], units: Array, count: int) -> list[RawRow]:
    """At the demand-weighted centres of k-means clusters, each named after its nearest city."""
    origin = Origin("--site-count")
    known = [number for number, customer in enumerate(customers) if customer.coordinates]
    points = np.array([customers[number].coordinates for number in known])
    require_whole("--site-count", count, 1, max(len(np.unique(points, axis=0)), 1))
    if not known:
        return [RawRow({"name": LONE_SITE}, origin)]
    vectors, weights = unit_vectors(points), units[known] + 1e-9
    clusters = np.zeros(len(known), np.int64)
    if count > 1:
        from sklearn.cluster import KMeans

        clusters = KMeans(count, n_init=10, random_state=0).fit_predict(vectors, sample_weight=weights)
    centres = (_centre(vectors[clusters == cluster], weights[clusters == cluster]) for cluster in range(count))
    rows, taken = [], set[str]()
    for number, centre in enumerate(sorted(centres, key=lambda point: point[1]), 1):
        try:
            name = f"{gazetteer().nearest_city(centre).name} DC"
        except InputError:  # the export has coordinates, so the gazetteer need not be installed
            name = f"Site {number}"
        rows.append(RawRow({"name": unique_name(name, taken), "latitude": centre[0], "longitude": centre[1]}, origin))
    return rows


def _centre(vectors: Floats, weights: Floats) -> Coordinates:
    """Between continents the centre is near nobody, and the site goes to the most central of the large customers."""
    centre = as_coordinates(weights @ vectors)
    if (
        weights[great_circle_km(unit_vectors(np.array(centre)), vectors) < _NEAR_KM].sum()
        >= _NEAR_SHARE * weights.sum()
    ):
        return centre
    large = vectors[np.argsort(-weights, kind="stable")[:200]]
    return as_coordinates(min(large, key=lambda vector: float(weights @ great_circle_km(vector, vectors))))


def nearest_sites(customers: list[Placed], units: Array, sites: list[Site]) -> Ints:
    """Each customer's site; the busiest one for a customer without a location."""
    nearest = np.full(len(customers), -1)
    if len(sites) > 1:
        vectors = unit_vectors(np.array([(site.latitude, site.longitude) for site in sites], float))
        for number, customer in enumerate(customers):
            if customer.coordinates:
                nearest[number] = np.nanargmax(vectors @ unit_vectors(np.array(customer.coordinates)))
    busiest = np.argmax(np.bincount(nearest[nearest >= 0], units[nearest >= 0], len(sites)))
    return np.where(nearest >= 0, nearest, busiest)
