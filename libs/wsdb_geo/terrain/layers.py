"""Lays windows over one another: each point takes its height from the first that has one there."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

import numpy as np

from wsdb_geo.earth import Floats
from wsdb_geo.terrain.tile_windows import TileWindow
from wsdb_geo.terrain.tiles import Elevations


class Layer(ABC):
    def __init__(self, windows: Iterable[TileWindow]) -> None:
        self.windows = list(windows)
        self.window_bounds = np.array([window.bounds for window in self.windows]).reshape(-1, 4)

    @abstractmethod
    def posts(self, window: TileWindow) -> Elevations:
        """Returns a window's posts in metres above sea level, with NaN in voids."""

    def elevations_m(self, lats: Floats, lons: Floats) -> Floats:
        """Interpolates these points' heights linearly (73.684(g)), giving NaN with no data."""
        metres = np.full(lats.shape, np.nan)
        for _ in self._fill(metres, lats, lons):
            pass
        return metres

    def windows_giving(self, lats: Floats, lons: Floats) -> list[TileWindow]:
        """Lists the windows that the heights of these points come from."""
        return list(self._fill(np.full(lats.shape, np.nan), lats, lons))

    def windows_over(
        self, south: float, north: float, west: float, east: float
    ) -> list[TileWindow]:
        souths, norths, wests, easts = self.window_bounds.T
        overlaps = (souths <= north) & (norths >= south) & (wests <= east) & (easts >= west)
        return [self.windows[index] for index in np.flatnonzero(overlaps)]

    def _interpolate(self, window: TileWindow, lats: Floats, lons: Floats) -> Floats:
        return window.interpolate(self.posts(window), lats, lons)

    def _fill(self, metres: Floats, lats: Floats, lons: Floats) -> Iterator[TileWindow]:
        """Fills `metres` with the points' heights, and yields each window that gave any."""
        south_lat, north_lat, west_lon, east_lon = lats.min(), lats.max(), lons.min(), lons.max()
        if west_lon < -180 or east_lon > 180:
            lons = (lons + 180) % 360 - 180
            west_lon, east_lon = lons.min(), lons.max()
        extent = south_lat, north_lat, west_lon, east_lon
        is_lacking = np.ones(lats.shape, bool)
        for order, window in enumerate(self.windows_over(*extent)):
            south, north, west, east = window.bounds
            holds_all = south <= south_lat and north >= north_lat
            if order == 0 and holds_all and west <= west_lon and east >= east_lon:
                metres[...] = found_m = self._interpolate(window, lats, lons)
            else:
                inside = (lats >= south) & (lats <= north) & (lons >= west) & (lons <= east)
                if not (wanted := inside & is_lacking).any():
                    continue
                metres[wanted] = found_m = self._interpolate(window, lats[wanted], lons[wanted])
            if not np.isnan(found_m).all():
                yield window
            if not (is_lacking := np.isnan(metres)).any():
                return
