"""Which zones can matter in each H3 cell. A cell only selects: distances are from the position."""

import hashlib
import math
import struct
from collections.abc import Collection, Sequence
from copy import copy
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import h3.api.basic_int as h3
import numpy as np
from numpy.typing import NDArray

from wsdb_engine.zones import Zone
from wsdb_geo.earth import Floats, Position, cartesian_km, point_km
from wsdb_rules.incumbents import Protection
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import reach_km

RESOLUTION = 4
CELL_RADIUS_KM = 29.5  # no cell of this resolution reaches further from its centre
CELLS_IN_MEMORY = 16_384  # the United States has about 6,500
REGION_DEG, REGION_RADIUS_KM = 4, 320
MOST_PAIRS_COMPARED = 3_000_000

Cell = tuple[int, int]
"""An H3 cell, and a margin around it in kilometres."""


class _Spheres(NamedTuple):
    """A sphere for each zone, out to the furthest that it can matter.

    Straight lines are never longer than paths over the surface, so a test on these errs on keeping.
    """

    numbers: NDArray[np.intp]
    centres_km: Floats
    reaches_km: Floats

    def reach(self, centre: Position, radius_km: float) -> NDArray[np.bool_]:
        offsets_km = self.centres_km - point_km(centre)
        apart_km: Floats = np.sqrt(np.einsum("ij,ij->i", offsets_km, offsets_km))
        return apart_km <= self.reaches_km + radius_km

    def only(self, chosen: NDArray[np.bool_]) -> "_Spheres":
        return _Spheres(self.numbers[chosen], self.centres_km[chosen], self.reaches_km[chosen])


@dataclass(frozen=True, slots=True)
class Neighbourhood:
    """The zones that could matter to a device at some place."""

    zones: tuple[Zone, ...]
    digest: bytes
    """Changes exactly when one of these zones does, so it can key a cache."""
    timed: tuple[Zone, ...] = ()
    """Those that hold only at some times."""
    _timed_spheres: _Spheres | None = field(default=None, compare=False, repr=False)

    @property
    def whole_digest(self) -> bytes:
        """Like `digest`, for the timed zones too."""
        if not self.timed:
            return self.digest
        return hashlib.sha256(self.digest + _digest_of(self.timed)).digest()


def cell_of(position: Position, excess_uncertainty_km: float) -> Cell:
    return h3.latlng_to_cell(position.lat, position.lon, RESOLUTION), math.ceil(
        excess_uncertainty_km
    )


