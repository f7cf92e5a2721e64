"""Tells where the database may answer: the United States and its territorial sea."""

from functools import cache, lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_geo.earth import Position, travel
from wsdb_geo.maps import bundled_map
from wsdb_geo.terrain.tile_set import Terrain

FINE_STEP_DEG = 3.01 / 3600
SQUARE_SIDES_DEG, SQUARES_IN_MEMORY = (1, 1 / 8), 50_000


def bundled_outline() -> BaseGeometry:
    """Returns the US outline from tools/build_outline.py. It errs outward by a few kilometres."""
    return bundled_map("us_outline")


def is_open_water(terrain: Terrain, position: Position) -> bool:
    """Says whether a position is on the mapped sea or Great Lakes, or on dead level terrain."""
    if not _land().covers(position):
        return True
    if terrain.finest_step_deg(position) > FINE_STEP_DEG:
        return False
    lats, lons = travel(position, np.arange(0, 360, 30), np.array([[0.1], [0.25], [0.5]]))
    return bool(np.ptp(terrain.elevations_m(lats, lons)) == 0)


def is_covered(boundary: BaseGeometry, position: Position) -> bool:
    shapely.prepare(boundary)
    return bool(shapely.intersects_xy(boundary, position.lon, position.lat))


def likely_slip(boundary: BaseGeometry, position: Position) -> str:
    """Returns a hint if a common typing mistake would explain a position outside the boundary."""
    lat, lon = position
    if is_covered(boundary, Position(lon, lat)):
        return " Are latitude and longitude swapped?"
    if is_covered(boundary, Position(lat, -lon)):
        return " West longitude is negative."
    return ""


class Coverage:
    """Tells whether a boundary covers a position, and is quick for one far from its edge."""

    def __init__(self, boundary: BaseGeometry) -> None:
        shapely.prepare(boundary)
        self.boundary = boundary
        self._covers_square = lru_cache(SQUARES_IN_MEMORY)(self._test_square)

    def covers(self, position: Position) -> bool:
        lat, lon = position
        for side_deg in SQUARE_SIDES_DEG:
            if self._covers_square(
                lat // side_deg * side_deg, lon // side_deg * side_deg, side_deg
            ):
                return True
        return is_covered(self.boundary, position)

    def _test_square(self, south: float, west: float, side_deg: float) -> bool:
        return self.boundary.contains_properly(
            shapely.box(west, south, west + side_deg, south + side_deg)
        )


@cache
def _land() -> Coverage:
    return Coverage(bundled_map("us_land"))
