"""Keeps a cleaned, unpacked copy of each tile, and makes it again whenever it is found damaged."""

import fcntl
import hashlib
import logging
import math
import os
import struct
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np

from wsdb_geo.terrain.flaws import Flaw
from wsdb_geo.terrain.prepared_files import (
    VOID,
    DamagedError,
    Manifest,
    check_file,
    corner_of,
    read_antenna_rows,
    read_manifest,
    read_radial_posts,
    write_file,
)
from wsdb_geo.terrain.tile_windows import TileWindow
from wsdb_geo.terrain.tiles import Elevations, TerrainError, Tile

T = TypeVar("T")

METHOD = 2  # raise it with any change to the cleaning or to the files' layout
SUFFIX = ".prepared"

_PAIRS = {"<i2": struct.Struct("<2h"), "<f4": struct.Struct("<2f")}
_log = logging.getLogger(__name__)


class CannotPrepareError(TerrainError):
    """A tile cannot be prepared, through a fault in the folder for prepared terrain."""


class UnderRepairError(TerrainError):
    """A prepared copy is damaged, and will be sound again in a moment."""


def _log_repair(tile_name: str) -> None:
    _log.warning("the prepared copy of %s was damaged or gone, and is made again", tile_name)


@dataclass
class RepairPolicy:
    """Says what happens when a copy is found damaged. By default, its reader waits for a repair."""

    on_repair: Callable[[str], None] = _log_repair
    """This is called with the tile's name after each repair."""
    refusing_thread: int | None = None
    """This thread gets UnderRepairError instead. Another, or another process, must call `check`."""