class ZoneIndex:
    """It never changes. `updated` makes the next one, in a time that suits a small change."""

    def __init__(self, rules: RuleSet, zones: Sequence[Zone]) -> None:
        self.rules, self.zones = rules, zones
        self._rule_reaches_km = np.array([reach_km(rules, each) for each in Protection])
        self._spheres = self._spheres_of(zones)
        self._regions: dict[tuple[Position, int], _Spheres] = {}
        self._cells: dict[Cell, Neighbourhood] = {}
        self._cell_spheres: list[bytes] = []  # in the same order

    def updated(self, added: Sequence[Zone], removed: Collection[Zone]) -> "ZoneIndex":
        later, new = copy(self), self._spheres_of(added)
        is_kept = [each not in removed for each in self.zones] if removed else None
        later.zones = [*(compress(self.zones, is_kept) if is_kept else self.zones), *added]
        kept = np.array(is_kept) if is_kept else slice(None)
        later._spheres = _Spheres(
            np.arange(len(later.zones)),
            np.concatenate([self._spheres.centres_km[kept], new.centres_km]),
            np.concatenate([self._spheres.reaches_km[kept], new.reaches_km]),
        )
        later._regions, later._cells, later._cell_spheres = {}, {}, []
        later._inherit(self, [*added, *removed])
        return later

    def around(self, position: Position, excess_uncertainty_km: float) -> Neighbourhood:
        near = self.in_cell(cell_of(position, excess_uncertainty_km))
        if near._timed_spheres is None:
            return near
        # Each timed zone adds periods to work out, so those elsewhere in the cell are dropped.
        is_near = near._timed_spheres.reach(position, excess_uncertainty_km).tolist()
        return Neighbourhood(near.zones, near.digest, tuple(compress(near.timed, is_near)))

    def in_cell(self, cell: Cell) -> Neighbourhood:
        return self._cells.get(cell) or self._select(*cell)

    def near(self, centre: Position, radius_km: float) -> Neighbourhood:
        return self._among(self._spheres, centre, radius_km)

    def _inherit(self, earlier: "ZoneIndex", changed: list[Zone]) -> None:
        """Keeps the cells that no changed zone reaches. For a booking, that is nearly all."""
        if not earlier._cells:
            return
        _, centres_km, reaches_km = self._spheres_of(changed)
        # Rounded outwards to whole km, so that the many points of one venue count as one or two.
        zones = np.unique(np.column_stack([centres_km.round(), np.ceil(reaches_km) + 1]), axis=0)
        if len(zones) * len(earlier._cells) > MOST_PAIRS_COMPARED:
            return
        cells = np.frombuffer(b"".join(earlier._cell_spheres)).reshape(-1, 4)
        gaps = _gaps(cells[:, :3], cells[:, 3], zones[:, :3], zones[:, 3])
        is_kept = (gaps.min(axis=1, initial=1) > 0).tolist()
        self._cells = dict(compress(earlier._cells.items(), is_kept))
        self._cell_spheres = list(compress(earlier._cell_spheres, is_kept))

    def _among(self, spheres: _Spheres, centre: Position, radius_km: float) -> Neighbourhood:
        zones = [self.zones[n] for n in spheres.numbers[spheres.reach(centre, radius_km)].tolist()]
        timed = tuple(zone for zone in zones if zone.owner.switches_s)
        steady = tuple([zone for zone in zones if not zone.owner.switches_s] if timed else zones)
        timed_spheres = self._spheres_of(timed) if timed else None
        return Neighbourhood(steady, _digest_of(steady), timed, timed_spheres)

    def _spheres_of(self, zones: Sequence[Zone]) -> _Spheres:
        extents = np.frombuffer(b"".join([zone.extent for zone in zones])).reshape(-1, 4)
        lats, lons, radii_km, protections = extents.T
        reaches_km = radii_km + self._rule_reaches_km[protections.astype(int)]
        return _Spheres(np.arange(len(zones)), cartesian_km(lats, lons), reaches_km)

    def _select(self, cell: int, margin_km: int) -> Neighbourhood:
        """Picks from the zones of the cell's region, which are a twentieth of all."""
        if len(self._cells) >= CELLS_IN_MEMORY:
            self._cells, self._cell_spheres, self._regions = {}, [], {}
        centre, radius_km = Position(*h3.cell_to_latlng(cell)), CELL_RADIUS_KM + margin_km
        middle = Position(*((each // REGION_DEG + 0.5) * REGION_DEG for each in centre))
        if (region := self._regions.get((middle, margin_km))) is None:
            is_near = self._spheres.reach(middle, REGION_RADIUS_KM + radius_km)
            region = self._regions[middle, margin_km] = self._spheres.only(is_near)
        near = self._cells[cell, margin_km] = self._among(region, centre, radius_km)
        self._cell_spheres.append(struct.pack("4d", *point_km(centre), radius_km))
        return near


def _gaps(a: Floats, a_radii: Floats, b: Floats, b_radii: Floats) -> Floats:
    """For every pair of spheres, (a - b)^2 - (a_radius + b_radius)^2, as one product."""
    left = np.column_stack([a, a_radii, (a**2).sum(axis=1) - a_radii**2, np.ones(len(a))])
    right = np.column_stack(
        [-2 * b, -2 * b_radii, np.ones(len(b)), (b**2).sum(axis=1) - b_radii**2]
    )
    return left @ right.T


def _digest_of(zones: Sequence[Zone]) -> bytes:
    return hashlib.sha256(b"".join(sorted({zone.owner.digest for zone in zones}))).digest()
