"""Finds the highest HAAT anywhere in an area, for 15.711(k)(5).

Sampling could miss a peak. Instead the area is cut into ever smaller boxes, and a box is set aside
once its highest possible ground, less its lowest possible average terrain, comes within the
tolerance of a HAAT found at a real point.
"""

import math
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_geo.earth import Floats, Position
from wsdb_geo.terrain.elevation_bounds import Boxes, ceiling_m, floor_m
from wsdb_geo.terrain.haat import SITE_BEARINGS_DEG, SITE_RANGES_KM, ground_at, radial_points
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import TerrainError

CLOSE_TOLERANCE_M, TOLERANCE_M = 3.0, 9.0
CLOSE_WITHIN_SAMPLES = 2_000_000  # the closer tolerance is held only while it comes cheaply
FIRST_BOX_KM = 2.0
KM_PER_DEGREE = 111.2
PROBES_PER_ROUND = 8
SAMPLES_AT_ONCE = 200_000
MOST_SAMPLES = 60_000_000  # some seconds of work
MOST_BOXES = 400_000
SMALLEST_HALF_KM = 0.0005
# Radials start to differ in shape across a box: by under 1% of its size as far north as Alaska.
RADIAL_SLACK = 1.02


class Highest(NamedTuple):
    """Holds a bound on the ground's HAAT in an area, and the highest found. Add the antenna's."""

    bound_m: float
    found_m: float
    found_at: Position


def highest_ground(terrain: Terrain, area: BaseGeometry) -> Highest:
    """Bounds the HAAT of the ground in an area. On very rough terrain the bound is looser."""
    shapely.prepare(area)
    boxes, bound_m, samples = _first_boxes(area), -math.inf, 0
    found_m, found_at = _probe(terrain, area, boxes[:1])
    averages_m = np.full(len(boxes), -np.inf)
    while len(boxes):
        peaks_m = ceiling_m(terrain, boxes)
        tolerance_m = CLOSE_TOLERANCE_M if samples < CLOSE_WITHIN_SAMPLES else TOLERANCE_M
        # A box inherits its parent's floor, which settles most of them at no further cost.
        is_open = peaks_m - averages_m > found_m + tolerance_m
        if is_open.any():
            group = _radial_group(boxes)
            averages_m[is_open] = np.maximum(
                averages_m[is_open], _average_floors_m(terrain, boxes[is_open], group)
            )
            samples += int(is_open.sum()) * SITE_BEARINGS_DEG.size * SITE_RANGES_KM.size // group
            # By centre as well as by bound: at a seam between tiles the two can differ for good.
            rankings = averages_m - [peaks_m, terrain.elevations_m(boxes.lats, boxes.lons)]
            likeliest = np.unique(rankings.argsort()[:, :PROBES_PER_ROUND])
            found_m, found_at = max((found_m, found_at), _probe(terrain, area, boxes[likeliest]))

        bounds_m = peaks_m - averages_m
        is_open = bounds_m > found_m + tolerance_m
        is_spent = samples > MOST_SAMPLES or 4 * is_open.sum() > MOST_BOXES
        if is_spent or boxes.half_lat * KM_PER_DEGREE < SMALLEST_HALF_KM:
            is_open[:] = False
        bound_m = float(bounds_m[~is_open].max(initial=bound_m))
        boxes, averages_m = _quartered(boxes[is_open]), np.tile(averages_m[is_open], 4)
        is_touching = _touch(area, boxes)
        boxes, averages_m = boxes[is_touching], averages_m[is_touching]
    if math.isinf(bound_m):
        raise TerrainError(
            f"terrain data is missing within {SITE_RANGES_KM[-1]} km of the fence."
            " Add the tiles around it to the terrain folder, or one that fills their voids."
        )
    return Highest(round(max(bound_m, found_m), 3), found_m, found_at)


