"""What surrounds a device: the terrain, and how far away each protected zone is."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_availability.queries import Query
from wsdb_availability.zones import Zone
from wsdb_geo.area_haat import Highest, highest_ground
from wsdb_geo.haat import Ground, ground_at
from wsdb_geo.plane import Region, overlap_deeper_than
from wsdb_geo.provenance import TileUsed, area_provenance, site_provenance
from wsdb_geo.terrain import Terrain
from wsdb_rules.channels import Band
from wsdb_rules.congestion import channels_taken, less_congested_bands, most_taken
from wsdb_rules.incumbents import Incumbent
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import excess_uncertainty_km, reach_km

PROMISED_HAAT_ERROR_M = 10


class Survey(NamedTuple):
    ground_m: float
    haat_m: float
    incumbents: list[Incumbent]
    less_congested: dict[Band, bool]
    inner_area: BaseGeometry | None = None
    warnings: tuple[str, ...] = ()
    tiles: tuple[TileUsed, ...] = ()


def survey_point(rules: RuleSet, terrain: Terrain, query: Query, zones: Sequence[Zone]) -> Survey:
    ground = ground_at(terrain, query.position)
    incumbents = _measured(zones, lambda zone: zone.shape.distance_km(query.position))
    return point_survey(rules, terrain, query, ground, incumbents)


def point_survey(
    rules: RuleSet, terrain: Terrain, query: Query, ground: Ground, incumbents: list[Incumbent]
) -> Survey:
    less_congested = less_congested_bands(rules, query.uncertainty_m, incumbents)
    tiles, warnings = site_provenance(terrain, query.position)
    haat_m = ground.haat_m(query.agl_m)
    return Survey(ground.elevation_m, haat_m, incumbents, less_congested, None, warnings, tiles)


def survey_fence(rules: RuleSet, terrain: Terrain, query: Query, zones: Sequence[Zone]) -> Survey:
    """15.711(k)(5): the worst of every point in the fence, out to its very edge."""
    assert query.fence is not None
    fence = shapely.from_wkb(query.fence)
    highest, region = _highest_ground(terrain, query.fence), Region(fence)
    excess_km = excess_uncertainty_km(rules, query.uncertainty_m)

    def distance_km(zone: Zone) -> float:
        return region.distance_km(zone.shape.geometry, reach_km(rules, zone.protection) + excess_km)

    incumbents = _measured(zones, distance_km)
    margin_km, warnings = rules.geo_fence.margin_km, []
    if (inner_area := region.inset(margin_km)).is_empty:
        warnings.append(
            f"no point is over {margin_km} km inside the fence, so the device may not transmit"
        )
    if (error_m := highest.bound_m - highest.found_m) > PROMISED_HAAT_ERROR_M:
        warnings.append(f"the HAAT may be {error_m:.0f} m too high; a smaller fence would be exact")
    provenance = area_provenance(terrain, fence)
    return Survey(
        ground_m=terrain.elevation_m(highest.found_at),
        haat_m=query.agl_m + highest.bound_m,
        incumbents=incumbents,
        less_congested=_less_congested_throughout(rules, query, region, zones, incumbents),
        inner_area=inner_area,
        warnings=(*warnings, *provenance.warnings),
        tiles=provenance.tiles,
    )


def _measured(zones: Sequence[Zone], distance_km: Callable[[Zone], float]) -> list[Incumbent]:
    """A site on many channels has many zones, but one shape to measure to."""
    distances_km = {shape: distance_km(zone) for shape, zone in {z.shape: z for z in zones}.items()}
    return [zone.at_distance(distances_km[zone.shape]) for zone in zones]


@lru_cache(maxsize=32)
def _highest_ground(terrain: Terrain, fence: bytes) -> Highest:
    """Remembered, because every period of a schedule needs the same one."""
    return highest_ground(terrain, shapely.from_wkb(fence))


def _less_congested_throughout(
    rules: RuleSet, query: Query, region: Region, zones: Sequence[Zone], incumbents: list[Incumbent]
) -> dict[Band, bool]:
    """Every point needs half of a band vacant, but not the same half as every other point."""
    takers = defaultdict(list)
    for zone, incumbent in zip(zones, incumbents, strict=True):
        for channel, km in channels_taken(rules, query.uncertainty_m, incumbent):
            takers[channel].append((zone.shape.geometry, km))

    def is_less_congested(band: Band) -> bool:
        taken = [takers[channel] for channel in band.channels if channel in takers]
        layers = (shapely.union_all([region.reach_of(*each) for each in one]) for one in taken)
        return len(taken) <= most_taken(band) or not overlap_deeper_than(most_taken(band), layers)

    return {band: is_less_congested(band) for band in Band}
