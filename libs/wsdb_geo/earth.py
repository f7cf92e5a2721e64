"""Positions on the ellipsoid. NAD 83 and WGS 84 differ by a metre or two, and count as one."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Geod

from wsdb_geo.positions import (
    ECCENTRICITY2,
    EQUATOR_KM,
    MEAN_RADIUS_KM,
    Position,
    arc_km,
    checked_position,
    point_km,
)

__all__ = [
    "ELLIPSOID",
    "MEAN_RADIUS_KM",
    "Floats",
    "Position",
    "arc_km",
    "bearing_and_distance",
    "cartesian_km",
    "checked_position",
    "distance_km",
    "longitude_near",
    "point_km",
    "position_at",
    "travel",
]

Floats = NDArray[np.float64]

ELLIPSOID = Geod(ellps="GRS80")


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
    normal_km = EQUATOR_KM / np.sqrt(1 - ECCENTRICITY2 * sin_phi**2)
    axis_km = normal_km * np.cos(phi)
    polar_km = normal_km * (1 - ECCENTRICITY2) * sin_phi
    return np.stack([axis_km * np.cos(lam), axis_km * np.sin(lam), polar_km], axis=-1)


def position_at(point: Floats) -> Position:
    """The inverse of `point_km`, for a point on or just under the surface."""
    x, y, z = point.tolist()
    phi = math.atan2(z, math.hypot(x, y) * (1 - ECCENTRICITY2))
    return Position(math.degrees(phi), math.degrees(math.atan2(y, x)))
