"""Writes and reads a prepared tile's file: blocks of posts, a manifest, and its checksum.

A block for radials is read whole, and kept. Those for the ground under antennas are far larger, and
a poll needs two rows of one, so they are read by the row. Nothing is mapped into memory, because a
mapping would follow any later change to the file, and end the process if the file were cut short.
"""

import hashlib
import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, Literal

import msgspec
import numpy as np

from wsdb_geo.terrain.flaws import Flaw
from wsdb_geo.terrain.tile_windows import WINDOW_CELLS, TileWindow, windows_of
from wsdb_geo.terrain.tiles import Elevations, Tile

RADIAL_STEP_DEG = 6 / 3600
MOST_WINDOWS_ACROSS = 3  # in the part of a tile that is cleaned at once, which bounds the memory
VOID = np.iinfo(np.int16).min
CHUNK_BYTES = 1 << 20

_POST_BYTES = {"<i2": 2, "<f4": 4}
_TRAILER = struct.Struct("<II")
_CHECKSUM_BYTES = 4


class Block(msgspec.Struct, array_like=True):
    offset: int
    dtype: Literal["<i2", "<f4"]
    checksum: int | None = None
    """The checksum of a block that is read whole. In any other, each row ends with its own."""


class Manifest(msgspec.Struct):
    source: bytes
    source_stamp: tuple[int, int]
    identity: int = 0
    """This names the tile and method. It seeds the rows' checksums, so no other file's pass."""
    digest: str = ""
    flaws: list[Flaw] = []
    radial: dict[tuple[int, int], Block] = {}
    """The posts for radials, by the row and column of each window's first post."""
    antenna: dict[tuple[int, int], Block] = {}
    """The posts under antennas. A window is left out where they are the same as for radials."""
    blocks_bytes: int = 0
    blocks_checksum: int = 0


class DamagedError(Exception):
    """A prepared file is gone, cannot be read, or does not hold what was written to it."""


def thinning_of(tile: Tile) -> int:
    """Returns n, where radials use every nth post. It divides a window, so that windows meet."""
    most = max(1, int(RADIAL_STEP_DEG * 1.001 / tile.lat_step))
    return next(factor for factor in range(most, 0, -1) if WINDOW_CELLS % factor == 0)


def sections_of(tile: Tile) -> Iterator[TileWindow]:
    """Yields the parts of a tile that are cleaned at once. Thinned, each is a radial window."""
    return windows_of(tile, WINDOW_CELLS * min(MOST_WINDOWS_ACROSS, thinning_of(tile)))


def prepared_bytes(tile: Tile) -> int:
    """Estimates the size of a tile's prepared copy, if its heights are whole metres."""
    return round(tile.rows * tile.columns * (2.01 + 4 / thinning_of(tile) ** 2))


def corner_of(window: TileWindow) -> tuple[int, int]:
    return window.rows.start, window.columns.start


def write_file(path: Path, tile: Tile, manifest: Manifest) -> None:
    """Cleans a tile into a file, and fills in the rest of the manifest."""
    with path.open("w+b") as file:
        _write_blocks(file, tile, manifest)
        manifest.blocks_bytes = file.tell()
        manifest.blocks_checksum = _checksum_of_start(file, manifest.blocks_bytes)
        encoded = msgspec.msgpack.encode(manifest)
        file.write(encoded + _TRAILER.pack(len(encoded), zlib.crc32(encoded)))


def read_manifest(path: Path) -> Manifest:
    try:
        with path.open("rb") as file:
            file.seek(-_TRAILER.size, os.SEEK_END)
            length, checksum = _TRAILER.unpack(file.read())
            file.seek(-_TRAILER.size - length, os.SEEK_END)
            if zlib.crc32(encoded := file.read(length)) != checksum:
                raise DamagedError
        return msgspec.msgpack.decode(encoded, type=Manifest)
    except (OSError, struct.error, msgspec.DecodeError) as error:
        raise DamagedError from error


