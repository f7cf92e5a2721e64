"""A tile's prepared copy: cleaned once, unpacked, and shared by every process that uses it.

The file holds blocks of posts, then a manifest, then the manifest's length and checksum. The blocks
for radials are mapped into memory. Those for the ground under antennas are far larger, and a poll
needs two rows of one, so they are read by the row and never count toward a process's memory.
"""

import fcntl
import hashlib
import logging
import math
import mmap
import os
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Literal, TypeVar

import msgspec
import numpy as np

from wsdb_geo.flaws import Flaw
from wsdb_geo.tile_windows import WINDOW_CELLS, TileWindow, windows_of
from wsdb_geo.tiles import Elevations, TerrainError, Tile

T = TypeVar("T")

METHOD = 1  # raise it with any change to the cleaning or to this file's layout
SUFFIX = ".prepared"
RADIAL_STEP_DEG = 6 / 3600
MOST_WINDOWS_ACROSS = 3  # in the part of a tile that is cleaned at once, which bounds the memory

_VOID = np.iinfo(np.int16).min
_PAIRS = {"<i2": struct.Struct("<2h"), "<f4": struct.Struct("<2f")}
_TRAILER = struct.Struct("<II")
_CHECKSUM_BYTES = 4
_log = logging.getLogger(__name__)


class _Block(msgspec.Struct, array_like=True):
    offset: int
    dtype: Literal["<i2", "<f4"]
    checksum: int | None = None
    """The checksum of a block that is mapped whole. In any other, each row ends with its own."""


class _Manifest(msgspec.Struct):
    source: bytes
    source_stamp: tuple[int, int]
    digest: str
    flaws: list[Flaw]
    radial: dict[tuple[int, int], _Block]
    """The posts for radials, by the row and column of each window's first post."""
    antenna: dict[tuple[int, int], _Block]
    """The posts under antennas. A window is left out where they are the same as for radials."""


class _DamagedError(Exception):
    pass


def thinning_of(tile: Tile) -> int:
    """Radials use one post in this many, each way. It divides a window, so that windows meet."""
    most = max(1, int(RADIAL_STEP_DEG * 1.001 / tile.lat_step))
    return next(factor for factor in range(most, 0, -1) if WINDOW_CELLS % factor == 0)


def sections_of(tile: Tile) -> Iterator[TileWindow]:
    """The parts of a tile that are cleaned one at a time. Thinned, each is a window for radials."""
    return windows_of(tile, WINDOW_CELLS * min(MOST_WINDOWS_ACROSS, thinning_of(tile)))


def prepared_bytes(tile: Tile) -> int:
    """About how large a tile's prepared copy is, if its heights are whole metres."""
    return round(tile.rows * tile.columns * (2.01 + 4 / thinning_of(tile) ** 2))


