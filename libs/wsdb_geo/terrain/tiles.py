"""Reads terrain files: GeoTIFF, GridFloat, and SRTM `.hgt`, plain, gzipped or zipped."""

import gzip
import math
import re
import warnings
import zipfile
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, ClassVar

import numpy as np
from numpy.typing import NDArray

Elevations = NDArray[np.float32]

COARSEST_STEP_DEG = 30 / 3600  # 73.684(g)
# Files mark voids with -32768 or -9999, and often do not say so.
VOID_AT_OR_BELOW_M = -9999
# No dry land in the US is this low. It is sea floor, and what counts is the surface above it.
SEA_FLOOR_BELOW_M = -100
MOST_HGT_BYTES = 2 * 3601**2
SUFFIXES = (".tif", ".tiff", ".flt", ".hgt", ".hgt.gz", ".hgt.zip")

_HGT_NAME = re.compile(r"([NS])(\d\d)([EW])(\d\d\d)", re.IGNORECASE)
_UNREADABLE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile)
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
        """Reads posts in metres above sea level, NaN in voids. `Terrain` cleans them further."""
        metres = self.read_raw(rows, columns)
        metres[metres < SEA_FLOOR_BELOW_M] = 0
        return metres

    def read_raw(self, rows: range, columns: range) -> Elevations:
        """Reads posts in metres as the file has them, with sea floor and spikes; NaN in voids."""
        try:
            metres = self._read(rows, columns)
        except _UNREADABLE as error:
            raise TerrainError(f"terrain tile {self.path.name} is damaged: {error}") from error
        metres[metres <= VOID_AT_OR_BELOW_M] = np.nan
        return metres

    @abstractmethod
    def _read(self, rows: range, columns: range) -> Elevations: ...


class HgtTile(Tile):
    def _read(self, rows: range, columns: range) -> Elevations:
        with _unpacked(self.path) as (file, _):
            posts = np.frombuffer(file.read(MOST_HGT_BYTES + 1), ">i2")
        posts = posts.reshape(self.rows, self.columns)
        return posts[rows.start : rows.stop, columns.start : columns.stop].astype(np.float32)


@dataclass(frozen=True, eq=False)
class GeoTiffTile(Tile):
    metres_per_value: float
    offset_m: float
    _DRIVER: ClassVar[str] = "GTiff"

    def _read(self, rows: range, columns: range) -> Elevations:
        import rasterio

        with rasterio.open(self.path, driver=self._DRIVER) as file:
            window = (rows.start, rows.stop), (columns.start, columns.stop)
            values = file.read(1, window=window, masked=True, out_dtype="float32").filled(np.nan)
        metres: Elevations = values * self.metres_per_value + self.offset_m
        return metres


class GridFloatTile(GeoTiffTile):
    """Reads a USGS `.flt` file, which has a `.hdr` beside it."""

    _DRIVER = "EHdr"


def is_tile(path: Path) -> bool:
    name = path.name.lower()
    return name.endswith(SUFFIXES) and not name.startswith(".")


def open_tile(path: Path) -> Tile:
    """Opens and checks a terrain file, reading only its header."""
    try:
        is_raster = path.suffix.lower() in (".tif", ".tiff", ".flt")
        tile = _open_raster(path) if is_raster else _open_hgt(path)
    except _UNREADABLE as error:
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
    with _unpacked(path) as (_, size):
        side = math.isqrt(size // 2)
    if side < 2 or 2 * side**2 != size or size > MOST_HGT_BYTES:
        raise ValueError("it is not a square of at most 3601 posts a side. Was it cut short?")
    return HgtTile(path, south + 1, west, 1 / (side - 1), 1 / (side - 1), side, side)


def _open_raster(path: Path) -> Tile:
    import rasterio  # slow to import, and not needed for .hgt

    kind = GridFloatTile if path.suffix.lower() == ".flt" else GeoTiffTile
    if kind is GridFloatTile and not _beside(path, ".hdr"):
        raise ValueError(f"its header, {path.stem}.hdr, must lie beside it")
    ignore_plain_tiff = warnings.catch_warnings(
        action="ignore", category=rasterio.errors.NotGeoreferencedWarning
    )
    with ignore_plain_tiff, rasterio.open(path, driver=kind._DRIVER) as file:
        grid, unit = file.transform, (file.units[0] or "").lower()
        is_geographic = file.crs and file.crs.is_geographic
        if kind is GridFloatTile:
            if path.stat().st_size != 4 * file.height * file.width:
                raise ValueError("it is not the size that its header gives. Was it cut short?")
            # Its projection file is optional, and no grid in metres starts this near the origin.
            is_geographic = is_geographic or (not file.crs and abs(grid.f) <= 90 and grid.a < 1)
            if (projection := _beside(path, ".prj")) and re.search(
                rb"(?i)zunits\s+f(ee|oo)t", projection.read_bytes()
            ):
                unit = "feet"
        if not is_geographic or grid.b or grid.d or grid.e >= 0:
            raise ValueError(
                "it is not a north-up grid of latitude and longitude."
                " Convert it with `gdalwarp -t_srs EPSG:4326`."
            )
        if unit not in _METRES_PER_UNIT:
            raise ValueError(f"its heights are in {unit!r}, not metres or feet")
        if min(file.shape) < 2:
            raise ValueError("it has fewer than two posts a side")
        return kind(
            path,
            north=grid.f + grid.e / 2,
            west=grid.c + grid.a / 2 - 360 * (grid.c >= 180),  # some count from 0 to 360
            lat_step=-grid.e,
            lon_step=grid.a,
            rows=file.height,
            columns=file.width,
            metres_per_value=file.scales[0] * _METRES_PER_UNIT[unit],
            offset_m=file.offsets[0] * _METRES_PER_UNIT[unit],
        )


def _beside(path: Path, suffix: str) -> Path | None:
    names = path.with_suffix(suffix), path.with_suffix(suffix.upper())
    return next((each for each in names if each.is_file()), None)


@contextmanager
def _unpacked(path: Path) -> Iterator[tuple[IO[bytes] | gzip.GzipFile, int]]:
    """Opens a `.hgt` file, however it is packed or named, and yields its stream and its size."""
    with path.open("rb") as file:
        magic = file.read(4)
        if magic == b"PK\x03\x04":
            with zipfile.ZipFile(file) as archive:
                members = [each for each in archive.infolist() if is_tile(Path(each.filename))]
                if len(members) != 1:
                    raise ValueError(f"it holds {len(members)} tiles, and not one. Unpack it.")
                with archive.open(members[0]) as member:
                    yield member, members[0].file_size
        elif magic.startswith(b"\x1f\x8b\x08"):
            file.seek(-4, 2)  # gzip ends with the unpacked size
            size = int.from_bytes(file.read(), "little")
            file.seek(0)
            with gzip.GzipFile(fileobj=file) as unpacked:
                yield unpacked, size
        else:
            file.seek(0)
            yield file, path.stat().st_size
