"""Measures a device's surroundings, and puts them to the rules."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial

import msgspec
import shapely

from wsdb_availability.fence_survey import FenceSurveyor
from wsdb_availability.index import Neighbourhood
from wsdb_availability.protection import Snapshot
from wsdb_availability.queries import Query
from wsdb_availability.survey import Survey, survey_point
from wsdb_availability.zones import Zone
from wsdb_geo.coverage import Coverage, likely_slip
from wsdb_geo.earth import Position
from wsdb_geo.haat import Ground, ground_at
from wsdb_geo.provenance import TileUsed
from wsdb_geo.shapes import Circle, Shape
from wsdb_geo.terrain import Terrain
from wsdb_geo.tiles import TerrainError
from wsdb_rules.ceilings import needs_notice
from wsdb_rules.channels import GuardedBand
from wsdb_rules.grants import Grants, grant
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import excess_uncertainty_km
from wsdb_runtime.errors import InvalidInputError

FENCES_IN_MEMORY = 100


class NotServedError(InvalidInputError):
    """A real place, but not one that this database can answer for."""


class Assessment(msgspec.Struct, frozen=True):
    """All of an answer that depends only on the query, the rules, the terrain and nearby zones."""

    ground_m: float
    haat_m: float
    needs_notice: bool
    grants: Grants
    warnings: tuple[str, ...]
    inner_area: str | None
    """GeoJSON of the part of a fence in which the device may transmit."""
    tiles: tuple[TileUsed, ...] = ()


@dataclass(frozen=True)
class Assessor:
    rules: RuleSet
    terrain: Terrain

    def neighbourhood(self, snapshot: Snapshot, query: Query) -> Neighbourhood:
        check_covered(snapshot, query.position)
        margin_km = excess_uncertainty_km(self.rules, query.uncertainty_m)
        if query.fence is None:
            return snapshot.index.around(query.position, margin_km)
        is_covered, (centre, radius_km) = _extent_of(snapshot.coverage, query.fence)
        if not is_covered:
            raise NotServedError(
                "outside-coverage", f"part of the fence is outside {snapshot.area}"
            )
        return snapshot.index.near(centre, radius_km + margin_km)

    def ground(self, position: Position) -> Ground:
        with self._needing_terrain():
            return ground_at(self.terrain, position)

    def survey(self, query: Query, zones: Sequence[Zone]) -> Survey:
        return self.surveyor(query)(zones)

    def surveyor(self, query: Query) -> Callable[[Sequence[Zone]], Survey]:
        """For surveying one place or fence among several sets of zones."""
        with self._needing_terrain():
            if query.fence is not None:
                return FenceSurveyor(self.rules, self.terrain, query).survey
            return partial(
                survey_point, self.rules, self.terrain, query, self.ground(query.position)
            )

    def assess(
        self, query: Query, zones: Sequence[Zone], opened: Collection[GuardedBand] = ()
    ) -> Assessment:
        return self.conclude(query, zones, self.survey(query, zones), opened)

    def conclude(
        self, query: Query, zones: Sequence[Zone], survey: Survey, opened: Collection[GuardedBand]
    ) -> Assessment:
        device = query.device(survey.haat_m)
        grants = grant(self.rules, device, survey.incumbents, survey.less_congested, opened)
        return Assessment(
            ground_m=survey.ground_m,
            haat_m=survey.haat_m,
            needs_notice=needs_notice(self.rules, device),
            grants=grants,
            warnings=survey.warnings + _caveats(grants, zones),
            inner_area=None if survey.inner_area is None else shapely.to_geojson(survey.inner_area),
            tiles=survey.tiles,
        )

    @contextmanager
    def _needing_terrain(self) -> Iterator[None]:
        if not self.terrain.tiles:
            message = "no terrain is loaded; set WSDB_TERRAIN to a folder of tiles"
            raise NotServedError("no-terrain", message)
        try:
            yield
        except TerrainError as error:
            raise NotServedError("no-terrain", str(error)) from error


def check_covered(snapshot: Snapshot, position: Position) -> None:
    if not snapshot.coverage.covers(position):
        hint = likely_slip(snapshot.boundary, position)
        raise NotServedError("outside-coverage", f"{position} is outside {snapshot.area}.{hint}")


@lru_cache(FENCES_IN_MEMORY)
def _extent_of(coverage: Coverage, fence: bytes) -> tuple[bool, Circle]:
    """Its hull is quick to work on, however long its edge is."""
    hull = (area := shapely.from_wkb(fence)).convex_hull
    is_covered = coverage.boundary.covers(hull) or coverage.boundary.covers(area)
    return is_covered, Shape(hull).bounding_circle()


def _caveats(grants: Grants, zones: Sequence[Zone]) -> tuple[str, ...]:
    limiting = {limit.entity_id for each in grants.channels for limit in each.limited_by}
    caveats = {zone.warning for zone in zones if zone.owner.caveat and zone.owner.id in limiting}
    return tuple(sorted(caveats))
