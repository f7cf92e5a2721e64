"""The interface of both evaluators, and all that they do in the same way."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import partial

import shapely
from msgspec.structs import replace

from wsdb_engine.fence_distances import FenceDistances
from wsdb_engine.query import Query
from wsdb_engine.results import Explanation, Measurements, Powers, powers_in
from wsdb_engine.zones import Zone
from wsdb_geo.earth import Position
from wsdb_geo.terrain.haat import Ground
from wsdb_geo.terrain.provenance import site_provenance
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import TerrainError
from wsdb_rules.ceilings import needs_notice
from wsdb_rules.channels import GuardedBand
from wsdb_rules.congestion import less_congested_bands
from wsdb_rules.grants import Grants, grant
from wsdb_rules.incumbents import Incumbent
from wsdb_rules.ruleset import RuleSet

Opened = frozenset[GuardedBand]
"""The bands beyond channel 36 that the operator has opened."""


class Evaluator(ABC):
    """Answers queries among the zones that it is given. It is for use in one thread.

    Every method raises TerrainError where terrain is missing. A fence can take seconds.
    """

    def __init__(self, rules: RuleSet, terrain: Terrain) -> None:
        self.rules, self.terrain = rules, terrain

    @abstractmethod
    def ground(self, position: Position) -> Ground:
        """The elevation at a place, and the average of the terrain around it, in metres."""

    @abstractmethod
    def _incumbents(self, query: Query, zones: Sequence[Zone]) -> list[Incumbent]:
        """Each zone at its distance from a point. One that matters to no device may be left out."""

    def measure(self, query: Query, zones: Sequence[Zone]) -> Measurements:
        return self._measuring(query)(zones)

    def explain(
        self, query: Query, zones: Sequence[Zone], opened: Opened = frozenset()
    ) -> Explanation:
        return self._explained(query, zones, self.measure(query, zones), opened)

    def powers(self, query: Query, zones: Sequence[Zone], opened: Opened = frozenset()) -> Powers:
        return powers_in(self.rules, query.device_class, self.explain(query, zones, opened))

    def powers_in_turn(
        self, query: Query, zone_sets: Iterable[Sequence[Zone]], opened: Opened = frozenset()
    ) -> list[Powers]:
        """Returns each stage's powers. Only the first has the inner area, which never changes."""
        measure = self._measuring(query)
        explained = (self._explained(query, each, measure(each), opened) for each in zone_sets)
        first, *later = (powers_in(self.rules, query.device_class, each) for each in explained)
        return [first, *(replace(each, inner_area=None) for each in later)]

    def _measuring(self, query: Query) -> Callable[[Sequence[Zone]], Measurements]:
        if query.fence is None:
            return partial(self._measure_point, query, self.ground(query.position))
        self._check_has_terrain()
        return FenceDistances(self.rules, self.terrain, query).measure

    def _measure_point(self, query: Query, ground: Ground, zones: Sequence[Zone]) -> Measurements:
        incumbents = self._incumbents(query, zones)
        tiles, warnings = site_provenance(self.terrain, query.position)
        return Measurements(
            ground.elevation_m,
            ground.haat_m(query.agl_m),
            incumbents,
            less_congested_bands(self.rules, query.uncertainty_m, incumbents),
            warnings=warnings,
            tiles=tiles,
        )

    def _explained(
        self, query: Query, zones: Sequence[Zone], found: Measurements, opened: Opened
    ) -> Explanation:
        device = query.device(found.haat_m)
        grants = grant(self.rules, device, found.incumbents, found.less_congested, opened)
        return Explanation(
            ground_m=found.ground_m,
            haat_m=found.haat_m,
            needs_notice=needs_notice(self.rules, device),
            grants=grants,
            warnings=found.warnings + _estimated_contours(grants, zones),
            inner_area=None if found.inner_area is None else shapely.to_geojson(found.inner_area),
            tiles=found.tiles,
        )

    def _check_has_terrain(self) -> None:
        if not self.terrain.tiles:
            raise TerrainError("no terrain is loaded; set WSDB_TERRAIN to a folder of tiles")


def _estimated_contours(grants: Grants, zones: Sequence[Zone]) -> tuple[str, ...]:
    """A warning for each that limits a channel."""
    limiting = {limit.entity_id for each in grants.channels for limit in each.limited_by}
    caveats = {zone.warning for zone in zones if zone.owner.caveat and zone.owner.id in limiting}
    return tuple(sorted(caveats))
