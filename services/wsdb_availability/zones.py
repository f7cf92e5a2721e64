"""Everything that a device must keep away from, as shapes to measure against."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import shapely

from wsdb_events.v1 import protection_pb2 as pb
from wsdb_geo.earth import Position
from wsdb_geo.shapes import Circle, Shape
from wsdb_rules.channels import EVER_ASSIGNED_CHANNELS
from wsdb_rules.incumbents import Incumbent, Protection
from wsdb_rules.ruleset import named_places
from wsdb_runtime.events import UnreadableEventError

_PROTECTIONS = {
    number: Protection[name.removeprefix("ZONE_KIND_")]
    for name, number in pb.ZoneKind.items()
    if number
}


@dataclass(frozen=True, slots=True)
class Zone:
    protection: Protection
    name: str
    channel: int | None
    shape: Shape
    circle: Circle
    entity_id: str
    entity_digest: bytes = b""
    caveat: str = ""
    facility_id: str = ""

    def at_distance(self, distance_km: float) -> Incumbent:
        return Incumbent(self.protection, self.name, self.channel, distance_km, self.entity_id)


def zones_of(entity: pb.ProtectedEntity, digest: bytes) -> Iterator[Zone]:
    for zone in entity.zones:
        if zone.kind not in _PROTECTIONS:
            raise UnreadableEventError(f"zone kind {zone.kind} is unknown to this version of wsdb")
        circle = Circle(Position(zone.centre.lat, zone.centre.lon), zone.radius_km)
        is_placed = math.isfinite(sum(circle.centre) + circle.radius_km)
        if not is_placed or entity.channel not in EVER_ASSIGNED_CHANNELS:
            raise UnreadableEventError(f"{entity.id} has no usable place or channel")
        shape, protection = Shape(zone.geometry), _PROTECTIONS[zone.kind]
        yield Zone(
            protection,
            entity.name,
            entity.channel,
            shape,
            circle,
            entity.id,
            digest,
            entity.caveat,
            entity.tv_station.facility_id,
        )


@cache
def zones_named_by_the_rules() -> tuple[Zone, ...]:
    places = named_places()
    zones: list[Zone] = []
    for protection, listed in (
        (Protection.LAND_MOBILE_CITY, places.land_mobile_cities),
        (Protection.RADIO_ASTRONOMY, places.observatories),
        (Protection.VOLUNTARY_RADIO_ASTRONOMY, places.voluntary_observatories),
        (Protection.OFFSHORE_ZONE, places.offshore_zones),
        (Protection.HAWAII, (places.hawaii,)),
    ):
        for place in listed:
            corners = [(lon, lat) for lat, lon in place.outline]
            shape = Shape(shapely.Polygon(corners) if corners[1:] else shapely.Point(corners[0]))
            circle, entity_id = shape.bounding_circle(), f"rule/{place.name}"
            channels = place.channels or (None,)
            zones += (Zone(protection, place.name, c, shape, circle, entity_id) for c in channels)
    return tuple(zones)
