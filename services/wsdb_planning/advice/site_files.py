"""Reads a network's sites from a list, as `wsdb channels --batch` reads one."""

from collections.abc import Sequence

import msgspec

from wsdb_geo.terrain.tile_set import Terrain
from wsdb_planning.advice.networks import check_site_count
from wsdb_planning.advice.sites import checked_site
from wsdb_planning.answers.question import Question
from wsdb_planning.answers.site_lists import SiteList, site_lists_in
from wsdb_runtime.errors import InvalidInputError, listed
from wsdb_runtime.files.sheets import MOST_FAULTS_LISTED, BadRowError, Row
from wsdb_runtime.files.text import BadFileError, uploaded_tables

MOST_NAME_CHARACTERS = 100


class ListedSite(msgspec.Struct, frozen=True):
    """Holds one site from a list. What its row does not give is null."""

    name: str | None
    lat: float
    lon: float
    height: float | None
    gain: float | None
    uncertainty: float


class ListedSites(msgspec.Struct, frozen=True):
    sites: list[ListedSite]
    warnings: list[str]


def sites_in(lists: Sequence[SiteList]) -> list[ListedSite]:
    """Reads a network's sites. Any bad row refuses all, since a plan without it would mislead."""
    if len(lists) > 1:
        names = listed([each.name for each in lists])
        raise BadFileError(f"a network is one list of sites, and there are {len(lists)}: {names}")
    (sheet,) = lists
    check_site_count(len(sheet.rows))
    sites, faults = [], []
    for row in sheet.rows:
        try:
            sites.append(_site_in(sheet, row))
        except InvalidInputError as error:
            faults.append(str(error))
    if (more := len(faults) - MOST_FAULTS_LISTED) > 0:
        faults[MOST_FAULTS_LISTED:] = [f"... and {more} more rows"]
    if faults:
        raise BadFileError("\n".join(faults))
    return sites


def uploaded_sites(_terrain: Terrain, body: bytes) -> ListedSites:
    name, warnings = "the list", list[str]()
    lists = site_lists_in(name, uploaded_tables(name, body), warnings.append)
    return ListedSites(sites_in(lists), warnings)


def _site_in(sheet: SiteList, row: Row) -> ListedSite:
    asked, where = sheet.question_in(row, Question()), f"{sheet.name} line {row.line}"
    lat, lon, name = asked.lat or 0, asked.lon or 0, sheet.name_in(row) or None
    used = Question(asked.lat, asked.lon, height=asked.height, gain=asked.gain)
    if asked != used._replace(uncertainty=asked.uncertainty):
        raise BadRowError(f"{where}: a network is of fixed devices, planned for one time")
    if name and len(name) > MOST_NAME_CHARACTERS:
        raise BadRowError(f"{where}: the name is over {MOST_NAME_CHARACTERS} characters long")
    checked_site(where, lat, lon, asked.height or 0, asked.gain or 0, asked.uncertainty)
    return ListedSite(name, lat, lon, asked.height, asked.gain, asked.uncertainty)
