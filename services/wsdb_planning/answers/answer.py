"""Builds the planning answer: what a device could use at a place, before it registers."""

from datetime import datetime, timedelta

import msgspec
from msgspec import UNSET, UnsetType

from wsdb_engine.query import Query
from wsdb_engine.results import Explanation
from wsdb_geo.terrain.provenance import TileUsed
from wsdb_planning.answers.noise_answer import NoiseAnswer
from wsdb_protection.queries import GAIN_RANGE_DBI, checked_range
from wsdb_protection.replica import Snapshot
from wsdb_rules.channels import Band, edges_hz
from wsdb_rules.devices import DeviceClass
from wsdb_rules.equipment import TransmitterLimits, transmitter_limits
from wsdb_rules.grants import BondedGrant, ChannelGrant, GapGrant, StationToNotify
from wsdb_rules.limits import Limit
from wsdb_rules.narrowband import SlotRun, slot_runs
from wsdb_rules.ruleset import RuleSet

STALE_WARNING = "the station data is stale: it was last imported over a week ago"
DEMO_WARNING = "DEMO: invented stations and terrain, not for a real device"
PAST_WARNING = (
    "the time asked about is in the past, but this answer is from today's data:"
    " it is not what a device would have been told then. For that, ask with as_of"
)
LATELY = timedelta(
    minutes=2
)  # a caller's "now" may be cut to the minute, or come from a slow clock


class PlannedChannel(msgspec.Struct, frozen=True):
    channel: int
    start_hz: int
    stop_hz: int
    max_eirp_dbm: int | float | None
    limited_by: tuple[Limit, ...]
    transmitter: TransmitterLimits | None
    """The transmitter's limits, which are given only when the question names an antenna gain."""


class PowersInPeriod(msgspec.Struct, frozen=True):
    start: datetime
    powers_dbm: dict[int, float]


class AtHeight(msgspec.Struct, frozen=True):
    height_m: float
    haat_m: float
    needs_notice: bool
    powers_dbm: dict[int, float]


class PlanningAnswer(msgspec.Struct, frozen=True):
    lat: float
    lon: float
    device: DeviceClass
    height_m: float
    uncertainty_m: float
    at: datetime
    ground_m: float
    haat_m: float
    terrain: tuple[TileUsed, ...]
    less_congested: dict[Band, bool]
    rules: str
    data_version: int
    stale: bool
    demo: bool
    channels: list[PlannedChannel]
    bonded: tuple[BondedGrant, ...]
    duplex_gap: GapGrant
    slots: list[SlotRun]
    """The 100 kHz slots that a narrowband device may use. Other devices have none."""
    inner_area: msgspec.Raw | None
    """For a mobile device: where in its fence it may transmit, as GeoJSON."""
    needs_notice: bool
    notify: tuple[StationToNotify, ...]
    warnings: list[str]
    name: str | UnsetType = UNSET
    """The site's name, where the question came from a list that has names."""
    # The route adds these when it is asked to.
    outlook: list[PowersInPeriod] | UnsetType = UNSET
    by_height: list[AtHeight] | UnsetType = UNSET
    fence: msgspec.Raw | UnsetType = UNSET
    noise: NoiseAnswer | UnsetType = UNSET
    as_of: datetime | UnsetType = UNSET
    """The past moment whose data this is from, if one was asked for."""


def data_warnings(is_demo: bool, is_stale: bool) -> list[str]:
    """Returns the warnings that every answer from one data version carries."""
    return [DEMO_WARNING] * is_demo + [STALE_WARNING] * is_stale


def time_warnings(at: datetime, now: datetime) -> list[str]:
    """Returns a warning if the time asked about is in the past."""
    return [PAST_WARNING] * (at < now - LATELY)


def planning_answer(
    rules: RuleSet,
    snapshot: Snapshot,
    query: Query,
    explanation: Explanation,
    at: datetime,
    now: datetime,
    gain_dbi: float | None = None,
) -> PlanningAnswer:
    if gain_dbi is not None:
        checked_range("gain", gain_dbi, *GAIN_RANGE_DBI, "dBi")

    def planned(grant: ChannelGrant) -> PlannedChannel:
        dbm, transmitter = grant.max_eirp_dbm, None
        if dbm is not None and gain_dbi is not None:
            transmitter = transmitter_limits(rules, query.device_class, dbm, gain_dbi)
        return PlannedChannel(
            grant.channel, *edges_hz(grant.channel), dbm, grant.limited_by, transmitter
        )

    grants, is_narrowband = explanation.grants, query.device_class is DeviceClass.NARROWBAND
    open_channels = [each.channel for each in grants.channels if each.max_eirp_dbm]
    return PlanningAnswer(
        lat=query.position.lat,
        lon=query.position.lon,
        device=query.device_class,
        height_m=query.agl_m,
        uncertainty_m=query.uncertainty_m,
        at=at.replace(microsecond=0),
        ground_m=round(explanation.ground_m, 1),
        haat_m=round(explanation.haat_m, 1),
        terrain=explanation.tiles,
        less_congested=grants.less_congested,
        rules=rules.name,
        data_version=snapshot.version,
        stale=(is_stale := snapshot.is_stale(rules, now)),
        demo=snapshot.is_demo,
        channels=list(map(planned, grants.channels)),
        bonded=grants.bonded,
        duplex_gap=grants.duplex_gap,
        slots=slot_runs(rules, open_channels) if is_narrowband else [],
        inner_area=msgspec.Raw(explanation.inner_area) if explanation.inner_area else None,
        needs_notice=explanation.needs_notice,
        notify=grants.notify,
        warnings=[
            *data_warnings(snapshot.is_demo, is_stale),
            *time_warnings(at, now),
            *explanation.warnings,
        ],
    )
