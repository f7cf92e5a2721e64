"""A grant as an interval of time, which each poll that changes nothing extends."""

import hashlib
import math
from collections.abc import Sequence

import msgspec

from wsdb_geo.earth import MEAN_RADIUS_KM
from wsdb_geo.shapes.shape import Circle
from wsdb_history.grants.logged_polls import LoggedPoll
from wsdb_history.grants.questions import pack_question
from wsdb_rules.devices import DeviceClass
from wsdb_rules.ruleset import RuleSet

SAME_HEIGHT_WITHIN_M = 1.0
_METRES_IN_A_DEGREE = math.radians(1000 * MEAN_RADIUS_KM)


class GrantInterval(msgspec.Struct, array_like=True, gc=False):
    """It is stored in this order, so add a field only at the end, and with a default."""

    account: str
    fcc_id: str
    serial: str
    place: int
    """Its number among the locations of a batch of polls. Each has intervals of its own."""
    from_s: int
    to_s: int
    """When it was replaced or, failing that, when the rules made the device stop."""
    last_poll_s: int
    data_version: int
    last_data_version: int
    lat: float
    lon: float
    radius_km: float
    """A fence lies within this distance of the position. It is 0 for a device at a point."""
    fence_id: int
    agl_m: float
    device_class: str
    is_fixed: bool
    channel_powers: bytes
    withheld_by: int
    reason: str
    question: bytes | None = None
    """What its last poll asked, as `questions.py` packs it. An earlier release kept none."""


def hashed(content: bytes) -> int:
    """Returns a number that stands for some bytes in an index. It fits a signed 64-bit column."""
    return int.from_bytes(hashlib.blake2b(content, digest_size=8).digest(), signed=True)


def device_id(fcc_id: str, serial: str) -> int:
    return hashed(f"{fcc_id}/{serial}".encode())


def intervals_of(
    rules: RuleSet, poll: LoggedPoll, fence: Circle | None = None
) -> list[GrantInterval]:
    """Returns the periods of a poll's schedule, until the device must poll again or stop."""
    grant, now_s, recheck = poll.grant, poll.time_s, rules.recheck
    device_class, version = grant.device_class, grant.data_version
    is_narrowband = device_class == DeviceClass.NARROWBAND
    expiry_s = now_s + (recheck.narrowband_expiry_s if is_narrowband else recheck.expiry_s)
    if fence:
        (lat, lon), radius_km, fence_id = fence.centre, fence.radius_km, hashed(grant.fence)
    else:
        site = grant.site
        lat, lon, radius_km, fence_id = site.lat, site.lon, 0.0, 0
    intervals = [
        GrantInterval(
            grant.account,
            grant.fcc_id,
            grant.serial,
            int(poll.key.rpartition("\t")[2]) if "\t" in poll.key else 0,
            now_s,
            expiry_s,
            now_s,
            version,
            version,
            lat,
            lon,
            radius_km,
            fence_id,
            grant.agl_m,
            device_class,
            grant.is_fixed,
            poll.channel_powers,
            grant.withheld_by,
            grant.reason,
            pack_question(grant),
        )
    ]
    for period in poll.later_periods:
        if period.start_s < expiry_s:
            later = msgspec.structs.replace(intervals[-1], from_s=period.start_s, reason="")
            later.channel_powers, later.withheld_by = period.channel_powers, 0
            intervals[-1].to_s = period.start_s
            intervals.append(later)
    return intervals


def replace_held(
    rules: RuleSet, held: Sequence[GrantInterval], granted: list[GrantInterval]
) -> list[GrantInterval]:
    """Returns the held intervals that a new poll has ended.

    One that the poll only confirms is not among them: the first of `granted` is stretched back
    over it. A fix that has only wandered keeps its earlier position.
    """
    ended = ended_by(held, now_s := granted[0].from_s)
    if not ended or not _is_in_place(rules, last := ended[-1], first := granted[0]):
        return ended
    for each in granted:
        each.lat, each.lon, each.agl_m = last.lat, last.lon, last.agl_m
    is_same = (last.channel_powers, last.withheld_by) == (first.channel_powers, first.withheld_by)
    if is_same and last.to_s == now_s:
        first.from_s, first.data_version = last.from_s, last.data_version
        ended.pop()
    return ended


def ended_by(intervals: Sequence[GrantInterval], time_s: int) -> list[GrantInterval]:
    """Cuts the intervals short at a time, in place, and returns those that had begun."""
    begun = [each for each in intervals if each.from_s <= time_s]
    for each in begun:
        each.to_s = min(each.to_s, time_s)
    return begun


def _is_in_place(rules: RuleSet, old: GrantInterval, new: GrantInterval) -> bool:
    """Says whether it is the same kind of device, and has moved too little to have to poll."""
    north_deg, east_deg = new.lat - old.lat, (new.lon - old.lon) * math.cos(math.radians(new.lat))
    most_m = rules.location.fixed_move_m if new.is_fixed else rules.location.portable_move_m
    return (
        (old.device_class, old.is_fixed, old.fence_id)
        == (new.device_class, new.is_fixed, new.fence_id)
        and abs(new.agl_m - old.agl_m) <= SAME_HEIGHT_WITHIN_M
        and math.hypot(north_deg, east_deg) * _METRES_IN_A_DEGREE <= most_m
    )
