"""Reads a network's sites from a list. The route, the command and Python all read one here."""

import re
from collections.abc import Callable, Collection, Sequence
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

from wsdb_geo.terrain.tile_set import Terrain
from wsdb_planning.advice.network_columns import (
    is_no_link,
    network_role,
    parse_channel,
    parse_channels,
    parse_is_tower,
    parse_level,
    parse_power_dbm,
)
from wsdb_planning.advice.network_question import (
    MOST_CUSTOMERS,
    MOST_TOWERS,
    Network,
    check_site_count,
    checked_network,
)
from wsdb_planning.advice.sites import (
    USUAL_GAIN_DBI,
    Site,
    checked_site,
    marked_towers,
    names_by_place,
    parse_surroundings,
)
from wsdb_planning.advice.untitled_rows import untitled_sheet
from wsdb_planning.answers.question import Question
from wsdb_planning.answers.site_columns import is_header
from wsdb_planning.answers.site_lists import SiteList, parse_yes_or_no, site_lists_in
from wsdb_propagation import Surroundings
from wsdb_runtime.errors import InvalidInputError, listed
from wsdb_runtime.files.sheets import MOST_FAULTS_LISTED, BadRowError, Row, find_sheet
from wsdb_runtime.files.text import BadFileError, UserFile, uploaded_tables
from wsdb_runtime.files.values import METRES_PER_UNIT

MOST_NAME_CHARACTERS = 100
MOST_UNTITLED_LINES = 2 * (MOST_TOWERS + MOST_CUSTOMERS)  # there may be an empty one after each
_OF_TOWERS = re.compile(r"(?i)(^|[^a-z])towers?([^a-z]|$)")


class Units(StrEnum):
    M = "m"
    FT = "ft"


class ListedSite(msgspec.Struct, frozen=True):
    """Holds one site from a list. What its row does not give is null."""

    name: str | None
    lat: float
    lon: float
    height: float | None
    gain: float | None
    uncertainty: float
    max_eirp_dbm: float | None = None
    noise_dbm: float | None = None
    surroundings: Surroundings | None = None
    measured_snr_db: float | None = None
    measured_dbm: float | None = None
    has_no_link: bool | None = None
    is_tower: bool | None = None
    channel: int | None = None
    excluded_channels: list[int] | None = None

    def site(self, **usual: Any) -> Site:
        """Makes the site. `usual` has values, by these fields' names, for those that are null."""
        given: dict[str, Any] = {"height": None, "gain": USUAL_GAIN_DBI}
        for values in (usual, msgspec.structs.asdict(self)):
            given |= {field: value for field, value in values.items() if value is not None}
        return _site_of(**given)


class ListedSites(msgspec.Struct, frozen=True):
    sites: list[ListedSite]
    warnings: list[str]
    survey_channel: int | None
    has_bare_heights: bool
    """Whether any height named no unit, and so was read in the units that were asked for."""

    def network(
        self,
        sensitivity_dbm: float,
        lowest_channel: int,
        excluded_channels: Collection[int],
        survey_channel: int | None,
        **usual: Any,
    ) -> Network:
        """Makes the network. `usual` has values, by ListedSite's names, for rows with none."""
        if len(surveyed := {survey_channel, self.survey_channel} - {None}) > 1:
            message = f"the list's survey is on channel {self.survey_channel}, not {survey_channel}"
            raise InvalidInputError("invalid-input", message)
        names = names_by_place([bool(each.is_tower) for each in self.sites])
        sites = [own.site(name=name, **usual) for own, name in zip(self.sites, names, strict=True)]
        channels = lowest_channel, excluded_channels, next(iter(surveyed), None)
        return checked_network(sites, sensitivity_dbm, *channels)


def sites_in_file(path: Path, units: Units = Units.M) -> ListedSites:
    return _sites_in(path.name, UserFile(str(path), lambda: path.open("rb")).read(), units)


def uploaded_sites(_terrain: Terrain, body: bytes, units: Units = Units.M) -> ListedSites:
    return _sites_in("the list", body, units)


def _sites_in(name: str, content: bytes, units: Units) -> ListedSites:
    """Reads a network's sites. Any bad row refuses all, since a plan without it would mislead."""
    warnings: list[str] = []
    lists = _lists_in(name, uploaded_tables(name, content), units, warnings.append)
    check_site_count(sum(len(each.rows) for each in lists))
    of_towers = _lists_of_towers(name, lists)
    rows, faults = [], []
    for sheet in lists:
        for row in sheet.rows:
            try:
                site = _site_in(sheet, row, sheet in of_towers)
                rows.append((site, row.optional("survey_channel", parse_channel)))
            except InvalidInputError as error:
                faults.append(str(error))
    if (more := len(faults) - MOST_FAULTS_LISTED) > 0:
        faults[MOST_FAULTS_LISTED:] = [f"... and {more} more rows"]
    if faults:
        raise BadFileError("\n".join(faults))
    sites, survey_channel = _with_one_survey_channel(name, rows, warnings.append)
    if has_bare_heights := any(each.has_bare_heights for each in lists):
        words = "feet" if units is Units.FT else "metres"
        warnings.append(f"{name}: heights that name no unit are read in {words}")
    return ListedSites(sites, warnings, survey_channel, has_bare_heights)


