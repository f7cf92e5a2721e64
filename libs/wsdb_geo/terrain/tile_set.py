"""Gives ground elevation from a folder of tiles, using the finest that covers each point."""

import hashlib
import math
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from wsdb_geo.earth import Floats, Position
from wsdb_geo.terrain.folder import tiles_in
from wsdb_geo.terrain.layers import Layer
from wsdb_geo.terrain.open_water import WaterTile, water_tiles_around
from wsdb_geo.terrain.prepared import (
    METHOD,
    CannotPrepareError,
    PreparedTile,
    RepairPolicy,
    remove_outdated,
)
from wsdb_geo.terrain.prepared_files import sections_of, thinning_of
from wsdb_geo.terrain.tile_windows import TileWindow, windows_of
from wsdb_geo.terrain.tiles import Elevations, TerrainError, Tile

WINDOWS_IN_MEMORY = 96  # for fences, which need whole windows of the finest posts: about 550 MB
RADIAL_WINDOWS_KEPT = 96  # 140 MB of one-degree tiles, for work that stays in one area at a time
MOST_RADIAL_WINDOWS_KEPT = 1400  # 2 GB, which is all that the lower 48 need
FEW_ROWS = 100

Tracker = Callable[[Sequence[PreparedTile]], Iterable[PreparedTile]]
"""A tracker wraps the loop over the tiles to prepare, so that a command can show progress."""


class Radials(Layer):
    """Gives the ground that radials average: thinned, with open water where tiles leave off."""

    def __init__(self, prepared: dict[Tile, PreparedTile]) -> None:
        thinned = [
            section.thinned(thinning_of(tile)) for tile in prepared for section in sections_of(tile)
        ]
        super().__init__(
            [*thinned, *(p for w in water_tiles_around(thinned) for p in windows_of(w))]
        )

        def read(window: TileWindow) -> Elevations:
            is_water = isinstance(window.tile, WaterTile)
            return window.read() if is_water else prepared[window.tile].radial_posts(window)

        self._read, self._posts = read, lru_cache(RADIAL_WINDOWS_KEPT)(read)

    def keep_many(self) -> None:
        """Keeps more windows in memory from now on, for questions that come from all over."""
        if self._posts.cache_info().maxsize != MOST_RADIAL_WINDOWS_KEPT:
            self._posts = lru_cache(MOST_RADIAL_WINDOWS_KEPT)(self._read)

    def posts(self, window: TileWindow) -> Elevations:
        return self._posts(window)


