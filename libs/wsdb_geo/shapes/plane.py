"""Measures distances and overlaps between areas, in a plane that touches the earth.

Dropping shapes straight onto the plane can only shorten distances, so every error is on the side of
protection. It is under 0.01% within 90 km of the point of contact, and 0.1% within 280 km.
"""

import math
from collections.abc import Iterable

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_geo.earth import Floats, Position, arc_km, cartesian_km, travel
from wsdb_geo.shapes.shape import LONGEST_EDGE_DEG, areal_part
from wsdb_geo.shapes.simplification import widened

ARC_SEGMENTS = 64  # in a quarter circle
# A buffer's arcs are chords. This much more radius puts them outside the true arcs.
AROUND_CHORDS = 1 / math.cos(math.pi / 4 / ARC_SEGMENTS)
RECENTRE_BEYOND_KM = 30


class Plane:
    def __init__(self, origin: Position) -> None:
        self.origin = origin
        phi, lam = math.radians(origin.lat), math.radians(origin.lon)
        east = -math.sin(lam), math.cos(lam), 0
        north = -math.sin(phi) * math.cos(lam), -math.sin(phi) * math.sin(lam), math.cos(phi)
        self._axes, self._origin_km = np.array([east, north]).T, cartesian_km(*origin)

    def flattened(self, geometry: BaseGeometry) -> BaseGeometry:
        """Projects a geometry onto the plane, in kilometres east and north of the origin."""

        def project(lon_lat: Floats) -> Floats:
            return self._project(lon_lat[:, 1], lon_lat[:, 0])

        return shapely.transform(shapely.segmentize(geometry, LONGEST_EDGE_DEG), project)

    def restored(self, flat: BaseGeometry) -> BaseGeometry:
        def unproject(east_north: Floats) -> Floats:
            # Newton's method: each step corrects the guess by how far it lands from the target.
            aim = east_north.copy()
            for _ in range(3):
                lats, lons = travel(self.origin, np.degrees(np.arctan2(*aim.T)), np.hypot(*aim.T))
                aim += east_north - self._project(lats, lons)
            return np.column_stack([lons, lats])

        return shapely.transform(shapely.segmentize(flat, 2), unproject)

    def _project(self, lats: Floats, lons: Floats) -> Floats:
        east_north: Floats = (cartesian_km(lats, lons) - self._origin_km) @ self._axes
        return east_north


class Region:
    """Measures other shapes against one area. It is for use in one thread."""

    def __init__(self, geometry: BaseGeometry) -> None:
        west, south, east, north = geometry.bounds
        self._geometry = geometry
        self._plane = Plane(Position((south + north) / 2, (west + east) / 2))
        self._flat = self._plane.flattened(geometry)
        shapely.prepare(self._flat)

    def distance_km(self, other: BaseGeometry, exact_within_km: float = math.inf) -> float:
        """Returns the distance to another shape: zero if they touch, or one holds the other."""
        flat = self._plane.flattened(other)
        if self._flat.intersects(flat):
            return 0.0
        link = shapely.shortest_line(self._flat, flat)
        km, middle = link.length, link.centroid
        if km <= exact_within_km and math.hypot(middle.x, middle.y) > RECENTRE_BEYOND_KM:
            lon, lat = shapely.get_coordinates(self._plane.restored(middle))[0]
            nearer = Plane(Position(lat, lon))
            shapely.prepare(own := nearer.flattened(self._geometry))
            # Both are lower bounds, so the larger is the truer.
            km = max(km, shapely.shortest_line(own, nearer.flattened(other)).length)
        return arc_km(km)

    def reach_of(self, other: BaseGeometry, km: float) -> BaseGeometry:
        """Returns the part of this region within `km` of another shape, in the plane's units."""
        grown = self._plane.flattened(other).buffer(
            km * AROUND_CHORDS + 1e-4, quad_segs=ARC_SEGMENTS
        )
        return self._flat if self._flat.within(grown) else grown.intersection(self._flat)

    def inset(self, km: float) -> BaseGeometry:
        """Returns the part of this region that is further than `km` from its edge."""
        rings = shapely.get_rings(shapely.get_parts(self._flat))
        inner = self._flat.difference(widened(rings, km * AROUND_CHORDS, ARC_SEGMENTS))
        return inner if inner.is_empty else self._plane.restored(inner)


def overlap_deeper_than(depth: int, layers: Iterable[BaseGeometry]) -> bool:
    """Says whether some point lies in more than `depth` of these flat areas."""
    covered: list[BaseGeometry] = []  # covered[n] is what lies in more than n of those seen so far
    for layer in layers:
        deeper = [layer, *(areal_part(each.intersection(layer)) for each in covered)]
        covered = [each.union(more) for each, more in zip(covered, deeper, strict=False)]
        if not deeper[-1].is_empty:
            covered.append(deeper[-1])
        if len(covered) > depth:
            return True
    return False
