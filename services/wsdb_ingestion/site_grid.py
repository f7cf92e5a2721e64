"""A grid of latitude and longitude, by which the stations near a place are found in an index.

Cell numbers are stored, so a change to the grid needs a migration.
"""

import math

from wsdb_geo.earth import Position

CELL_DEG = 2
_COLUMNS = 360 // CELL_DEG
_LEAST_KM_PER_DEGREE = 110.5


def cell_of(site: Position) -> int:
    return _number(int(site.lat // CELL_DEG), int(site.lon // CELL_DEG))


def cells_near(site: Position, km: float) -> set[int]:
    """Every cell that holds a point within this distance of the site, and perhaps a few more."""
    reach_lat = km / _LEAST_KM_PER_DEGREE
    reach_lon = reach_lat / math.cos(math.radians(min(89, abs(site.lat) + reach_lat)))
    rows, columns = _span(site.lat, reach_lat), _span(site.lon, reach_lon)
    return {_number(row, column) for row in rows for column in columns}


def _span(middle_deg: float, reach_deg: float) -> range:
    first, last = (int((middle_deg + side * reach_deg) // CELL_DEG) for side in (-1, 1))
    return range(first, last + 1)


def _number(row: int, column: int) -> int:
    return row * _COLUMNS + column % _COLUMNS
