"""`haat.ground_at`, compiled. It takes the same samples, and leaves every hard case to that."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from wsdb_geo.compiled import compiled
from wsdb_geo.earth import ELLIPSOID, Floats, Position
from wsdb_geo.haat import SITE_BEARINGS_DEG, SITE_RANGES_KM, Ground, ground_at
from wsdb_geo.open_water import WaterTile
from wsdb_geo.panels import Panel
from wsdb_geo.provenance import site_provenance
from wsdb_geo.terrain import Terrain
from wsdb_geo.tiles import Elevations

SQUARES_IN_MEMORY = 10_000
HIGHEST_LAT = 80
_FAR_KM = float(SITE_RANGES_KM[-1])
_REACH_DEG = _FAR_KM / 108  # of latitude, with room for a radial's curve
_FLATTENING, _POLAR_KM = float(ELLIPSOID.f), float(ELLIPSOID.b) / 1000
_SAMPLES = len(SITE_BEARINGS_DEG) * len(SITE_RANGES_KM)


class _Square(NamedTuple):
    """What any site in one square degree may need."""

    panels: list[tuple[tuple[float, float, float, float], Panel, Floats]]
    """For radials, finest first, each with its bounds and grid."""
    has_one_copy: bool
    """Whether antennas stand on those same posts."""
    has_flaws: bool


class GroundSampler:
    """It is for use in one thread."""

    def __init__(self, terrain: Terrain) -> None:
        self._terrain = terrain
        self._square = lru_cache(SQUARES_IN_MEMORY)(self._square_at)
        # The latitude, longitude and elevation of each sample, and last of the site.
        self._samples = np.empty((_SAMPLES + 1, 3))
        _place(self._samples, 0.0, 0.0)
        for is_writable in (True, False):  # each is compiled apart
            (posts := np.zeros((2, 2), np.float32)).setflags(write=is_writable)
            _fill(self._samples, posts, np.ones(8))

    def ground_at(self, site: Position) -> Ground:
        lat, lon = site
        reach_lon = _REACH_DEG / math.cos(math.radians(lat))
        if abs(lat) < HIGHEST_LAT and abs(lon) + reach_lon < 180:
            square, posts_of = self._square(lat // 1, lon // 1), self._terrain.radials.posts
            _place(self._samples, float(lat), float(lon))
            for (south, north, west, east), panel, grid in square.panels:
                if (
                    south - _REACH_DEG < lat < north + _REACH_DEG
                    and west - reach_lon < lon < east + reach_lon
                ):
                    site_m, average_m = _fill(self._samples, posts_of(panel), grid)
                    if math.isnan(site_m + average_m):
                        continue
                    if not square.has_one_copy or isinstance(panel.tile, WaterTile):
                        site_m = round(self._terrain.elevation_m(site), 3)
                    if not math.isnan(site_m):
                        return Ground(site_m, average_m)
        return ground_at(self._terrain, site)

    def warnings_at(self, site: Position) -> tuple[str, ...]:
        """Those of `site_provenance`, at once where no tile has a flaw nearby."""
        has_flaws = self._square(site.lat // 1, site.lon // 1).has_flaws
        return site_provenance(self._terrain, site).warnings if has_flaws else ()

    def _square_at(self, south: float, west: float) -> _Square:
        terrain, reach_lat = self._terrain, 1.1 * _REACH_DEG
        reach_lon = reach_lat / math.cos(math.radians(min(abs(south) + 1, HIGHEST_LAT)))
        north, east = south + 1, west + 1
        around = south - reach_lat, north + reach_lat, west - reach_lon, east + reach_lon
        panels = terrain.radials.panels_over(*around)
        prepared = [terrain.prepared[each.tile] for each in panels if each.tile in terrain.prepared]
        # A tile that is not prepared yet, or cannot be, must fail only the sites that need it.
        is_ready = all(each.is_ready for each in prepared)
        return _Square(
            [(panel.bounds, panel, _grid_of(panel)) for panel in panels],
            has_one_copy=is_ready
            and all(
                terrain.prepared[panel.tile].has_one_copy(panel)
                for panel in terrain.panels_over(south, north, west, east)
            ),
            has_flaws=not is_ready
            or around[2] < -180
            or around[3] > 180
            or any(flaw.overlaps(*around) for each in prepared for flaw in each.flaws),
        )


def _grid_of(panel: Panel) -> Floats:
    return np.array([*panel.bounds, panel.north, panel.lat_step, panel.west, panel.lon_step], float)


@compiled
def _offset_deg(lat: float, bearing_deg: float, km: float) -> tuple[float, float]:
    """How far north and east a geodesic ends, by Vincenty's direct formulae (1975)."""
    f, bearing = _FLATTENING, math.radians(bearing_deg)
    sin_bearing, cos_bearing = math.sin(bearing), math.cos(bearing)
    tan_u = (1 - f) * math.tan(math.radians(lat))
    cos_u = 1 / math.sqrt(1 + tan_u * tan_u)
    sin_u, sin_alpha = tan_u * cos_u, cos_u * sin_bearing
    first_arc, cos2_alpha = math.atan2(tan_u, cos_bearing), 1 - sin_alpha * sin_alpha
    u2 = cos2_alpha * (1 / (1 - f) ** 2 - 1)
    a = 1 + u2 / 16384 * (4096 + u2 * (-768 + u2 * (320 - 175 * u2)))
    b = u2 / 1024 * (256 + u2 * (-128 + u2 * (74 - 47 * u2)))
    arc = spherical_arc = km / (_POLAR_KM * a)
    middle = 0.0
    for _ in range(3):  # each is a thousand times nearer, and the first is within 30 m
        middle = math.cos(2 * first_arc + arc)
        second_order = b / 4 * math.cos(arc) * (2 * middle * middle - 1)
        arc = spherical_arc + b * math.sin(arc) * (middle + second_order)
    sin_arc, cos_arc = math.sin(arc), math.cos(arc)
    across = math.hypot(sin_alpha, sin_u * sin_arc - cos_u * cos_arc * cos_bearing)
    end_lat = math.atan2(sin_u * cos_arc + cos_u * sin_arc * cos_bearing, (1 - f) * across)
    turn = math.atan2(sin_arc * sin_bearing, cos_u * cos_arc - sin_u * sin_arc * cos_bearing)
    c = f / 16 * cos2_alpha * (4 + f * (4 - 3 * cos2_alpha))
    turn -= (
        (1 - c)
        * f
        * sin_alpha
        * (arc + c * sin_arc * (middle + c * cos_arc * (2 * middle * middle - 1)))
    )
    return math.degrees(end_lat) - lat, math.degrees(turn)


