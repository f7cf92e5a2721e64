"""The ground along paths, as evenly spaced posts."""

import math
from typing import NamedTuple

import numpy as np

from wsdb_geo.earth import Floats, Position, bearing_and_distance, travel
from wsdb_geo.terrain.haat import remedy_for_gap
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import TerrainError

POST_SPACING_M = 100
LEAST_INTERVALS = 2  # the model looks for a horizon between the two ends
SHORTEST_PATH_KM = 0.01  # two antennas on one mast are taken to be this far apart
# A polynomial through this many true points follows 300 km of a geodesic to about a metre.
_NODES = np.linspace(0, 1, 5)
_FROM_NODES = np.linalg.inv(np.vander(_NODES))


class Profiles(NamedTuple):
    """Paths that have the same number of posts, each from its transmitter to its receiver."""

    ground_m: Floats
    """Metres above sea level, with a row for each path."""
    step_m: Floats
    """The distance between the posts of each path."""


class Posts(NamedTuple):
    """The places of some paths' posts, with a row for each path."""

    lats: Floats
    lons: Floats
    step_m: Floats


def posts_from(origin: Position, bearings_deg: Floats, km: Floats, intervals: int) -> Posts:
    """The posts of paths that leave one place on these bearings, and are this long."""
    km = np.maximum(km, SHORTEST_PATH_KM)
    lats, lons = travel(origin, bearings_deg[:, None], km[:, None] * _NODES)
    weights = (np.vander(np.linspace(0, 1, intervals + 1), _NODES.size) @ _FROM_NODES).T
    return Posts(lats @ weights, lons @ weights, 1000 * km / intervals)


def posts_between(start: Position, end: Position) -> Posts:
    bearing_deg, km = bearing_and_distance(start, end)
    intervals = max(LEAST_INTERVALS, math.ceil(1000 * km / POST_SPACING_M))
    return posts_from(start, np.array([bearing_deg]), np.array([km]), intervals)


def profile_between(terrain: Terrain, start: Position, end: Position) -> Profiles:
    """One path, with a post about every 100 m. Raises TerrainError where terrain is missing."""
    return whole_profiles(terrain, posts_between(start, end))


def whole_profiles(terrain: Terrain, posts: Posts) -> Profiles:
    """Samples the finest tiles, and open water beyond them. Any other gap raises TerrainError."""
    ground_m = terrain.elevations_m(posts.lats, posts.lons)
    if (is_lacking := np.isnan(ground_m)).any():
        lats, lons = posts.lats[is_lacking], posts.lons[is_lacking]
        ground_m[is_lacking] = terrain.radials.elevations_m(lats, lons)
    if (incomplete := np.flatnonzero(np.isnan(ground_m).any(axis=1))).size:
        gap = first_gap(posts, ground_m, incomplete.item(0))
        raise TerrainError(
            f"terrain data is missing on the path, at {gap}. {remedy_for_gap(terrain, gap)}"
        )
    return Profiles(ground_m, posts.step_m)


def first_gap(posts: Posts, ground_m: Floats, path: int) -> Position:
    """The place of the first post of a path that has no height."""
    at = path, int(np.isnan(ground_m[path]).argmax())
    return Position(
        round(posts.lats.item(at), 4), round((posts.lons.item(at) + 180) % 360 - 180, 4)
    )
