"""Computes height above average terrain, by 73.684(d)."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wsdb_geo.earth import Floats, Position, travel
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import TerrainError

SITE_BEARINGS_DEG = np.arange(0.0, 360.0, 45.0)
# Every 100 m, which meets both the 50 points of 73.684(g) and the 10 a kilometre of 73.619(b).
SITE_RANGES_KM = np.linspace(3.2, 16.1, 130)
_TRUE_BEARINGS_DEG = np.linspace(0, 360, 13, endpoint=False)  # the series needs an odd number
_MOST_SERIES_LAT = 80


class Ground(NamedTuple):
    elevation_m: float
    average_terrain_m: float

    def haat_m(self, agl_m: float) -> float:
        return agl_m + (self.elevation_m - self.average_terrain_m)


def ground_at(terrain: Terrain, site: Position) -> Ground:
    """Returns a site's elevation and its average terrain over all 8 radials, water included."""
    elevation_m = terrain.elevation_m(site)
    if math.isnan(elevation_m):
        raise TerrainError(f"there is no terrain data at {site}. {remedy_for_gap(terrain, site)}")
    average_m = float(radial_averages_m(terrain, site, SITE_BEARINGS_DEG, SITE_RANGES_KM).mean())
    if math.isnan(average_m):
        lats, lons = radial_points(site, SITE_BEARINGS_DEG, SITE_RANGES_KM)
        at = np.isnan(terrain.radials.elevations_m(lats, lons)).argmax()
        gap = Position(round(lats.item(at), 4), round((lons.item(at) + 180) % 360 - 180, 4))
        raise TerrainError(
            f"terrain data is missing within {SITE_RANGES_KM[-1]} km of {site}, at {gap}."
            f" {remedy_for_gap(terrain, gap)}"
        )
    # To a millimetre: on flat ground, rounding noise must not lift 30 m into the next table row.
    return Ground(round(elevation_m, 3), round(average_m, 3))


def radial_averages_m(
    terrain: Terrain, site: Position, bearings_deg: Floats, ranges_km: Floats
) -> Floats:
    """Returns the mean elevation along each radial, or NaN where any of its terrain is missing."""
    lats, lons = radial_points(site, bearings_deg, ranges_km)
    averages_m: Floats = terrain.radials.elevations_m(lats, lons).mean(axis=1)
    return averages_m


def radial_points(site: Position, bearings_deg: Floats, ranges_km: Floats) -> tuple[Floats, Floats]:
    """Returns latitudes and longitudes, a row a radial, on parabolas true to 10 cm in 16 km."""
    far_km = ranges_km[-1]
    north_deg, east_deg = _offsets_deg(site, bearings_deg, [far_km / 2, far_km])
    t = ranges_km / far_km
    weights = np.array([4 * t * (1 - t), t * (2 * t - 1)])
    return site.lat + north_deg @ weights, site.lon + east_deg @ weights


def _offsets_deg(site: Position, bearings_deg: Floats, km: list[float]) -> tuple[Floats, Floats]:
    """Returns how far north and east each bearing leads, with a column for each distance.

    The offsets vary so smoothly with the bearing that a Fourier series through a few true points
    gives a station's 360 to well within a millimetre.
    """
    is_few = bearings_deg.size <= _TRUE_BEARINGS_DEG.size
    if is_few or km[-1] > SITE_RANGES_KM[-1] or abs(site.lat) > _MOST_SERIES_LAT:
        lats, lons = travel(site, bearings_deg[:, None], km)
        return lats - site.lat, lons - site.lon
    lats, lons = travel(site, _TRUE_BEARINGS_DEG[:, None], km)
    weights = _fourier_weights(np.asarray(bearings_deg, float).tobytes())
    return weights @ (lats - site.lat), weights @ (lons - site.lon)


@lru_cache(4)
def _fourier_weights(bearings_deg: bytes) -> Floats:
    """Returns the matrix that interpolates from the true bearings to these (an array's bytes)."""
    apart = np.radians(np.frombuffer(bearings_deg)[:, None] - _TRUE_BEARINGS_DEG)
    harmonics = np.arange(1, _TRUE_BEARINGS_DEG.size // 2 + 1)
    series: Floats = 1 + 2 * np.cos(apart[..., None] * harmonics).sum(axis=-1)
    return series / _TRUE_BEARINGS_DEG.size


def remedy_for_gap(terrain: Terrain, gap: Position) -> str:
    if window := next(terrain.windows_at(gap), None):
        return (
            f"{window.tile.path.name} has a void or impossible heights there."
            " Replace it, or add another tile of that place to the terrain folder, even a coarser."
        )
    region = f"{gap.lat:.2f},{gap.lon:.2f}"
    return f"Add tiles to the terrain folder, as with `wsdb fetch --region {region},{region}`."
