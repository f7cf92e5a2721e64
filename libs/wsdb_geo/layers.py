"""Panels laid over one another: each point takes its height from the first that has one there."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

import numpy as np

from wsdb_geo.earth import Floats
from wsdb_geo.panels import Panel
from wsdb_geo.tiles import Elevations


class Layer(ABC):
    def __init__(self, panels: Iterable[Panel]) -> None:
        self.panels = list(panels)
        self.panel_bounds = np.array([panel.bounds for panel in self.panels]).reshape(-1, 4)

    @abstractmethod
    def posts(self, panel: Panel) -> Elevations:
        """Metres above sea level, NaN in voids."""

    def elevations_m(self, lats: Floats, lons: Floats) -> Floats:
        """Interpolated linearly (73.684(g)); NaN where no tile has data."""
        metres = np.full(lats.shape, np.nan)
        for _ in self._fill(metres, lats, lons):
            pass
        return metres

    def panels_giving(self, lats: Floats, lons: Floats) -> list[Panel]:
        """Those that the heights of these points come from."""
        return list(self._fill(np.full(lats.shape, np.nan), lats, lons))

    def panels_over(self, south: float, north: float, west: float, east: float) -> list[Panel]:
        souths, norths, wests, easts = self.panel_bounds.T
        overlaps = (souths <= north) & (norths >= south) & (wests <= east) & (easts >= west)
        return [self.panels[index] for index in np.flatnonzero(overlaps)]

    def _interpolate(self, panel: Panel, lats: Floats, lons: Floats) -> Floats:
        return panel.interpolate(self.posts(panel), lats, lons)

    def _fill(self, metres: Floats, lats: Floats, lons: Floats) -> Iterator[Panel]:
        """Yields each panel that has given any of the heights."""
        if lons.min() < -180 or lons.max() > 180:
            lons = (lons + 180) % 360 - 180
        extent = south_lat, north_lat, west_lon, east_lon = (
            lats.min(),
            lats.max(),
            lons.min(),
            lons.max(),
        )
        is_lacking = np.ones(lats.shape, bool)
        for order, panel in enumerate(self.panels_over(*extent)):
            south, north, west, east = panel.bounds
            holds_all = south <= south_lat and north >= north_lat
            if order == 0 and holds_all and west <= west_lon and east >= east_lon:
                metres[...] = found_m = self._interpolate(panel, lats, lons)
            else:
                inside = (lats >= south) & (lats <= north) & (lons >= west) & (lons <= east)
                if not (wanted := inside & is_lacking).any():
                    continue
                metres[wanted] = found_m = self._interpolate(panel, lats[wanted], lons[wanted])
            if not np.isnan(found_m).all():
                yield panel
            if not (is_lacking := np.isnan(metres)).any():
                return
