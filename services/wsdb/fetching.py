"""Downloads for `wsdb fetch`, with their progress."""

from functools import partial
from pathlib import Path

from wsdb import reporting
from wsdb.installation import Installation
from wsdb_geo.tiles import TerrainError, open_tile
from wsdb_ingestion.importing.downloads import download, tiles_for
from wsdb_ingestion.kinds import LAYOUTS
from wsdb_ingestion.records import TV_STATION
from wsdb_registry.shared_devices import FILE_NAME as DEVICES_FILE
from wsdb_runtime.errors import UnavailableError, listed


def fetch_stations(installation: Installation) -> list[Path]:
    names = [*(layout.file_name for layout in LAYOUTS.values()), DEVICES_FILE]
    base, folder = installation.settings.stations_url.rstrip("/"), installation.folder / "downloads"
    absent = _download_all({f"{base}/{name}": folder / name for name in names})
    if (stations := LAYOUTS[TV_STATION].file_name) in absent:
        raise UnavailableError("download", f"{base} has no {stations}; check WSDB_STATIONS_URL")
    if absent:
        reporting.reporter.warn(
            f"{base} has no {listed(absent)}; their earlier records stay in force"
        )
    return [folder / name for name in names if name not in absent]


def fetch_terrain(installation: Installation, region: str) -> None:
    template, wanted = installation.settings.terrain_url, {}
    suffix = next(
        (each for each in (".hgt", ".hgt.zip", ".tif") if template.endswith(each)), ".hgt.gz"
    )
    for tile in tiles_for(region):
        if not (path := installation.terrain_folder / f"{tile}{suffix}").exists():
            wanted[template.replace("{row}", tile[:3]).replace("{tile}", tile)] = path
    absent = _download_all(wanted)
    for path in (each for each in wanted.values() if each.name not in absent):
        try:
            open_tile(path)
        except TerrainError as error:
            path.unlink()  # it would stop the whole folder from being read
            raise UnavailableError("download", str(error)) from None
    if absent:
        reporting.reporter.warn(
            f"the server has no terrain for {listed(absent)}. Open water needs none,"
            " but nothing near any land there is answered."
        )
    unusable = {
        tile.path for tile, each in installation.terrain.prepared.items() if not each.is_ready
    }
    if damaged := sorted(unusable.intersection(wanted.values())):
        for path in damaged:
            path.unlink()
        names = listed([path.name for path in damaged])
        raise UnavailableError("download", f"{names} came damaged. Run it again to resume.")
    reporting.reporter.say(
        f"Terrain is in {installation.terrain_folder}. Restart any server to use new tiles."
    )


def _download_all(targets: dict[str, Path]) -> list[str]:
    """Downloads each URL to its path, and returns the names of the files that the server lacks."""
    absent = []
    with reporting.reporter.downloads() as show:
        for number, (url, path) in enumerate(targets.items(), 1):
            if not download(url, path, partial(show, f"{number}/{len(targets)} {path.name}")):
                absent.append(path.name)
    return absent
