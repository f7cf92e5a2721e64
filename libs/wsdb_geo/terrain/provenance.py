"""Tells which tiles a HAAT or a path rests on, and where their ground had to be guessed."""

import math
from collections.abc import Iterable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import msgspec
import numpy as np
from shapely.geometry.base import BaseGeometry

from wsdb_geo.earth import Floats, Position, longitude_near
from wsdb_geo.maps import KM_PER_DEGREE
from wsdb_geo.terrain.haat import SITE_BEARINGS_DEG, SITE_RANGES_KM, radial_points
from wsdb_geo.terrain.prepared import PreparedTile
from wsdb_geo.terrain.prepared_files import thinning_of
from wsdb_geo.terrain.tile_set import Terrain

MOST_WARNINGS = 3
AREA_SAMPLES_ACROSS = 100
SQUARE_DEG, HIGHEST_LAT = 0.5, 80


class TileUsed(msgspec.Struct, frozen=True):
    name: str
    resolution_arcsec: float
    radial_resolution_arcsec: float
    """The resolution of the thinned copy that radials are averaged on."""
    digest: str
    """A digest of the heights in the file, however it is packed."""

    @classmethod
    def of(cls, prepared: PreparedTile) -> "TileUsed":
        arcsec, factor = prepared.tile.lat_step * 3600, thinning_of(prepared.tile)
        return cls(
            prepared.tile.path.name, round(arcsec, 3), round(arcsec * factor, 3), prepared.digest
        )


class Provenance(NamedTuple):
    tiles: tuple[TileUsed, ...]
    warnings: tuple[str, ...]


_by_square = WeakKeyDictionary[Terrain, dict[tuple[float, float], Provenance | None]]()


def site_provenance(terrain: Terrain, site: Position) -> Provenance:
    squares = _by_square.setdefault(terrain, {})
    corner = site.lat // SQUARE_DEG * SQUARE_DEG, site.lon // SQUARE_DEG * SQUARE_DEG
    if corner not in squares:
        squares[corner] = _throughout_square(terrain, *corner)
    if (shared := squares[corner]) and not math.isnan(terrain.elevation_m(site)):
        return shared
    return _sampled_provenance(terrain, site)


def _throughout_square(terrain: Terrain, south: float, west: float) -> Provenance | None:
    """Returns the provenance that a square's sites share, if one flawless tile serves them all."""
    if abs(south) > HIGHEST_LAT:
        return None
    reach_lat = 1.1 * SITE_RANGES_KM[-1] / KM_PER_DEGREE
    reach_lon = reach_lat / math.cos(math.radians(abs(south) + SQUARE_DEG + reach_lat))
    north, east = south + SQUARE_DEG, west + SQUARE_DEG
    around = south - reach_lat, north + reach_lat, west - reach_lon, east + reach_lon
    windows = terrain.radials.windows_over(*around) + terrain.windows_over(*around)
    tiles = {window.tile for window in windows if window.tile in terrain.prepared}
    if len(tiles) != 1 or around[2] < -180 or around[3] > 180:
        return None
    prepared = terrain.prepared[tile := tiles.pop()]
    # `_warnings` looks as far as the next post, and in the tile's own range of longitudes.
    step_deg = max(tile.lat_step, tile.lon_step) * thinning_of(tile)
    lons = longitude_near(np.array(around[2:]), tile.west)
    flawed = (
        around[0] - step_deg,
        around[1] + step_deg,
        lons.min() - step_deg,
        lons.max() + step_deg,
    )
    if not prepared.is_ready or any(flaw.overlaps(*flawed) for flaw in prepared.flaws):
        return None
    return Provenance((TileUsed.of(prepared),), ())


def _sampled_provenance(terrain: Terrain, site: Position) -> Provenance:
    lats, lons = radial_points(site, SITE_BEARINGS_DEG, SITE_RANGES_KM)
    lats, lons = np.append(lats, site.lat), np.append(lons, site.lon)
    return _provenance(terrain, lats, lons, (lats[-1:], lons[-1:]))


def area_provenance(terrain: Terrain, area: BaseGeometry) -> Provenance:
    """Returns the tiles and flaws in the rectangle that holds all radials from within an area."""
    west, south, east, north = area.bounds
    reach_lat = SITE_RANGES_KM[-1] / KM_PER_DEGREE
    reach_lon = reach_lat / math.cos(math.radians(max(abs(south), abs(north))))
    lats, lat_step = np.linspace(
        south - reach_lat, north + reach_lat, AREA_SAMPLES_ACROSS, retstep=True
    )
    lons, lon_step = np.linspace(
        west - reach_lon, east + reach_lon, AREA_SAMPLES_ACROSS, retstep=True
    )
    grid_lats, grid_lons = (each.ravel() for each in np.meshgrid(lats, lons))
    return _provenance(terrain, grid_lats, grid_lons, None, float(max(lat_step, lon_step)))


def path_provenance(terrain: Terrain, lats: Floats, lons: Floats) -> Provenance:
    """Returns the tiles and flaws under these points."""
    return _provenance(terrain, lats.ravel(), lons.ravel(), None)


def _provenance(
    terrain: Terrain,
    lats: Floats,
    lons: Floats,
    antenna: tuple[Floats, Floats] | None,
    margin_deg: float = 0,
) -> Provenance:
    windows = terrain.radials.windows_giving(lats, lons)
    windows += terrain.windows_giving(*antenna) if antenna else []
    tiles = dict.fromkeys(window.tile for window in windows if window.tile in terrain.prepared)
    used = [terrain.prepared[tile] for tile in tiles]
    warnings = [each for tile in used for each in _warnings(tile, lats, lons, margin_deg)]
    if (more := len(warnings) - MOST_WARNINGS) > 0:
        warnings[MOST_WARNINGS:] = [f"the terrain has {more} more such flaws here"]
    return Provenance(tuple(map(TileUsed.of, used)), tuple(warnings))


def _warnings(
    prepared: PreparedTile, lats: Floats, lons: Floats, margin_deg: float
) -> Iterable[str]:
    if not prepared.flaws:
        return ()
    tile, factor = prepared.tile, thinning_of(prepared.tile)
    # A post that radials use stands for all the ground as far as the next one.
    margin_deg += max(tile.lat_step, tile.lon_step) * (factor - 1)
    lons = longitude_near(lons, tile.west)
    extent = np.array([lats.min(), lats.max(), lons.min(), lons.max()])
    around = (extent + margin_deg * np.array([-1, 1, -1, 1])).tolist()
    return [
        flaw.warning(tile.path.name)
        for flaw in prepared.flaws
        if flaw.overlaps(*around)
        and (
            (lats >= flaw.south - margin_deg)
            & (lats <= flaw.north + margin_deg)
            & (lons >= flaw.west - margin_deg)
            & (lons <= flaw.east + margin_deg)
        ).any()
    ]
