"""Reads a protected entity's event as the zones that the engine measures against."""

import math
from collections.abc import Iterator

from wsdb_engine import Zone, ZoneOwner
from wsdb_events.v1 import protection_pb2 as pb
from wsdb_geo.earth import Position
from wsdb_geo.shapes.shape import Circle, Shape
from wsdb_rules.channels import EVER_ASSIGNED_CHANNELS
from wsdb_rules.incumbents import Protection
from wsdb_runtime.messaging.events import UnreadableEventError

_PROTECTIONS = {
    number: Protection[name.removeprefix("ZONE_KIND_")]
    for name, number in pb.ZoneKind.items()
    if number
}


def zones_of(entity: pb.ProtectedEntity, digest: bytes) -> Iterator[Zone]:
    station = entity.tv_station
    is_the_fccs = station.computed_contour and not station.is_fcc_contour_added
    owner = ZoneOwner(
        entity.id,
        entity.name,
        digest,
        caveat="" if is_the_fccs else entity.caveat,
        # Foreign stations' numbers repeat American ones, and would misdirect a notice.
        facility_id=station.facility_id if station.country == "USA" else "",
        switches_s=tuple(
            time_s for each in entity.windows for time_s in (each.start_s, each.end_s)
        ),
        unclipped_contour=station.unclipped_contour,
    )
    shapes: dict[bytes, Shape] = {}  # a 600 MHz area has the same one for each of its blocks
    for zone in entity.zones:
        if zone.kind not in _PROTECTIONS:
            raise UnreadableEventError(f"zone kind {zone.kind} is unknown to this version of wsdb")
        shape = shapes.setdefault(geometry := zone.geometry, Shape(geometry))
        circle = Circle(Position(zone.centre.lat, zone.centre.lon), zone.radius_km)
        own = (entity.channel,) if entity.channel else tuple(zone.channels)
        for channels, is_beside in ((own, False), (tuple(zone.adjacent_channels), True)):
            if not all(each in EVER_ASSIGNED_CHANNELS for each in channels) or not math.isfinite(
                sum(circle.centre) + circle.radius_km
            ):
                raise UnreadableEventError(f"{entity.id} has no usable place or channel")
            if channels:
                yield Zone(_PROTECTIONS[zone.kind], owner, channels, shape, circle, is_beside)