def _first_boxes(area: BaseGeometry) -> Boxes:
    west, south, east, north = area.bounds
    rows = math.ceil((north - south) * KM_PER_DEGREE / FIRST_BOX_KM)
    columns = math.ceil(
        (east - west) * KM_PER_DEGREE * math.cos(math.radians(south)) / FIRST_BOX_KM
    )
    half_lat, half_lon = (north - south) / rows / 2, (east - west) / columns / 2
    lats, lons = np.meshgrid(
        np.linspace(south + half_lat, north - half_lat, rows),
        np.linspace(west + half_lon, east - half_lon, columns),
    )
    boxes = Boxes(lats.ravel(), lons.ravel(), half_lat, half_lon)
    return boxes[_touch(area, boxes)]


def _quartered(boxes: Boxes) -> Boxes:
    half_lat, half_lon = boxes.half_lat / 2, boxes.half_lon / 2
    centres = Boxes(boxes.lats, boxes.lons, half_lat, half_lon).corners()
    lats, lons = np.hstack([(each.lats, each.lons) for each in centres])
    return Boxes(lats, lons, half_lat, half_lon)


def _touch(area: BaseGeometry, boxes: Boxes) -> np.ndarray:
    lats, lons, half_lat, half_lon = boxes.lats, boxes.lons, boxes.half_lat, boxes.half_lon
    outlines = shapely.box(lons - half_lon, lats - half_lat, lons + half_lon, lats + half_lat)
    return np.asarray(shapely.intersects(area, outlines), bool)


def _probe(terrain: Terrain, area: BaseGeometry, boxes: Boxes) -> tuple[float, Position]:
    """Returns the highest HAAT, and its place, of the area's points nearest the boxes' centres."""
    links = shapely.shortest_line(area, shapely.points(boxes.lons, boxes.lats))
    sites = [Position(lat, lon) for lon, lat in shapely.get_coordinates(links)[::2].tolist()]
    return max((ground_at(terrain, site).haat_m(0), site) for site in sites)


def _radial_group(boxes: Boxes) -> int:
    """Returns how many neighbouring points of a radial one slightly larger box can stand for."""
    half_km, step_km = boxes.half_lat * KM_PER_DEGREE, SITE_RANGES_KM[1] - SITE_RANGES_KM[0]
    return next(size for size in (10, 5, 2, 1) if (size - 1) * step_km <= half_km)


def _average_floors_m(terrain: Terrain, boxes: Boxes, group: int) -> Floats:
    """Bounds each box's average terrain from below, by a like box around each radial point."""
    ranges_km = SITE_RANGES_KM.reshape(-1, group).mean(axis=1)
    spread_deg = (ranges_km[0] - SITE_RANGES_KM[0] + 0.0002) / KM_PER_DEGREE
    squeeze = math.cos(math.radians(np.abs(boxes.lats).max() + 0.2))
    half_lat = (boxes.half_lat + spread_deg) * RADIAL_SLACK
    half_lon = (
        boxes.half_lon + (spread_deg * RADIAL_SLACK + boxes.half_lat * (RADIAL_SLACK - 1)) / squeeze
    )

    floors_m, by_latitude = np.empty(len(boxes)), np.argsort(boxes.lats, kind="stable")
    at_once = SAMPLES_AT_ONCE // (SITE_BEARINGS_DEG.size * ranges_km.size)
    for start in range(0, len(boxes), at_once):
        chosen = by_latitude[start : start + at_once]
        rows, row_of = np.unique(boxes.lats[chosen], return_inverse=True)
        radials = np.array(
            [radial_points(Position(lat, 0), SITE_BEARINGS_DEG, ranges_km) for lat in rows]
        )
        lats, lons = radials[row_of, 0], radials[row_of, 1] + boxes.lons[chosen, None, None]
        around = Boxes(lats.ravel(), lons.ravel(), half_lat, half_lon)
        floors_m[chosen] = floor_m(terrain.radials, around).reshape(chosen.size, -1).mean(axis=1)
    return floors_m
