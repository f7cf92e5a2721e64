"""Terrain files: GeoTIFF, and SRTM `.hgt` with or without gzip."""

import gzip
import math
import re
import warnings
import zlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Elevations = NDArray[np.float32]

COARSEST_STEP_DEG = 30 / 3600  # 73.684(g)
# Files mark voids with -32768 or -9999, and often do not say so.
VOID_AT_OR_BELOW_M = -9999
# No dry land in the US is this low. It is sea floor, and what counts is the surface above it.
SEA_FLOOR_BELOW_M = -100
MOST_HGT_BYTES = 2 * 3601**2

_HGT_NAME = re.compile(r"([NS])(\d\d)([EW])(\d\d\d)", re.IGNORECASE)
_METRES_PER_UNIT = {"": 1.0, "m": 1.0, "metre": 1.0, "meter": 1.0, "metres": 1.0, "meters": 1.0}
_METRES_PER_UNIT |= dict.fromkeys(("ft", "foot", "feet", "us survey foot"), 0.3048)


class TerrainError(Exception):
    """Terrain is absent or unreadable. It is never taken to be sea level."""


@dataclass(frozen=True, eq=False)
class Tile(ABC):
    """A grid of elevation posts; `north` and `west` place the first one."""

    path: Path
    north: float
    west: float
    lat_step: float
    lon_step: float
    rows: int
    columns: int

    def read(self, rows: range, columns: range) -> Elevations:
        """Metres above sea level, NaN in voids."""
        try:
            metres = self._read(rows, columns)
        except (OSError, EOFError, ValueError, zlib.error) as error:
            raise TerrainError(f"terrain tile {self.path.name} is damaged: {error}") from error
        metres[metres <= VOID_AT_OR_BELOW_M] = np.nan
        metres[metres < SEA_FLOOR_BELOW_M] = 0
        return metres

    @abstractmethod
    def _read(self, rows: range, columns: range) -> Elevations: ...


class HgtTile(Tile):
    def _read(self, rows: range, columns: range) -> Elevations:
        with gzip.open(self.path) if _is_gzip(self.path) else self.path.open("rb") as file:
            posts = np.frombuffer(file.read(MOST_HGT_BYTES + 1), ">i2").reshape(self.rows, -1)
        return posts[rows.start : rows.stop, columns.start : columns.stop].astype(np.float32)


@dataclass(frozen=True, eq=False)
class GeoTiffTile(Tile):
    metres_per_value: float
    offset_m: float

    def _read(self, rows: range, columns: range) -> Elevations:
        import rasterio

        with rasterio.open(self.path, driver="GTiff") as file:
            window = (rows.start, rows.stop), (columns.start, columns.stop)
            values = file.read(1, window=window, masked=True, out_dtype="float32").filled(np.nan)
        metres: Elevations = values * self.metres_per_value + self.offset_m
        return metres


def is_tile(path: Path) -> bool:
    name = path.name.lower()
    return name.endswith((".tif", ".tiff", ".hgt", ".hgt.gz")) and not name.startswith(".")


def open_tile(path: Path) -> Tile:
    """Reads the header only."""
    try:
        tile = _open_hgt(path) if ".hgt" in path.name.lower() else _open_geotiff(path)
    except (OSError, ValueError) as error:
        raise TerrainError(f"terrain tile {path.name} cannot be used: {error}") from error
    if tile.lat_step > COARSEST_STEP_DEG * 1.001:
        raise TerrainError(
            f"terrain tile {path.name} has a post every {tile.lat_step * 3600:.0f} arc-seconds;"
            " 73.684(g) needs 30 or finer"
        )
    return tile


def _open_hgt(path: Path) -> Tile:
    if not (name := _HGT_NAME.match(path.name)):
        raise ValueError("its name must give its south-west corner, as in N37W122.hgt")
    south = int(name[2]) * (1 if name[1].upper() == "N" else -1)
    west = int(name[4]) * (1 if name[3].upper() == "E" else -1)
    size = path.stat().st_size
    if _is_gzip(path):
        with path.open("rb") as file:
            file.seek(-4, 2)  # gzip ends with the unpacked size
            size = int.from_bytes(file.read(), "little")
    side = math.isqrt(size // 2)
    if side < 2 or 2 * side**2 != size or size > MOST_HGT_BYTES:
        raise ValueError("it is not a square of at most 3601 posts a side. Was it cut short?")
    return HgtTile(path, south + 1, west, 1 / (side - 1), 1 / (side - 1), side, side)


def _open_geotiff(path: Path) -> Tile:
    import rasterio  # slow to import, and not needed for .hgt

    ignore_plain_tiff = warnings.catch_warnings(
        action="ignore", category=rasterio.errors.NotGeoreferencedWarning
    )
    with ignore_plain_tiff, rasterio.open(path, driver="GTiff") as file:
        grid = file.transform
        if not (file.crs and file.crs.is_geographic) or grid.b or grid.d or grid.e >= 0:
            raise ValueError(
                "it is not a north-up grid of latitude and longitude."
                " Convert it with `gdalwarp -t_srs EPSG:4326`."
            )
        if (unit := (file.units[0] or "").lower()) not in _METRES_PER_UNIT:
            raise ValueError(f"its heights are in {unit!r}, not metres or feet")
        if min(file.shape) < 2:
            raise ValueError("it has fewer than two posts a side")
        return GeoTiffTile(
            path,
            north=grid.f + grid.e / 2,
            west=grid.c + grid.a / 2,
            lat_step=-grid.e,
            lon_step=grid.a,
            rows=file.height,
            columns=file.width,
            metres_per_value=file.scales[0] * _METRES_PER_UNIT[unit],
            offset_m=file.offsets[0] * _METRES_PER_UNIT[unit],
        )


def _is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(3) == b"\x1f\x8b\x08"
