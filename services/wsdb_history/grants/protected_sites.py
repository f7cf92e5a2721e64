"""The history's copy of stations and bookings, and of whose they are.

It decides who may look up grants where, and explains why a schedule lacked a channel.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import shapely
import sqlalchemy as sa

from wsdb_events.v1.history_pb2 import AccountClaims, BookingHolder
from wsdb_events.v1.protection_pb2 import ProtectedEntity, ProtectionChange, Zone, ZoneKind
from wsdb_geo.earth import Position
from wsdb_geo.shapes.shape import Shape
from wsdb_history.tables import booking_holders, protected_sites, station_claims
from wsdb_rules.callsigns import base_and_suffix
from wsdb_rules.incumbents import Protection
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.storage.store import upsert

# A contour is thinned to about a tenth of its size, which moves it by this much at most.
THINNING_DEG, THINNING_KM = 0.002, 0.25
THINNED_ABOVE_KM = 5
LEAST_KM_IN_A_DEGREE = 110

_STATIONS = sa.select(protected_sites).filter_by(is_station=True, removed_at_s=None)


class SiteZone(NamedTuple):
    name: str
    protection: Protection
    channels: Sequence[int]
    shape: Shape
    windows_s: list[tuple[int, int]]
    """When a booking is in force. A station has none."""


def record_sites(connection: sa.Connection, events: Sequence[Event[ProtectionChange]]) -> None:
    """Copies stations and bookings. A removed one stays, since a complaint comes afterwards."""
    latest = {each.key: each for each in events if not each.message.HasField("version")}.values()
    entities = (each.message.entity for each in latest)
    kept = [
        each for each in entities if each.zones and (each.HasField("tv_station") or each.windows)
    ]
    upsert(connection, protected_sites, list(map(_row, kept)))
    if removals := [
        {"id": each.message.removed_entity_id, "time_s": each.envelope.time.seconds}
        for each in latest
        if each.message.removed_entity_id
    ]:
        removal = protected_sites.update().where(protected_sites.c.entity_id == sa.bindparam("id"))
        connection.execute(removal.values(removed_at_s=sa.bindparam("time_s")), removals)


def record_claims(connection: sa.Connection, events: Sequence[Event[AccountClaims]]) -> None:
    for claims in {each.key: each.message for each in events}.values():
        connection.execute(station_claims.delete().filter_by(account=claims.account))
        rows = [
            {"account": claims.account, "callsign": callsign, "facility_id": facility_id}
            for callsign, facility_id in {(s.callsign, s.facility_id) for s in claims.stations}
        ]
        upsert(connection, station_claims, rows)


def record_holders(connection: sa.Connection, events: Sequence[Event[BookingHolder]]) -> None:
    for holder in (each.message for each in events):
        if holder.is_cancelled:
            connection.execute(booking_holders.delete().filter_by(entity_id=holder.entity_id))
        else:
            row = {"entity_id": holder.entity_id, "account": holder.account}
            upsert(connection, booking_holders, [row])


def zones_of_account(connection: sa.Connection, account: str) -> Iterator[SiteZone]:
    """Yields the zones of an account's bookings, and of the stations that it is approved for."""
    yield from station_zones(connection, account)
    is_held = protected_sites.c.entity_id == booking_holders.c.entity_id
    bookings = sa.select(protected_sites).where(booking_holders.c.account == account, is_held)
    for row in connection.execute(bookings).all():
        yield from _zones_of(row)


def station_zones(
    connection: sa.Connection, account: str | None, **which: str
) -> Iterator[SiteZone]:
    """Yields the zones of stations in force. With an account, only those it is approved for."""
    sites, claims = protected_sites.c, station_claims.c
    stations = _STATIONS.filter_by(**which)
    own = stations.where(claims.account == account)
    # An approval is for one facility, and does not pass to another that takes its call sign.
    claimed = (
        own.where(claims.facility_id != "", sites.facility_id == claims.facility_id),
        own.where(claims.facility_id == "", sites.name == claims.callsign),
    )
    for query in (stations,) if account is None else claimed:
        for row in connection.execute(query).all():
            yield from _zones_of(row)


def station_callsigns(connection: sa.Connection, like: str) -> Sequence[str]:
    """Lists the call signs in force that begin as a name does, however it is punctuated."""
    name, initial = protected_sites.c.name, base_and_suffix(like)[0][:1]
    return connection.scalars(
        _STATIONS.with_only_columns(name).where(name.startswith(initial))
    ).all()


def booked_zones_near(
    connection: sa.Connection, place: Position, km: float, time_s: int
) -> Iterator[SiteZone]:
    """Yields those in force at a time, of all the bookings near a place and of some others."""
    sites, margin_deg = protected_sites.c, km / LEAST_KM_IN_A_DEGREE
    query = sa.select(protected_sites).where(
        ~sites.is_station,
        sites.south <= place.lat + margin_deg,
        sites.north >= place.lat - margin_deg,
        sites.removed_at_s.is_(None) | (sites.removed_at_s >= time_s),
    )
    for row in connection.execute(query).all():
        for zone in _zones_of(row):
            if any(start_s <= time_s < end_s for start_s, end_s in zone.windows_s):
                yield zone


def booked_windows(
    connection: sa.Connection, entity_ids: Sequence[str]
) -> dict[str, list[tuple[int, int]]]:
    """Returns the times of those of the entities that are bookings. A removed one has none."""
    sites = protected_sites.c
    query = sa.select(protected_sites).where(sites.entity_id.in_(entity_ids), ~sites.is_station)
    return {
        row.entity_id: [
            (each.start_s, each.end_s)
            for each in ProtectedEntity.FromString(row.entity).windows
            if row.removed_at_s is None
        ]
        for row in connection.execute(query)
    }


def _row(entity: ProtectedEntity) -> dict[str, object]:
    zones = [Zone(kind=z.kind, geometry=_thinned(z), channels=z.channels) for z in entity.zones]
    kept = ProtectedEntity(channel=entity.channel, zones=zones, windows=entity.windows)
    extents = [(z.centre.lat, z.radius_km / LEAST_KM_IN_A_DEGREE) for z in entity.zones]
    station = entity.tv_station
    return {
        "entity_id": entity.id,
        "name": entity.name,
        "is_station": entity.HasField("tv_station"),
        # Unrelated foreign stations share facility IDs.
        "facility_id": station.facility_id if station.country == "USA" else None,
        "south": min(lat - deg for lat, deg in extents),
        "north": max(lat + deg for lat, deg in extents),
        "entity": kept.SerializeToString(),
        "removed_at_s": None,
    }


def _thinned(zone: Zone) -> bytes:
    if zone.radius_km <= THINNED_ABOVE_KM:
        return zone.geometry
    thin = shapely.simplify(shapely.from_wkb(zone.geometry), THINNING_DEG, preserve_topology=False)
    return zone.geometry if thin.is_empty else thin.wkb


def _zones_of(row: sa.Row[Any]) -> Iterator[SiteZone]:
    entity = ProtectedEntity.FromString(row.entity)
    windows_s = [(each.start_s, each.end_s) for each in entity.windows]
    for zone in entity.zones:
        protection = Protection[ZoneKind.Name(zone.kind).removeprefix("ZONE_KIND_")]
        channels = list(zone.channels) or [entity.channel]
        yield SiteZone(row.name, protection, channels, Shape(zone.geometry), windows_s)
