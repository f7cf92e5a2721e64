"""The TV stations in force, and which station a name means."""

import hashlib
from collections.abc import Iterable
from typing import NamedTuple, TypedDict

import shapely
import sqlalchemy as sa

from wsdb_events.v1.protection_pb2 import ProtectedEntity, ProtectionChange
from wsdb_geo.fences.fence import area_km2
from wsdb_notification import tables
from wsdb_rules.callsigns import base_and_suffix, facility_id_in, meant_by
from wsdb_runtime.errors import listed
from wsdb_runtime.storage.store import upsert

_FOREIGN_PREFIXES = ("C", "X")  # Canada's and Mexico's
CONTOUR_DECIMALS = 4  # of a degree, or about 10 m, so that another machine's rounding is no change


class Match(NamedTuple):
    station: str | None
    """Its call sign as licensed."""
    facility_id: str | None = None
    """For a US station only, because unrelated foreign stations share facility IDs."""
    warning: str | None = None


class Contour(TypedDict):
    """Enough of one transmitter's contour to tell that it has changed."""

    channel: int
    area_km2: int
    digest: str


def contour_of(entity: ProtectedEntity) -> Contour:
    drawn = entity.tv_station.unclipped_contour or next((z.geometry for z in entity.zones), None)
    outline = shapely.from_wkb(drawn) if drawn else shapely.Polygon()
    corners = shapely.get_coordinates(outline).round(CONTOUR_DECIMALS)
    digest = hashlib.sha256(corners.tobytes()).hexdigest()[:16]
    return Contour(channel=entity.channel, area_km2=round(area_km2(outline)), digest=digest)


def contours_of(
    connection: sa.Connection, callsign: str | None, facility_id: str | None
) -> list[Contour] | None:
    """A matched station's distinct contours, in order. None if they are not known."""
    if not callsign:
        return None
    by_name = {"base": base_and_suffix(callsign)[0], "callsign": callsign}
    own = {"facility_id": facility_id} if facility_id else by_name
    found = connection.scalars(sa.select(tables.stations.c.contour).filter_by(**own)).all()
    if None in found:
        return None
    distinct = {(each["channel"], each["digest"]): each for each in found}
    return [distinct[key] for key in sorted(distinct)]


def record_changes(connection: sa.Connection, changes: Iterable[ProtectionChange]) -> bool:
    """Updates the list of stations, and returns whether any was added, changed or removed."""
    rows: dict[str, dict[str, object] | None] = {}
    for change in changes:
        if change.HasField("removed_entity_id"):
            rows[change.removed_entity_id] = None
        elif (entity := change.entity).HasField("tv_station"):
            station = entity.tv_station
            has_id = station.country == "USA" and station.facility_id not in ("", "0")
            rows[entity.id] = {
                "entity_id": entity.id,
                "callsign": entity.name,
                "base": base_and_suffix(entity.name)[0],
                "country": station.country,
                "facility_id": station.facility_id if has_id else None,
                "contour": contour_of(entity),
            }
    upsert(connection, tables.stations, written := [row for row in rows.values() if row])
    removed = tables.stations.c.entity_id.in_([key for key, row in rows.items() if not row])
    return bool(connection.execute(tables.stations.delete().where(removed)).rowcount or written)


def match_name(connection: sa.Connection, name: str) -> Match:
    """Finds the station that a name means. A name that could mean two matches neither."""
    if facility_id := facility_id_in(name):
        if callsigns := callsigns_of(connection, facility_id):
            return Match(callsigns[0], facility_id)
        return Match(None, warning=f"no US station in force has the facility ID {facility_id}")

    query = sa.select(tables.stations).filter_by(base=base_and_suffix(name)[0])
    similar = connection.execute(query.order_by("callsign")).all()
    callsigns = meant_by(name, (row.callsign for row in similar))
    meant = [row for row in similar if row.callsign in callsigns]
    facility_ids = {row.facility_id for row in meant} - {None}
    is_one_facility = len(facility_ids) == 1 and all(row.facility_id for row in meant)
    if is_one_facility or len(callsigns) == 1:
        return Match(meant[0].callsign, facility_ids.pop() if len(facility_ids) == 1 else None)
    names = listed(sorted({row.callsign for row in meant or similar}))
    if meant:
        return Match(None, warning=f"{name} could be any of {names}; subscribe to one in full")
    hint = f". Did you mean {names}?" if names else ""
    return Match(None, warning=f"{name} matches no station in force{hint}")


def callsigns_of(connection: sa.Connection, facility_id: str) -> list[str]:
    """Every call sign of a facility, since two sources can know it by different ones."""
    query = sa.select(tables.stations.c.callsign).filter_by(facility_id=facility_id)
    return sorted(set(connection.scalars(query)))


def is_foreign(connection: sa.Connection, callsign: str) -> bool:
    """Whether a station is outside the US. Its prefix shows that even if it is not listed."""
    query = sa.select(tables.stations.c.country).filter_by(
        base=base_and_suffix(callsign)[0], callsign=callsign
    )
    return callsign.startswith(_FOREIGN_PREFIXES) or any(
        country != "USA" for country in connection.scalars(query)
    )
