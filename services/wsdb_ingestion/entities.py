"""Records as the protected entities that are stored and published."""

from collections import Counter
from collections.abc import Iterable

import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_events.v1 import protection_pb2 as pb
from wsdb_geo.earth import Position
from wsdb_geo.shapes import Shape, point
from wsdb_ingestion.records import Kind, LandMobileStation, Receiver, Station
from wsdb_ingestion.stations import Contour


def zone(kind: pb.ZoneKind, geometry: BaseGeometry) -> pb.Zone:
    centre, radius_km = Shape(geometry).bounding_circle()
    return pb.Zone(kind=kind, geometry=geometry.wkb, centre=_message(centre), radius_km=radius_km)


def station_entity(station: Station, contour: Contour) -> pb.ProtectedEntity:
    is_foreign = station.country != "USA"
    kind = pb.ZONE_KIND_FOREIGN_TV_CONTOUR if is_foreign else pb.ZONE_KIND_TV_CONTOUR
    return pb.ProtectedEntity(
        name=station.callsign,
        channel=station.channel,
        zones=[zone(kind, contour.outline)],
        caveat="; ".join(contour.fallbacks),
        tv_station=pb.TvStation(
            facility_id=station.facility_id,
            country=station.country,
            service=station.service,
            site=_message(station.site),
            erp_kw=station.erp_kw,
        ),
    )


def receiver_entity(receiver: Receiver, is_link: bool) -> pb.ProtectedEntity:
    """Its zones depend on the stations, and are drawn later."""
    site = pb.ReceiveSite(
        site=_message(receiver.site),
        transmitter=_message(receiver.transmitter),
        received_callsign=receiver.received_callsign,
        is_link=is_link,
    )
    return pb.ProtectedEntity(name=receiver.callsign, channel=receiver.channel, receive_site=site)


def land_mobile_entity(station: LandMobileStation) -> pb.ProtectedEntity:
    return pb.ProtectedEntity(
        name=station.callsign,
        channel=station.channel,
        zones=[zone(pb.ZONE_KIND_LAND_MOBILE_WAIVER, point(station.site))],
        land_mobile_site=pb.LandMobileSite(site=_message(station.site)),
    )


def boundary_entity(parts: list[BaseGeometry]) -> pb.ProtectedEntity:
    whole = parts[0] if len(parts) == 1 else shapely.union_all(parts)
    return pb.ProtectedEntity(name="US", boundary=pb.Boundary(geometry=whole.wkb))


def with_ids(kind: Kind, entities: Iterable[pb.ProtectedEntity]) -> list[pb.ProtectedEntity]:
    """No field of the files is a key, so entities of one name and channel are numbered.

    They are sorted first, so that the order of a file's rows does not matter.
    """
    distinct = {entity.SerializeToString(deterministic=True): entity for entity in entities}
    ordered = [distinct[content] for content in sorted(distinct)]
    seen: Counter[str] = Counter()
    for entity in ordered:
        stem = f"{kind}/{entity.name}/{entity.channel}"
        seen[stem] += 1
        entity.id = f"{stem}/{seen[stem]}"
    return ordered


def whole_contour(station: pb.ProtectedEntity) -> BaseGeometry:
    return shapely.from_wkb(station.tv_station.unclipped_contour or station.zones[0].geometry)


def position_of(message: pb.Position) -> Position:
    return Position(message.lat, message.lon)


def _message(position: Position) -> pb.Position:
    return pb.Position(lat=position.lat, lon=position.lon)
