"""Opens a terrain folder, and prepares the tiles that need it, with a progress bar."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from wsdb import reporting
from wsdb_geo.terrain.folder import tiles_in
from wsdb_geo.terrain.prepared import PreparedTile
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import TerrainError
from wsdb_runtime.errors import InvalidInputError
from wsdb_runtime.messaging.repairs import note_repair

MOST_UNUSED_NAMED = 10


def load_terrain(folder: Path, prepared_folder: Path, may_be_empty: bool) -> Terrain:
    try:
        tiles, unused = tiles_in(folder, may_be_empty, leave_out=prepared_folder)
        for name, reason in list(unused.items())[:MOST_UNUSED_NAMED]:
            reporting.reporter.warn(f"{name} in the terrain folder is not used: {reason}")
        if (more := len(unused) - MOST_UNUSED_NAMED) > 0:
            reporting.reporter.warn(
                f"{more} more files there are not used; `wsdb terrain` lists them"
            )
        terrain = Terrain(tiles, prepared_folder)
        terrain.repair_policy.on_repair = _note_repair
        for fault in terrain.prepare(_with_progress):
            reporting.reporter.warn(f"{fault}. Nothing near it is answered until it is replaced.")
    except TerrainError as error:
        raise InvalidInputError("no-terrain", str(error)) from error
    return terrain


def _with_progress(tiles: Sequence[PreparedTile]) -> Iterable[PreparedTile]:
    notice = f"Preparing {len(tiles):,} terrain tiles. This is done once."
    return reporting.reporter.track(tiles, "Preparing terrain", notice)


def _note_repair(tile_name: str) -> None:
    note_repair("prepared terrain", "prepared again", [tile_name])
