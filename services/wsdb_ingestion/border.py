"""15.712(g): Canadian and Mexican stations are protected only outside the United States."""

from collections.abc import Iterable

import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_events.v1 import protection_pb2 as pb
from wsdb_geo.shapes import areal_part
from wsdb_ingestion.entities import whole_contour, zone


def clip_foreign_contours(stations: Iterable[pb.ProtectedEntity], boundary: BaseGeometry) -> None:
    """Only an imported boundary is exact enough for this. Without one, contours stay whole."""
    shapely.prepare(boundary)
    for station in stations:
        if station.tv_station.country == "USA":
            continue
        whole = whole_contour(station)
        is_clipped = boundary.intersects(whole)
        abroad = areal_part(whole.difference(boundary)) if is_clipped else whole
        station.tv_station.unclipped_contour = whole.wkb if is_clipped else b""
        del station.zones[:]
        if not abroad.is_empty:
            station.zones.append(zone(pb.ZONE_KIND_FOREIGN_TV_CONTOUR, abroad))
