"""Downloads the Census Bureau's centres of population.

They change once in ten years, so they are no part of a server's refreshes.
"""

from functools import partial
from pathlib import Path

from wsdb import reporting
from wsdb.importing.refresh_sources import is_mirrored
from wsdb_ingestion.importing.downloads import download
from wsdb_ingestion.population.census_files import is_census_file
from wsdb_runtime.errors import InvalidInputError, UnavailableError
from wsdb_runtime.files.text import read_one_file
from wsdb_runtime.settings import Settings

CENSUS_URL = "https://www2.census.gov/geo/docs/reference/cenpop2020"
FILES = "county/CenPop2020_Mean_CO.txt", "blkgrp/CenPop2020_Mean_BG.txt"


def population_urls(settings: Settings) -> list[str]:
    if settings.population_url is None and is_mirrored(settings):
        raise InvalidInputError(
            "bad-setting",
            "WSDB_STATIONS_URL points elsewhere, so the Census Bureau is not asked. Set"
            f" WSDB_POPULATION_URL too: to a mirror, or to {CENSUS_URL}.",
        )
    return [f"{(settings.population_url or CENSUS_URL).rstrip('/')}/{each}" for each in FILES]


def download_population(urls: list[str], folder: Path) -> list[Path]:
    """Downloads all of the files, or raises. What is not a file of centres is never imported."""
    paths = [folder / url.rpartition("/")[2] for url in urls]
    with reporting.reporter.downloads() as show:
        for url, path in zip(urls, paths, strict=True):
            if not download(url, path, partial(show, path.name)):
                raise UnavailableError("download", f"{url} was not found")
            if not is_census_file(read_one_file(path)):
                raise UnavailableError("download", f"{url} is not a file of centres of population")
    return paths
