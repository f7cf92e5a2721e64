"""Tiles are read in panels, so that a file of any size fits in a bounded cache."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wsdb_geo.earth import Floats
from wsdb_geo.tiles import Elevations, Tile

PANEL_CELLS = 1200


@dataclass(frozen=True, eq=False)
class Panel:
    tile: Tile
    rows: range
    columns: range

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """South, north, west and east. A tile's outer posts stand for half a cell around them."""
        tile = self.tile
        top, bottom = _span(self.rows, tile.rows)
        left, right = _span(self.columns, tile.columns)
        return (
            tile.north - bottom * tile.lat_step,
            tile.north - top * tile.lat_step,
            tile.west + left * tile.lon_step,
            tile.west + right * tile.lon_step,
        )

    def read(self) -> Elevations:
        return np.ascontiguousarray(self.tile.read(self.rows, self.columns))

    def row_at(self, lats: Floats) -> Floats:
        rows = (self.tile.north - lats) / self.tile.lat_step - self.rows.start
        return rows.clip(0, len(self.rows) - 1 - 1e-9)

    def column_at(self, lons: Floats) -> Floats:
        columns = (lons - self.tile.west) / self.tile.lon_step - self.columns.start
        return columns.clip(0, len(self.columns) - 1 - 1e-9)

    def interpolate(self, posts: Elevations, lats: Floats, lons: Floats) -> Floats:
        y, x, width = self.row_at(lats), self.column_at(lons), len(self.columns)
        row, column = y.astype(np.intp), x.astype(np.intp)
        y -= row
        x -= column
        first, take = row * width + column, posts.ravel().take
        north_west, south_west = take(first), take(first + width)
        north = north_west + (take(first + 1) - north_west) * x
        south = south_west + (take(first + width + 1) - south_west) * x
        return np.asarray(north + (south - north) * y, float)


def panels_of(tile: Tile) -> Iterator[Panel]:
    """Neighbouring panels share a line of posts, so that interpolation never needs two."""
    for row in range(0, tile.rows - 1, PANEL_CELLS):
        for column in range(0, tile.columns - 1, PANEL_CELLS):
            rows = range(row, min(row + PANEL_CELLS + 1, tile.rows))
            yield Panel(tile, rows, range(column, min(column + PANEL_CELLS + 1, tile.columns)))


def _span(posts: range, count: int) -> tuple[float, float]:
    margin = 0.5 + 1e-6  # a hair more, so that rounding leaves no gap between two tiles
    return posts[0] or -margin, posts[-1] + (margin if posts.stop == count else 0)
