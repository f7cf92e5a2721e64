"""Makes as much of an entity's record as its event alone can tell."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from wsdb_events.v1 import protection_pb2 as pb
from wsdb_ingestion.catalogue import StoredEntity
from wsdb_ingestion.forms.protections import FOR_GOOD
from wsdb_ingestion.kinds import KINDS
from wsdb_ingestion.kinds.licensee_areas import LICENSEE_AREA
from wsdb_ingestion.kinds.links import TEMPORARY_LINK
from wsdb_ingestion.kinds.microphones import MICROPHONE
from wsdb_ingestion.kinds.receive_sites import RECEIVE_SITE
from wsdb_ingestion.kinds.telemetry import TELEMETRY
from wsdb_ingestion.records import OPENED_BAND, PEER, REGISTERED, TV_STATION, Fields, KindName
from wsdb_ingestion.times.schedules import as_icalendar

RECOVERED_FLAG = (
    "it was recovered after a restore of the database. It protects as it did, but its form and"
    " contact were lost: ask its holder to save it again"
)

_KINDS_BY_ZONE = {
    pb.ZONE_KIND_TELEMETRY_FACILITY: TELEMETRY.name,
    pb.ZONE_KIND_DOWNLINK_AREA: LICENSEE_AREA.name,
    pb.ZONE_KIND_UPLINK_AREA: LICENSEE_AREA.name,
}


def recovered(entity: pb.ProtectedEntity, earlier: StoredEntity | None) -> StoredEntity:
    """Keeps what an earlier record of the entity said, where the event says nothing."""
    kind = earlier.kind if earlier else _kind_of(entity)
    rows = earlier.rows if earlier else []
    # The id makes the row unlike any that a source gives, so the next import replaces it.
    shared = (rows[0] if rows else {}) | {"recovered_id": entity.id, "callsign": entity.name}
    if kind == TV_STATION:
        rows = [shared | _station_fields(entity)]
    elif kind == MICROPHONE.name:
        shared |= {"icalendar": as_icalendar(_windows_of(entity))}
        shared |= {"channel_numbers": ",".join(map(str, _channels_of(entity)))}
        rows = [shared | _position_fields(zone.centre) for zone in entity.zones]
    elif kind != OPENED_BAND:
        rows = rows or [shared]
    return StoredEntity(kind, entity.id.partition("/")[0], entity, rows)


def recovered_registration(
    stored: StoredEntity, at: datetime, account: str, earlier: Mapping[Any, Any] | None
) -> dict[str, Any]:
    """Makes a flagged registration. With no account, only administrators see it."""
    entity, form = stored.entity, KINDS[stored.kind].form
    assert form is not None  # only kinds with a form are registered
    contact = dict.fromkeys(("name", "address", "phone", "email"), "")
    details: dict[str, Any] = {
        "is_recovered": True,
        "callsign": entity.name,
        "contact": earlier["details"]["contact"] if earlier else contact,
        "channels": _channels_of(entity),
        "points": [{"lat": zone.centre.lat, "lon": zone.centre.lon} for zone in entity.zones],
    }
    if windows := _windows_of(entity):
        details |= {"start": windows[0][0].isoformat(), "end": windows[0][1].isoformat()}
    return {
        "id": stored.id.removeprefix(f"{REGISTERED}/"),
        "subject": form.subject,
        "account": earlier["account"] if earlier else account,
        "details": details,
        "flags": [RECOVERED_FLAG],
        "is_flagged": True,
        "registered_at": at,
        "expires_at": None if stored.expires_at == FOR_GOOD else stored.expires_at,
        "warnings": [RECOVERED_FLAG],
    }


def _kind_of(entity: pb.ProtectedEntity) -> KindName:
    source, kind, *_ = entity.id.removeprefix(f"{PEER}/").split("/")
    if source != REGISTERED:
        return kind
    if entity.opened_band:
        return OPENED_BAND
    if entity.HasField("receive_site"):
        return (TEMPORARY_LINK if entity.receive_site.is_link else RECEIVE_SITE).name
    return _KINDS_BY_ZONE.get(entity.zones[0].kind, MICROPHONE.name)


def _station_fields(entity: pb.ProtectedEntity) -> Fields:
    station = entity.tv_station
    fields = _position_fields(station.site) | {
        "channel": entity.channel,
        "facility_id": station.facility_id,
        "country_code": station.country,
    }
    if station.service:
        fields |= {"service_type": station.service, "erp_kw": station.erp_kw or None}
    return fields


def _position_fields(position: pb.Position) -> Fields:
    return {"latitude": position.lat, "longitude": position.lon}


def _channels_of(entity: pb.ProtectedEntity) -> list[int]:
    return sorted({each for zone in entity.zones for each in zone.channels} or {entity.channel})


def _windows_of(entity: pb.ProtectedEntity) -> list[tuple[datetime, datetime]]:
    return [
        (datetime.fromtimestamp(each.start_s, UTC), datetime.fromtimestamp(each.end_s, UTC))
        for each in entity.windows
    ]
