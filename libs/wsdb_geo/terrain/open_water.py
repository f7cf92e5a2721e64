"""Supplies open water as the terrain of last resort, because most sets have no tile out at sea."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from wsdb_geo.maps import posts_inside, waters_near
from wsdb_geo.terrain.tile_windows import TileWindow
from wsdb_geo.terrain.tiles import Elevations, Tile

SIDE_DEG, POSTS_PER_DEGREE = 5, 100
REACH_DEG = 0.6  # of a radial, even in longitude in Alaska


class WaterTile(Tile):
    """Gives the surface of the sea and the Great Lakes by the bundled map, and a void on land."""

    def _read(self, rows: range, columns: range) -> Elevations:
        window = TileWindow(self, rows, columns)
        metres = np.full((len(rows), len(columns)), np.nan, np.float32)
        for water in waters_near(window):
            metres[posts_inside(water.area, window)] = water.surface_m
        return metres


def water_tiles_around(windows: Iterable[TileWindow]) -> list[WaterTile]:
    def starts(least: float, most: float) -> range:
        first, last = int((least - REACH_DEG) // SIDE_DEG), int((most + REACH_DEG) // SIDE_DEG)
        return range(first * SIDE_DEG, (last + 1) * SIDE_DEG, SIDE_DEG)

    corners = {
        (lat, (lon + 180) % 360 - 180)
        for south, north, west, east in (window.bounds for window in windows)
        for lat in starts(south, north)
        for lon in starts(west, east)
    }
    step, posts = 1 / POSTS_PER_DEGREE, SIDE_DEG * POSTS_PER_DEGREE + 1
    return [
        WaterTile(Path("open water"), south + SIDE_DEG, west, step, step, posts, posts)
        for south, west in sorted(corners)
    ]
