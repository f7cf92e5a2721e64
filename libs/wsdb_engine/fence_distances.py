"""15.711(k)(5): what surrounds a geo-fence, taking the worst of every point out to its edge."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_engine.query import Query
from wsdb_engine.results import Measurements
from wsdb_engine.zones import Zone, incumbents_of
from wsdb_geo.shapes.plane import Region, overlap_deeper_than
from wsdb_geo.shapes.shape import Shape
from wsdb_geo.shapes.simplification import simplified
from wsdb_geo.terrain.area_haat import highest_ground
from wsdb_geo.terrain.provenance import area_provenance
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_rules.channels import Band
from wsdb_rules.congestion import channels_taken, most_taken
from wsdb_rules.incumbents import Protection
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import excess_uncertainty_km, reach_km

PROMISED_HAAT_ERROR_M = 10
MOST_VERTICES_OVERLAID = 2500
LONGEST_EXACT_EDGE_DEG = 500  # all round; a real district's is under 30
# Past these bounds a band can only be judged more congested than it is.
MOST_REACHES_DRAWN, MOST_OVERLAYS = 60, 12

_Reaches = tuple[tuple[Shape, float], ...]
"""The shapes that take one channel, each with how far out it does so in kilometres."""


class FenceDistances:
    """Measures one fence among several sets of zones, doing once all that they share."""

    def __init__(self, rules: RuleSet, terrain: Terrain, query: Query) -> None:
        assert query.fence is not None
        self._rules, self._query = rules, query
        fence = shapely.from_wkb(query.fence)
        outer, inner, error_m = simplified(fence, MOST_VERTICES_OVERLAID)
        # Only overlays are slow on a real boundary. Heights and distances are taken from it as is.
        exact = fence if fence.length <= LONGEST_EXACT_EDGE_DEG else outer
        self._region = Region(outer)
        self._exact_region = None if exact is outer else Region(exact)
        self._highest = highest = highest_ground(terrain, exact)
        self._ground_m = terrain.elevation_m(highest.found_at)
        margin_km, warnings = rules.geo_fence.margin_km, []
        self._inner_area = shapely.Polygon() if inner.is_empty else Region(inner).inset(margin_km)
        if self._inner_area.is_empty:
            warnings.append(
                f"no point is over {margin_km} km inside the fence, so the device may not transmit"
            )
        if (excess_m := highest.bound_m - highest.found_m) > PROMISED_HAAT_ERROR_M:
            warnings.append(
                f"the HAAT may be {excess_m:.0f} m too high; a smaller fence would be exact"
            )
        if error_m:
            warnings.append(
                f"the fence is very detailed, so its edge is moved by up to {error_m:,.0f} m,"
                " on the side of protection"
            )
        self._tiles, flaws = area_provenance(terrain, fence)
        self._warnings = (*warnings, *flaws)
        self._distance_km, self._taken_area = cache(self._measure_km), cache(self._draw)
        self._overlays: dict[tuple[_Reaches, ...], bool] = {}

    def measure(self, zones: Sequence[Zone]) -> Measurements:
        measured = [(zone, self._distance_km(zone.shape, zone.protection)) for zone in zones]
        return Measurements(
            ground_m=self._ground_m,
            haat_m=self._query.agl_m + self._highest.bound_m,
            incumbents=incumbents_of(measured),
            less_congested=self._less_congested_throughout(measured),
            inner_area=self._inner_area,
            warnings=self._warnings,
            tiles=self._tiles,
        )

    def _measure_km(self, shape: Shape, protection: Protection) -> float:
        within_km = reach_km(self._rules, protection)
        within_km += excess_uncertainty_km(self._rules, self._query.uncertainty_m)
        km = self._region.distance_km(shape.geometry, within_km)
        if self._exact_region and km <= within_km:
            # Both are lower bounds, so the larger is the truer.
            return max(km, self._exact_region.distance_km(shape.geometry, exact_within_km=0))
        return km

    def _less_congested_throughout(self, measured: list[tuple[Zone, float]]) -> dict[Band, bool]:
        """Every point needs half of a band vacant, but not the same half as every other point."""
        takers = defaultdict(list)
        for zone, distance_km in measured:
            for each in zone.at_distance(distance_km):
                for channel, km in channels_taken(self._rules, self._query.uncertainty_m, each):
                    takers[channel].append((zone.shape, km))

        def is_less_congested(band: Band) -> bool:
            taken = tuple(tuple(takers[each]) for each in band.channels if each in takers)
            if len(taken) <= most_taken(band):
                return True
            if taken not in self._overlays and len(self._overlays) < MOST_OVERLAYS:
                layers = map(self._taken_area, taken)
                self._overlays[taken] = not overlap_deeper_than(most_taken(band), layers)
            return self._overlays.get(taken, False)

        return {band: is_less_congested(band) for band in Band}

    def _draw(self, reaches: _Reaches) -> BaseGeometry:
        """The part of the fence in which one channel is taken."""
        drawn = [(shape.geometry, km) for shape, km in reaches[:MOST_REACHES_DRAWN]]
        if others := reaches[MOST_REACHES_DRAWN:]:
            hull = shapely.GeometryCollection([shape.geometry for shape, _ in others]).convex_hull
            drawn.append((hull, max(km for _, km in others)))
        return shapely.union_all([self._region.reach_of(*each) for each in drawn])
