"""15.712(b) and (c): a circle around a receiver, and a sector toward its transmitter."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_events.v1 import protection_pb2 as pb
from wsdb_geo.earth import Position, bearing_and_distance, distance_km, travel
from wsdb_geo.shapes.shape import point, sector
from wsdb_ingestion.zones.messages import position_of, whole_contour, zone
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.errors import listed

SHORTEST_SECTOR_KM = 0.001
PATH_POINTS = 65
FURTHEST_RECEPTION_KM = 400

_RECEIVE_SITE_ZONES = (
    pb.ZONE_KIND_RECEIVE_SITE,
    pb.ZONE_KIND_RECEIVE_CO_CHANNEL_SECTOR,
    pb.ZONE_KIND_RECEIVE_ADJACENT_SECTOR,
)
_LINK_ZONES = (
    pb.ZONE_KIND_LINK_SITE,
    pb.ZONE_KIND_LINK_CO_CHANNEL_SECTOR,
    pb.ZONE_KIND_LINK_ADJACENT_SECTOR,
)


def draw_keyholes(
    rules: RuleSet, receivers: Iterable[pb.ProtectedEntity], stations: Iterable[pb.ProtectedEntity]
) -> list[str]:
    """Replaces each receiver's zones in place. Returns a warning if any station is not found."""
    by_callsign, unaimed = defaultdict(list), set()
    for station in stations:
        by_callsign[station.name].append(station)
    for receiver in receivers:
        record = receiver.receive_site
        named = by_callsign[record.received_callsign]
        transmitter = _transmitter(record, named)
        if transmitter is None:
            unaimed.add(record.received_callsign)
        contours = [whole_contour(each) for each in named if each.channel == receiver.channel]
        del receiver.zones[:]
        receiver.zones.extend(
            _keyhole(rules, record, transmitter or position_of(record.site), contours)
        )
    if not unaimed:
        return []
    return [
        f"headends name {listed(sorted(unaimed))}, but no such station is within"
        f" {FURTHEST_RECEPTION_KM} km of them, so they have a circle and no sector"
    ]


def _transmitter(record: pb.ReceiveSite, named: list[pb.ProtectedEntity]) -> Position | None:
    """Where the receiver points. A headend gives only a call sign, which is often wrong."""
    if record.HasField("transmitter"):
        return position_of(record.transmitter)
    site = position_of(record.site)
    sites = (position_of(each.tv_station.site) for each in named)
    km, nearest = min(((distance_km(site, each), each) for each in sites), default=(np.inf, site))
    return nearest if km <= FURTHEST_RECEPTION_KM else None


def _keyhole(
    rules: RuleSet, receiver: pb.ReceiveSite, transmitter: Position, contours: list[BaseGeometry]
) -> list[pb.Zone]:
    figures, site = rules.receive_site, position_of(receiver.site)
    circle, co_channel, adjacent = _LINK_ZONES if receiver.is_link else _RECEIVE_SITE_ZONES
    bearing_deg, path_km = bearing_and_distance(site, transmitter)
    zones = [zone(circle, point(site))]
    if path_km < SHORTEST_SECTOR_KM:
        return zones

    open_km = np.inf if receiver.is_link else _to_contour_km(site, bearing_deg, path_km, contours)
    for kind, most_km in (
        (co_channel, figures.sector_co_channel_km),
        (adjacent, figures.sector_adjacent_km),
    ):
        if (length_km := min(most_km, open_km)) >= SHORTEST_SECTOR_KM:
            zones.append(zone(kind, sector(site, bearing_deg, figures.half_angle_deg, length_km)))
    return zones


def _to_contour_km(
    site: Position, bearing_deg: float, path_km: float, contours: list[BaseGeometry]
) -> float:
    """How far along the path the received station's contour begins; all the way if never."""
    if not contours:
        return path_km
    lats, lons = travel(site, bearing_deg, np.linspace(0, path_km, PATH_POINTS))
    covered = shapely.intersection(shapely.LineString(np.column_stack([lons, lats])), contours)
    crossings = shapely.get_coordinates(covered)
    return min((distance_km(site, Position(lat, lon)) for lon, lat in crossings), default=path_km)
