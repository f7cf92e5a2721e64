"""Height above average terrain, by 73.684(d)."""

import math
from typing import NamedTuple

import numpy as np

from wsdb_geo.earth import Floats, Position, travel
from wsdb_geo.terrain import Terrain
from wsdb_geo.tiles import TerrainError

SITE_BEARINGS_DEG = np.arange(0.0, 360.0, 45.0)
# Every 100 m, which meets both the 50 points of 73.684(g) and the 10 a kilometre of 73.619(b).
SITE_RANGES_KM = np.linspace(3.2, 16.1, 130)


class Ground(NamedTuple):
    elevation_m: float
    average_terrain_m: float

    def haat_m(self, agl_m: float) -> float:
        return agl_m + (self.elevation_m - self.average_terrain_m)


def ground_at(terrain: Terrain, site: Position) -> Ground:
    """All eight radials count, water included: a device has no contour to excuse one."""
    elevation_m = terrain.elevation_m(site)
    if math.isnan(elevation_m):
        raise TerrainError(f"there is no terrain data at {site}. {_remedy(terrain, site)}")
    average_m = float(radial_averages_m(terrain, site, SITE_BEARINGS_DEG, SITE_RANGES_KM).mean())
    if math.isnan(average_m):
        lats, lons = radial_points(site, SITE_BEARINGS_DEG, SITE_RANGES_KM)
        at = np.isnan(terrain.radials.elevations_m(lats, lons)).argmax()
        gap = Position(round(lats.item(at), 4), round((lons.item(at) + 180) % 360 - 180, 4))
        raise TerrainError(
            f"terrain data is missing within {SITE_RANGES_KM[-1]} km of {site}, at {gap}."
            f" {_remedy(terrain, gap)}"
        )
    # To a millimetre: on flat ground, rounding noise must not lift 30 m into the next table row.
    return Ground(round(elevation_m, 3), round(average_m, 3))


def radial_averages_m(
    terrain: Terrain, site: Position, bearings_deg: Floats, ranges_km: Floats
) -> Floats:
    """The mean elevation along each radial; NaN where any of its terrain is missing."""
    lats, lons = radial_points(site, bearings_deg, ranges_km)
    averages_m: Floats = terrain.radials.elevations_m(lats, lons).mean(axis=1)
    return averages_m


def radial_points(site: Position, bearings_deg: Floats, ranges_km: Floats) -> tuple[Floats, Floats]:
    """A parabola through three true points follows a 16 km geodesic to 10 cm, 25 times faster."""
    far_km = ranges_km[-1]
    lats, lons = travel(site, bearings_deg[:, None], [far_km / 2, far_km])
    t = ranges_km / far_km
    weights = np.array([4 * t * (1 - t), t * (2 * t - 1)])
    return site.lat + (lats - site.lat) @ weights, site.lon + (lons - site.lon) @ weights


def _remedy(terrain: Terrain, gap: Position) -> str:
    if window := next(terrain.windows_at(gap), None):
        return (
            f"{window.tile.path.name} has a void or impossible heights there."
            " Replace it, or add another tile of that place to the terrain folder, even a coarser."
        )
    region = f"{gap.lat:.2f},{gap.lon:.2f}"
    return f"Add tiles to the terrain folder, as with `wsdb fetch --region {region},{region}`."
