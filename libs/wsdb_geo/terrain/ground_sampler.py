"""Computes `haat.ground_at` in compiled code, from the same samples. Hard cases go to that."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from wsdb_geo.compiled import compiled
from wsdb_geo.earth import Floats, Position, travel
from wsdb_geo.terrain.haat import SITE_BEARINGS_DEG, SITE_RANGES_KM, Ground, ground_at
from wsdb_geo.terrain.open_water import WaterTile
from wsdb_geo.terrain.provenance import site_provenance
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tile_windows import TileWindow
from wsdb_geo.terrain.tiles import Elevations

SQUARES_IN_MEMORY = 10_000
HIGHEST_LAT = 80
POLYNOMIAL_TERMS = 6
_FAR_KM = float(SITE_RANGES_KM[-1])
_REACH_DEG = _FAR_KM / 108  # of latitude, with room for a radial's curve
# In long strides, so that the processor fetches many rows of posts at once.
_SHARES = np.concatenate([SITE_RANGES_KM[start::13] for start in range(13)]) / _FAR_KM
_SAMPLES = len(SITE_BEARINGS_DEG) * len(SITE_RANGES_KM)


class _Square(NamedTuple):
    """Holds what sampling the ground needs for any site in one square degree."""

    windows: list[tuple[tuple[float, float, float, float], TileWindow, Floats]]
    """These are the windows for radials, finest first, each with its bounds and grid."""
    has_one_copy: bool
    """This is true if antennas stand on the same posts that radials use."""
    has_flaws: bool
    polynomials: Floats
    only_window: tuple[TileWindow, Floats] | None
    """This window, if there is one, holds every site in the square and all of their radials."""


class GroundSampler:
    """Finds a site's elevation and average terrain quickly. It is for use in one thread."""

    def __init__(self, terrain: Terrain) -> None:
        self._terrain = terrain
        terrain.radials.keep_many()
        self._square = lru_cache(SQUARES_IN_MEMORY)(self._square_at)
        # The latitude, longitude and elevation of each sample, and last of the site.
        self._samples = np.empty((_SAMPLES + 1, 3))
        self._polynomials = cache(_radial_polynomials)
        _place(self._samples, polynomials := self._polynomials(0), 0.0, 0.0)
        for is_writable in (True, False):  # each is compiled apart
            (posts := np.zeros((3, 3), np.float32)).setflags(write=is_writable)
            _fill(self._samples, posts, np.ones(8))
            _within_one(polynomials, 0.0, 0.0, posts, np.array([0, 0, 0, 0, 1, 1, -1, 1], float))

    def ground_at(self, site: Position) -> Ground:
        lat, lon = float(site[0]), float(site[1])
        if only := (square := self._square(lat // 1, lon // 1)).only_window:
            posts = self._terrain.radials.posts(only[0])
            site_m, average_m = _within_one(square.polynomials, lat, lon, posts, only[1])
            if not math.isnan(site_m + average_m):
                return Ground(site_m, average_m)
        reach_lon = _REACH_DEG / math.cos(math.radians(lat))
        if abs(lat) < HIGHEST_LAT and abs(lon) + reach_lon < 180:
            posts_of = self._terrain.radials.posts
            polynomials, is_placed = square.polynomials, False
            for (south, north, west, east), window, grid in square.windows:
                # How far inside the posts the site is, in lengths of a radial.
                depth = min(lat - south, north - lat) / _REACH_DEG
                depth = min(depth, min(lon - west, east - lon) / reach_lon)
                if depth <= -1:
                    continue
                if not is_placed and depth > 1 + (grid.item(5) + grid.item(7)) / _REACH_DEG:
                    site_m, average_m = _within_one(polynomials, lat, lon, posts_of(window), grid)
                    if not math.isnan(site_m + average_m):
                        return self._ground(square, window, site, site_m, average_m)
                if not is_placed:
                    is_placed = True
                    _place(self._samples, polynomials, lat, lon)
                site_m, average_m = _fill(self._samples, posts_of(window), grid)
                if not math.isnan(site_m + average_m):
                    return self._ground(square, window, site, site_m, average_m)
        return ground_at(self._terrain, site)

    def _ground(
        self, square: _Square, window: TileWindow, site: Position, site_m: float, average_m: float
    ) -> Ground:
        if not square.has_one_copy or isinstance(window.tile, WaterTile):
            site_m = round(self._terrain.elevation_m(site), 3)
        return ground_at(self._terrain, site) if math.isnan(site_m) else Ground(site_m, average_m)

    def squares(self) -> list[Position]:
        """Lists the south-west corner of each square degree that the tiles cover."""
        corners = {
            Position(float(lat), float(lon))
            for south, north, west, east in self._terrain.window_bounds.tolist()
            for lat in range(round(south), round(north))
            for lon in range(round(west), round(east))
        }
        return sorted(corners)[:SQUARES_IN_MEMORY]

    def prepare(self, corner: Position) -> None:
        """Works out a square degree's windows ahead of time, so that its first site is quick."""
        self._square(*corner)

    def warnings_at(self, site: Position) -> tuple[str, ...]:
        """Returns a site's warnings from `site_provenance`, skipping it if no flaw is near."""
        has_flaws = self._square(site.lat // 1, site.lon // 1).has_flaws
        return site_provenance(self._terrain, site).warnings if has_flaws else ()

    def _square_at(self, south: float, west: float) -> _Square:
        terrain, reach_lat = self._terrain, 1.1 * _REACH_DEG
        reach_lon = reach_lat / math.cos(math.radians(min(abs(south) + 1, HIGHEST_LAT)))
        north, east = south + 1, west + 1
        around = south - reach_lat, north + reach_lat, west - reach_lon, east + reach_lon
        windows = terrain.radials.windows_over(*around)
        prepared = [
            terrain.prepared[each.tile] for each in windows if each.tile in terrain.prepared
        ]
        # A tile that is not prepared yet, or cannot be, must fail only the sites that need it.
        is_ready = all(each.is_ready for each in prepared)
        has_one_copy = is_ready and all(
            terrain.prepared[window.tile].has_one_copy(window)
            for window in terrain.windows_over(south, north, west, east)
        )
        is_simple = (
            has_one_copy
            and abs(south) < HIGHEST_LAT - 1
            and windows
            and _holds(windows[0], *around)
        )
        return _Square(
            [(window.bounds, window, _grid_of(window)) for window in windows],
            has_one_copy=has_one_copy,
            has_flaws=not is_ready
            or around[2] < -180
            or around[3] > 180
            or any(flaw.overlaps(*around) for each in prepared for flaw in each.flaws),
            polynomials=self._polynomials(min(max(south, -HIGHEST_LAT), HIGHEST_LAT)),
            only_window=(windows[0], _grid_of(windows[0])) if is_simple else None,
        )


def _holds(window: TileWindow, south: float, north: float, west: float, east: float) -> bool:
    """Says whether a window holds a box with a post to spare: `_within_one` checks no index."""
    own_south, own_north, own_west, own_east = window.bounds
    return (
        not isinstance(window.tile, WaterTile)
        and min(south - own_south, own_north - north) > window.lat_step
        and min(west - own_west, own_east - east) > window.lon_step
    )


def _grid_of(window: TileWindow) -> Floats:
    return np.array(
        [*window.bounds, window.north, window.lat_step, window.west, window.lon_step], float
    )


def _radial_polynomials(south: float) -> Floats:
    """Fits polynomials in a site's latitude to the offsets of each radial's middle and end.

    They hold for one degree, to well under a millimetre, and save solving 16 geodesics for a site.
    The axes are the power, the radial, middle or end, and north or east.
    """
    nodes = (np.polynomial.chebyshev.chebpts1(POLYNOMIAL_TERMS) + 1) / 2
    offsets = []
    for lat in south + nodes:
        lats, lons = travel(Position(lat, 0), SITE_BEARINGS_DEG[:, None], [_FAR_KM / 2, _FAR_KM])
        offsets.append(np.stack([lats - lat, lons], axis=-1).ravel())
    powers = np.polynomial.polynomial.polyfit(nodes, offsets, POLYNOMIAL_TERMS - 1)
    return np.ascontiguousarray(powers, np.float64).reshape(
        POLYNOMIAL_TERMS, len(SITE_BEARINGS_DEG), 2, 2
    )


@compiled
def _parabola(polynomials: Floats, lat: float, radial: int, axis: int) -> tuple[float, float]:
    """Returns a and b, where a radial's offset is a t + b t^2 at a share t of its length."""
    share, middle, end = lat - math.floor(lat), 0.0, 0.0
    for power in range(POLYNOMIAL_TERMS - 1, -1, -1):
        middle = middle * share + polynomials[power, radial, 0, axis]
        end = end * share + polynomials[power, radial, 1, axis]
    return 4 * middle - end, 2 * end - 4 * middle


@compiled
def _between_posts(posts: Elevations, y: float, x: float) -> float:
    row, column = int(y), int(x)
    # Unsigned, which saves a test at every index.
    north, south, west, east = (
        np.uint64(row),
        np.uint64(row + 1),
        np.uint64(column),
        np.uint64(column + 1),
    )
    upper = posts[north, west] + (posts[north, east] - posts[north, west]) * (x - column)
    lower = posts[south, west] + (posts[south, east] - posts[south, west]) * (x - column)
    return float(upper + (lower - upper) * (y - row))


@compiled
def _within_one(
    polynomials: Floats, lat: float, lon: float, posts: Elevations, grid: Floats
) -> tuple[float, float]:
    """Does `_place` and `_fill` in one pass, for a site whose radials end well inside the posts."""
    rows_per_deg, columns_per_deg = 1 / grid[5], 1 / grid[7]
    y, x, total_m = (grid[4] - lat) * rows_per_deg, (lon - grid[6]) * columns_per_deg, 0.0
    for radial in range(len(SITE_BEARINGS_DEG)):
        north, north_bend = _parabola(polynomials, lat, radial, 0)
        east, east_bend = _parabola(polynomials, lat, radial, 1)
        north, north_bend = north * rows_per_deg, north_bend * rows_per_deg
        east, east_bend = east * columns_per_deg, east_bend * columns_per_deg
        for t in _SHARES:
            total_m += _between_posts(
                posts, y - t * (north + t * north_bend), x + t * (east + t * east_bend)
            )
    site_m = _between_posts(posts, y, x)
    return np.rint(site_m * 1000) / 1000, np.rint(total_m / _SAMPLES * 1000) / 1000


@compiled
def _place(samples: Floats, polynomials: Floats, lat: float, lon: float) -> None:
    for radial in range(len(SITE_BEARINGS_DEG)):
        north, north_bend = _parabola(polynomials, lat, radial, 0)
        east, east_bend = _parabola(polynomials, lat, radial, 1)
        for at, t in enumerate(_SHARES, radial * len(_SHARES)):
            samples[at, 0] = lat + t * (north + t * north_bend)
            samples[at, 1], samples[at, 2] = lon + t * (east + t * east_bend), math.nan
    samples[_SAMPLES, 0], samples[_SAMPLES, 1], samples[_SAMPLES, 2] = lat, lon, math.nan


@compiled
def _fill(samples: Floats, posts: Elevations, grid: Floats) -> tuple[float, float]:
    """Gives an elevation to each sample that lacks one, as `TileWindow.interpolate` does.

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
            samples[at, 2] = _between_posts(posts, y, x)
        if at < _SAMPLES:
            total_m += samples[at, 2]
    return np.rint(samples[_SAMPLES, 2] * 1000) / 1000, np.rint(total_m / _SAMPLES * 1000) / 1000
