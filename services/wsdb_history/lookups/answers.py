"""A look-up as one caller may see it.

Fixed registrations are public (15.715(m)). The rest are not, so a broadcaster or a licensee gets
them only as counts. Which are counted depends on their cell and on whole hours alone, so a series
of look-ups tells no more than the cells that a device, or its fence, was in.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cache
from typing import NamedTuple

import h3
import sqlalchemy as sa

from wsdb_directory.directory import Directory
from wsdb_geo.earth import Position
from wsdb_history.grants.gaps import HistoryGap, gaps_within
from wsdb_history.grants.spans import Horizon, Span, time_of
from wsdb_history.lookups.findings import FoundGrant
from wsdb_history.lookups.lookup import ChannelRun, described, runs_near
from wsdb_history.lookups.questions import GrantQuestion
from wsdb_history.lookups.visibility import Visibility, visibility_of
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access.roles import Principal

CELL_RESOLUTION, CELL_RADIUS_KM = 6, 4.3  # a cell has about 36 km², and none reaches further
HOUR_S = 3600


class Findings(NamedTuple):
    grants: list[FoundGrant]
    """What the caller may see, nearest first."""
    gaps: list[HistoryGap]
    callsigns: list[str]
    """The caller's stations and bookings that entitle it to this look-up."""
    runs: list[tuple[str | None, ChannelRun]]
    """What lies behind `grants`, each with its cell if it is only counted there."""
    warnings: Sequence[str] = ()
    """What was asked for and left out, since the caller may not see it."""
    channels: Collection[int] = ()
    """Those that a look-up of a place searched."""


def look_up(
    connection: sa.Connection,
    directory: Directory,
    rules: RuleSet,
    horizon: Horizon,
    caller: Principal,
    question: GrantQuestion,
) -> Findings:
    visibility = visibility_of(connection, rules, caller, question)
    gaps = gaps_within(connection, horizon, question.span)
    grants, runs = visible_findings(connection, directory, horizon, caller, question, visibility)
    grants = nearest_first(grants, question)
    if not visibility:
        return Findings(grants, gaps, [], runs, channels=question.channels)
    return Findings(
        grants, gaps, visibility.callsigns, runs, visibility.omissions, visibility.channels
    )


def visible_findings(
    connection: sa.Connection,
    directory: Directory,
    horizon: Horizon,
    caller: Principal,
    question: GrantQuestion,
    visibility: Visibility | None,
) -> tuple[list[FoundGrant], list[tuple[str | None, ChannelRun]]]:
    """Returns the `grants`, in no order, and the `runs` of a look-up that the caller may make."""
    if (kept := horizon.kept_part(question.span)) is None:
        return [], []
    question = question._replace(span=kept)
    if visibility:
        return _public_part(connection, directory, question, visibility)
    runs = runs_near(connection, question, None if caller.is_admin else caller.account)
    return described(connection, directory, question, runs), [(None, run) for run in runs]


def nearest_first(grants: Sequence[FoundGrant], question: GrantQuestion) -> list[FoundGrant]:
    """Sorts grants by distance, keeping each device's together with the channel's own first."""

    def order(each: FoundGrant) -> tuple[object, ...]:
        device = each.fcc_id or "", each.serial or "", each.cell or ""
        return each.distance_km, *device, each.channel != question.channel, each.channel, each.start

    return sorted(grants, key=order)


def _public_part(
    connection: sa.Connection, directory: Directory, question: GrantQuestion, visibility: Visibility
) -> tuple[list[FoundGrant], list[tuple[str | None, ChannelRun]]]:
    hours = _whole_hours(*question.span)
    wider = question._replace(radius_km=question.radius_km + 2 * CELL_RADIUS_KM, span=hours)
    channels_at, fixed, by_cell = cache(visibility.channels_at), [], defaultdict(list)
    for run in runs_near(connection, wider):
        if run.first.is_fixed:
            is_asked = question.span.meets(run.first.from_s, run.to_s)
            is_asked &= run.distance_km <= question.radius_km
            if is_asked and run.channel in channels_at(run.position):
                fixed.append(run)
        else:
            by_cell[h3.latlng_to_cell(*run.position, CELL_RESOLUTION), run.channel].append(run)

    grants = described(connection, directory, question, fixed)
    behind: list[tuple[str | None, ChannelRun]] = [(None, run) for run in fixed]
    for each in grants:
        each.account = None  # its name is not part of the public record
    for (cell, channel), runs in by_cell.items():
        centre = Position(*(round(each, 4) for each in h3.cell_to_latlng(cell)))
        km = question.distance_km(centre)
        is_near = km <= question.radius_km + CELL_RADIUS_KM
        if is_near and channel in channels_at(centre, CELL_RADIUS_KM):
            behind += ((cell, run) for run in runs)
            grants += (
                FoundGrant(
                    lat=centre.lat,
                    lon=centre.lon,
                    distance_km=round(km, 1),
                    channel=channel,
                    relation=question.relation_of(channel),
                    max_eirp_dbm=max(run.power.whole_dbm or run.power.peak_dbm for run in own),
                    peak_eirp_dbm=max(run.power.peak_dbm for run in own),
                    start=time_of(max(stretch.from_s, hours.from_s)),
                    end=time_of(min(stretch.to_s, hours.to_s) + 1),
                    count=len({run.device for run in own}),
                    cell=cell,
                )
                for stretch, own in _stretches(runs)
            )
    return grants, behind


def _stretches(runs: Sequence[ChannelRun]) -> list[tuple[Span, list[ChannelRun]]]:
    """Groups runs by the unbroken stretches of whole hours that they touch."""
    found: list[tuple[Span, list[ChannelRun]]] = []
    for run in sorted(runs, key=lambda each: each.first.from_s):
        hours, own = _whole_hours(run.first.from_s, run.to_s), list[ChannelRun]()
        if found and hours.from_s <= found[-1][0].to_s + 1:
            earlier, own = found.pop()
            hours = Span(earlier.from_s, max(earlier.to_s, hours.to_s))
        own.append(run)
        found.append((hours, own))
    return found


def _whole_hours(from_s: int, to_s: int) -> Span:
    return Span(from_s - from_s % HOUR_S, to_s - to_s % HOUR_S + HOUR_S - 1)
