"""A look-up by call sign: one row for each device near a station's contour."""

from collections import defaultdict
from collections.abc import Sequence

import msgspec
import shapely
import sqlalchemy as sa

from wsdb_directory.directory import Directory
from wsdb_geo.shapes.shape import Shape, repaired
from wsdb_history.grants.gaps import gaps_within
from wsdb_history.grants.protected_sites import SiteZone, station_callsigns, station_zones
from wsdb_history.grants.spans import Horizon, Span
from wsdb_history.lookups.answers import Findings, visible_findings
from wsdb_history.lookups.findings import FoundGrant
from wsdb_history.lookups.questions import GrantQuestion, StationQuestion
from wsdb_history.lookups.visibility import Visibility, visible_areas
from wsdb_rules.callsigns import facility_id_in, meant_by
from wsdb_rules.incumbents import Relation
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import ForbiddenError, InvalidInputError, NotFoundError, listed, shown


def look_up_station(
    connection: sa.Connection,
    directory: Directory,
    rules: RuleSet,
    horizon: Horizon,
    caller: Principal,
    question: StationQuestion,
) -> Findings:
    zones = _zones_named(connection, caller, question.callsign)
    grants = devices_near(
        connection, directory, rules, horizon, caller, zones, question.span, question.radius_km
    )
    return Findings(grants, gaps_within(connection, horizon, question.span), [], [])


def devices_near(
    connection: sa.Connection,
    directory: Directory,
    rules: RuleSet,
    horizon: Horizon,
    caller: Principal,
    zones: Sequence[SiteZone],
    span: Span,
    radius_km: float | None = None,
) -> list[FoundGrant]:
    """Lists each device near a station's zones once, by its most telling grant, nearest first."""
    grants, counted = list[FoundGrant](), defaultdict(set)
    for channel in {each.channels[0] for each in zones}:
        areas = list(visible_areas(rules, (z for z in zones if z.channels[0] == channel)))
        contour = Shape(repaired(shapely.GeometryCollection([a.shape.geometry for a in areas])))
        question = GrantQuestion.around(contour, radius_km or areas[0].reach_km, channel, span)
        visibility = Visibility(areas) if caller.role is Role.BROADCASTER else None
        found, runs = visible_findings(connection, directory, horizon, caller, question, visibility)
        grants += found
        for cell, run in runs:
            counted[cell].add(run.device)
    # Of a device's grants, the last to be written here wins.
    chosen = {identity(each): each for each in sorted(grants, key=_weight)}
    rows = (
        msgspec.structs.replace(
            each,
            distance_km=round(each.distance_km, 1),
            count=len(counted[each.cell]) if each.cell else 1,
        )
        for each in chosen.values()
    )
    return sorted(rows, key=lambda each: (each.distance_km, identity(each)))


def identity(grant: FoundGrant) -> tuple[str, ...]:
    """Which device a row is about, or which cell of counted ones."""
    return tuple(each or "" for each in (grant.fcc_id, grant.serial, grant.account, grant.cell))


def _weight(grant: FoundGrant) -> tuple[object, ...]:
    is_co_channel = grant.relation is Relation.CO_CHANNEL
    return is_co_channel, -grant.distance_km, grant.max_eirp_dbm, grant.end, grant.channel


def _zones_named(connection: sa.Connection, caller: Principal, name: str) -> list[SiteZone]:
    if caller.role is Role.LICENSEE:
        raise ForbiddenError("not-yours", "a licensee looks up a place near its booking")
    if facility_id := facility_id_in(name):
        which = {"facility_id": facility_id}
    else:
        meant = meant_by(name, station_callsigns(connection, name))
        if len(meant) > 1:
            message = f"{shown(name)} could be any of {listed(meant)}; give one in full"
            raise InvalidInputError("invalid-input", message)
        which = {"name": meant[0] if meant else name}
    if not (zones := list(station_zones(connection, None, **which))):
        raise NotFoundError("no-such-station", f"{shown(name)} matches no protected station")
    if caller.role is not Role.BROADCASTER:
        return zones
    if not (own := list(station_zones(connection, caller.account, **which))):
        raise ForbiddenError("not-yours", f"this account has no approved claim to {zones[0].name}")
    return own
