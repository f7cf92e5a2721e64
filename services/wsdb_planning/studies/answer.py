"""A study's result, as the command, the route and Python give it."""

from datetime import datetime

import msgspec

from wsdb_rules.devices import DeviceClass


class PeopleServed(msgspec.Struct, frozen=True, kw_only=True):
    """Counts the people at places that could be answered, under one set of rules."""

    population_served: int
    population_unserved: int
    mean_channels: float | None
    """Over all these people, served or not. It is null if there are none."""
    population_by_channels: list[int]
    """How many people have no channel of that power, one, two, and so on."""


class StudyComparison(PeopleServed, frozen=True, kw_only=True):
    """Counts the same people under the rules that the study is set against."""

    population_gained: int
    """Those who are served under the study's own rules, and not under these."""
    population_lost: int
    """Those who are served under these rules, and not under the study's own."""


class PeopleCounted(PeopleServed, frozen=True, kw_only=True):
    """The population is the served, the unserved, and the two groups that have no answer."""

    population: int
    population_without_terrain: int
    population_outside_coverage: int
    against: StudyComparison | None


class StudiedCounty(PeopleCounted, frozen=True, kw_only=True):
    fips: str
    name: str
    state: str
    lat: float
    """With `lon`, the mean of its people's centres."""
    lon: float


class StudyData(msgspec.Struct, frozen=True):
    """Names what a study rests on."""

    data_version: int
    stations_checked_at: datetime | None
    """When the stations were last imported or fetched. Their list may be older."""
    terrain_tiles: int
    terrain_digest: str
    population_files: list[str]
    population_imported_at: datetime
    population_levels: list[str]
    """Which of `block-group`, `tract` and `county` the centres are of."""
    centres: int


class Study(PeopleCounted, frozen=True, kw_only=True):
    """Says how many people in an area have a channel of at least some power, and how many."""

    area: str
    device: DeviceClass
    height_m: float
    uncertainty_m: float
    band: str
    min_eirp_dbm: float
    at: datetime
    rules: str
    rules_digest: str
    against_rules: str | None
    against_rules_digest: str | None
    method: str
    data: StudyData
    demo: bool
    warnings: list[str]
    counties: list[StudiedCounty]
