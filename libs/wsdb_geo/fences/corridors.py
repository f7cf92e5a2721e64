"""The area within a distance of a route."""

from collections.abc import Sequence

import numpy as np
import shapely
from pyproj import Proj

from wsdb_geo.earth import ELLIPSOID, Floats, checked_position
from wsdb_geo.fences.drawings import Ring
from wsdb_geo.shapes.shape import areal_part
from wsdb_geo.shapes.simplification import widened

MOST_ROUTE_KM = 5000
MOST_ROUTE_POINTS = 500_000
MOST_BENDS = 20_000
STRAIGHTENING_M = 20
LONGEST_EDGE_M = 2000  # so that an edge is as straight in degrees as on the plane
# For what the straightening, the projection and the chords of each arc take away.
SPARE_M, SPARE_SHARE = 30, 0.005


def corridor(routes: Sequence[Ring], km: float) -> list[list[Ring]]:
    """Returns polygons that hold every point within `km` of the routes, and little more."""
    if (count := sum(map(len, routes))) > MOST_ROUTE_POINTS:
        raise ValueError(f"the route has {count:,} points; the limit is {MOST_ROUTE_POINTS:,}")
    if any(len(route) < 2 or any(len(pair) < 2 for pair in route) for route in routes):
        raise ValueError("a route needs two or more points, each with two numbers")
    lines = shapely.MultiLineString(
        [[checked_position(pair[1], pair[0])[::-1] for pair in route] for route in routes]
    )
    if (length_km := ELLIPSOID.geometry_length(lines) / 1000) > MOST_ROUTE_KM:
        raise ValueError(
            f"the route is {length_km:,.0f} km long; the limit is {MOST_ROUTE_KM:,}."
            " Has it a stray point?"
        )
    west, south, east, north = lines.bounds
    if east - west > 180:
        raise ValueError("the route crosses the antimeridian; give each side a fence of its own")
    plane = Proj(proj="aeqd", lat_0=(south + north) / 2, lon_0=(west + east) / 2, ellps="GRS80")

    def to_metres(points: Floats) -> Floats:
        return np.column_stack(plane(*points.T))

    def to_degrees(points: Floats) -> Floats:
        return np.column_stack(plane(points[:, 0], points[:, 1], inverse=True))

    parts = (shapely.segmentize(each, 0.02) if each.length else each for each in lines.geoms)
    dense = shapely.MultiLineString(list(parts))
    flat = shapely.transform(dense, to_metres)
    straightened = flat.simplify(STRAIGHTENING_M, preserve_topology=False)
    if shapely.get_num_coordinates(straightened) > MOST_BENDS:
        raise ValueError(f"the route has over {MOST_BENDS:,} bends")
    area = widened(shapely.get_parts(straightened), 1000 * km * (1 + SPARE_SHARE) + SPARE_M, 12)
    outline = shapely.transform(shapely.segmentize(area, LONGEST_EDGE_M), to_degrees)
    return [
        [list(ring.coords) for ring in shapely.get_rings(part)]
        for part in areal_part(outline).geoms
    ]
