"""What surrounds a device: the terrain, and how far away each protected zone is."""

from collections.abc import Sequence
from typing import NamedTuple

from shapely.geometry.base import BaseGeometry

from wsdb_availability.queries import Query
from wsdb_availability.zones import Zone, incumbents_of
from wsdb_geo.haat import Ground
from wsdb_geo.provenance import TileUsed, site_provenance
from wsdb_geo.terrain import Terrain
from wsdb_rules.channels import Band
from wsdb_rules.congestion import less_congested_bands
from wsdb_rules.incumbents import Incumbent
from wsdb_rules.ruleset import RuleSet


class Survey(NamedTuple):
    ground_m: float
    haat_m: float
    incumbents: list[Incumbent]
    less_congested: dict[Band, bool]
    inner_area: BaseGeometry | None = None
    warnings: tuple[str, ...] = ()
    tiles: tuple[TileUsed, ...] = ()


def survey_point(
    rules: RuleSet, terrain: Terrain, query: Query, ground: Ground, zones: Sequence[Zone]
) -> Survey:
    incumbents = incumbents_of((zone, zone.shape.distance_km(query.position)) for zone in zones)
    return point_survey(rules, terrain, query, ground, incumbents)


def point_survey(
    rules: RuleSet, terrain: Terrain, query: Query, ground: Ground, incumbents: list[Incumbent]
) -> Survey:
    less_congested = less_congested_bands(rules, query.uncertainty_m, incumbents)
    tiles, warnings = site_provenance(terrain, query.position)
    haat_m = ground.haat_m(query.agl_m)
    return Survey(ground.elevation_m, haat_m, incumbents, less_congested, None, warnings, tiles)
