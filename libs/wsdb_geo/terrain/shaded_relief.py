"""Draws shaded relief, as the 256-pixel Web Mercator tiles that web maps use."""

import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from wsdb_geo.earth import MEAN_RADIUS_KM, Floats
from wsdb_geo.terrain.open_water import WaterTile
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tile_windows import TileWindow

TILE_PIXELS = 256
M_PER_DEGREE = 1000 * MEAN_RADIUS_KM * np.pi / 180
# Slopes flatten as they are measured over longer runs, so those are exaggerated more.
EXAGGERATION_AT_1_KM, EXAGGERATION_GROWTH = 5.0, 0.45
DEEPEST_SHADE, BRIGHTEST_LIGHT = 130, 170  # opacities, of 255
OPACITY_STEP = 3  # fewer shades make a smaller file
_GREY_AND_ALPHA = 4  # a PNG colour type


def relief_tile(terrain: Terrain, zoom: int, x: int, y: int) -> bytes:
    """Draws a PNG that darkens slopes facing south-east, and lightens those facing north-west.

    It is clear where the ground is level, and where there is no terrain.
    """
    light = illumination(terrain, zoom, x, y)
    opacity = np.abs(light) * np.where(light > 0, BRIGHTEST_LIGHT, DEEPEST_SHADE)
    opacity = np.rint(opacity / OPACITY_STEP) * OPACITY_STEP
    return _png(np.dstack([255 * (light > 0), opacity]).astype(np.uint8))


def illumination(terrain: Terrain, zoom: int, x: int, y: int) -> Floats:
    """Returns each pixel's light: -1 in deep shade, 0 on level ground, and 1 in full light."""
    middles = (np.arange(TILE_PIXELS) + 0.5) / TILE_PIXELS
    lons = 360 * (x + middles) / 2**zoom - 180
    lats = np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * (y + middles) / 2**zoom))))
    pixel_deg = 360 / 2**zoom / TILE_PIXELS
    over = terrain.radials.windows_over(
        lats[-1] - 0.1, lats[0] + 0.1, lons[0] - 0.1, lons[-1] + 0.1
    )
    windows = [each for each in over if not isinstance(each.tile, WaterTile)]
    # A run of less than one post would show the flat facets between the posts.
    reach_deg = max(pixel_deg, min((each.lat_step for each in windows), default=0)) * 0.7

    def heights_m(north_deg: float, east_deg: float) -> Floats:
        return _heights_m(terrain, windows, lats + north_deg, lons + east_deg)

    run_m = 2 * reach_deg * M_PER_DEGREE
    rise_south = (heights_m(-reach_deg, 0) - heights_m(reach_deg, 0)) / run_m
    rise_east = (heights_m(0, reach_deg) - heights_m(0, -reach_deg)) / run_m
    rise_east /= np.cos(np.radians(lats))[:, None]
    exaggeration = EXAGGERATION_AT_1_KM * (run_m / 1000) ** EXAGGERATION_GROWTH
    slope = exaggeration * np.nan_to_num(rise_south + rise_east) / np.sqrt(2)
    light: Floats = slope / (1 + np.abs(slope))  # so that plains show, and mountains keep detail
    return light


def _heights_m(terrain: Terrain, windows: list[TileWindow], lats: Floats, lons: Floats) -> Floats:
    """Returns a grid's heights, or NaN with no data. For speed, each window fills a whole block."""
    metres = np.full((len(lats), len(lons)), np.nan)
    for window in windows:
        south, north, west, east = window.bounds
        rows = np.flatnonzero((lats >= south) & (lats <= north))
        columns = np.flatnonzero((lons >= west) & (lons <= east))
        if len(rows) and len(columns):
            block = metres[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
            own_lats, own_lons = np.meshgrid(lats[rows], lons[columns], indexing="ij")
            found_m = window.interpolate(terrain.radials.posts(window), own_lats, own_lons)
            np.copyto(block, found_m, where=np.isnan(block))
    return metres


def _png(pixels: NDArray[np.uint8]) -> bytes:
    def chunk(kind: bytes, content: bytes) -> bytes:
        body = kind + content
        return struct.pack(">I", len(content)) + body + struct.pack(">I", zlib.crc32(body))

    height, width, _ = pixels.shape
    header = struct.pack(">2I5B", width, height, 8, _GREY_AND_ALPHA, 0, 0, 0)
    rows = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))  # each begins with filter type 0
    chunks = (b"IHDR", header), (b"IDAT", zlib.compress(rows.tobytes(), 3)), (b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*each) for each in chunks)
