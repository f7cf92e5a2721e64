"""Geo-fences, from GeoJSON, KML or points. Each refusal is a ValueError with the reason."""

import re
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import msgspec
import numpy as np
import shapely
from defusedxml import DefusedXmlException, ElementTree
from shapely.geometry.base import BaseGeometry

from wsdb_geo.earth import ELLIPSOID, Position, checked_position, distance_km

# Room for a county-wide school district of the western states.
MOST_AREA_KM2 = 50_000
MOST_SPAN_KM = 500
MOST_VERTICES = 20_000
MOST_EDGE_MEETINGS = 20_000
LEAST_AREA_KM2 = 1e-6

Ring = Sequence[Sequence[float]]
"""Pairs of longitude and latitude."""


def read_fence(
    text: str, most_km2: float = MOST_AREA_KM2, most_span_km: float = MOST_SPAN_KM
) -> BaseGeometry:
    try:
        is_kml = text.lstrip().startswith("<")
        polygons = _kml_polygons(text) if is_kml else _geojson_polygons(msgspec.json.decode(text))
        return fence_of(list(polygons), most_km2, most_span_km)
    except (msgspec.DecodeError, ParseError, DefusedXmlException, RecursionError) as error:
        raise ValueError(f"the fence is not valid GeoJSON or KML: {error}") from error


def fence_of(
    polygons: Sequence[Sequence[Ring]],
    most_km2: float = MOST_AREA_KM2,
    most_span_km: float = MOST_SPAN_KM,
) -> BaseGeometry:
    """Each polygon is its outer ring and then its holes. Either winding is accepted."""
    if not polygons:
        raise ValueError("the fence has no polygon")
    if (count := sum(len(ring) for rings in polygons for ring in rings)) > MOST_VERTICES:
        raise ValueError(f"the fence has {count} vertices; the limit is {MOST_VERTICES}")
    parts = [_polygon(rings) for rings in polygons]
    west, south, east, north = shapely.total_bounds(parts).tolist()
    span_km = distance_km(Position(south, west), Position(north, east))
    if east - west > 180:
        raise ValueError("the fence crosses the antimeridian; give each side a fence of its own")
    if span_km > most_span_km:
        raise ValueError(
            f"the fence is too large: it spans {span_km:.0f} km; the limit is {most_span_km}"
        )
    if len(parts) > 1 and _has_too_many_crossings(parts):
        raise ValueError("the fence's parts cross each other too often; merge them into one")
    fence = shapely.orient_polygons(shapely.normalize(shapely.union_all(parts)))
    if not LEAST_AREA_KM2 <= (area := area_km2(fence)) <= most_km2:
        size = "large" if area > most_km2 else "small"
        raise ValueError(f"the fence is too {size}: {area:.0f} km2; the limit is {most_km2}")
    return fence


def area_km2(fence: BaseGeometry) -> float:
    return abs(float(ELLIPSOID.geometry_area_perimeter(fence)[0])) / 1e6


def inner_point(fence: BaseGeometry) -> Position:
    point = fence.point_on_surface()
    return Position(point.y, point.x)


def _has_too_many_crossings(parts: Sequence[shapely.Polygon]) -> bool:
    """Every crossing becomes a vertex, so two combs could make millions out of thousands."""
    rings, part_of_ring = shapely.get_rings(parts, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    is_edge = ring[1:] == ring[:-1]
    edges = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)[is_edge])
    part, tree, meetings = part_of_ring[ring[1:][is_edge]], shapely.STRtree(edges), 0
    for start in range(0, len(part), 50):
        one, other = tree.query(tree.geometries[start : start + 50])
        if (
            meetings := meetings + int((part[start + one] < part[other]).sum())
        ) > MOST_EDGE_MEETINGS:
            return True
    return False


def _polygon(rings: Sequence[Ring]) -> shapely.Polygon:
    if not rings or any(len(ring) < 3 or any(len(pair) < 2 for pair in ring) for ring in rings):
        raise ValueError("a ring of the fence needs three or more points, each with two numbers")
    shell, *holes = ([checked_position(p[1], p[0])[::-1] for p in ring] for ring in rings)
    polygon = shapely.Polygon(shell, holes)
    if not polygon.is_valid:
        reason, _, where = str(shapely.is_valid_reason(polygon)).partition("[")
        lon, lat = (where.rstrip("]").split() or ["nan", "nan"])[:2]
        fault = "crosses itself" if "intersection" in reason else f"is malformed ({reason.lower()})"
        raise ValueError(f"the fence {fault} at {Position(float(lat), float(lon))}")
    return polygon


def _geojson_polygons(node: Any) -> Iterator[Sequence[Ring]]:
    """Labels and other points beside the polygons are no part of the fence."""
    match node:
        case {"type": "Polygon", "coordinates": coordinates}:
            yield msgspec.convert(coordinates, list[list[list[float]]])
        case {"type": "MultiPolygon", "coordinates": coordinates}:
            yield from msgspec.convert(coordinates, list[list[list[list[float]]]])
        case {"geometry": child}:
            yield from _geojson_polygons(child)
        case {"features": [*children]} | {"geometries": [*children]}:
            for child in children:
                yield from _geojson_polygons(child)


def _kml_polygons(text: str) -> Iterator[Sequence[Ring]]:
    # The text is already decoded, so an encoding that it declares no longer applies.
    root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text).strip())
    for polygon in root.iterfind(".//{*}Polygon"):
        outer = polygon.findall("{*}outerBoundaryIs//{*}coordinates")
        inner = polygon.findall("{*}innerBoundaryIs//{*}coordinates")
        yield [_kml_ring(each) for each in outer + inner] if len(outer) == 1 else []


def _kml_ring(coordinates: Element) -> Ring:
    points = ",".join(part.strip() for part in (coordinates.text or "").split(",")).split()
    try:
        return [[float(number) for number in point.split(",")[:2]] for point in points]
    except ValueError as error:
        raise ValueError(
            f"the fence has a KML coordinate that is not a number ({error})"
        ) from error