class PreparedTile:
    """The cleaned copy of one tile. It is made when first needed, and again if found damaged."""

    def __init__(self, tile: Tile, folder: Path) -> None:
        self.tile, self._source = tile, tile.path.absolute()
        self.stamp = _stamp_of(self._source)
        key = hashlib.sha256(repr((METHOD, self._source, self.stamp, tile)).encode()).hexdigest()
        self.path = folder / f"{tile.path.name[:100]}-{key[:16]}{SUFFIX}"
        self._known: _Manifest | None = None
        self._failure: TerrainError | None = None

    @property
    def is_ready(self) -> bool:
        with suppress(_DamagedError):
            self._known = self._known or _manifest_in(self.path)
        return self._known is not None

    @property
    def digest(self) -> str:
        """A digest of the tile's heights, whatever kind of file they came in."""
        return self._manifest.digest

    @property
    def flaws(self) -> list[Flaw]:
        return self._manifest.flaws

    def prepare(self) -> None:
        if not self.is_ready:
            with self._locked():
                if not self.is_ready:  # another process may have been quicker
                    self._known = self._write()

    def has_one_copy(self, window: TileWindow) -> bool:
        """Whether antennas in this window stand on the very posts that radials use."""
        return _corner(window) not in self._manifest.antenna

    def radial_posts(self, window: TileWindow) -> Elevations:
        """The posts that radials use. They are read-only, and mapped while the array lives."""

        def read() -> Elevations:
            block, shape = self._manifest.radial[_corner(window)], _shape(window)
            with self.path.open("rb") as file:
                mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            posts = np.frombuffer(mapped, block.dtype, shape[0] * shape[1], block.offset)
            if zlib.crc32(posts.data) != block.checksum:
                raise _DamagedError
            return posts.reshape(shape)

        return self._mending(read)

    def antenna_posts(self, window: TileWindow, rows: range) -> Elevations:
        """Some rows of the posts under antennas, counted from the window's first row."""
        content, dtype = self._mending(lambda: self._antenna_rows(window, rows))
        posts = np.frombuffer(content, dtype).reshape(len(rows), -1)[:, : len(window.columns)]
        metres = posts.astype(np.float32)
        if posts.dtype.kind == "i":
            metres[posts == _VOID] = np.nan
        return metres

    def antenna_cell(self, window: TileWindow, row: int, column: int) -> list[float]:
        """The posts at one cell's corners, north-west first. A poll cannot afford an array."""
        content, dtype = self._mending(lambda: self._antenna_rows(window, range(row, row + 2)))
        pair = _PAIRS[dtype]
        at = column * pair.size // 2
        posts = pair.unpack_from(content, at) + pair.unpack_from(content, at + len(content) // 2)
        return [math.nan if each == _VOID else each for each in posts]

    def _antenna_rows(self, window: TileWindow, rows: range) -> tuple[bytes, str]:
        block = self._manifest.antenna[_corner(window)]
        size = len(window.columns) * _PAIRS[block.dtype].size // 2
        stride = size + _CHECKSUM_BYTES
        descriptor = os.open(self.path, os.O_RDONLY)
        try:
            content = os.pread(descriptor, len(rows) * stride, block.offset + rows.start * stride)
        finally:
            os.close(descriptor)
        view = memoryview(content)
        for start in range(0, len(rows) * stride, stride):
            if _checksum(view[start : start + size]) != view[start + size : start + stride]:
                raise _DamagedError
        return content, block.dtype

    def _mending(self, read: Callable[[], T]) -> T:
        with suppress(_DamagedError, FileNotFoundError, ValueError):
            return read()
        _log.warning("%s is damaged or gone, and is being prepared again", self.path)
        with self._locked():
            self._write()
        try:
            return read()
        except (_DamagedError, OSError, ValueError) as error:
            raise TerrainError(f"{self.path} does not read back as it was written") from error

    @property
    def _manifest(self) -> _Manifest:
        if self._known is None:
            self.prepare()
        assert self._known is not None
        return self._known

    @contextmanager
    def _locked(self) -> Iterator[None]:
        if self._failure:  # so that each poll near a damaged tile does not unpack it again
            raise TerrainError(str(self._failure))
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with (self.path.parent / "lock").open("w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                yield
        except TerrainError as error:
            self._failure = error
            raise
        except OSError as error:
            raise CannotPrepareError(
                f"terrain cannot be prepared in {self.path.parent}: {error.strerror}."
                " Set WSDB_PREPARED_TERRAIN to a writable folder with room for it."
            ) from error

    def _write(self) -> _Manifest:
        if _stamp_of(self._source) != self.stamp:
            raise TerrainError(f"terrain tile {self._source.name} has changed; restart to use it")
        draft = self.path.with_name("draft")  # the lock makes it ours
        try:
            with draft.open("wb") as file:
                manifest = _Manifest(bytes(self._source), self.stamp, "", [], {}, {})
                _write_blocks(file, self.tile, manifest)
                encoded = msgspec.msgpack.encode(manifest)
                file.write(encoded + _TRAILER.pack(len(encoded), zlib.crc32(encoded)))
            draft.replace(self.path)
        finally:
            draft.unlink(missing_ok=True)
        return manifest


class CannotPrepareError(TerrainError):
    """The fault is in the folder for prepared terrain, and not in a tile."""


def remove_outdated(folder: Path, in_use: set[Path]) -> None:
    """Removes the copies of tiles that have since been changed or removed.

    Another installation may share the folder, so a copy stays if its tile cannot be seen from here.
    """
    for path in set(folder.glob(f"*{SUFFIX}")) - in_use:
        with suppress(_DamagedError, OSError):
            manifest = _manifest_in(path)
            source = Path(os.fsdecode(manifest.source))
            if source.parent.is_dir() and _stamp_of(source) != manifest.source_stamp:
                path.unlink()


def _write_blocks(file: BinaryIO, tile: Tile, manifest: _Manifest) -> None:
    from wsdb_geo.cleaning import cleaned  # SciPy is slow to import

    digest, factor = hashlib.sha256(), thinning_of(tile)
    for section in sections_of(tile):
        raw_m = np.ascontiguousarray(tile.read_raw(section.rows, section.columns))
        digest.update(raw_m.data)
        antenna_m, radial_m, flaws = cleaned(section, raw_m)
        manifest.flaws += flaws

        thinned_m = np.ascontiguousarray(section.thinned(factor).thin(radial_m), "<f4")
        file.write(bytes(-file.tell() % thinned_m.itemsize))
        manifest.radial[_corner(section)] = _Block(file.tell(), "<f4", zlib.crc32(thinned_m.data))
        file.write(thinned_m.data)
        if factor == 1 and np.array_equal(antenna_m, radial_m, equal_nan=True):
            continue
        for window in windows_of(tile):
            top, left = np.subtract(_corner(window), _corner(section))
            if 0 <= top < len(section.rows) - 1 and 0 <= left < len(section.columns) - 1:
                posts_m = antenna_m[top:, left:][: len(window.rows), : len(window.columns)]
                manifest.antenna[_corner(window)] = _write_rows(file, posts_m)
    manifest.digest = digest.hexdigest()[:16]


def _write_rows(file: BinaryIO, metres: Elevations) -> _Block:
    """Writes each row with its checksum, in 16 bits a post if the heights are whole metres."""
    whole = np.where(np.isnan(metres), _VOID, metres)
    block = _Block(file.tell(), "<i2" if (whole == np.rint(whole)).all() else "<f4")
    for row in (whole if block.dtype == "<i2" else metres).astype(block.dtype):
        file.write((content := row.tobytes()) + _checksum(content))
    return block


def _manifest_in(path: Path) -> _Manifest:
    try:
        with path.open("rb") as file:
            file.seek(-_TRAILER.size, os.SEEK_END)
            length, checksum = _TRAILER.unpack(file.read())
            file.seek(-_TRAILER.size - length, os.SEEK_END)
            if zlib.crc32(encoded := file.read(length)) != checksum:
                raise _DamagedError
        return msgspec.msgpack.decode(encoded, type=_Manifest)
    except (OSError, msgspec.DecodeError) as error:
        raise _DamagedError from error


def _checksum(content: bytes | memoryview) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES, "little")


def _stamp_of(path: Path) -> tuple[int, int]:
    """Its size and time of change; zeros if it is gone."""
    with suppress(FileNotFoundError):
        return (stat := path.stat()).st_size, stat.st_mtime_ns
    return 0, 0


def _corner(window: TileWindow) -> tuple[int, int]:
    return window.rows.start, window.columns.start


def _shape(window: TileWindow) -> tuple[int, int]:
    return len(window.rows), len(window.columns)
