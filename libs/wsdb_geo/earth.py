"""Positions on the ellipsoid. NAD 83 and WGS 84 differ by a metre or two, and count as one."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Geod

Floats = NDArray[np.float64]

ELLIPSOID = Geod(ellps="GRS80")
MEAN_RADIUS_KM = 6371.0
_EQUATOR_KM, _ECCENTRICITY2 = float(ELLIPSOID.a) / 1000, float(ELLIPSOID.es)


class Position(NamedTuple):
    lat: float
    lon: float

    def __str__(self) -> str:
        return f"{round(self.lat, 6)}, {round(self.lon, 6)}"


def checked_position(lat: float, lon: float) -> Position:
    for name, degrees in (("latitude", lat), ("longitude", lon)):
        if not math.isfinite(degrees):
            raise ValueError(f"{name} {degrees} is not a finite number")
    if abs(lat) > 90:
        hint = " Are latitude and longitude swapped?" if abs(lon) <= 90 and abs(lat) <= 180 else ""
        raise ValueError(f"{lat:g} is not a latitude.{hint}")
    if abs(lon) > 180:
        raise ValueError(f"{lon:g} is not a longitude. Use -180 to 180, with west negative.")
    return Position(lat, lon)


def bearing_and_distance(origin: Position, target: Position) -> tuple[float, float]:
    """The bearing of the target in degrees from true north, and its distance in kilometres."""
    bearing_deg, _, metres = ELLIPSOID.inv(origin.lon, origin.lat, target.lon, target.lat)
    return float(bearing_deg), float(metres) / 1000


def distance_km(origin: Position, target: Position) -> float:
    return bearing_and_distance(origin, target)[1]


def travel(origin: Position, bearing_deg: ArrayLike, km: ArrayLike) -> tuple[Floats, Floats]:
    """The latitudes and longitudes reached. Longitudes run past 180, to keep a ring whole."""
    starts_and_steps = np.empty((4, *np.broadcast(bearing_deg, km).shape))
    starts_and_steps[0], starts_and_steps[1] = origin.lon, origin.lat
    starts_and_steps[2], starts_and_steps[3] = bearing_deg, np.multiply(km, 1000.0)
    lons, lats, _ = ELLIPSOID.fwd(*starts_and_steps)
    return np.asarray(lats), longitude_near(lons, origin.lon)


def longitude_near(lon: ArrayLike, near_lon: ArrayLike) -> Floats:
    """The same meridian, written within 180 degrees of another."""
    turns = np.round(np.subtract(lon, near_lon) / 360)
    return np.asarray(np.subtract(lon, 360 * turns))


def cartesian_km(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Earth-centred coordinates along a last axis. They have no seam at the antimeridian."""
    phi, lam = np.radians(lat), np.radians(lon)
    sin_phi = np.sin(phi)
    normal_km = _EQUATOR_KM / np.sqrt(1 - _ECCENTRICITY2 * sin_phi**2)
    axis_km = normal_km * np.cos(phi)
    polar_km = normal_km * (1 - _ECCENTRICITY2) * sin_phi
    return np.stack([axis_km * np.cos(lam), axis_km * np.sin(lam), polar_km], axis=-1)


def point_km(position: tuple[float, float]) -> tuple[float, float, float]:
    """`cartesian_km` for one position, at a tenth of the cost."""
    phi, lam = math.radians(position[0]), math.radians(position[1])
    normal_km = _EQUATOR_KM / math.sqrt(1 - _ECCENTRICITY2 * math.sin(phi) ** 2)
    axis_km, polar_km = normal_km * math.cos(phi), normal_km * (1 - _ECCENTRICITY2) * math.sin(phi)
    return axis_km * math.cos(lam), axis_km * math.sin(lam), polar_km


def position_at(point: Floats) -> Position:
    """The inverse of `point_km`, for a point on or just under the surface."""
    x, y, z = point.tolist()
    phi = math.atan2(z, math.hypot(x, y) * (1 - _ECCENTRICITY2))
    return Position(math.degrees(phi), math.degrees(math.atan2(y, x)))


def arc_km(chord_km: float) -> float:
    """The surface distance over a straight line: within 0.1 m of the geodesic out to 200 km."""
    return 2 * MEAN_RADIUS_KM * math.asin(min(1.0, chord_km / (2 * MEAN_RADIUS_KM)))
