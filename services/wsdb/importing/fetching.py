"""Downloads the terrain that a region lacks. A tile that fails does not stop the others."""

import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from wsdb import reporting
from wsdb.importing.terrain_needs import Download, check_room, missing_tiles
from wsdb.installation import Installation
from wsdb_geo.places.region_tiles import area_named, squares_for
from wsdb_geo.terrain.tiles import TerrainError, open_tile
from wsdb_ingestion.importing.downloads import download
from wsdb_runtime.errors import UnavailableError, listed, refusing_bad_values

# After failing for this long on end, the source is taken to be down. Each tile could wait a minute.
PATIENCE_S = 45
MOST_FAULTS_SHOWN = 3


def fetch_terrain(installation: Installation, region: str, is_coarse_enough: bool = False) -> bool:
    """Downloads and prepares a region's missing tiles. Returns False, having warned, if any fails.

    With `is_coarse_enough`, ground that any file in the terrain folder covers is not missing.
    """
    with refusing_bad_values("bad-region"):
        squares = squares_for(area_named(region))
    wanted = missing_tiles(installation, squares, is_coarse_enough)
    check_room(installation, wanted, len(squares))
    absent, faults = _download_tiles(wanted)
    if absent:
        reporting.reporter.warn(
            f"the server has no terrain for {listed([each.path.name for each in absent])}."
            " Open water needs none, but nothing near any land there is answered."
            " Check WSDB_TERRAIN_URL."
        )
    if faults:
        _explain_faults(installation, faults)
    if len(wanted) > len(absent) + len(faults):
        installation.terrain  # noqa: B018  (which prepares the new tiles)
        reporting.reporter.say(
            f"Terrain is in {installation.terrain_folder}."
            " A server that is already running needs a restart to use new tiles."
        )
    return not faults


def _download_tiles(wanted: Sequence[Download]) -> tuple[list[Download], dict[Download, str]]:
    """Returns the tiles that the server lacks, and what went wrong with each that failed."""
    absent: list[Download] = []
    faults: dict[Download, str] = {}
    if not wanted:
        return absent, faults
    answered_at = time.monotonic()
    with reporting.reporter.downloads() as show:
        for number, each in enumerate(wanted, 1):
            if time.monotonic() - answered_at > PATIENCE_S and wanted[number - 2] in faults:
                faults |= dict.fromkeys(wanted[number - 1 :], "the rest were not tried")
                break
            try:
                progress = partial(show, f"{number}/{len(wanted)} {each.path.name}")
                if download(each.url, each.path, progress):
                    _check_tile(each.path)
                else:
                    absent.append(each)
                answered_at = time.monotonic()
            except (UnavailableError, OSError) as error:
                faults[each] = str(error)
    return absent, faults


def _check_tile(path: Path) -> None:
    """Removes a tile that cannot be read to its end, since it would stop the whole folder."""
    try:
        tile = open_tile(path)
        tile.read_raw(range(tile.rows), range(tile.columns))
    except TerrainError as error:
        path.unlink()
        raise UnavailableError("download", f"{path.name} came damaged: {error}") from None


def _explain_faults(installation: Installation, faults: dict[Download, str]) -> None:
    for fault in list(dict.fromkeys(faults.values()))[:MOST_FAULTS_SHOWN]:
        reporting.reporter.warn(fault)
    addresses = next(iter(faults)).url
    if len(faults) > 1:
        listing = installation.folder / "missing-tiles.txt"
        listing.parent.mkdir(parents=True, exist_ok=True)
        listing.write_text("".join(f"{each.url}\n" for each in faults), encoding="utf-8")
        addresses += f" and the others listed in {listing}"
    reporting.reporter.warn(
        f"terrain tiles not fetched: {len(faults):,}. Nothing near them is answered."
        f" Run it again to resume, or download {addresses} by hand,"
        f" into {installation.terrain_folder}, and then run it again."
    )
