"""Put the rules together: the highest lawful power on each channel, and what limits it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import starmap

import msgspec

from wsdb_rules.ceilings import Allowances, may_use_low_power, needs_notice
from wsdb_rules.channels import (
    DUPLEX_GAP_CHANNELS,
    DUPLEX_GAP_HZ,
    TV_CHANNELS,
    Band,
    GuardedBand,
    band_of,
    contiguous_runs,
    edges_hz,
)
from wsdb_rules.congestion import less_congested_bands
from wsdb_rules.devices import Device, DeviceClass
from wsdb_rules.high_sites import stations_to_notify
from wsdb_rules.incumbents import TV_CONTOURS, Incumbent, Protection, Relation
from wsdb_rules.kinds import DeviceKind
from wsdb_rules.limits import Limit, too_close_to
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import is_too_close, separations

# A city can put hundreds of land mobile sites on one channel; the worst few explain it.
MOST_INCUMBENTS_NAMED = 3


class ChannelGrant(msgspec.Struct, frozen=True):
    channel: int
    max_eirp_dbm: int | float | None
    limited_by: tuple[Limit, ...]
    """What forbids the next step up or, with no grant, the lowest step."""


class BondedGrant(msgspec.Struct, frozen=True):
    """15.712(a)(2)(iii): 100 mW across contiguous channels, kept 3 MHz from their neighbours."""

    channels: tuple[int, ...]
    start_hz: int
    stop_hz: int
    max_eirp_dbm: int


class StationToNotify(msgspec.Struct, frozen=True, order=True):
    callsign: str
    channel: int


class GapGrant(msgspec.Struct, frozen=True):
    """The upper 6 MHz of the duplex gap."""

    start_hz: int
    stop_hz: int
    max_eirp_dbm: int | float | None
    limited_by: tuple[Limit, ...]


class Grants(msgspec.Struct, frozen=True):
    less_congested: dict[Band, bool]
    channels: tuple[ChannelGrant, ...]
    bonded: tuple[BondedGrant, ...]
    notify: tuple[StationToNotify, ...]
    duplex_gap: GapGrant


# An incumbent that is too close, how it bears on the channel, and the distance required in km.
_Conflict = tuple[Incumbent, Relation, float]
# The same for one that may be too close, with the distance required at each power in dBm.
_Exposure = tuple[Incumbent, Relation, dict[float, float | None]]


class _Tests:
    """The tests of 15.712 for one device among one set of incumbents."""

    def __init__(self, rules: RuleSet, device: Device, incumbents: Iterable[Incumbent]) -> None:
        self.rules, self.device, self.allowances = rules, device, Allowances(rules, device)
        required = separations(rules, device, self.allowances.powers_dbm)
        # By channel, and only those that are too close at some power.
        self._near: dict[int, list[_Exposure]] = defaultdict(list)
        for incumbent in incumbents:
            km, furthest_km, reach_km = required[incumbent.protection]
            if incumbent.distance_km <= reach_km:
                for channel, relation in incumbent.affected_channels():
                    if incumbent.distance_km <= furthest_km[relation]:
                        self._near[channel].append((incumbent, relation, km[relation]))

    def is_clear(self, channel: int) -> bool:
        """Whether no incumbent is near enough to limit any power on this channel."""
        return channel not in self._near

    def conflicts(self, channel: int, eirp_dbm: float) -> list[_Conflict]:
        found = []
        for incumbent, relation, km_by_power in self._near.get(channel, ()):
            needed_km = km_by_power[eirp_dbm]
            if needed_km is not None and is_too_close(incumbent.distance_km, needed_km):
                found.append((incumbent, relation, needed_km))
        return found


def grant(
    rules: RuleSet,
    device: Device,
    incumbents: Sequence[Incumbent],
    less_congested: dict[Band, bool] | None = None,
    opened: Collection[GuardedBand] = (),
) -> Grants:
    """The highest lawful power on each channel, in dBm of EIRP, and what limits it.

    For a device that may be anywhere in an area, `less_congested` must be given, because the
    distances to the area's nearest edge do not show it. `opened` adds channels above 36.
    """
    if less_congested is None:
        less_congested = less_congested_bands(rules, device.uncertainty_m, incumbents)
    tests = _Tests(rules, device, incumbents)
    channels = tuple(
        _channel_grant(tests, channel, less_congested[band_of(channel)])
        for channel in answered_channels(opened)
    )
    notify: set[StationToNotify] = set()
    if needs_notice(rules, device):
        powers_dbm = separated_powers_dbm(rules, device.device_class, channels)
        affected = stations_to_notify(rules, device, powers_dbm, incumbents)
        notify = {StationToNotify(each.name, each.channel) for each in affected if each.channel}
    bonded = _bonded_grants(tests, channels, less_congested)
    # Canada and Mexico, and old receive sites, still use the two channels that the gap straddles.
    halves = (_channel_grant(tests, channel, False) for channel in DUPLEX_GAP_CHANNELS)
    worse = min(halves, key=lambda each: each.max_eirp_dbm or 0)
    gap = GapGrant(*DUPLEX_GAP_HZ, worse.max_eirp_dbm, worse.limited_by)
    return Grants(less_congested, channels, bonded, tuple(sorted(notify)), gap)


def answered_channels(opened: Collection[GuardedBand]) -> list[int]:
    return sorted({*TV_CHANNELS, *(channel for band in opened for channel in band.channels)})


def channel_grant(
    rules: RuleSet,
    device: Device,
    incumbents: Iterable[Incumbent],
    channel: int,
    is_less_congested: bool,
) -> ChannelGrant:
    return _channel_grant(_Tests(rules, device, incumbents), channel, is_less_congested)


def may_bond(rules: RuleSet, device: Device | DeviceKind) -> bool:
    return device.device_class is DeviceClass.FIXED and may_use_low_power(rules, device)


def is_waived_by_bonding(protection: Protection, relation: Relation) -> bool:
    return relation is Relation.ADJACENT and protection in TV_CONTOURS


def bonded_runs(
    rules: RuleSet, bondable: Iterable[int], granted_dbm: Mapping[int, float]
) -> tuple[BondedGrant, ...]:
    """The runs of bondable channels that give a device more power than it has on each alone."""
    dbm, guard_hz = rules.tv_separation.bonded_exempt_dbm, rules.tv_separation.bonded_guard_hz
    return tuple(
        BondedGrant(
            tuple(run), edges_hz(run[0])[0] + guard_hz, edges_hz(run[-1])[1] - guard_hz, dbm
        )
        for run in contiguous_runs(bondable)
        if len(run) > 1 and any(granted_dbm[channel] < dbm for channel in run)
    )


def separated_powers_dbm(
    rules: RuleSet, device_class: DeviceClass, channels: Iterable[ChannelGrant]
) -> dict[int, float]:
    """The open channels, each with the power whose separation it keeps."""
    is_narrowband = device_class is DeviceClass.NARROWBAND
    return {
        each.channel: rules.narrowband.separated_as_dbm if is_narrowband else each.max_eirp_dbm
        for each in channels
        if each.max_eirp_dbm
    }


def _channel_grant(tests: _Tests, channel: int, is_less_congested: bool) -> ChannelGrant:
    steps_dbm, ceiling, floor = tests.allowances.on(channel, is_less_congested)
    best_dbm: float | None = None
    limits: tuple[Limit, ...] = (ceiling,)
    if steps_dbm and tests.is_clear(channel):
        best_dbm = steps_dbm[-1]
    else:
        for step_dbm in steps_dbm:
            if conflicts := tests.conflicts(channel, step_dbm):
                limits = _worst_first(conflicts)
                break
            best_dbm = step_dbm
    if best_dbm is None:
        if floor and not tests.conflicts(channel, tests.rules.power.steps_dbm[0]):
            limits += (floor,)
    elif tests.device.device_class is DeviceClass.NARROWBAND:
        best_dbm = tests.rules.narrowband.eirp_dbm
    return ChannelGrant(channel, best_dbm, limits)


def _worst_first(conflicts: list[_Conflict]) -> tuple[Limit, ...]:
    if len(conflicts) > 1:
        conflicts = sorted(conflicts, key=_severity)[:MOST_INCUMBENTS_NAMED]
    return tuple(starmap(too_close_to, conflicts))


def _severity(conflict: _Conflict) -> tuple[bool, float, str, str]:
    incumbent, relation, required_km = conflict
    # To a metre, so that rounding noise cannot reorder two incumbents at one site.
    margin_km = round(incumbent.distance_km - required_km, 3)
    return relation is Relation.ADJACENT, margin_km, incumbent.name, incumbent.entity_id


def _bonded_grants(
    tests: _Tests, channels: tuple[ChannelGrant, ...], less_congested: dict[Band, bool]
) -> tuple[BondedGrant, ...]:
    rules, device = tests.rules, tests.device
    if not may_bond(rules, device):
        return ()
    dbm = rules.tv_separation.bonded_exempt_dbm

    def is_bondable(channel: int) -> bool:
        allowed = tests.allowances.on(channel, less_congested[band_of(channel)])
        return dbm in allowed.steps_dbm and all(
            is_waived_by_bonding(incumbent.protection, relation)
            for incumbent, relation, _ in tests.conflicts(channel, dbm)
        )

    granted_dbm = separated_powers_dbm(rules, device.device_class, channels[: len(TV_CHANNELS)])
    return bonded_runs(rules, filter(is_bondable, granted_dbm), granted_dbm)
