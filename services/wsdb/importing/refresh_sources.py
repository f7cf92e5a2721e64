"""The files that a refresh downloads, and the getting and reading of each apart from the rest."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import NamedTuple

from wsdb import reporting
from wsdb.importing.files import ImportFiles
from wsdb_ingestion.formats import wavedb
from wsdb_ingestion.importing.downloads import download
from wsdb_ingestion.importing.source_files import not_the_file, read_source_file
from wsdb_ingestion.importing.sources import SourceKey
from wsdb_ingestion.kinds import LAYOUTS
from wsdb_ingestion.records import TV_STATION
from wsdb_registry.certified.files import read_certified
from wsdb_registry.devices import shared_devices
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.files.text import read_one_file
from wsdb_runtime.settings import Settings

log = logging.getLogger(__name__)

FCC_LIST_URL = "https://apps.fcc.gov/OETLabServices/getWhitespaceAuthorizations"
FCC_LIST_BEGINS = "01-01-2008"  # before the first white space device was certified

STATIONS = SourceKey(wavedb.NAME, TV_STATION)
FIXED_DEVICES = SourceKey(wavedb.NAME, "fixed-device")
CERTIFIED = SourceKey("fcc", "certified-device")


class SourceFile(NamedTuple):
    key: SourceKey
    name: str
    url: str
    accept: str = "*/*"


@dataclass
class Downloads:
    """What came of asking for some sources' files."""

    files: ImportFiles = field(default_factory=ImportFiles)
    read: list[SourceFile] = field(default_factory=list)
    failures: dict[SourceKey, str] = field(default_factory=dict)
    absent: set[SourceKey] = field(default_factory=set)
    """Those of the failures for which the server has no file."""

    def fail(self, source: SourceFile, cause: object) -> None:
        self.failures[source.key] = (
            f"{str(cause).rstrip('.')}. Any earlier records from it stay in force. To get it by"
            f" hand, save {source.url} from a browser, and run `wsdb import` on the file."
        )


def is_mirrored(settings: Settings) -> bool:
    """Whoever takes the stations from a mirror may have no way out to any other source either."""
    usual: str = Settings.model_fields["stations_url"].default
    return settings.stations_url.rstrip("/") != usual


def source_files(settings: Settings, now: datetime) -> list[SourceFile]:
    """Lists every file that this installation is fed from."""
    names = {SourceKey(wavedb.NAME, kind): layout.file_name for kind, layout in LAYOUTS.items()}
    names[FIXED_DEVICES] = shared_devices.FILE_NAME
    base = settings.stations_url.rstrip("/")
    found = [SourceFile(key, name, f"{base}/{name}") for key, name in names.items()]
    if url := settings.certified_url or (None if is_mirrored(settings) else FCC_LIST_URL):
        if url.endswith(FCC_LIST_URL.rpartition("/")[2]):
            url += f"?beginDate={FCC_LIST_BEGINS}&endDate={now + timedelta(days=1):%m-%d-%Y}"
        found.append(SourceFile(CERTIFIED, "certified_devices.json", url, "application/json"))
    return found


def download_sources(sources: Sequence[SourceFile], folder: Path) -> Downloads:
    """Downloads and reads each file. One that fails is noted, and the others go on."""
    downloads = Downloads()
    with reporting.reporter.downloads() as show:
        for number, source in enumerate(sources, 1):
            progress = partial(show, f"{number}/{len(sources)} {source.name}")
            try:
                if download(source.url, path := folder / source.name, progress, source.accept):
                    _READERS.get(source.key, _read_listing)(
                        downloads, source, read_one_file(path).text()
                    )
                    downloads.read.append(source)
                else:
                    downloads.absent.add(source.key)
                    downloads.fail(source, f"the server has no {source.name}")
            except RefusalError as error:
                downloads.fail(source, error)
            except Exception as error:  # a fault of ours in one file must not stop the others
                log.exception("could not read %s", source.name)
                downloads.fail(source, f"wsdb failed on {source.name}: {error!r}")
    return downloads


def _read_listing(downloads: Downloads, source: SourceFile, text: str) -> None:
    found, records = read_source_file(source.key, source.name, text), downloads.files.records
    records.listings |= found.listings
    records.files += found.files
    records.notes += found.notes
    if found.listings[source.key].is_partial:
        downloads.fail(source, f"{source.name} came cut short, so only what it adds was taken")


def _read_devices(downloads: Downloads, source: SourceFile, text: str) -> None:
    faults: list[str] = []
    if (devices := shared_devices.read_shared_devices(source.name, text, faults)) is None:
        raise not_the_file(source.name, text)
    downloads.files.devices = devices
    downloads.files.records.notes += (f"{each}. That device is left out." for each in faults)


def _read_certified(downloads: Downloads, source: SourceFile, text: str) -> None:
    if (certified := read_certified(source.name, text)) is None:
        raise not_the_file("the list of certified devices", text)
    downloads.files.certified = certified


_READERS: dict[SourceKey, Callable[[Downloads, SourceFile, str], None]] = {
    FIXED_DEVICES: _read_devices,
    CERTIFIED: _read_certified,
}
