"""Points and areas that know their exact distance from a position."""

import math
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from wsdb_geo.earth import (
    Floats,
    Position,
    arc_km,
    cartesian_km,
    longitude_near,
    point_km,
    position_at,
    travel,
)

# An edge is straight in degrees but measured as a straight line in space. At this length the two
# stay within about a metre of each other.
LONGEST_EDGE_DEG = 0.05


class Circle(NamedTuple):
    centre: Position
    radius_km: float
    """The radius is measured along a straight line through the earth."""


class Shape:
    def __init__(self, geometry_or_wkb: BaseGeometry | bytes) -> None:
        self._source = geometry_or_wkb

    def __reduce__(self) -> tuple[type["Shape"], tuple[BaseGeometry | bytes]]:
        """Pickles only the outline, and not the arrays that have been worked out from it."""
        return Shape, (self._source,)

    @property
    def geometry(self) -> BaseGeometry:
        """Returns the geometry, parsing WKB on first use: an answer needs few of the shapes."""
        if isinstance(self._source, bytes):
            self._source = shapely.from_wkb(self._source)
        return self._source

    def distance_km(self, position: Position) -> float:
        """Returns the distance to the shape, or zero inside. GEOS makes it not thread-safe."""
        return 0.0 if self.contains(position) else self.edge_distance_km(position)

    def edge_distance_km(self, position: Position) -> float:
        offsets = self._offsets_km(position)
        return arc_km(math.sqrt(np.einsum("ij,ij->i", offsets, offsets).min()))

    def nearest_edge_point(self, position: Position) -> Position:
        offsets = self._offsets_km(position)
        return position_at(point_km(position) - offsets[(offsets**2).sum(axis=1).argmin()])

    def contains(self, position: Position) -> bool:
        shapely.prepare(self.geometry)
        lon = longitude_near(position.lon, self._middle.lon)
        return bool(shapely.intersects_xy(self.geometry, lon, position.lat))

    def rings(self) -> tuple[Floats, NDArray[np.int64]]:
        """Returns the longitude and latitude of each vertex, and the number of its ring."""
        source = self._source
        geometry = shapely.from_wkb(source) if isinstance(source, bytes) else source
        if isinstance(geometry, shapely.Point):
            return shapely.get_coordinates([geometry, geometry]), np.zeros(2, np.int64)
        dense = shapely.segmentize(geometry, LONGEST_EDGE_DEG)
        if isinstance(dense, shapely.Polygon) and not shapely.get_num_interior_rings(dense):
            return (outer := shapely.get_coordinates(dense)), np.zeros(len(outer), np.int64)
        parts = shapely.get_parts(dense)
        lon_lat, ring = shapely.get_coordinates(shapely.get_rings(parts), return_index=True)
        return lon_lat, ring

    def bounding_circle(self) -> Circle:
        if isinstance(self.geometry, shapely.Point):
            return Circle(self._middle, 0.0)
        lons, lats = self.rings()[0].T
        offsets = cartesian_km(lats, lons) - point_km(self._middle)
        return Circle(self._middle, float(np.linalg.norm(offsets, axis=1).max()))

    def _offsets_km(self, position: Position) -> Floats:
        """Returns the vector to a position from the nearest point of each edge."""
        starts, steps, inverse_lengths = self._edges
        offsets = cartesian_km(position.lat, position.lon) - starts
        along = (np.einsum("ij,ij->i", offsets, steps) * inverse_lengths).clip(0, 1)
        offsets -= steps * along[:, None]
        return offsets

    @cached_property
    def _middle(self) -> Position:
        west, south, east, north = shapely.bounds(self.geometry).tolist()
        return Position((south + north) / 2, (west + east) / 2)

    @cached_property
    def _edges(self) -> tuple[Floats, Floats, Floats]:
        lon_lat, ring = self.rings()
        vertices = cartesian_km(lon_lat[:, 1], lon_lat[:, 0])
        is_edge = ring[1:] == ring[:-1]
        steps = np.diff(vertices, axis=0)[is_edge]
        return vertices[:-1][is_edge], steps, 1 / np.maximum((steps**2).sum(axis=1), 1e-18)


def point(position: Position) -> shapely.Point:
    return shapely.Point(position.lon, position.lat)


def polygon(lats: Floats, lons: Floats) -> shapely.Polygon:
    return cast(shapely.Polygon, shapely.polygons(np.column_stack([lons, lats])))


def geojson_of(area: BaseGeometry) -> Any:
    """Converts a polygon or multipolygon to GeoJSON. For speed, it copies each ring whole."""
    polygons = [
        [shapely.get_coordinates(ring).tolist() for ring in shapely.get_rings(part)]
        for part in shapely.get_parts(area)
    ]
    is_one = isinstance(area, shapely.Polygon)
    return {"type": area.geom_type, "coordinates": polygons[0] if is_one else polygons}


def areal_part(geometry: BaseGeometry) -> shapely.MultiPolygon:
    """Returns a geometry's polygons, without the stray lines and points that clipping leaves."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([p for p in parts if isinstance(p, shapely.Polygon) and p.area])


def repaired(drawn: BaseGeometry) -> BaseGeometry:
    """Returns all that a drawing encloses as a valid area, even if edges cross or parts overlap."""
    if isinstance(drawn, shapely.Polygon) and drawn.is_valid:
        return shapely.force_2d(drawn)
    parts = [
        each
        for each in shapely.get_parts(shapely.get_parts(drawn))
        if isinstance(each, shapely.Polygon)
    ]
    return areal_part(
        shapely.force_2d(shapely.union_all(shapely.make_valid(parts, method="structure")))
    )


def sector(apex: Position, bearing_deg: float, half_angle_deg: float, km: float) -> shapely.Polygon:
    """Draws a sector of a circle, just outside the true arc so that no part of it is lost."""
    angles_deg, step_deg = np.linspace(half_angle_deg, -half_angle_deg, 61, retstep=True)
    outer_km = km / math.cos(math.radians(step_deg / 2))
    side_km = np.linspace(0, outer_km, math.ceil(km / 2) + 1)[:-1]
    side = np.ones_like(side_km) * half_angle_deg
    bearings_deg = bearing_deg + np.concatenate([side, angles_deg, -side[1:]])
    ranges_km = np.concatenate([side_km, np.full(angles_deg.size, outer_km), side_km[:0:-1]])
    return polygon(*travel(apex, bearings_deg, ranges_km))