@compiled
def _place(samples: Floats, lat: float, lon: float) -> None:
    """On the parabolas of `haat.radial_points`. Each radial west mirrors one east."""
    radials, ranges = len(SITE_BEARINGS_DEG), len(SITE_RANGES_KM)
    for radial in range(radials // 2 + 1):
        half_north, half_east = _offset_deg(lat, SITE_BEARINGS_DEG[radial], _FAR_KM / 2)
        far_north, far_east = _offset_deg(lat, SITE_BEARINGS_DEG[radial], _FAR_KM)
        for number in range(ranges):
            t = SITE_RANGES_KM[number] / _FAR_KM
            half_weight, far_weight = 4 * t * (1 - t), t * (2 * t - 1)
            north = half_north * half_weight + far_north * far_weight
            east = half_east * half_weight + far_east * far_weight
            for at, sign in (
                (-radial % radials * ranges + number, -1),
                (radial * ranges + number, 1),
            ):
                samples[at, 0], samples[at, 1], samples[at, 2] = (
                    lat + north,
                    lon + sign * east,
                    math.nan,
                )
    samples[_SAMPLES, 0], samples[_SAMPLES, 1], samples[_SAMPLES, 2] = lat, lon, math.nan


@compiled
def _fill(samples: Floats, posts: Elevations, grid: Floats) -> tuple[float, float]:
    """Gives those that lack one an elevation, as `Panel.interpolate` does.

    Returns the site's and the average, to a millimetre. They are NaN while any is still lacking.
    """
    south, north, west, east = grid[0], grid[1], grid[2], grid[3]
    top, rows_per_deg, left, columns_per_deg = grid[4], 1 / grid[5], grid[6], 1 / grid[7]
    last_y, last_x, total_m = posts.shape[0] - 1 - 1e-9, posts.shape[1] - 1 - 1e-9, 0.0
    for at in range(_SAMPLES + 1):
        lat, lon = samples[at, 0], samples[at, 1]
        if math.isnan(samples[at, 2]) and south <= lat <= north and west <= lon <= east:
            y = min(max((top - lat) * rows_per_deg, 0.0), last_y)
            x = min(max((lon - left) * columns_per_deg, 0.0), last_x)
            row, column = int(y), int(x)
            north_west, south_west = posts[row, column], posts[row + 1, column]
            upper = north_west + (posts[row, column + 1] - north_west) * (x - column)
            lower = south_west + (posts[row + 1, column + 1] - south_west) * (x - column)
            samples[at, 2] = upper + (lower - upper) * (y - row)
        if at < _SAMPLES:
            total_m += samples[at, 2]
    return np.rint(samples[_SAMPLES, 2] * 1000) / 1000, np.rint(total_m / _SAMPLES * 1000) / 1000
