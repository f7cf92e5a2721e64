"""Records as the protected entities that are stored and published."""

from collections.abc import Iterable, Sequence

import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_events.v1 import protection_pb2 as pb
from wsdb_geo.earth import Position
from wsdb_geo.shapes import Shape, point
from wsdb_geo.terrain import Terrain
from wsdb_ingestion.records import DOUBTS, TILT_COLUMNS, Fields, Kind, SourceRecord
from wsdb_ingestion.times.schedules import Window, parse_icalendar
from wsdb_ingestion.zones.station_contours import Contour, contour_of, station_of
from wsdb_rules.channels import TELEMETRY_CHANNEL
from wsdb_rules.ruleset import RuleSet


def entity_of(
    rules: RuleSet, terrain: Terrain, kind: Kind, record: SourceRecord
) -> pb.ProtectedEntity:
    fields, outline = record.fields, record.outline
    match kind:
        case Kind.TV_STATION:
            contour = (
                Contour(outline, ()) if outline else contour_of(rules, terrain, station_of(fields))
            )
            return _station(fields, contour)
        case Kind.FCC_CONTOUR if outline:
            station = pb.TvStation(
                site=_site(fields), service=fields.get("service"), unclipped_contour=outline.wkb
            )
            return pb.ProtectedEntity(name=fields["application_id"].upper(), tv_station=station)
        case Kind.BOUNDARY if outline:
            return pb.ProtectedEntity(name="US", boundary=pb.Boundary(geometry=outline.wkb))
        case Kind.LAND_MOBILE:
            return pb.ProtectedEntity(
                name=fields["callsign"],
                channel=fields["channel_number"],
                zones=[zone(pb.ZONE_KIND_LAND_MOBILE_WAIVER, point(position_of(_site(fields))))],
                land_mobile_site=pb.LandMobileSite(site=_site(fields)),
            )
        case Kind.MICROPHONE:
            return microphone_entity([fields], parse_icalendar(fields["icalendar"]))
        case Kind.TELEMETRY:
            return telemetry_entity(fields)
    times = parse_icalendar(fields["icalendar"]) if kind is Kind.TEMPORARY_LINK else []
    return receiver_entity(kind, fields, times)


def microphone_entity(rows: Sequence[Fields], times: Iterable[Window]) -> pb.ProtectedEntity:
    """One row for each point."""
    channels = [int(each) for each in rows[0]["channel_numbers"].split(",")]
    return pb.ProtectedEntity(
        name=rows[0]["callsign"],
        zones=[
            zone(pb.ZONE_KIND_MICROPHONE, point(position_of(_site(row))), channels) for row in rows
        ],
        windows=windows(times),
        site=pb.Site(),
    )


def telemetry_entity(fields: Fields) -> pb.ProtectedEntity:
    area = zone(pb.ZONE_KIND_TELEMETRY_FACILITY, shapely.from_wkt(str(fields["perimeter"])))
    name = fields["facility_name"] or "A health care facility"
    return pb.ProtectedEntity(name=name, channel=TELEMETRY_CHANNEL, zones=[area], site=pb.Site())


def receiver_entity(kind: Kind, fields: Fields, times: Iterable[Window]) -> pb.ProtectedEntity:
    """Its zones depend on the stations, and are drawn later."""
    name, site = fields["callsign"], pb.ReceiveSite(site=_site(fields, "receiver_"))
    if kind is Kind.HEADEND:
        name, site.received_callsign = fields["cable_company_name"] or "A cable headend", name
    elif kind is Kind.RECEIVE_SITE:
        site.received_callsign = fields["retransmitted_callsign"]
    else:
        site.is_link = True
        site.transmitter.CopyFrom(_site(fields, "transmitter_"))
    if "retransmitted_latitude" in fields:
        site.transmitter.CopyFrom(_site(fields, "retransmitted_"))
    return pb.ProtectedEntity(
        name=name, channel=fields["channel_number"], receive_site=site, windows=windows(times)
    )


def zone(kind: pb.ZoneKind, geometry: BaseGeometry, channels: Iterable[int] = ()) -> pb.Zone:
    (lat, lon), radius_km = Shape(geometry).bounding_circle()
    centre = pb.Position(lat=lat, lon=lon)
    return pb.Zone(
        kind=kind, geometry=geometry.wkb, centre=centre, radius_km=radius_km, channels=channels
    )


def contour_zone(country: str, outline: BaseGeometry) -> pb.Zone:
    return zone(
        pb.ZONE_KIND_TV_CONTOUR if country == "USA" else pb.ZONE_KIND_FOREIGN_TV_CONTOUR, outline
    )


def windows(times: Iterable[Window]) -> list[pb.Window]:
    return [
        pb.Window(start_s=int(start.timestamp()), end_s=int(end.timestamp()))
        for start, end in times
    ]


def whole_contour_wkb(station: pb.ProtectedEntity) -> bytes:
    return station.tv_station.unclipped_contour or station.zones[0].geometry


def whole_contour(station: pb.ProtectedEntity) -> BaseGeometry:
    return shapely.from_wkb(whole_contour_wkb(station))


def position_of(message: pb.Position) -> Position:
    return Position(message.lat, message.lon)


def _station(fields: Fields, contour: Contour) -> pb.ProtectedEntity:
    return pb.ProtectedEntity(
        name=fields["callsign"],
        channel=fields["channel"],
        zones=[contour_zone(fields["country_code"], contour.outline)],
        caveat="; ".join([*fields.get(DOUBTS, ()), *contour.fallbacks]),
        tv_station=pb.TvStation(
            facility_id=fields["facility_id"],
            country=fields["country_code"],
            service=fields.get("service_type"),
            site=_site(fields),
            erp_kw=fields.get("erp_kw"),
            application_id=fields.get("application_id", "").upper(),
            **{name: fields[name] for name in TILT_COLUMNS if name in fields},
        ),
    )


def _site(fields: Fields, prefix: str = "") -> pb.Position:
    return pb.Position(lat=fields[f"{prefix}latitude"], lon=fields[f"{prefix}longitude"])
