"""Makes and reads the parts of a `ProtectedEntity` message: zones, positions and times."""

from collections.abc import Iterable

import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_events.v1 import protection_pb2 as pb
from wsdb_geo.earth import Position
from wsdb_geo.shapes.shape import Shape, point
from wsdb_ingestion.records import Fields
from wsdb_ingestion.times.schedules import Window


def zone(kind: pb.ZoneKind, geometry: BaseGeometry, channels: Iterable[int] = ()) -> pb.Zone:
    (lat, lon), radius_km = Shape(geometry).bounding_circle()
    centre = pb.Position(lat=lat, lon=lon)
    return pb.Zone(
        kind=kind, geometry=geometry.wkb, centre=centre, radius_km=radius_km, channels=channels
    )


def point_zone(kind: pb.ZoneKind, site: pb.Position, channels: Iterable[int] = ()) -> pb.Zone:
    return zone(kind, point(position_of(site)), channels)


def contour_zone(country: str, outline: BaseGeometry) -> pb.Zone:
    return zone(
        pb.ZONE_KIND_TV_CONTOUR if country == "USA" else pb.ZONE_KIND_FOREIGN_TV_CONTOUR, outline
    )


def window_messages(times: Iterable[Window]) -> list[pb.Window]:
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


def position_in(fields: Fields, prefix: str = "") -> pb.Position:
    """The position in a row's `latitude` and `longitude` columns, which may have a prefix."""
    return pb.Position(lat=fields[f"{prefix}latitude"], lon=fields[f"{prefix}longitude"])
