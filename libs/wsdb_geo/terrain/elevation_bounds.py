"""Bounds the interpolated ground inside many boxes of one size."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from wsdb_geo.earth import Floats
from wsdb_geo.terrain.layers import Layer
from wsdb_geo.terrain.tile_windows import TileWindow
from wsdb_geo.terrain.tiles import Elevations

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Boxes:
    lats: Floats
    lons: Floats
    half_lat: float
    half_lon: float

    def __getitem__(self, chosen: Flags | slice | NDArray[np.intp]) -> "Boxes":
        return Boxes(self.lats[chosen], self.lons[chosen], self.half_lat, self.half_lon)

    def __len__(self) -> int:
        return self.lats.size

    def corners(self) -> list["Boxes"]:
        return [
            Boxes(self.lats + north * self.half_lat, self.lons + east * self.half_lon, 0, 0)
            for north in (-1, 1)
            for east in (-1, 1)
        ]

    def within(self, bounds: Floats, margin: int) -> Flags:
        """Marks the boxes within the bounds: wholly for a margin of 1, and in part for -1."""
        south, north, west, east = bounds
        lat_margin, lon_margin = margin * self.half_lat, margin * self.half_lon
        inside: Flags = (self.lats >= south + lat_margin) & (self.lats <= north - lat_margin)
        inside &= (self.lons >= west + lon_margin) & (self.lons <= east - lon_margin)
        return inside


def ceiling_m(terrain: Layer, boxes: Boxes) -> Floats:
    """Returns a height that no ground in each box exceeds: infinite if terrain may be missing."""
    return _extreme_m(terrain, boxes, 1)


def floor_m(terrain: Layer, boxes: Boxes) -> Floats:
    return -_extreme_m(terrain, boxes, -1)


def _extreme_m(terrain: Layer, boxes: Boxes, sign: int) -> Floats:
    """Bounds `sign` times the ground in each box from above. Coarser tiles only fill gaps."""
    if np.abs(boxes.lons).max() > 180:
        boxes = Boxes(boxes.lats, (boxes.lons + 180) % 360 - 180, boxes.half_lat, boxes.half_lon)
    souths, norths, wests, easts = terrain.window_bounds.T
    is_near = (souths <= boxes.lats.max() + boxes.half_lat) & (
        norths >= boxes.lats.min() - boxes.half_lat
    )
    is_near &= (wests <= boxes.lons.max() + boxes.half_lon) & (
        easts >= boxes.lons.min() - boxes.half_lon
    )
    extreme_m, is_open = np.full(len(boxes), -np.inf), np.ones(len(boxes), bool)

    def resolution(index: int) -> float:
        tile = terrain.windows[index].tile
        return tile.lat_step * tile.lon_step

    for _, group in groupby(np.flatnonzero(is_near).tolist(), resolution):
        indices, has_void = list(group), np.zeros(len(boxes), bool)
        for index in indices:
            touching = is_open & boxes.within(terrain.window_bounds[index], -1)
            if touching.any():
                chosen, window = slice(None) if touching.all() else touching, terrain.windows[index]
                found_m, is_void = _in_window(window, terrain.posts(window), boxes[chosen], sign)
                extreme_m[chosen] = np.fmax(extreme_m[chosen], found_m)
                has_void[chosen] |= is_void
        is_open &= has_void | ~_are_covered(boxes, terrain.window_bounds[indices])
        if not is_open.any():
            break
    extreme_m[is_open] = np.inf
    return extreme_m


def _are_covered(boxes: Boxes, window_bounds: Floats) -> Flags:
    """Marks the boxes that the windows cover. Boxes are small, so their corners are test enough."""
    is_covered: Flags = np.any([boxes.within(bounds, 1) for bounds in window_bounds], axis=0)
    if not is_covered.all():
        corners = boxes[~is_covered].corners()
        inside = [[corner.within(bounds, 1) for bounds in window_bounds] for corner in corners]
        is_covered[~is_covered] = np.any(inside, axis=1).all(axis=0)
    return is_covered


def _in_window(
    window: TileWindow, posts: Elevations, boxes: Boxes, sign: int
) -> tuple[Floats, Flags]:
    half_rows = boxes.half_lat / window.lat_step
    half_columns = boxes.half_lon / window.lon_step
    rows, columns = math.ceil(2 * half_rows) + 2, math.ceil(2 * half_columns) + 2
    top = window.row_at(boxes.lats + boxes.half_lat).astype(np.intp)
    left = window.column_at(boxes.lons - boxes.half_lon).astype(np.intp)
    first_row, first_column = top.min(), left.min()
    near = sign * posts[first_row : top.max() + rows, first_column : left.max() + columns]
    corner = (top - first_row) * near.shape[1] + (left - first_column)

    def at_boxes(grid: Elevations, height: int, width: int, larger: np.ufunc = np.fmax) -> Floats:
        return np.asarray(_window_maxima(grid, height, width, larger).ravel().take(corner), float)

    highest_m, is_void = at_boxes(near, rows, columns), np.zeros(len(boxes), bool)
    if np.isnan(near).any():
        is_void = np.isnan(at_boxes(near, rows, columns, np.maximum))
        if max(half_rows, half_columns) <= 0.5:  # so each cell that it touches holds a corner
            at_corners_m = [
                window.interpolate(posts, c.lats, c.lons) for c in boxes[is_void].corners()
            ]
            is_void[is_void] = np.isnan(at_corners_m).any(axis=0)
    if min(half_rows, half_columns) < 0.75:
        # Posts bound a small box loosely. Its centre and the steepest slope close in on the truth.
        down = np.abs(np.diff(near, axis=0, append=near[-1:]))
        across = np.abs(np.diff(near, axis=1, append=near[:, -1:]))
        rise_m = half_rows * at_boxes(down, rows - 1, columns)
        rise_m += half_columns * at_boxes(across, rows, columns - 1)
        centre_m = sign * window.interpolate(posts, boxes.lats, boxes.lons)
        highest_m = np.where(is_void, highest_m, np.fmin(highest_m, centre_m + rise_m))
    return highest_m, is_void


def _window_maxima(
    grid: Elevations, height: int, width: int, larger: Callable[..., Elevations]
) -> Elevations:
    """Returns the maximum over the window that starts at each cell, by doubling its size."""
    maxima = grid.copy()
    for view, size in ((maxima, height), (maxima.T, width)):
        reached = 1
        while reached < size:
            step = min(reached, size - reached)
            view[:-step] = larger(view[:-step], view[step:])
            reached += step
    return maxima
