"""Makes geo-fences from GeoJSON, KML or points. Each refusal is a ValueError with the reason."""

import math
from collections.abc import Sequence

import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_geo.earth import ELLIPSOID, Position, checked_position, distance_km
from wsdb_geo.fences.drawings import Ring, drawings_in
from wsdb_geo.fences.unions import MOST_EDGE_MEETINGS, edge_meetings, union_of
from wsdb_geo.shapes.shape import repaired

# Room for a county-wide school district of the western states.
MOST_AREA_KM2 = 50_000
MOST_SPAN_KM = 500
MOST_VERTICES = 20_000
LEAST_AREA_KM2 = 1e-6


def read_fence(
    text: str, most_km2: float = MOST_AREA_KM2, most_span_km: float = MOST_SPAN_KM
) -> BaseGeometry:
    """Reads GeoJSON's or KML's polygons and closed lines as a fence. For routes: `fence_files`."""
    drawings = drawings_in(text)
    polygons = [each for drawing in drawings for each in drawing.polygons]
    polygons += ([each] for drawing in drawings for each in drawing.lines if is_closed(each))
    return fence_of(polygons, most_km2, most_span_km)


def is_closed(line: Ring) -> bool:
    return len(line) > 3 and line[0][:2] == line[-1][:2]


def fence_of(
    polygons: Sequence[Sequence[Ring]],
    most_km2: float = MOST_AREA_KM2,
    most_span_km: float = MOST_SPAN_KM,
    most_vertices: int = MOST_VERTICES,
) -> BaseGeometry:
    """Checks and merges polygons, each an outer ring and its holes, wound either way."""
    if not polygons:
        raise ValueError("the fence has no polygon")
    if (count := sum(len(ring) for rings in polygons for ring in rings)) > most_vertices:
        raise ValueError(f"the fence has {count} vertices; the limit is {most_vertices}")
    parts = [_polygon(rings) for rings in polygons]
    west, south, east, north = shapely.total_bounds(parts).tolist()
    span_km = distance_km(Position(south, west), Position(north, east))
    if east - west > 180:
        raise ValueError("the fence crosses the antimeridian; give each side a fence of its own")
    if span_km > most_span_km:
        raise ValueError(
            f"the fence is too large: it spans {span_km:.0f} km; the limit is {most_span_km}"
        )
    fence = shapely.orient_polygons(shapely.normalize(union_of(parts)))
    if not LEAST_AREA_KM2 <= (area := area_km2(fence)) <= most_km2:
        size = "large" if area > most_km2 else "small"
        raise ValueError(f"the fence is too {size}: {area:.0f} km2; the limit is {most_km2}")
    return fence


def area_km2(fence: BaseGeometry) -> float:
    # Given a geometry, pyproj would copy it a vertex at a time.
    rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(fence)))
    return abs(float(sum(ELLIPSOID.polygon_area_perimeter(*ring.T)[0] for ring in rings))) / 1e6


def inner_point(fence: BaseGeometry) -> Position:
    point = fence.point_on_surface()
    return Position(point.y, point.x)


def _polygon(rings: Sequence[Ring]) -> BaseGeometry:
    if not rings or any(len(ring) < 3 or any(len(pair) < 2 for pair in ring) for ring in rings):
        raise ValueError("a ring of the fence needs three or more points, each with two numbers")
    shell, *holes = ([checked_position(p[1], p[0])[::-1] for p in ring] for ring in rings)
    if (polygon := shapely.Polygon(shell, holes)).is_valid:
        return polygon
    reason, _, where = str(shapely.is_valid_reason(polygon)).partition("[")
    if _only_touches_itself(polygon):
        return repaired(polygon)
    lon, lat = (where.rstrip("]").split() or ["nan", "nan"])[:2]
    fault = "crosses itself" if "intersection" in reason else f"is malformed ({reason.lower()})"
    raise ValueError(f"the fence {fault} at {Position(float(lat), float(lon))}")


def _only_touches_itself(polygon: shapely.Polygon) -> bool:
    """Says whether a polygon only touches itself: its area by corners is the area it encloses.

    A ring that crosses itself goes round some ground backwards or twice, and the two differ.
    """
    if edge_meetings([polygon], within_parts=True) > MOST_EDGE_MEETINGS:
        return False
    enclosed = repaired(polygon).area
    return enclosed > 0 and math.isclose(polygon.area, enclosed, rel_tol=1e-6)
