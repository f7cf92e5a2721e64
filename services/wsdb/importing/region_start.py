"""What `wsdb start --region` needs to know before it fetches anything."""

from datetime import UTC, datetime
from pathlib import Path

from wsdb.importing.refresh_sources import CERTIFIED, STATIONS, source_files
from wsdb.installation import Installation
from wsdb_geo.earth import Position
from wsdb_geo.places.region_tiles import area_named, places_in
from wsdb_geo.terrain.tiles import is_tile
from wsdb_ingestion.catalogue import Catalogue
from wsdb_registry.certified.models import certified_fcc_ids
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import InvalidInputError, refusing_bad_values, shown

REFRESH_HOURS = 24


def places_in_region(region: str) -> list[Position]:
    """Gives places to try in a region, and refuses one in which nothing could be answered."""
    with refusing_bad_values("bad-region"):
        places = places_in(area_named(region))
    if not places:
        message = f"{shown(region)} holds no land of the US. West longitude is negative."
        raise InvalidInputError("bad-region", message)
    return places


def files_needed_first(installation: Installation) -> list[str]:
    """Names the sources' files that are worth waiting for before serving.

    Data that is merely due is served at once, while the server refreshes it.
    """
    names = {each.key: each.name for each in source_files(installation.settings, system_clock())}
    with installation.store("ingestion").read() as connection:
        latest = Catalogue(connection).latest()
    if not (imported_at := latest and latest.stations_checked_at):
        return list(names.values())
    with installation.store("registry").read() as connection:
        is_needed = {
            # Contours are worked out at import, so new terrain calls for another.
            STATIONS: _last_tile_arrived_at(installation.terrain_folder) > imported_at,
            CERTIFIED: not certified_fcc_ids(connection),
        }
    return [name for key, name in names.items() if is_needed.get(key)]


def _last_tile_arrived_at(folder: Path) -> datetime:
    """Goes by the time of a file's status, since one that is moved in keeps its time of writing."""
    times = (path.lstat().st_ctime for path in folder.rglob("*") if is_tile(path))
    return datetime.fromtimestamp(max(times, default=0), UTC)
