"""Ground elevation from a folder of tiles: the finest that covers each point, read on demand."""

import hashlib
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

import numpy as np

from wsdb_geo.earth import Floats, Position
from wsdb_geo.panels import Panel, panels_of
from wsdb_geo.tiles import TerrainError, Tile, is_tile, open_tile

PANELS_IN_MEMORY = 96  # about 550 MB


class Terrain:
    def __init__(self, tiles: Iterable[Tile] = ()) -> None:
        self.tiles = sorted(tiles, key=lambda tile: (tile.lat_step * tile.lon_step, tile.path))
        self.panels = [panel for tile in self.tiles for panel in panels_of(tile)]
        self.panel_bounds = np.array([panel.bounds for panel in self.panels]).reshape(-1, 4)
        self.posts = lru_cache(PANELS_IN_MEMORY)(Panel.read)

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
        souths, norths, wests, easts = self.panel_bounds.T
        overlaps = (souths <= north_lat) & (norths >= south_lat)
        overlaps &= (wests <= east_lon) & (easts >= west_lon)

        metres = np.full(lats.shape, np.nan)
        for order, index in enumerate(np.flatnonzero(overlaps)):
            panel, (south, north, west, east) = self.panels[index], self.panel_bounds[index]
            holds_all = south <= south_lat and north >= north_lat
            if order == 0 and holds_all and west <= west_lon and east >= east_lon:
                metres = panel.interpolate(self.posts(panel), lats, lons)
                continue
            inside = (lats >= south) & (lats <= north) & (lons >= west) & (lons <= east)
            if (wanted := inside & np.isnan(metres)).any():
                metres[wanted] = panel.interpolate(self.posts(panel), lats[wanted], lons[wanted])
        return metres

    def finest_step_deg(self, position: Position) -> float:
        """Infinite where there is no tile."""
        souths, norths, wests, easts = self.panel_bounds.T
        lat, lon = position
        holding = np.flatnonzero(
            (souths <= lat) & (lat <= norths) & (wests <= lon) & (lon <= easts)
        )
        return min((self.panels[index].tile.lat_step for index in holding), default=np.inf)

    def elevation_m(self, position: Position) -> float:
        """NaN where no tile has data."""
        return float(self.elevations_m(np.array([position.lat]), np.array([position.lon]))[0])
