"""Finds who was granted a channel near a place, within a span of time."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import islice

import shapely
import sqlalchemy as sa
from shapely.geometry.base import BaseGeometry

from wsdb_directory.directory import Directory
from wsdb_events.channel_powers import ChannelPower, unpack_powers
from wsdb_geo.earth import Position, longitude_near
from wsdb_geo.shapes.shape import Shape, point
from wsdb_history.grants.interval_store import granted_fence, intervals_near
from wsdb_history.grants.intervals import GrantInterval
from wsdb_history.grants.spans import Span, time_of
from wsdb_history.grants.uses import Use, uses_within
from wsdb_history.lookups.findings import FoundGrant
from wsdb_history.lookups.questions import GrantQuestion
from wsdb_runtime.errors import InvalidInputError
from wsdb_runtime.messaging.topics import account_key

MOST_INTERVALS, MOST_GRANTS = 500_000, 50_000


@dataclass(slots=True)
class ChannelRun:
    """The intervals, one after another, in which a device had one channel at one power."""

    first: GrantInterval
    channel: int
    power: ChannelPower
    to_s: int
    last_poll_s: int
    position: Position
    """For a fence, its nearest point to the place or contour that was asked about."""
    distance_km: float

    @property
    def device(self) -> tuple[str, str, str]:
        return self.first.account, self.first.fcc_id, self.first.serial


def runs_near(
    connection: sa.Connection, question: GrantQuestion, account: str | None = None
) -> list[ChannelRun]:
    """Returns the runs that a question finds, of one account or of all, in no order."""
    centre, radius_km, span = question.centre, question.radius_km, question.span
    by_whereabouts = defaultdict(list)
    found = intervals_near(connection, centre, question.extent_km + radius_km, span, account)
    for each in islice(found, MOST_INTERVALS):
        key = each.account, each.fcc_id, each.serial, each.lat, each.lon, each.fence_id
        by_whereabouts[*key, each.agl_m, each.device_class].append(each)
    if next(found, None):
        raise too_wide(f"read {MOST_INTERVALS:,} changes of grant")

    @cache
    def nearest_in_fence(fence_id: int) -> tuple[Position, float]:
        return _nearest_point(granted_fence(connection, fence_id), question)

    @cache
    def wanted_in(packed: bytes) -> list[tuple[int, ChannelPower]]:
        return [each for each in unpack_powers(packed).items() if each[0] in channels]

    channels, runs = question.channels, list[ChannelRun]()
    for intervals in by_whereabouts.values():
        position = Position((first := intervals[0]).lat, first.lon)
        km = question.distance_km(position)
        # The radius is a straight line, which a long path over the surface exceeds.
        if first.fence_id and km <= radius_km + math.pi / 2 * first.radius_km:
            position, km = nearest_in_fence(first.fence_id)
        if km > radius_km:
            continue
        latest: dict[tuple[int, ChannelPower], ChannelRun] = {}
        for each in sorted(intervals, key=lambda each: (each.from_s, each.data_version)):
            for granted in wanted_in(each.channel_powers):
                if (run := latest.get(granted)) and run.to_s >= each.from_s:
                    run.to_s = max(run.to_s, each.to_s)
                    run.last_poll_s = max(run.last_poll_s, each.last_poll_s)
                else:
                    run = ChannelRun(each, *granted, each.to_s, each.last_poll_s, position, km)
                    latest[granted] = run
                    runs.append(run)
        if len(runs) > MOST_INTERVALS:
            raise too_wide(f"list {MOST_GRANTS:,} grants")
    return runs


def described(
    connection: sa.Connection,
    directory: Directory,
    question: GrantQuestion,
    runs: Sequence[ChannelRun],
) -> list[FoundGrant]:
    """Describes runs in full, with their owners and with what the devices reported using."""
    if len(runs) > MOST_GRANTS:
        raise too_wide(f"list {MOST_GRANTS:,} grants")
    keys = [account_key(*run.device) for run in runs]
    uses = uses_within(connection, set(keys), question.span)
    owners = _owners(directory, (run.first for run in runs if run.first.is_fixed))
    grants = []
    for key, run in zip(keys, runs, strict=True):
        first, (whole_dbm, peak_dbm) = run.first, run.power
        reported = list(_in_force(uses.get(key, ()), run, question.span))
        used_dbm = (
            use.powers_dbm[run.channel] for use in reported if run.channel in use.powers_dbm
        )
        owner_name, phone, email = owners.get(key, (None, None, None))
        grants.append(
            FoundGrant(
                fcc_id=first.fcc_id,
                serial=first.serial,
                lat=run.position.lat,
                lon=run.position.lon,
                distance_km=round(run.distance_km, 3),
                channel=run.channel,
                relation=question.relation_of(run.channel),
                max_eirp_dbm=whole_dbm or peak_dbm,
                peak_eirp_dbm=peak_dbm,
                start=time_of(first.from_s),
                end=time_of(run.to_s),
                data_version=first.data_version,
                last_poll=time_of(run.last_poll_s),
                device_class=first.device_class,
                height_m=first.agl_m,
                has_fence=bool(first.fence_id),
                has_reported_use=bool(reported),
                used_eirp_dbm=max(used_dbm, default=None),
                account=first.account,
                owner_name=owner_name,
                contact_phone=phone,
                contact_email=email,
            )
        )
    return grants


def too_wide(limit: str) -> InvalidInputError:
    advice = "Name a channel, or give a smaller radius or a shorter span"
    return InvalidInputError("too-wide", f"a look-up may {limit}, and this one has more. {advice}.")


def _in_force(uses: Iterable[Use], run: ChannelRun, asked: Span) -> Iterator[Use]:
    both = Span(max(run.first.from_s, asked.from_s), min(run.to_s, asked.to_s))
    return (use for use in uses if both.meets(use.from_s, use.to_s or both.to_s))


def _owners(
    directory: Directory, intervals: Iterable[GrantInterval]
) -> dict[str, tuple[str, str, str]]:
    """Returns owners by account key, so that a device which changed hands names no new owner."""
    found = directory.registrations(list({(each.fcc_id, each.serial) for each in intervals}))
    return {
        account_key(each.account, each.fcc_id, each.serial): (
            each.owner_name,
            each.phone,
            each.email,
        )
        for each in found
    }


def _nearest_point(fence: BaseGeometry, question: GrantQuestion) -> tuple[Position, float]:
    """Returns a fence's nearest point, found on a flat map, and its distance.

    From a place the distance is exact, and from a contour it is that of this point.
    """
    place, contour = question.centre, question.contour
    if not contour and not (km := Shape(fence).distance_km(place)):
        return place, 0.0
    scale = math.cos(math.radians(place.lat)), 1
    turn = float(longitude_near(place.lon, fence.bounds[0])) - place.lon, 0
    flat = shapely.transform(fence, lambda lon_lat: (lon_lat - turn) * scale)
    aim = shapely.transform(contour.geometry if contour else point(place), lambda at: at * scale)
    x, y = shapely.shortest_line(flat, aim).coords[0]
    nearest = Position(round(y, 6), round(float(longitude_near(x / scale[0], 0)), 6))
    return nearest, contour.distance_km(nearest) if contour else km
