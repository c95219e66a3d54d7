"""Distances on the globe."""

import numpy as np
from geopy.distance import geodesic

from twin.common.arrays import Floats

Coordinates = tuple[float, float]  # latitude, longitude
SPHERE_ERROR = 0.006  # the most by which a great circle differs from the geodesic, as a share
_EARTH_RADIUS_KM = 6371.009


def geodesic_km(one: Coordinates, other: Coordinates) -> float:
    return float(geodesic(one, other).km)


def unit_vectors(coordinates: Floats) -> Floats:
    latitude, longitude = np.radians(coordinates).T
    return np.stack([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], -1)


def great_circle_km(one: Floats, others: Floats) -> Floats:
    """Between unit vectors: a thousand times faster than the geodesic, and good enough to rule out far places."""
    distances: Floats = 2 * _EARTH_RADIUS_KM * np.arcsin(np.minimum(np.linalg.norm(others - one, axis=-1) / 2, 1))
    return distances


def as_coordinates(vector: Floats) -> Coordinates:
    """Where a vector of any length points, to about ten metres."""
    x, y, z = vector
    return round(float(np.degrees(np.arctan2(z, np.hypot(x, y)))), 4), round(float(np.degrees(np.arctan2(y, x))), 4)
