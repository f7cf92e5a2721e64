"""Downloads for `wsdb fetch`, with their progress."""

from pathlib import Path

from rich.progress import DownloadColumn, Progress

from wsdb_cli.site import Site
from wsdb_cli.terminal import say, stderr, warn
from wsdb_geo.tiles import TerrainError, open_tile
from wsdb_ingestion.downloads import download, tiles_for
from wsdb_ingestion.formats.layouts import LAYOUTS
from wsdb_ingestion.records import Kind
from wsdb_registry.shared_devices import FILE_NAME as DEVICES_FILE
from wsdb_runtime.errors import UnavailableError, listed


def fetch_stations(site: Site) -> list[Path]:
    names = [*(layout.file_name for layout in LAYOUTS.values()), DEVICES_FILE]
    base, folder = site.settings.stations_url.rstrip("/"), site.folder / "downloads"
    absent = _download_all({f"{base}/{name}": folder / name for name in names})
    if (stations := LAYOUTS[Kind.TV_STATION].file_name) in absent:
        raise UnavailableError("download", f"{base} has no {stations}; check WSDB_STATIONS_URL")
    if absent:
        warn(f"{base} has no {listed(absent)}; their earlier records stay in force")
    return [folder / name for name in names if name not in absent]


def fetch_terrain(site: Site, region: str) -> None:
    template, wanted = site.settings.terrain_url, {}
    suffix = next(
        (each for each in (".hgt", ".hgt.zip", ".tif") if template.endswith(each)), ".hgt.gz"
    )
    for tile in tiles_for(region):
        if not (path := site.terrain_folder / f"{tile}{suffix}").exists():
            wanted[template.replace("{row}", tile[:3]).replace("{tile}", tile)] = path
    absent = _download_all(wanted)
    for path in (each for each in wanted.values() if each.name not in absent):
        try:
            open_tile(path)
        except TerrainError as error:
            path.unlink()  # it would stop the whole folder from being read
            raise UnavailableError("download", str(error)) from None
    if absent:
        warn(
            f"the server has no terrain for {listed(absent)}. Open water needs none,"
            " but nothing near any land there is answered."
        )
    unusable = {tile.path for tile, each in site.terrain.prepared.items() if not each.is_ready}
    if damaged := sorted(unusable.intersection(wanted.values())):
        for path in damaged:
            path.unlink()
        names = listed([path.name for path in damaged])
        raise UnavailableError("download", f"{names} came damaged. Run it again to resume.")
    say(f"Terrain is in {site.terrain_folder}. Restart any server to use new tiles.")


def _download_all(targets: dict[str, Path]) -> list[str]:
    """Returns the names of those that the server does not have."""
    absent = []
    with Progress(*Progress.get_default_columns(), DownloadColumn(), console=stderr) as progress:
        task = progress.add_task("")
        for number, (url, path) in enumerate(targets.items(), 1):
            progress.reset(task, description=f"{number}/{len(targets)} {path.name}")
            if not download(
                url, path, lambda done, total: progress.update(task, completed=done, total=total)
            ):
                absent.append(path.name)
    return absent
