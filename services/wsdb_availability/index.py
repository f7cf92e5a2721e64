"""Which zones can matter in each H3 cell. A cell only selects: distances are from the position."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import compress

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
    timed: tuple[Zone, ...] = ()
    """Those that hold only at some times."""

    @property
    def whole_digest(self) -> bytes:
        return digest(self.digest + _digest_of(self.timed)) if self.timed else self.digest


class ZoneIndex:
    def __init__(self, rules: RuleSet, zones: Sequence[Zone]) -> None:
        self.zones = zones
        self._rule_reaches_km = {
            protection: reach_km(rules, protection) for protection in Protection
        }
        self._centres = _centres_km(zones)
        self._reaches_km = np.array(list(map(self._reach_km, zones)))
        self._in_cell = lru_cache(CELLS_IN_MEMORY)(self._select)

    def around(self, position: Position, excess_uncertainty_km: float) -> Neighbourhood:
        cell = h3.latlng_to_cell(position.lat, position.lon, RESOLUTION)
        near = self._in_cell(cell, math.ceil(excess_uncertainty_km))
        if not near.timed:
            return near
        # Each timed zone adds periods to work out, so those elsewhere in the cell are dropped.
        here_km = cartesian_km(*position)
        apart_km = np.linalg.norm(_centres_km(near.timed) - here_km, axis=1) - excess_uncertainty_km
        is_near = apart_km <= [self._reach_km(zone) for zone in near.timed]
        return replace(near, timed=tuple(compress(near.timed, is_near)))

    def near(self, centre: Position, radius_km: float) -> Neighbourhood:
        distances_km: Floats = np.linalg.norm(self._centres - cartesian_km(*centre), axis=1)
        is_near = distances_km <= self._reaches_km + radius_km
        zones = [self.zones[index] for index in np.flatnonzero(is_near).tolist()]
        steady = tuple(zone for zone in zones if not zone.owner.switches_s)
        return Neighbourhood(
            steady, _digest_of(steady), tuple(z for z in zones if z.owner.switches_s)
        )

    def _reach_km(self, zone: Zone) -> float:
        """Straight lines are never longer than paths over the surface, so this errs on keeping."""
        return zone.circle.radius_km + self._rule_reaches_km[zone.protection]

    def _select(self, cell: str, margin_km: int) -> Neighbourhood:
        return self.near(Position(*h3.cell_to_latlng(cell)), CELL_RADIUS_KM + margin_km)


def _centres_km(zones: Sequence[Zone]) -> Floats:
    return cartesian_km(*zip(*(zone.circle.centre for zone in zones), strict=True))


def _digest_of(zones: Sequence[Zone]) -> bytes:
    return digest(b"".join(sorted({zone.owner.digest for zone in zones})))