def _lists_in(
    name: str, files: list[UserFile], units: Units, warn: Callable[[str], object]
) -> list[SiteList]:
    read = partial(SiteList, own_role=network_role, unit_m=METRES_PER_UNIT[units])
    is_untitled = len(files) == 1 and not find_sheet(name, files[0].text(), is_header)
    if is_untitled and (sheet := untitled_sheet(name, files[0].text(), MOST_UNTITLED_LINES)):
        warn(f"{name} has no titles, so each row is read as a name, a position and a height")
        return [read(sheet)]
    return site_lists_in(name, files, warn, read)


def _lists_of_towers(name: str, lists: Sequence[SiteList]) -> list[SiteList]:
    """Returns the sheets that are named for towers, if there are several sheets."""
    if len(lists) == 1:
        return []
    found = [each for each in lists if _OF_TOWERS.search(each.name.removeprefix(name))]
    if len(found) != 1 or len(lists) != 2:
        raise BadFileError(
            "a network is one list of sites, or a sheet named Towers and one of customers;"
            f" there are {len(lists)}: {listed([each.name for each in lists])}"
        )
    return found


def _with_one_survey_channel(
    name: str, rows: Sequence[tuple[ListedSite, int | None]], warn: Callable[[str], object]
) -> tuple[list[ListedSite], int | None]:
    """Finds the survey's channel. A customer's own channel is that, if it was measured there."""
    sites, channels, unused = [], {channel for _, channel in rows if channel}, False
    marks = marked_towers([bool(site.is_tower) for site, _ in rows])
    for (site, _), is_tower in zip(rows, marks, strict=True):
        is_surveyed = site.has_no_link or site.measured_snr_db is not None
        if site.channel and (is_surveyed or not is_tower):
            if is_surveyed or site.noise_dbm is not None:
                channels.add(site.channel)
            else:
                unused = True
            site = msgspec.structs.replace(site, channel=None)
        sites.append(site)
    if unused:
        warn(f"{name}: a customer's channel is not used, since it follows its tower's")
    if len(channels) > 1:
        named = listed([str(each) for each in sorted(channels)])
        raise BadFileError(f"{name}: a survey is on one channel, and this one names {named}")
    return sites, min(channels, default=None)


def _site_in(sheet: SiteList, row: Row, is_of_towers: bool) -> ListedSite:
    asked, where = sheet.question_in(row, Question()), f"{sheet.name} line {row.line}"
    lat, lon, name = asked.lat or 0, asked.lon or 0, sheet.name_in(row) or None
    used = Question(asked.lat, asked.lon, height=asked.height, gain=asked.gain)
    if asked != used._replace(uncertainty=asked.uncertainty):
        raise BadRowError(f"{where}: a network is of fixed devices, planned for one time")
    if name and len(name) > MOST_NAME_CHARACTERS:
        raise BadRowError(f"{where}: the name is over {MOST_NAME_CHARACTERS} characters long")
    level, power = partial(parse_level, row.sheet), sheet.column("max_eirp_dbm")
    failed = {role for role in ("measured_snr_db", "measured_dbm") if is_no_link(row.text(role))}
    site = ListedSite(
        *(name, lat, lon, asked.height, asked.gain, asked.uncertainty),
        max_eirp_dbm=(
            row.optional("max_eirp_dbm", partial(parse_power_dbm, row.sheet, power))
            if power
            else None
        ),
        noise_dbm=row.optional("noise_dbm", level),
        surroundings=row.optional("surroundings", parse_surroundings),
        measured_snr_db=None
        if "measured_snr_db" in failed
        else row.optional("measured_snr_db", level),
        measured_dbm=None if "measured_dbm" in failed else row.optional("measured_dbm", level),
        has_no_link=bool(failed) or row.optional("has_no_link", parse_yes_or_no),
        is_tower=is_of_towers or row.optional("is_tower", parse_is_tower),
        channel=row.optional("channel", parse_channel),
        excluded_channels=row.optional("excluded_channels", parse_channels),
    )
    msgspec.structs.replace(site, name=where).site(height=0)  # so that a fault names the line
    return site


def _site_of(
    name: str,
    lat: float,
    lon: float,
    height: float | None,
    gain: float,
    uncertainty: float,
    excluded_channels: Sequence[int] = (),
    **known: Any,
) -> Site:
    excluded = tuple(excluded_channels)
    return checked_site(
        name, lat, lon, height, gain, uncertainty, excluded_channels=excluded, **known
    )