class PreparedTile:
    """Keeps the cleaned copy of one tile. It is made when first needed, and again if damaged."""

    def __init__(self, tile: Tile, folder: Path, policy: RepairPolicy | None = None) -> None:
        self.tile, self.source = tile, tile.path.absolute()
        self.stamp = _stamp_of(self.source)
        key = hashlib.sha256(repr((METHOD, self.source, self.stamp, tile)).encode()).hexdigest()
        self.path = folder / f"{tile.path.name[:100]}-{key[:16]}{SUFFIX}"
        self.is_damaged = False
        """Whether the copy has been found damaged, and is not yet repaired."""
        self.failure: TerrainError | None = None
        """Why the last try at making the copy failed."""
        self._identity, self._policy = int(key[:15], 16), policy or RepairPolicy()
        self._known: Manifest | None = None
        self._file_state: tuple[int, ...] = ()

    @property
    def is_ready(self) -> bool:
        if self._known is None:
            with suppress(DamagedError):
                state, manifest = _state_of(self.path), read_manifest(self.path)
                if manifest.identity == self._identity:
                    self._known, self._file_state = manifest, state
        return self._known is not None

    @property
    def has_changed(self) -> bool:
        """Says whether anything has touched the file since it was opened, written or checked."""
        return _state_of(self.path) != self._file_state

    @property
    def digest(self) -> str:
        """Returns a digest of the tile's heights, whatever kind of file they came in."""
        return self._manifest.digest

    @property
    def flaws(self) -> list[Flaw]:
        return self._manifest.flaws

    def prepare(self) -> None:
        if self.is_ready:
            return
        if self.path.exists():
            self._repair()
            return
        with self._locked():
            if not self.is_ready:  # another process may have been quicker
                self._write()

    def check(self) -> None:
        """Reads the whole copy, and repairs it if need be. Raises TerrainError if that fails."""
        if not self._confirm_sound():
            self.is_damaged = True
            self._repair(is_retry=True)

    def has_one_copy(self, window: TileWindow) -> bool:
        """Says whether antennas in this window stand on the very posts that radials use."""
        return corner_of(window) not in self._manifest.antenna

    def radial_posts(self, window: TileWindow) -> Elevations:
        """Reads a window's posts for radials, as a read-only array."""
        return self._repairing(lambda: read_radial_posts(self.path, self._manifest, window))

    def antenna_posts(self, window: TileWindow, rows: range) -> Elevations:
        """Reads some rows of the posts under antennas, counted from the window's first row."""
        content, dtype = self._antenna_rows(window, rows)
        posts = np.frombuffer(content, dtype).reshape(len(rows), -1)[:, : len(window.columns)]
        metres = posts.astype(np.float32)
        if posts.dtype.kind == "i":
            metres[posts == VOID] = np.nan
        return metres

    def antenna_cell(self, window: TileWindow, row: int, column: int) -> list[float]:
        """Reads one cell's four corner posts, north-west first. A poll cannot afford an array."""
        content, dtype = self._antenna_rows(window, range(row, row + 2))
        pair = _PAIRS[dtype]
        at = column * pair.size // 2
        posts = pair.unpack_from(content, at) + pair.unpack_from(content, at + len(content) // 2)
        return [math.nan if each == VOID else each for each in posts]

    def _antenna_rows(self, window: TileWindow, rows: range) -> tuple[bytes, str]:
        return self._repairing(lambda: read_antenna_rows(self.path, self._manifest, window, rows))

    @property
    def _manifest(self) -> Manifest:
        if self._known is None:
            self.prepare()
        assert self._known is not None
        return self._known

    def _repairing(self, read: Callable[[], T]) -> T:
        with suppress(DamagedError):
            return read()
        self._repair()
        try:
            return read()
        except DamagedError as error:
            raise TerrainError(f"{self.path} does not read back as it was written") from error

    def _repair(self, is_retry: bool = False) -> None:
        if self._policy.refusing_thread == threading.get_ident():
            self.is_damaged = True
            with suppress(OSError):
                os.utime(self.path)  # which another process sees as `has_changed`
            if self.failure:
                raise TerrainError(f"its prepared terrain is damaged or gone, and {self.failure}")
            raise UnderRepairError(
                f"the prepared copy of {self.source.name} is damaged or gone,"
                " and is being made again"
            )
        with self._locked(is_retry):
            if self._confirm_sound():  # another process was quicker
                return
            self._write()
        self._policy.on_repair(self.source.name)

    def _confirm_sound(self) -> bool:
        state = _state_of(self.path)
        try:
            self._known = check_file(self.path, self._identity)
        except DamagedError:
            return False
        self._file_state, self.is_damaged, self.failure = state, False, None
        return True

    @contextmanager
    def _locked(self, is_retry: bool = False) -> Iterator[None]:
        # So that each poll near a damaged tile does not unpack it again.
        if self.failure and not (is_retry or isinstance(self.failure, CannotPrepareError)):
            raise TerrainError(str(self.failure))
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with (self.path.parent / "lock").open("w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                yield
        except TerrainError as error:
            self.failure = TerrainError(str(error))  # without the arrays that its traceback holds
            raise
        except OSError as error:
            message = (
                f"terrain cannot be prepared in {self.path.parent}: {error.strerror}."
                " Set WSDB_PREPARED_TERRAIN to a writable folder with room for it."
            )
            self.failure = CannotPrepareError(message)
            raise CannotPrepareError(message) from error

    def _write(self) -> None:
        has_changed = f"terrain tile {self.source.name} has changed; restart to use it"
        if _stamp_of(self.source) != self.stamp:
            raise TerrainError(has_changed)
        manifest = Manifest(bytes(self.source), self.stamp, self._identity)
        draft = self.path.with_name("draft")  # the lock makes it ours
        try:
            write_file(draft, self.tile, manifest)
            if self._known and manifest.digest != self._known.digest:
                raise TerrainError(has_changed)
            draft.replace(self.path)
        finally:
            draft.unlink(missing_ok=True)
        self._known, self._file_state = manifest, _state_of(self.path)
        self.is_damaged, self.failure = False, None


def remove_outdated(folder: Path, in_use: Collection[PreparedTile]) -> None:
    """Removes the copies of tiles that have since changed or gone, and those of another METHOD.

    Another installation may share the folder, so a copy stays if its tile cannot be seen from here.
    """
    sources = {each.source for each in in_use}
    for path in set(folder.glob(f"*{SUFFIX}")) - {each.path for each in in_use}:
        with suppress(DamagedError, OSError):
            manifest = read_manifest(path)
            source = Path(os.fsdecode(manifest.source))
            has_changed = source.parent.is_dir() and _stamp_of(source) != manifest.source_stamp
            if has_changed or source in sources:
                path.unlink()


def _stamp_of(path: Path) -> tuple[int, int]:
    """Returns a file's size and time of change, or zeros if it is gone."""
    with suppress(FileNotFoundError):
        return (stat := path.stat()).st_size, stat.st_mtime_ns
    return 0, 0


def _state_of(path: Path) -> tuple[int, ...]:
    """Returns a stamp that any write to a file changes, even one that puts back its mtime."""
    with suppress(OSError):
        return (stat := path.stat()).st_ino, stat.st_size, stat.st_ctime_ns
    return ()
