"""Merges a fence's polygons, at a bounded cost.

Every crossing of two edges becomes a vertex, so two combs could make millions out of thousands.
"""

from collections.abc import Sequence

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

# Two edges meet if their bounding boxes do.
MOST_EDGE_MEETINGS = 20_000
MEETINGS_PER_VERTEX = 4  # where two outlines run together, each edge meets three
MOST_MEETINGS_IN_ALL = 1_000_000
MERGE_IN_MEETINGS = 100  # what one merge costs, however small


def union_of(parts: Sequence[BaseGeometry]) -> BaseGeometry:
    """Merges polygons, or refuses them with a ValueError if that would cost too much.

    Polygons that overlap much are merged two at a time, neighbours first. Each merge removes the
    edges inside it, and these then meet no others.
    """
    if len(parts) < 2 or edge_meetings(parts) <= MOST_EDGE_MEETINGS:
        return shapely.union_all(parts)
    meetings_left = MOST_MEETINGS_IN_ALL

    def merged(some: NDArray[np.object_]) -> BaseGeometry:
        nonlocal meetings_left
        if len(some) == 1:
            only: BaseGeometry = some[0]
            return only
        corners = shapely.bounds(some)[:, :2]
        along = corners[:, np.ptp(corners, axis=0).argmax()].argsort(kind="stable")
        pair = [merged(half) for half in np.array_split(some[along], 2)]
        vertices = int(shapely.get_num_coordinates(pair).sum())
        most = min(meetings_left, MOST_EDGE_MEETINGS + MEETINGS_PER_VERTEX * vertices)
        if (meetings := edge_meetings(pair, most)) > most:
            raise ValueError("the fence's parts cross each other too often; merge them into one")
        meetings_left -= meetings + MERGE_IN_MEETINGS
        return shapely.union_all(pair)

    return merged(np.array(parts, object))


def edge_meetings(
    parts: Sequence[BaseGeometry], most: int = MOST_EDGE_MEETINGS, within_parts: bool = False
) -> int:
    """Counts the meetings of edges of different parts, and stops soon after `most`."""
    polygons, part_of_polygon = shapely.get_parts(parts, return_index=True)
    rings, polygon_of_ring = shapely.get_rings(polygons, return_index=True)
    points, ring = shapely.get_coordinates(rings, return_index=True)
    is_edge = ring[1:] == ring[:-1]
    edges = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)[is_edge])
    part = part_of_polygon[polygon_of_ring[ring[1:][is_edge]]]
    tree, meetings = shapely.STRtree(edges), 0
    for start in range(0, len(part), 50):
        one, other = tree.query(tree.geometries[start : start + 50])
        is_counted = start + one + 1 < other if within_parts else part[start + one] < part[other]
        if (meetings := meetings + int(is_counted.sum())) > most:
            break
    return meetings
