"""Single positions on GRS 80. It needs only the standard library, so that a radio can use it."""

import math
from typing import NamedTuple

MEAN_RADIUS_KM = 6371.0
_EQUATOR_M = 6378137.0
_POLE_M = _EQUATOR_M * (1 - 1 / 298.257222101)
EQUATOR_KM, ECCENTRICITY2 = _EQUATOR_M / 1000, 1 - _POLE_M**2 / _EQUATOR_M**2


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


def point_km(position: tuple[float, float]) -> tuple[float, float, float]:
    """Earth-centred coordinates. For one position it costs a tenth of `cartesian_km`."""
    phi, lam = math.radians(position[0]), math.radians(position[1])
    normal_km = EQUATOR_KM / math.sqrt(1 - ECCENTRICITY2 * math.sin(phi) ** 2)
    axis_km, polar_km = normal_km * math.cos(phi), normal_km * (1 - ECCENTRICITY2) * math.sin(phi)
    return axis_km * math.cos(lam), axis_km * math.sin(lam), polar_km


def arc_km(chord_km: float) -> float:
    """The surface distance over a straight line: within 0.1 m of the geodesic out to 200 km."""
    return 2 * MEAN_RADIUS_KM * math.asin(min(1.0, chord_km / (2 * MEAN_RADIUS_KM)))
