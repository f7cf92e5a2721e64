"""Ground elevation from a folder of tiles: the finest that covers each point, read on demand."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from wsdb_geo.earth import Floats, Position
from wsdb_geo.tiles import Elevations, TerrainError, Tile, is_tile, open_tile

# Tiles are read in panels, so that one file of any size fits in a bounded cache (about 550 MB).
PANEL_CELLS = 1200
PANELS_IN_MEMORY = 96


@dataclass(frozen=True, eq=False)
class _Panel:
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

    def interpolate(self, posts: Elevations, lats: Floats, lons: Floats) -> Floats:
        tile, (height, width) = self.tile, posts.shape
        y = ((tile.north - lats) / tile.lat_step - self.rows.start).clip(0, height - 1 - 1e-9)
        x = ((lons - tile.west) / tile.lon_step - self.columns.start).clip(0, width - 1 - 1e-9)
        row, column = y.astype(np.intp), x.astype(np.intp)
        y -= row
        x -= column
        first, take = row * width + column, posts.ravel().take
        north_west, south_west = take(first), take(first + width)
        north = north_west + (take(first + 1) - north_west) * x
        south = south_west + (take(first + width + 1) - south_west) * x
        metres: Floats = north + (south - north) * y
        return metres


class Terrain:
    def __init__(self, tiles: Iterable[Tile] = ()) -> None:
        self.tiles = sorted(tiles, key=lambda tile: (tile.lat_step * tile.lon_step, tile.path))
        self._panels = [panel for tile in self.tiles for panel in _panels_of(tile)]
        self._bounds = np.array([panel.bounds for panel in self._panels]).reshape(-1, 4)
        self._posts = lru_cache(PANELS_IN_MEMORY)(_Panel.read)

    @classmethod
    def from_folder(cls, folder: Path) -> "Terrain":
        if not folder.is_dir():
            raise TerrainError(f"the terrain folder {folder} does not exist")
        if not (paths := [path for path in folder.rglob("*") if is_tile(path)]):
            raise TerrainError(f"the terrain folder {folder} has no .tif, .hgt or .hgt.gz tiles")
        return cls(map(open_tile, paths))

    def fingerprint(self) -> bytes:
        """Changes when a tile is added, removed or rewritten."""
        files = [(tile.path.name, tile.path.stat()) for tile in self.tiles]
        stamps = [(name, stat.st_size, stat.st_mtime_ns) for name, stat in files]
        return hashlib.sha256(repr(stamps).encode()).digest()

    def elevations_m(self, lats: Floats, lons: Floats) -> Floats:
        """Interpolated linearly (73.684(g)); NaN where no tile has data."""
        west_lon, east_lon = lons.min(), lons.max()
        if west_lon < -180 or east_lon > 180:
            return self.elevations_m(lats, (lons + 180) % 360 - 180)
        south_lat, north_lat = lats.min(), lats.max()
        souths, norths, wests, easts = self._bounds.T
        overlaps = (souths <= north_lat) & (norths >= south_lat)
        overlaps &= (wests <= east_lon) & (easts >= west_lon)

        metres = np.full(lats.shape, np.nan)
        for order, index in enumerate(np.flatnonzero(overlaps)):
            panel, (south, north, west, east) = self._panels[index], self._bounds[index]
            holds_all = south <= south_lat and north >= north_lat
            if order == 0 and holds_all and west <= west_lon and east >= east_lon:
                metres = panel.interpolate(self._posts(panel), lats, lons)
                continue
            inside = (lats >= south) & (lats <= north) & (lons >= west) & (lons <= east)
            if (wanted := inside & np.isnan(metres)).any():
                metres[wanted] = panel.interpolate(self._posts(panel), lats[wanted], lons[wanted])
        return metres

    def elevation_m(self, position: Position) -> float:
        """NaN where no tile has data."""
        return float(self.elevations_m(np.array([position.lat]), np.array([position.lon]))[0])


def _panels_of(tile: Tile) -> Iterator[_Panel]:
    """Neighbouring panels share a line of posts, so that interpolation never needs two."""
    for row in range(0, tile.rows - 1, PANEL_CELLS):
        for column in range(0, tile.columns - 1, PANEL_CELLS):
            rows = range(row, min(row + PANEL_CELLS + 1, tile.rows))
            yield _Panel(tile, rows, range(column, min(column + PANEL_CELLS + 1, tile.columns)))


def _span(posts: range, count: int) -> tuple[float, float]:
    margin = 0.5 + 1e-6  # a hair more, so that rounding leaves no gap between two tiles
    return posts[0] or -margin, posts[-1] + (margin if posts.stop == count else 0)
