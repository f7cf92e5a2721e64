"""Makes simpler areas just outside and just inside a detailed one, to bound the work on it.

The edge is replaced by a band that is known to hold it. All that the band encloses is then either
wholly in the area or wholly out of it.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely
from shapely.affinity import scale
from shapely.geometry.base import BaseGeometry

from wsdb_geo.maps import KM_PER_DEGREE
from wsdb_geo.shapes.shape import LONGEST_EDGE_DEG, areal_part

TOLERANCES_M = (2, 4, 8, 16, 32, 64, 125, 250)
FINEST_GRID_CELLS = 1024  # along the longer side
EDGES_IN_A_PIECE = 24
MOST_NEAR_PAIRS_PER_EDGE = 60
# A corner of the band is two chords to a quarter circle, and this keeps them outside the arc.
_AROUND_CHORDS = 1.2


class Simplified(NamedTuple):
    outer: BaseGeometry
    """A simple shape that contains the whole area."""
    inner: BaseGeometry
    """A simple shape that lies wholly inside the area."""
    error_m: float
    """No point of `outer` is further than this from the area."""


def simplified(area: BaseGeometry, most_vertices: int) -> Simplified:
    """Brackets an area in degrees between two simpler ones. A simple one comes back as it is.

    Long edges count as several, because they are cut up to be measured.
    """
    west, south, east, north = area.bounds
    squeeze = math.cos(math.radians(min(abs(south), abs(north))))
    flat = scale(area, squeeze, origin=(0, 0))
    rings = shapely.get_rings(shapely.get_parts(flat))
    spare_vertices = most_vertices - area.length / LONGEST_EDGE_DEG
    if shapely.get_num_coordinates(area) <= spare_vertices and not _is_tangled(rings, 0):
        return Simplified(area, area, 0)

    def restored(band: BaseGeometry, error_deg: float) -> Simplified:
        outer, inner = (scale(each, 1 / squeeze, origin=(0, 0)) for each in _sides(flat, band))
        return Simplified(outer, inner, 1000 * KM_PER_DEGREE * error_deg)

    # Straightening takes quadratic time on a long zigzag, and would not shorten it.
    for tolerance_m in TOLERANCES_M if spare_vertices > 0 else ():
        tolerance_deg = tolerance_m / 1000 / KM_PER_DEGREE
        lines = shapely.simplify(_pieces(rings, 500), tolerance_deg, preserve_topology=False)
        if shapely.get_num_coordinates(lines).sum() <= spare_vertices:
            if _is_tangled(lines, 2 * tolerance_deg):
                break
            band = widened(lines, tolerance_deg * _AROUND_CHORDS, quad_segs=2)
            return restored(band, tolerance_deg * (1 + _AROUND_CHORDS))
    cell_deg = max((east - west) * squeeze, north - south) / FINEST_GRID_CELLS
    while True:
        band = _cells_along(rings, cell_deg)
        if shapely.get_num_coordinates(band) <= 2 * most_vertices:  # it has two sides
            return restored(band, 2 * math.sqrt(2) * cell_deg)
        cell_deg *= 1.5


def widened(lines: np.ndarray, distance: float, quad_segs: int) -> BaseGeometry:
    """Buffers lines in pieces, since GEOS is quadratic where many bends lie close together."""
    pieces = _pieces(lines, EDGES_IN_A_PIECE)
    return shapely.union_all(shapely.buffer(pieces, distance, quad_segs=quad_segs))


def _pieces(lines: np.ndarray, most_edges: int) -> np.ndarray:
    pieces = [
        shapely.LineString(points[start : start + most_edges + 1])
        for points in map(shapely.get_coordinates, lines)
        for start in range(0, len(points) - 1, most_edges)
    ]
    return np.array(pieces, object)


def _is_tangled(lines: np.ndarray, within_deg: float) -> bool:
    """Says whether so many edges lie near each other that any overlay of them is quadratic."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    ends = np.stack([points[:-1], points[1:]], axis=1)[line[1:] == line[:-1]]
    boxes = shapely.box(*(ends.min(axis=1) - within_deg).T, *(ends.max(axis=1) + within_deg).T)
    tree, pairs_left = shapely.STRtree(boxes), MOST_NEAR_PAIRS_PER_EDGE * max(len(boxes), 200)
    for start in range(0, len(boxes), 100):
        if (pairs_left := pairs_left - tree.query(boxes[start : start + 100]).shape[1]) < 0:
            return True
    return False


def _cells_along(rings: np.ndarray, cell_deg: float) -> BaseGeometry:
    """Returns the grid cells that the rings cross, and their neighbours lest a corner be missed."""
    from rasterio import Affine, features  # slow to import

    west, south, east, north = shapely.total_bounds(rings).tolist()
    size = math.ceil((north - south) / cell_deg) + 4, math.ceil((east - west) / cell_deg) + 4
    grid = Affine(cell_deg, 0, west - 2 * cell_deg, 0, -cell_deg, north + 2 * cell_deg)
    lines = [shapely.LineString(each) for each in rings]
    crossed = features.rasterize(lines, size, transform=grid, all_touched=True, dtype="uint8")
    for axis in (0, 1):
        crossed |= np.roll(crossed, 1, axis) | np.roll(crossed, -1, axis)
    found = features.shapes(crossed, mask=crossed > 0, transform=grid)
    return shapely.MultiPolygon([shapely.Polygon(*_shell_and_holes(each)) for each, _ in found])


def _shell_and_holes(
    geojson: dict[str, list[list[float]]],
) -> tuple[list[float], list[list[float]]]:
    shell, *holes = geojson["coordinates"]
    return shell, holes


def _sides(area: BaseGeometry, band: BaseGeometry) -> tuple[BaseGeometry, BaseGeometry]:
    frame = band.envelope.buffer(1, join_style="mitre")
    regions = shapely.get_parts(areal_part(frame.difference(band)))
    shapely.prepare(area)
    is_inside = shapely.intersects(area, shapely.point_on_surface(regions))
    outside, inside = (
        shapely.MultiPolygon(list(regions[each])) for each in (~is_inside, is_inside)
    )
    return areal_part(frame.difference(outside)), inside
