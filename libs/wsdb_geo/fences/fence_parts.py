"""Leaves out the parts of a drawing that have no extent, such as a parked bus's track."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from wsdb_geo.fences.drawings import Drawing, Ring

# A sliver that is thinner than this is what rounding makes of a straight line.
LEAST_WIDTH_DEG = 1e-10


def has_length(line: Ring) -> bool:
    return any(pair[:2] != line[0][:2] for pair in line)


def has_area(ring: Ring) -> bool:
    """Says whether a ring's points are not all in line. It passes a malformed ring on as true."""
    if any(len(pair) < 2 for pair in ring):
        return True
    if not has_length(ring):
        return False
    steps = ((pair[0] - ring[0][0], pair[1] - ring[0][1]) for pair in ring)
    east, north = next(step for step in steps if any(step))
    least = LEAST_WIDTH_DEG * (abs(east) + abs(north))
    offsets = (east * (pair[1] - ring[0][1]) - north * (pair[0] - ring[0][0]) for pair in ring)
    return not all(abs(offset) <= least for offset in offsets)


def without_empty_parts(drawings: Sequence[Drawing]) -> tuple[list[Drawing], list[str]]:
    """Returns the drawings that have any length or area, and notes of what was left out.

    If none has any, they all come back, to be refused or used as they are.
    """
    kept, left_out = [], Counter[str]()
    for drawing in drawings:
        own = with_extent(drawing)
        left_out["of no length"] += _lines_in(drawing) - _lines_in(own)
        left_out["of no area"] += _rings_in(drawing) - _rings_in(own)
        kept += [own] * (not own.is_empty)
    if not kept:
        return list(drawings), []
    kinds = {"of no length": "track or line", "of no area": "ring"}
    return kept, [
        f"a {kinds[why]} {why} is left out" + f", and so are {count - 1:,} more" * (count > 1)
        for why, count in (+left_out).items()
    ]


def with_extent(drawing: Drawing) -> Drawing:
    return replace(
        drawing,
        polygons=[
            [rings[0], *filter(has_area, rings[1:])]
            for rings in drawing.polygons
            if rings and has_area(rings[0])
        ],
        lines=list(filter(has_length, drawing.lines)),
        tracks=list(filter(has_length, drawing.tracks)),
    )


def _lines_in(drawing: Drawing) -> int:
    return len(drawing.lines) + len(drawing.tracks)


def _rings_in(drawing: Drawing) -> int:
    return sum(len(rings) or 1 for rings in drawing.polygons)
