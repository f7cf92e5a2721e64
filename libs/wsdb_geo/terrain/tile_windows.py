"""Cuts tiles into windows, so that a file of any size can be read through a bounded cache."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wsdb_geo.earth import Floats
from wsdb_geo.terrain.tiles import Elevations, Tile

WINDOW_CELLS = 1200


@dataclass(frozen=True, eq=False)
class TileWindow:
    """A rectangle of a tile's posts. Ranges with a step take only every so many of them."""

    tile: Tile
    rows: range
    columns: range

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """Returns south, north, west and east. A tile reaches half a cell past its outer posts."""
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
        rows, columns = (range(each.start, each.stop) for each in (self.rows, self.columns))
        return np.ascontiguousarray(self.thin(self.tile.read(rows, columns)))

    def thinned(self, factor: int) -> "TileWindow":
        """Returns a window on the same ground, with one post in `factor` each way."""
        rows, columns = (
            range(each.start, each.stop + -(len(each) - 1) % factor, factor)
            for each in (self.rows, self.columns)
        )
        return TileWindow(self.tile, rows, columns)

    def thin(self, posts: Elevations) -> Elevations:
        """Picks this window's posts from all that it spans. One past the edge repeats the edge."""
        for axis, own in enumerate((self.rows, self.columns)):
            if own.step > 1:
                posts = posts.take(np.arange(len(own)) * own.step, axis, mode="clip")
        return posts

    @property
    def north(self) -> float:
        """Returns the latitude of the window's first post."""
        return self.tile.north - self.rows.start * self.tile.lat_step

    @property
    def west(self) -> float:
        return self.tile.west + self.columns.start * self.tile.lon_step

    @property
    def lat_step(self) -> float:
        return self.tile.lat_step * self.rows.step

    @property
    def lon_step(self) -> float:
        return self.tile.lon_step * self.columns.step

    def row_at(self, lats: Floats) -> Floats:
        rows = (self.north - lats) / self.lat_step
        return rows.clip(0, len(self.rows) - 1 - 1e-9)

    def column_at(self, lons: Floats) -> Floats:
        columns = (lons - self.west) / self.lon_step
        return columns.clip(0, len(self.columns) - 1 - 1e-9)

    def interpolate(self, posts: Elevations, lats: Floats, lons: Floats) -> Floats:
        y, x, width = self.row_at(lats), self.column_at(lons), len(self.columns)
        row, column = np.floor(y), np.floor(x)
        y -= row
        x -= column
        first, flat = (row * width + column).astype(np.intp), posts.ravel()
        north_west, south_west = flat.take(first), flat[width:].take(first)
        # In place, since a station's radials have 18,000 points.
        north: Floats = (flat[1:].take(first) - north_west) * x
        north += north_west
        x *= flat[width + 1 :].take(first) - south_west
        x += south_west
        x -= north
        x *= y
        north += x
        return north


def windows_of(tile: Tile, cells: int = WINDOW_CELLS) -> Iterator[TileWindow]:
    """Cuts a tile into windows. Neighbours share a line of posts, so no point needs two."""
    for row in range(0, tile.rows - 1, cells):
        for column in range(0, tile.columns - 1, cells):
            rows = range(row, min(row + cells + 1, tile.rows))
            yield TileWindow(tile, rows, range(column, min(column + cells + 1, tile.columns)))


def _span(posts: range, count: int) -> tuple[float, float]:
    margin = 0.5 + 1e-6  # a hair more, so that rounding leaves no gap between two tiles
    return posts[0] or -margin, count - 1 + margin if posts.stop >= count else posts[-1]
