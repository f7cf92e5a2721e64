"""Computes `Shape.distance_km` for many shapes at once, in compiled code.

A shape is cut into stretches of edges, each inside a known sphere, so that a distance needs the
edges of only two or three of them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from wsdb_geo.compiled import compiled
from wsdb_geo.earth import ELLIPSOID, MEAN_RADIUS_KM, Floats, Position, point_km
from wsdb_geo.shapes.shape import Shape, point

Numbers = NDArray[np.int64]

STRETCH_EDGES = 24
# Memory is taken only as it is written, and these hold the nation's shapes twice over.
FIRST_VERTICES, FIRST_STRETCHES, FIRST_SHAPES = 6_000_000, 300_000, 30_000
ON_EDGE_DEG2 = 1e-15
EDGE_BOW_KM = 0.01  # an edge is straight in degrees, and strays less than this from its chord
_POLAR_SQUEEZE = 1 - float(ELLIPSOID.es)

# The columns of the three tables. A stretch counts vertices, and a shape counts stretches.
X, Y, Z = 0, 1, 2
LON, LAT = 3, 4
RADIUS, FIRST, END, SOUTH, NORTH = 3, 4, 5, 6, 7
MIDDLE_LON, INNER_RADIUS = 6, 7


class PackedShapes:
    """Packs shapes into arrays, to measure many at once. It only grows, and is for one thread."""

    def __init__(self) -> None:
        self._vertices = np.empty((FIRST_VERTICES, 5))
        self._stretches = np.empty((FIRST_STRETCHES, 8))
        self._shapes = np.empty((FIRST_SHAPES, 8))
        self._vertex_count = self._stretch_count = 0
        self._slots: dict[Shape, int] = {}
        origin = Position(0.0, 0.0)
        self.distances_km(
            origin, np.array([[self.slot_of(Shape(point(origin))), 0]]), np.ones(1), 0.0
        )

    def __len__(self) -> int:
        return len(self._slots)

    @property
    def vertex_count(self) -> int:
        return self._vertex_count

    def slot_of(self, shape: Shape) -> int:
        if (slot := self._slots.get(shape)) is None:
            lon_lat, rings = shape.rings()
            slot, first, count = len(self._slots), self._vertex_count, len(rings)
            self._vertices = _with_room(self._vertices, first, count)
            self._stretches = _with_room(self._stretches, self._stretch_count, count)
            self._shapes = _with_room(self._shapes, slot, 1)
            self._vertices[first : first + count, LON:] = lon_lat
            self._stretch_count = _draw(
                self._vertices,
                self._stretches,
                self._shapes[slot],
                rings,
                first,
                self._stretch_count,
            )
            _inscribe(self._vertices, self._stretches, self._shapes[slot])
            self._vertex_count, self._slots[shape] = first + count, slot
        return slot

    def distances_km(
        self, position: Position, wanted: Numbers, limits_km: Floats, margin_km: float
    ) -> Floats:
        """Measures from a position to each row of `wanted`: a slot, and an index of `limits_km`.

        A distance is zero inside an area, and may be infinite beyond the limit and the margin.
        """
        distances_km, place = np.empty(len(wanted)), (float(position.lat), float(position.lon))
        _measure(
            self._vertices,
            self._stretches,
            self._shapes,
            wanted,
            limits_km,
            margin_km,
            place,
            distances_km,
        )
        return distances_km


def _with_room(table: Floats, used: int, more: int) -> Floats:
    if used + more <= len(table):
        return table
    larger = np.empty((2 * (used + more), table.shape[1]))
    larger[:used] = table[:used]
    return larger


_cartesian_km = compiled(point_km)


@compiled
def _chord_km(table: Floats, row: int, x: float, y: float, z: float) -> float:
    return math.sqrt((table[row, X] - x) ** 2 + (table[row, Y] - y) ** 2 + (table[row, Z] - z) ** 2)


@compiled
def _enclose(sphere: Floats, vertices: Floats, first: int, end: int) -> None:
    x = y = z = radius_km = 0.0
    for at in range(first, end):
        x, y, z = x + vertices[at, X], y + vertices[at, Y], z + vertices[at, Z]
    x, y, z = x / (end - first), y / (end - first), z / (end - first)
    for at in range(first, end):
        radius_km = max(radius_km, _chord_km(vertices, at, x, y, z))
    sphere[X], sphere[Y], sphere[Z], sphere[RADIUS] = x, y, z, radius_km + 1e-9


@compiled
def _draw(
    vertices: Floats, stretches: Floats, shape: Floats, rings: Numbers, first: int, stretch: int
) -> int:
    """Completes the rows of a shape whose degrees are in place. Returns the next free stretch."""
    end, west, east = first + len(rings), math.inf, -math.inf
    for at in range(first, end):
        lat, lon = vertices[at, LAT], vertices[at, LON]
        vertices[at, X], vertices[at, Y], vertices[at, Z] = _cartesian_km((lat, lon))
        west, east = min(west, lon), max(east, lon)
    _enclose(shape, vertices, first, end)
    shape[FIRST], shape[MIDDLE_LON], start = stretch, (west + east) / 2, first
    south, north = math.inf, -math.inf
    for at in range(first, end):
        south, north = min(south, vertices[at, LAT]), max(north, vertices[at, LAT])
        ends_ring = at + 1 == end or rings[at + 1 - first] != rings[at - first]
        if ends_ring or at - start == STRETCH_EDGES:
            row = stretches[stretch]
            _enclose(row, vertices, start, at + 1)
            row[FIRST], row[END], row[SOUTH], row[NORTH] = start, at + 1, south, north
            stretch, start = stretch + 1, at + 1 if ends_ring else at
            south, north = (
                (math.inf, -math.inf) if ends_ring else (vertices[at, LAT], vertices[at, LAT])
            )
    shape[END] = stretch
    return stretch


@compiled
def _contains(
    vertices: Floats, stretches: Floats, first: int, end: int, lat: float, lon: float
) -> bool:
    """Says whether a point is in a shape or on its edge, by the edges crossed going east."""
    is_inside = False
    for stretch in range(first, end):
        if stretches[stretch, SOUTH] <= lat <= stretches[stretch, NORTH]:
            for at in range(int(stretches[stretch, FIRST]), int(stretches[stretch, END]) - 1):
                from_y, to_y = vertices[at, LAT] - lat, vertices[at + 1, LAT] - lat
                if from_y * to_y <= 0:
                    from_x, to_x = vertices[at, LON] - lon, vertices[at + 1, LON] - lon
                    cross = from_x * to_y - to_x * from_y
                    if from_x * to_x <= 0 and abs(cross) <= ON_EDGE_DEG2:
                        return True
                    if (from_y > 0) != (to_y > 0) and (cross > 0) == (to_y > from_y):
                        is_inside = not is_inside
    return is_inside


@compiled
def _to_edges_km(vertices: Floats, first: int, end: int, x: float, y: float, z: float) -> float:
    least = math.inf
    for at in range(first, end - 1):
        from_x, from_y, from_z = vertices[at, X], vertices[at, Y], vertices[at, Z]
        dx, dy = vertices[at + 1, X] - from_x, vertices[at + 1, Y] - from_y
        dz = vertices[at + 1, Z] - from_z
        px, py, pz = x - from_x, y - from_y, z - from_z
        along = (px * dx + py * dy + pz * dz) / max(dx * dx + dy * dy + dz * dz, 1e-18)
        along = min(max(along, 0.0), 1.0)
        least = min(least, (px - along * dx) ** 2 + (py - along * dy) ** 2 + (pz - along * dz) ** 2)
    return math.sqrt(least)


@compiled
def _inscribe(vertices: Floats, stretches: Floats, shape: Floats) -> None:
    """Finds how near a shape's centre a place must be to be inside it for certain."""
    x, y, z, first, end = shape[X], shape[Y], shape[Z], int(shape[FIRST]), int(shape[END])
    to_edge_km = math.inf
    for stretch in range(first, end):
        start, stop = int(stretches[stretch, FIRST]), int(stretches[stretch, END])
        to_edge_km = min(to_edge_km, _to_edges_km(vertices, start, stop, x, y, z))
    # Any place on the ground within that sphere will do, since no edge passes through it.
    lat = math.degrees(math.atan2(z, math.hypot(x, y) * _POLAR_SQUEEZE))
    lon = math.degrees(math.atan2(y, x))
    lon -= 360 * round((lon - shape[MIDDLE_LON]) / 360)
    own_x, own_y, own_z = _cartesian_km((lat, lon))
    radius_km = to_edge_km - EDGE_BOW_KM
    is_within = math.sqrt((own_x - x) ** 2 + (own_y - y) ** 2 + (own_z - z) ** 2) < radius_km
    is_inside = is_within and _contains(vertices, stretches, first, end, lat, lon)
    shape[INNER_RADIUS] = radius_km if is_inside else 0.0