class Terrain(Layer):
    """Gives the ground under antennas, at the tiles' full resolution; `radials` has the rest.

    Each tile is prepared on first use, or by `prepare`. With no `prepared_folder`, the copies
    last only as long as this object.
    """

    def __init__(self, tiles: Iterable[Tile] = (), prepared_folder: Path | None = None) -> None:
        self.tiles = sorted(tiles, key=lambda tile: (tile.lat_step * tile.lon_step, tile.path))
        super().__init__(window for tile in self.tiles for window in windows_of(tile))
        if prepared_folder is None:
            prepared_folder = Path(tempfile.mkdtemp(prefix="wsdb-terrain-"))
            weakref.finalize(self, shutil.rmtree, prepared_folder, ignore_errors=True)
        self.prepared_folder, self.repair_policy = prepared_folder, RepairPolicy()
        self.prepared = {
            tile: PreparedTile(tile, prepared_folder, self.repair_policy) for tile in self.tiles
        }
        self.radials = Radials(self.prepared)
        self._radial_twins = {(p.tile, p.rows, p.columns): p for p in self.radials.windows}
        self._whole_posts = lru_cache(WINDOWS_IN_MEMORY)(
            lambda window: self.prepared[window.tile].antenna_posts(window, range(len(window.rows)))
        )
        self._windows_in_square = lru_cache(None)(
            lambda south, west: [
                (window.bounds, window)
                for window in self.windows_over(south, south + 1, west, west + 1)
            ]
        )

    @classmethod
    def from_folder(cls, folder: Path, prepared_folder: Path | None = None) -> "Terrain":
        return cls(tiles_in(folder).tiles, prepared_folder)

    def prepare(self, track: Tracker = iter) -> list[str]:
        """Prepares every tile that needs it, and returns what is wrong with those that are damaged.

        They stay in place, so that answers near them are refused and not given from a coarser one.
        """
        faults = []
        if waiting := [each for each in self.prepared.values() if not each.is_ready]:
            remove_outdated(self.prepared_folder, self.prepared.values())
            for each in track(waiting):
                try:
                    each.prepare()
                except CannotPrepareError:
                    raise
                except TerrainError as error:
                    faults.append(str(error))
        return faults

    def under_repair(self) -> list[str]:
        """Names the tiles whose prepared copies are damaged, and are expected back in a moment."""
        return [t.path.name for t, c in self.prepared.items() if c.is_damaged and not c.failure]

    def failures(self) -> dict[str, str]:
        """Returns, by tile name, why each tile that could not be prepared or repaired failed."""
        return {t.path.name: str(c.failure) for t, c in self.prepared.items() if c.failure}

    def fingerprint(self) -> bytes:
        """Returns a digest of the tiles' files. Adding, removing or rewriting one changes it."""
        stamps = [(tile.path.name, each.stamp) for tile, each in self.prepared.items()]
        return hashlib.sha256(repr((METHOD, stamps)).encode()).digest()

    @cached_property
    def digest(self) -> str:
        """Returns a digest of the heights in all prepared tiles. It is the same on any machine."""
        digests = sorted(each.digest for each in self.prepared.values() if each.is_ready)
        return hashlib.sha256(" ".join(digests).encode()).hexdigest()[:16]

    def posts(self, window: TileWindow) -> Elevations:
        return self._rows(window, range(len(window.rows)))

    def finest_step_deg(self, position: Position) -> float:
        """Returns the spacing of the finest posts at a position, or infinity with no tile."""
        return min((window.tile.lat_step for window in self.windows_at(position)), default=np.inf)

    def elevation_m(self, position: Position) -> float:
        """Returns a point's height above sea level, or NaN, more quickly than `elevations_m`."""
        lat, lon = position.lat, position.lon
        if abs(lon) > 180:
            lon = (lon + 180) % 360 - 180
        for window in self.windows_at(Position(lat, lon)):
            y = min(max((window.north - lat) / window.lat_step, 0), len(window.rows) - 1 - 1e-9)
            x = min(max((lon - window.west) / window.lon_step, 0), len(window.columns) - 1 - 1e-9)
            row, column = int(y), int(x)
            north_west, north_east, south_west, south_east = self._cell(window, row, column)
            north = north_west + (north_east - north_west) * (x - column)
            south = south_west + (south_east - south_west) * (x - column)
            if not math.isnan(metres := north + (south - north) * (y - row)):
                return float(metres)
        return math.nan

    def windows_at(self, position: Position) -> Iterator[TileWindow]:
        """Yields the windows that cover a position, finest first."""
        lat, lon = position
        for (south, north, west, east), window in self._windows_in_square(lat // 1, lon // 1):
            if south <= lat <= north and west <= lon <= east:
                yield window

    def _interpolate(self, window: TileWindow, lats: Floats, lons: Floats) -> Floats:
        first, last = window.row_at(np.array([lats.max(), lats.min()])).astype(int).tolist()
        if last - first >= FEW_ROWS:
            return super()._interpolate(window, lats, lons)
        strip = TileWindow(window.tile, window.rows[first : last + 2], window.columns)
        return strip.interpolate(self._rows(window, range(first, last + 2)), lats, lons)

    def _cell(self, window: TileWindow, row: int, column: int) -> list[float]:
        if (prepared := self.prepared[window.tile]).has_one_copy(window):
            return list(self.posts(window)[row : row + 2, column : column + 2].ravel().tolist())
        return prepared.antenna_cell(window, row, column)

    def _rows(self, window: TileWindow, rows: range) -> Elevations:
        if (prepared := self.prepared[window.tile]).has_one_copy(window):
            twin = self._radial_twins[window.tile, window.rows, window.columns]
            return self.radials.posts(twin)[rows.start : rows.stop]
        if len(rows) == len(window.rows):
            return self._whole_posts(window)
        return prepared.antenna_posts(window, rows)
