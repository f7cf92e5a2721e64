"""Makes GeoJSON for a map: the area served, a protected entity's zones, and H3 cells."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import Any

import h3
import msgspec
import numpy as np
import shapely
from shapely.affinity import scale

from wsdb_engine import Query
from wsdb_engine.compiled_evaluator import CompiledEvaluator
from wsdb_engine.timeline import stages
from wsdb_engine.zones import Zone
from wsdb_geo.earth import Position, distance_km, longitude_near
from wsdb_geo.places.coverage import Coverage
from wsdb_planning.maps.cell_layer import Box
from wsdb_protection.replica import Snapshot
from wsdb_rules.channels import TV_CHANNELS, Band
from wsdb_rules.devices import DeviceClass
from wsdb_rules.incumbents import LICENSEE_AREAS
from wsdb_runtime.clock import Clock
from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.errors import NotFoundError, shown

Json = dict[str, Any]

MOST_CELLS = 2500
RESOLUTIONS = range(2, 9)
STRIPS = 8
OUTLINE_TOLERANCE_DEG = 0.01
# The layer needs no terrain, so that a view of the nation does not load all of it.
CELL_AGL_M, CELL_HAAT_M = 10, 30
_FIRST_CHANNELS = [(band, band.channels[0]) for band in Band]


def served_area(snapshot: Snapshot) -> Json:
    return _feature(_outline(snapshot.coverage), name=snapshot.area, demo=snapshot.is_demo)


def zones_of_entity(snapshot: Snapshot, entity_id: str, origin: Position) -> Json:
    """Returns an entity's zones as GeoJSON, but no 600 MHz area: 15.715(m) keeps those secret."""
    zones = {
        (zone.shape, zone.protection): zone
        for zone in snapshot.index.zones
        if zone.owner.id == entity_id and zone.protection not in LICENSEE_AREAS
    }
    if not zones:
        raise NotFoundError("no-such-entity", f"no public protection has the id {shown(entity_id)}")
    features = [_zone_feature(zone, origin) for zone in zones.values()]
    return {"type": "FeatureCollection", "features": features}


async def cells_in(
    snapshot: Snapshot,
    evaluator: CompiledEvaluator,
    clock: Clock,
    south_west: Position,
    north_east: Position,
) -> Json:
    """Returns a box's H3 cells as GeoJSON, each with a count of the channels free at its centre."""
    (box := Box(*south_west, *north_east)).check()
    resolution, features, now = box.finest_resolution(RESOLUTIONS, MOST_CELLS), [], clock()
    async for cell in paced(_cells_of_box(*box, resolution)):
        if snapshot.coverage.covers(centre := Position(*h3.cell_to_latlng(cell))):
            (stage,) = stages(snapshot.index.around(centre, 0), now)
            query = Query(centre, DeviceClass.FIXED, CELL_AGL_M)
            powers = evaluator.powers_at(query, CELL_HAAT_M, stage.zones)
            corners = [
                (round(lon - 360 * round((lon - centre.lon) / 360), 4), round(lat, 4))
                for lat, lon in h3.cell_to_boundary(cell)
            ]
            features.append(
                _feature(
                    {"type": "Polygon", "coordinates": [[*corners, corners[0]]]},
                    cell=cell,
                    free_channels=sum(powers.levels[channel] > 0 for channel in TV_CHANNELS),
                    less_congested=[
                        band
                        for band, first in _FIRST_CHANNELS
                        if powers.less_congested >> first & 1
                    ],
                )
            )
    return {
        "type": "FeatureCollection",
        "indicative": True,
        "haat_m": CELL_HAAT_M,
        "resolution": resolution,
        "features": features,
    }


def _cells_of_box(
    south: float, west: float, north: float, east: float, resolution: int
) -> Iterator[str]:
    """Yields the H3 cells of a box, strip by strip.

    H3 takes an edge the short way round the earth, and is slow on a large polygon.
    """
    edges = np.linspace(west, east, STRIPS + 1).tolist()
    for left, right in pairwise(edges):
        strip = h3.LatLngPoly([(south, left), (south, right), (north, right), (north, left)])
        yield from h3.polygon_to_cells(strip, resolution)


def _zone_feature(zone: Zone, origin: Position) -> Json:
    geometry = zone.shape.geometry
    properties: Json = {
        "name": zone.owner.name,
        "rule": zone.protection.cite,
        "measured_to": zone.protection.measured_to,
    }
    squeeze, lon = (
        math.cos(math.radians(origin.lat)),
        float(longitude_near(origin.lon, zone.circle.centre.lon)),
    )
    link = shapely.shortest_line(
        scale(geometry, squeeze, origin=(0, 0)), shapely.Point(lon * squeeze, origin.lat)
    )
    x, lat = link.coords[0]
    nearest = Position(lat, x / squeeze)
    properties |= {
        "nearest": nearest._asdict(),
        "distance_km": round(distance_km(origin, nearest), 3),
    }
    return _feature(msgspec.Raw(shapely.to_geojson(geometry)), **properties)


@lru_cache(1)
def _outline(coverage: Coverage) -> msgspec.Raw:
    return msgspec.Raw(
        shapely.to_geojson(
            coverage.boundary.simplify(OUTLINE_TOLERANCE_DEG, preserve_topology=False)
        )
    )


def _feature(geometry: object, **properties: object) -> Json:
    return {"type": "Feature", "geometry": geometry, "properties": properties}
