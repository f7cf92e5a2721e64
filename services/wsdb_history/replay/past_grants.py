"""Finds the grant that a device held at some time, with the question that it had asked."""

import math
from collections.abc import Sequence

import sqlalchemy as sa

from wsdb_directory.grant_records import GrantChoice, PastGrant, Serialized
from wsdb_events.channel_powers import unpack_powers
from wsdb_history.grants.current import kept_fence
from wsdb_history.grants.gaps import gaps_within
from wsdb_history.grants.interval_store import intervals_of_device
from wsdb_history.grants.intervals import GrantInterval
from wsdb_history.grants.questions import unpack_question
from wsdb_history.grants.spans import Horizon, Span, time_of
from wsdb_history.interference.reports import read_report
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import ForbiddenError, NotFoundError

MOST_AT_ONE_TIME = 1000  # a batch gives a device a grant at each of its places


def find_past_grant(
    connection: sa.Connection, horizon: Horizon, caller: Principal, choice: GrantChoice
) -> PastGrant:
    at_s = int(choice.at.timestamp()) if choice.at else horizon.now_s
    names, channels = {"fcc_id": choice.fcc_id, "serial": choice.serial}, None
    if caller.role not in (Role.ADMIN, Role.OPERATOR):
        channels = _reported_channels(connection, caller, choice, at_s)
    elif choice.account and not caller.may_act_for(choice.account):
        raise ForbiddenError("not-yours", "an operator may see only its own account's grants")
    elif account := choice.account if caller.is_admin else caller.account:
        names["account"] = account
    span = Span(at_s, at_s)
    found = intervals_of_device(connection, names, span, MOST_AT_ONE_TIME)
    found = [each for each in found if each.is_fixed or channels is None]
    if not found or not horizon.kept_part(span):
        gap = next(iter(gaps_within(connection, horizon, span)), None)
        doubt = f". It may have had one, since {gap.reason}." if gap else ""
        message = f"the history holds no grant to this device at {time_of(at_s):%Y-%m-%d %H:%M:%S}"
        raise NotFoundError("no-such-grant", f"{message} UTC{doubt}")
    return _described(connection, _chosen(found, choice), at_s, channels)


def _reported_channels(
    connection: sa.Connection, caller: Principal, choice: GrantChoice, at_s: int
) -> list[int]:
    """Returns the channels on which the caller's own report names the device at that time."""
    shown = read_report(connection, [], caller, choice.report).grants if choice.report else []
    channels = {
        each.channel
        for each in shown
        if (each.fcc_id, each.serial) == (choice.fcc_id, choice.serial)
        if each.start <= time_of(at_s) <= each.end
    }
    if not channels:
        message = "this account may replay only a grant that one of its reports names, by `report`"
        raise ForbiddenError("not-yours", message)
    return sorted(channels)


def _chosen(found: Sequence[GrantInterval], choice: GrantChoice) -> GrantInterval:
    """Picks the latest of those that fit best. One that ended in that second comes earlier."""

    def misfit(each: GrantInterval) -> tuple[float, bool]:
        is_placed = choice.lat is not None and choice.lon is not None
        apart = math.dist((each.lat, each.lon), (choice.lat or 0, choice.lon or 0))
        versions = range(each.data_version, each.last_data_version + 1)
        return apart if is_placed else each.place, choice.data_version not in versions

    return min(reversed(found), key=misfit)


def _described(
    connection: sa.Connection, interval: GrantInterval, at_s: int, channels: list[int] | None
) -> PastGrant:
    powers = unpack_powers(interval.channel_powers).items()
    return PastGrant(
        account=None if channels else interval.account,
        fcc_id=interval.fcc_id,
        serial=interval.serial,
        start=time_of(interval.from_s),
        end=time_of(interval.to_s),
        last_poll=time_of(interval.last_poll_s),
        at=time_of(at_s),
        data_version=_version_at(interval, at_s),
        device_class=interval.device_class,
        lat=interval.lat,
        lon=interval.lon,
        height_m=interval.agl_m,
        powers_dbm={
            channel: power.whole_dbm
            for channel, power in powers
            if power.whole_dbm and (channels is None or channel in channels)
        },
        visible_channels=channels,
        withheld_by=interval.withheld_by,
        reason="" if channels else interval.reason,
        question=_question_of(connection, interval),
    )


def _version_at(interval: GrantInterval, at_s: int) -> int | None:
    """The history has the versions of an interval's first and last polls, and none between."""
    if at_s >= interval.last_poll_s or interval.data_version == interval.last_data_version:
        return interval.last_data_version
    return interval.data_version if at_s == interval.from_s else None


def _question_of(connection: sa.Connection, interval: GrantInterval) -> Serialized | None:
    if not interval.question:
        return None
    question = unpack_question(interval.question)
    question.device_class, question.is_fixed = interval.device_class, interval.is_fixed
    if interval.fence_id:
        if (fence := kept_fence(connection, interval.fence_id)) is None:
            return None
        question.fence = fence
    return Serialized(content=question.SerializeToString())