@compiled
def _measure(
    vertices: Floats,
    stretches: Floats,
    shapes: Floats,
    wanted: Numbers,
    limits_km: Floats,
    margin_km: float,
    place: tuple[float, float],
    distances_km: Floats,
) -> None:
    """Fills `distances_km`. It skips far shapes by chords, which are never longer than arcs."""
    lat, lon = place
    x, y, z = _cartesian_km(place)
    last_slot, last_limit_km = -1, 0.0
    for number in range(len(wanted)):
        slot, limit_km = wanted[number, 0], limits_km[wanted[number, 1]] + margin_km
        if slot == last_slot and limit_km <= last_limit_km:  # zones that share a shape are together
            distances_km[number] = distances_km[number - 1]
            continue
        last_slot, last_limit_km = slot, limit_km
        distances_km[number], radius_km = math.inf, shapes[slot, RADIUS]
        # The ground inside a shape can bulge out of the sphere around its edges.
        bulge_km = 0.01 + radius_km * radius_km / MEAN_RADIUS_KM
        from_centre_km = _chord_km(shapes, slot, x, y, z)
        outside_km = from_centre_km - radius_km - bulge_km
        if outside_km > limit_km:
            continue
        if from_centre_km < shapes[slot, INNER_RADIUS]:
            distances_km[number] = 0.0
            continue
        first, end = int(shapes[slot, FIRST]), int(shapes[slot, END])
        own_lon = lon - 360 * round((lon - shapes[slot, MIDDLE_LON]) / 360)
        if outside_km <= 0 and _contains(vertices, stretches, first, end, lat, own_lon):
            distances_km[number] = 0.0
            continue
        for stretch in range(first, end):
            limit_km = min(
                limit_km, _chord_km(stretches, stretch, x, y, z) + stretches[stretch, RADIUS]
            )
        chord_km = math.inf
        for stretch in range(first, end):
            if _chord_km(stretches, stretch, x, y, z) - stretches[stretch, RADIUS] <= limit_km:
                start, stop = int(stretches[stretch, FIRST]), int(stretches[stretch, END])
                chord_km = min(chord_km, _to_edges_km(vertices, start, stop, x, y, z))
                limit_km = min(limit_km, chord_km)
        if chord_km <= limit_km:
            distances_km[number] = 2 * MEAN_RADIUS_KM * math.asin(chord_km / (2 * MEAN_RADIUS_KM))