def check_file(path: Path, identity: int) -> Manifest:
    """Reads a file through. Raises DamagedError unless it is the one named, and is whole."""
    manifest = read_manifest(path)
    try:
        with path.open("rb") as file:
            checksum = _checksum_of_start(file, manifest.blocks_bytes)
    except OSError as error:
        raise DamagedError from error
    if (manifest.identity, manifest.blocks_checksum) != (identity, checksum):
        raise DamagedError
    return manifest


def read_radial_posts(path: Path, manifest: Manifest, window: TileWindow) -> Elevations:
    block, shape = manifest.radial[corner_of(window)], (len(window.rows), len(window.columns))
    content = _read(path, block.offset, shape[0] * shape[1] * _POST_BYTES[block.dtype])
    if zlib.crc32(content) != block.checksum:
        raise DamagedError
    return np.frombuffer(content, block.dtype).reshape(shape)


def read_antenna_rows(
    path: Path, manifest: Manifest, window: TileWindow, rows: range
) -> tuple[bytes, str]:
    """Returns some rows of a window, each still ending with its checksum, and their posts' type."""
    block = manifest.antenna[corner_of(window)]
    size = len(window.columns) * _POST_BYTES[block.dtype]
    stride = size + _CHECKSUM_BYTES
    first = block.offset + rows.start * stride
    view = memoryview(content := _read(path, first, len(rows) * stride))
    for start in range(0, len(content), stride):
        checksum = _row_checksum(view[start : start + size], manifest.identity, first + start)
        if checksum != view[start + size : start + stride]:
            raise DamagedError
    return content, block.dtype


def _read(path: Path, offset: int, size: int) -> bytes:
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            content = os.pread(descriptor, size, offset)
        finally:
            os.close(descriptor)
    except OSError as error:
        raise DamagedError from error
    if len(content) < size:
        raise DamagedError
    return content


def _write_blocks(file: BinaryIO, tile: Tile, manifest: Manifest) -> None:
    from wsdb_geo.terrain.cleaning import cleaned  # SciPy is slow to import

    digest, factor = hashlib.sha256(), thinning_of(tile)
    for section in sections_of(tile):
        raw_m = np.ascontiguousarray(tile.read_raw(section.rows, section.columns))
        digest.update(raw_m.data)
        antenna_m, radial_m, flaws = cleaned(section, raw_m)
        manifest.flaws += flaws

        thinned_m = np.ascontiguousarray(section.thinned(factor).thin(radial_m), "<f4")
        manifest.radial[corner_of(section)] = Block(file.tell(), "<f4", zlib.crc32(thinned_m.data))
        file.write(thinned_m.data)
        if factor == 1 and np.array_equal(antenna_m, radial_m, equal_nan=True):
            continue
        for window in windows_of(tile):
            top, left = np.subtract(corner_of(window), corner_of(section))
            if 0 <= top < len(section.rows) - 1 and 0 <= left < len(section.columns) - 1:
                posts_m = antenna_m[top:, left:][: len(window.rows), : len(window.columns)]
                manifest.antenna[corner_of(window)] = _write_rows(file, posts_m, manifest.identity)
    manifest.digest = digest.hexdigest()[:16]


def _write_rows(file: BinaryIO, metres: Elevations, identity: int) -> Block:
    """Writes each row with its checksum, in 16 bits a post if the heights are whole metres."""
    whole = np.where(np.isnan(metres), VOID, metres)
    block = Block(at := file.tell(), "<i2" if (whole == np.rint(whole)).all() else "<f4")
    for row in (whole if block.dtype == "<i2" else metres).astype(block.dtype):
        at += file.write((content := row.tobytes()) + _row_checksum(content, identity, at))
    return block


def _row_checksum(content: bytes | memoryview, identity: int, offset: int) -> bytes:
    """Returns a row's checksum, seeded so that it passes only in its own place in its own file."""
    return zlib.crc32(content, (identity + offset) & 0xFFFFFFFF).to_bytes(_CHECKSUM_BYTES, "little")


def _checksum_of_start(file: BinaryIO, size: int) -> int:
    file.seek(0)
    checksum = 0
    for start in range(0, size, CHUNK_BYTES):
        checksum = zlib.crc32(file.read(min(CHUNK_BYTES, size - start)), checksum)
    return checksum
