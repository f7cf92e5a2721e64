"""Measures a device's surroundings, and puts them to the rules."""

from collections.abc import Sequence
from dataclasses import dataclass

import msgspec

from wsdb_availability.index import Neighbourhood
from wsdb_availability.protection import Snapshot
from wsdb_availability.queries import Query
from wsdb_availability.zones import Zone
from wsdb_geo.coverage import is_covered, likely_slip
from wsdb_geo.earth import Position
from wsdb_geo.haat import Ground, ground_at
from wsdb_geo.terrain import Terrain
from wsdb_geo.tiles import TerrainError
from wsdb_rules.ceilings import needs_notice
from wsdb_rules.devices import Device
from wsdb_rules.grants import Grants, grant
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import excess_uncertainty_km
from wsdb_runtime.errors import InvalidInputError


class NotServedError(InvalidInputError):
    """A real place, but not one that this database can answer for."""


class Assessment(msgspec.Struct, frozen=True):
    """All of an answer that depends only on the query, the rules, the terrain and nearby zones."""

    ground_m: float
    haat_m: float
    needs_notice: bool
    grants: Grants
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Assessor:
    rules: RuleSet
    terrain: Terrain

    def neighbourhood(self, snapshot: Snapshot, query: Query) -> Neighbourhood:
        check_covered(snapshot, query.position)
        margin_km = excess_uncertainty_km(self.rules, query.uncertainty_m)
        return snapshot.index.around(query.position, margin_km)

    def ground(self, position: Position) -> Ground:
        if not self.terrain.tiles:
            raise NotServedError(
                "no-terrain", "no terrain is loaded; set WSDB_TERRAIN to a folder of tiles"
            )
        try:
            return ground_at(self.terrain, position)
        except TerrainError as error:
            raise NotServedError("no-terrain", str(error)) from error

    def assess(self, query: Query, zones: Sequence[Zone]) -> Assessment:
        ground = self.ground(query.position)
        device = Device(
            query.device_class,
            query.agl_m,
            ground.haat_m(query.agl_m),
            query.uncertainty_m,
            query.controller,
            query.serves_mode_1_dbm,
            query.max_eirp_dbm,
        )
        grants = grant(self.rules, device, [zone.seen_from(query.position) for zone in zones])
        return Assessment(
            ground_m=ground.elevation_m,
            haat_m=device.haat_m,
            needs_notice=needs_notice(self.rules, device),
            grants=grants,
            warnings=_warnings(grants, zones),
        )


def check_covered(snapshot: Snapshot, position: Position) -> None:
    if not is_covered(snapshot.boundary, position):
        area = "the demo region" if snapshot.is_demo else "the United States"
        hint = likely_slip(snapshot.boundary, position)
        raise NotServedError("outside-coverage", f"{position} is outside {area}.{hint}")


def _warnings(grants: Grants, zones: Sequence[Zone]) -> tuple[str, ...]:
    limiting = {limit.entity_id for each in grants.channels for limit in each.limited_by}
    warnings = {
        f"{zone.name} (channel {zone.channel}) has an estimated contour: {zone.caveat}"
        for zone in zones
        if zone.caveat and zone.entity_id in limiting
    }
    return tuple(sorted(warnings))
