"""Checks that this database answers at a place, and finds the zones that bear on a query there."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

import shapely

from wsdb_engine import Neighbourhood, Query
from wsdb_geo.earth import Position
from wsdb_geo.places.coverage import Coverage, likely_slip
from wsdb_geo.shapes.shape import Circle, Shape
from wsdb_geo.terrain.prepared import UnderRepairError
from wsdb_geo.terrain.tiles import TerrainError
from wsdb_protection.replica import Snapshot
from wsdb_rules.separation import excess_uncertainty_km
from wsdb_runtime.errors import InvalidInputError, RefusalError, UnavailableError

FENCES_IN_MEMORY = 100


class NotServedError(InvalidInputError):
    """The place is real, but this database cannot answer for it."""


def check_covered(snapshot: Snapshot, position: Position) -> None:
    if not snapshot.coverage.covers(position):
        hint = likely_slip(snapshot.boundary, position)
        raise NotServedError("outside-coverage", f"{position} is outside {snapshot.area}.{hint}")


def neighbourhood(snapshot: Snapshot, query: Query) -> Neighbourhood:
    check_covered(snapshot, query.position)
    margin_km = excess_uncertainty_km(snapshot.index.rules, query.uncertainty_m)
    if query.fence is None:
        return snapshot.index.around(query.position, margin_km)
    is_covered, (centre, radius_km) = _extent_of(snapshot.coverage, query.fence)
    if not is_covered:
        raise NotServedError("outside-coverage", f"part of the fence is outside {snapshot.area}")
    return snapshot.index.near(centre, radius_km + margin_km)


@contextmanager
def needing_terrain() -> Iterator[None]:
    """Converts a TerrainError raised in the block into a refusal."""
    try:
        yield
    except TerrainError as error:
        raise terrain_refusal(error) from error


def terrain_refusal(error: TerrainError) -> RefusalError:
    """Makes a refusal of a terrain error. One under repair means "ask again", and is no verdict."""
    if isinstance(error, UnderRepairError):
        return UnavailableError("terrain-repair", str(error))
    return NotServedError("no-terrain", str(error))


@lru_cache(FENCES_IN_MEMORY)
def _extent_of(coverage: Coverage, fence: bytes) -> tuple[bool, Circle]:
    """Returns whether a fence is covered, and a circle around it. For speed, it tries the hull."""
    hull = (area := shapely.from_wkb(fence)).convex_hull
    is_covered = coverage.boundary.covers(hull) or coverage.boundary.covers(area)
    return is_covered, Shape(hull).bounding_circle()
