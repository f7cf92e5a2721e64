"""Opens a terrain folder, and prepares the tiles that need it, with a progress bar."""

import resource
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from wsdb import reporting
from wsdb_geo.prepared import PreparedTile
from wsdb_geo.terrain import Terrain
from wsdb_geo.terrain_folder import tiles_in
from wsdb_geo.tiles import TerrainError
from wsdb_runtime.errors import InvalidInputError

MOST_UNUSED_NAMED = 10
OPEN_FILES_WANTED = 10_240  # the most that macOS allows


def load_terrain(folder: Path, prepared_folder: Path, may_be_empty: bool) -> Terrain:
    try:
        tiles, unused = tiles_in(folder, may_be_empty, leave_out=prepared_folder)
        for name, reason in list(unused.items())[:MOST_UNUSED_NAMED]:
            reporting.reporter.warn(f"{name} in the terrain folder is not used: {reason}")
        if (more := len(unused) - MOST_UNUSED_NAMED) > 0:
            reporting.reporter.warn(
                f"{more} more files there are not used; `wsdb terrain` lists them"
            )
        _allow_more_open_files()
        terrain = Terrain(tiles, prepared_folder)
        for fault in terrain.prepare(_with_progress):
            reporting.reporter.warn(f"{fault}. Nothing near it is answered until it is replaced.")
    except TerrainError as error:
        raise InvalidInputError("no-terrain", str(error)) from error
    return terrain


def _with_progress(tiles: Sequence[PreparedTile]) -> Iterable[PreparedTile]:
    notice = f"Preparing {len(tiles):,} terrain tiles. This is done once."
    return reporting.reporter.track(tiles, "Preparing terrain", notice)


def _allow_more_open_files() -> None:
    """Raises the limit on open files from the usual 1,024, since each mapped tile holds one."""
    allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= allowed < OPEN_FILES_WANTED:
        with suppress(ValueError, OSError):
            wanted = OPEN_FILES_WANTED if most < 0 else min(most, OPEN_FILES_WANTED)
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, most))
