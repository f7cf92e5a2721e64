"""Files a circle under an H3 cell, and finds the cells whose circles may meet some others."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import h3.api.basic_int as h3
import numpy as np
from numpy.typing import NDArray

from wsdb_geo.earth import Floats, point_km

EVERYWHERE_KM = 20_000.0
# By H3 resolution, the largest circle that is filed at it. So a few wide fences widen no search
# among the many devices that know where they are.
LARGEST_RADIUS_KM = {7: 0.5, 5: 16.0, 3: 128.0, 0: EVERYWHERE_KM}
# No cell of resolution 4 reaches over 29.5 km from its centre. Its descendants overhang a little.
_CELL_RADIUS_KM = [1.25 * 29.5 * math.sqrt(7) ** (4 - resolution) for resolution in range(16)]
_BITS_IN_A_DIGIT, _FINEST_RESOLUTION = 3, 15
_BASE_CELLS = sorted(h3.get_res0_cells())


class CellRange(NamedTuple):
    """The cells of one resolution that descend from one cell, which H3 numbers consecutively."""

    first: int
    last: int
    circles: NDArray[np.intp]
    """The numbers of the circles that come near it."""


def cell_of(lat: float, lon: float, radius_km: float) -> int:
    for resolution, largest_km in LARGEST_RADIUS_KM.items():
        if radius_km <= largest_km:
            return int(h3.latlng_to_cell(lat, lon, resolution))
    raise ValueError(f"no circle on the earth has a radius of {radius_km} km")


def ranges_near(centres_km: Floats, radii_km: Floats) -> Iterator[CellRange]:
    """Yields ranges that hold the cell of every circle that meets one of these, and never overlap.

    The centres are earth-centred. A straight line is never longer than the path over the surface,
    so the search errs on keeping.
    """

    def among(cells: list[int], circles: NDArray[np.intp], filed_at: int) -> Iterator[CellRange]:
        resolution = h3.get_resolution(cells[0])
        middles_km = np.array([point_km(h3.cell_to_latlng(each)) for each in cells])
        reaches_km = radii_km[circles] + LARGEST_RADIUS_KM[filed_at]
        cell_km = _CELL_RADIUS_KM[resolution]
        is_near = distances_km(middles_km, centres_km[circles]) <= reaches_km + cell_km
        for number in np.flatnonzero(is_near.any(axis=1)).tolist():
            cell, near = cells[number], circles[is_near[number]]
            if resolution < filed_at and 2 * cell_km > reaches_km[is_near[number]].max():
                yield from among(h3.cell_to_children(cell), near, filed_at)
            else:
                first = h3.cell_to_center_child(cell, filed_at)
                finer_bits = _BITS_IN_A_DIGIT * (_FINEST_RESOLUTION - resolution)
                yield CellRange(first, first | (1 << finer_bits) - 1, near)

    for filed_at in LARGEST_RADIUS_KM:
        yield from among(_BASE_CELLS, np.arange(len(radii_km)), filed_at)


def distances_km(these_km: Floats, those_km: Floats) -> Floats:
    """Returns the straight line between each pair of earth-centred points, as a matrix."""
    squares = (these_km**2).sum(axis=1)[:, None] + (those_km**2).sum(axis=1)
    lengths_km: Floats = np.sqrt(np.maximum(squares - 2 * these_km @ those_km.T, 0))
    return lengths_km
