"""Which zones can matter in each H3 cell. A cell only selects: distances are from the position."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import h3
import numpy as np

from wsdb_availability.zones import Zone
from wsdb_geo.earth import Floats, Position, cartesian_km
from wsdb_rules.incumbents import Protection
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import reach_km
from wsdb_runtime.checksum import digest

RESOLUTION = 5
CELL_RADIUS_KM = 11.5  # no cell of this resolution reaches further from its centre
CELLS_IN_MEMORY = 65_536  # the United States has about 45,000


@dataclass(frozen=True, slots=True)
class Neighbourhood:
    zones: tuple[Zone, ...]
    digest: bytes
    """Changes exactly when one of these zones does, so it can key a cache."""


class ZoneIndex:
    def __init__(self, rules: RuleSet, zones: Sequence[Zone]) -> None:
        self.zones = zones
        reaches_km = {protection: reach_km(rules, protection) for protection in Protection}
        self._centres = cartesian_km(*zip(*(zone.circle.centre for zone in zones), strict=True))
        # Straight lines are never longer than paths over the surface, so these err on keeping.
        self._reaches_km = np.array([z.circle.radius_km + reaches_km[z.protection] for z in zones])
        self._in_cell = lru_cache(CELLS_IN_MEMORY)(self._select)

    def around(self, position: Position, excess_uncertainty_km: float) -> Neighbourhood:
        cell = h3.latlng_to_cell(position.lat, position.lon, RESOLUTION)
        return self._in_cell(cell, math.ceil(excess_uncertainty_km))

    def near(self, centre: Position, radius_km: float) -> Neighbourhood:
        distances_km: Floats = np.linalg.norm(self._centres - cartesian_km(*centre), axis=1)
        is_near = distances_km <= self._reaches_km + radius_km
        zones = tuple(self.zones[index] for index in np.flatnonzero(is_near).tolist())
        return Neighbourhood(
            zones, digest(b"".join(sorted({zone.entity_digest for zone in zones})))
        )

    def _select(self, cell: str, margin_km: int) -> Neighbourhood:
        return self.near(Position(*h3.cell_to_latlng(cell)), CELL_RADIUS_KM + margin_km)
