"""Which of a region's tiles an installation lacks, and whether its disks have room for them."""

import shutil
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import shapely

from wsdb import reporting
from wsdb.installation import Installation
from wsdb_geo.places.region_tiles import Square
from wsdb_geo.terrain.folder import tiles_in
from wsdb_geo.terrain.prepared_files import prepared_bytes
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import TerrainError
from wsdb_runtime.errors import ConflictError, InvalidInputError

# For a tile of one arc-second, as docs/performance.md measures them. A plain `.hgt` is not packed.
PACKED_TILE_BYTES, PLAIN_TILE_BYTES, PREPARED_TILE_BYTES = 11_000_000, 26_000_000, 27_500_000
STORES_BYTES = 300_000_000  # the station files, and the stores that they are imported into


class Download(NamedTuple):
    url: str
    path: Path


def missing_tiles(
    installation: Installation, squares: Sequence[Square], is_coarse_enough: bool
) -> list[Download]:
    """Lists those not in the terrain folder. One counts however it is packed, in any subfolder."""
    terrain, template = _as_it_stands(installation), installation.settings.terrain_url
    present = {tile.path.name.partition(".")[0].upper() for tile in terrain.tiles}
    lacking = [each for each in squares if each.name not in present]
    if is_coarse_enough and terrain.tiles:
        south, north, west, east = terrain.window_bounds.T
        shapely.prepare(covered := shapely.union_all(shapely.box(west, south, east, north)))
        lacking = [each for each in lacking if not covered.covers(each.area)]
    suffix = next(
        (each for each in (".hgt", ".hgt.zip", ".tif") if template.endswith(each)), ".hgt.gz"
    )
    return [
        Download(
            template.replace("{row}", each.name[:3]).replace("{tile}", each.name),
            installation.terrain_folder / f"{each.name}{suffix}",
        )
        for each in lacking
    ]


def check_room(installation: Installation, wanted: Sequence[Download], tiles_in_all: int) -> None:
    """Says what the download will take, and refuses if a disk does not have that much free."""
    terrain = _as_it_stands(installation)
    download_bytes = sum(
        PLAIN_TILE_BYTES if each.path.suffix == ".hgt" else PACKED_TILE_BYTES for each in wanted
    )
    copies_bytes = len(wanted) * PREPARED_TILE_BYTES + sum(
        prepared_bytes(tile) for tile, copy in terrain.prepared.items() if not copy.is_ready
    )
    if not wanted:
        reporting.reporter.say(f"The region's {tiles_in_all:,} terrain tiles are already here.")
    if not copies_bytes:
        return
    needs = [
        (installation.terrain_folder, download_bytes),
        (terrain.prepared_folder, copies_bytes),
        (installation.folder, 0 if installation.settings.database_url else STORES_BYTES),
    ]
    if wanted:
        reporting.reporter.say(
            f"{len(wanted):,} of the region's {tiles_in_all:,} terrain tiles are missing."
            f" The download is about {_size(download_bytes)}. With prepared terrain,"
            f" it needs about {_size(sum(size for _, size in needs))} of disk."
        )
    _check_free([(_nearest_existing(folder), size) for folder, size in needs if size])


def _as_it_stands(installation: Installation) -> Terrain:
    """Opens the terrain without preparing any of it."""
    try:
        tiles = tiles_in(installation.terrain_folder, may_be_empty=True).tiles
    except TerrainError as error:
        message = f"{error} Remove it from {installation.terrain_folder}, and run it again."
        raise InvalidInputError("no-terrain", message) from error
    return Terrain(tiles, installation.prepared_folder)


def _check_free(needs: list[tuple[Path, int]]) -> None:
    bytes_by_disk = Counter[int]()
    for folder, size in needs:
        bytes_by_disk[folder.stat().st_dev] += size
    for folder, _ in needs:
        needed, free = bytes_by_disk[folder.stat().st_dev], shutil.disk_usage(folder).free
        if needed > free:
            raise ConflictError(
                "no-room",
                f"about {_size(needed)} is needed on the disk of {folder}, and {_size(free)} is"
                " free. Nothing was downloaded. Make room, choose a smaller region, or put"
                " WSDB_DATA_DIR, WSDB_TERRAIN or WSDB_PREPARED_TERRAIN on another disk.",
            )


def _nearest_existing(folder: Path) -> Path:
    folder = folder.absolute()
    return next(each for each in (folder, *folder.parents) if each.exists())


def _size(size_bytes: int) -> str:
    return f"{size_bytes / 1e9:,.1f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:.0f} MB"
