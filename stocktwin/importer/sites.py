"""The sites of an imported scenario: the user's own, or proposed ones."""

from pathlib import Path

import numpy as np

from stocktwin.importer.customers import Placed
from twin.common.arguments import require_whole
from twin.common.arrays import Array
from twin.common.errors import InputError, Origin
from twin.files.options import TableOptions
from twin.files.reading import read_table
from twin.places.gazetteer import gazetteer
from twin.places.geography import as_coordinates, unit_vectors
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


def unique_name(name: str, taken: set[str]) -> str:
    numbered = (name if number == 1 else f"{name} ({number})" for number in range(1, len(taken) + 2))
    free = next(candidate for candidate in numbered if candidate not in taken)
    taken.add(free)
    return free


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
    from sklearn.cluster import KMeans

    origin = Origin("--site-count")
    points = [customer.coordinates for customer in customers]
    require_whole("--site-count", count, 1, len(set(points)))
    if None in points:
        return [RawRow({"name": "Warehouse"}, origin)]
    clusters = KMeans(count, n_init=10, random_state=0).fit(unit_vectors(np.array(points)), sample_weight=units)
    rows, taken = [], set[str]()
    for number, centre in enumerate(
        sorted(map(as_coordinates, clusters.cluster_centers_), key=lambda point: point[1]), 1
    ):
        try:
            name = f"{gazetteer().nearest_city(centre).name} DC"
        except InputError:  # the export has coordinates, so the gazetteer need not be installed
            name = f"Site {number}"
        rows.append(RawRow({"name": unique_name(name, taken), "latitude": centre[0], "longitude": centre[1]}, origin))
    return rows
