"""The fast evaluator: compiled distances, and tables made by the rules' own functions."""

import math
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import compress, filterfalse, repeat
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from shapely.errors import GEOSException

from wsdb_engine.evaluator import Evaluator, Opened
from wsdb_engine.query import Query
from wsdb_engine.results import COMMON_CHANNEL, Powers
from wsdb_engine.table_lookup import CHANNELS, set_levels
from wsdb_engine.zone_index import CELLS_IN_MEMORY
from wsdb_engine.zones import PROTECTION_NUMBERS, Zone, incumbents_of
from wsdb_geo.earth import Floats, Position
from wsdb_geo.shapes.packed_shapes import FIRST_VERTICES, Numbers, PackedShapes
from wsdb_geo.terrain.ground_sampler import GroundSampler
from wsdb_geo.terrain.haat import Ground
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_rules.ceilings import needs_notice
from wsdb_rules.devices import Device, DeviceClass
from wsdb_rules.grants import channel_grant
from wsdb_rules.incumbents import Incumbent, Protection, Relation
from wsdb_rules.kinds import DeviceKind, kind_at
from wsdb_rules.levels import CHANNEL_COUNT, mask_of
from wsdb_rules.limits import Limit
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import excess_uncertainty_km, reach_km
from wsdb_rules.tabulation import tabulate

_ROW = struct.Struct("5q")
ROUNDING_KM = 1e-5
SPARE_ZONES = 10_000


class _Tables(NamedTuple):
    """The `Tabulation` of one kind of device, as arrays."""

    required_km: Floats
    """NaN where a test does not apply."""
    limits_km: Floats
    """By protection, the furthest that it matters to this kind."""
    allowed: Numbers
    needs_notice: bool


class _ZoneRows(dict[Zone, bytes]):
    """Each zone as a row of numbers, with its shape packed for compiled code."""

    def __init__(self) -> None:
        self.packed_shapes = PackedShapes()
        self._by_cell = dict[int, tuple[Sequence[Zone], Numbers]]()

    def rows_of(self, zones: Sequence[Zone]) -> Numbers:
        """A cell gives the same tuple each time. It is held here, so that its id is not reused."""
        if known := self._by_cell.get(id(zones)):
            return known[1]
        packed = bytearray().join(map(self.__getitem__, zones))
        rows = np.frombuffer(packed, np.int64).reshape(-1, 5)
        if isinstance(zones, tuple):
            if len(self._by_cell) >= 2 * CELLS_IN_MEMORY:  # most are of cells that have changed
                self._by_cell.clear()
            self._by_cell[id(zones)] = zones, rows
        return rows

    def __missing__(self, zone: Zone) -> bytes:
        affected = [pair for each in zone.at_distance(0) for pair in each.affected_channels()]
        row = self[zone] = _ROW.pack(
            self.packed_shapes.slot_of(zone.shape),
            PROTECTION_NUMBERS[zone.protection],
            bool(zone.owner.caveat),
            *(mask_of(c for c, its in affected if its is relation) for relation in Relation),
        )
        return row


class CompiledEvaluator(Evaluator):
    """Making one compiles its code, or loads it."""

    def __init__(self, rules: RuleSet, terrain: Terrain) -> None:
        super().__init__(rules, terrain)
        self.sampler, self._rows = GroundSampler(terrain), _ZoneRows()
        self._tables: dict[tuple[DeviceKind, Opened], _Tables] = {}
        self._reaches_km = np.array([reach_km(rules, each) + ROUNDING_KM for each in Protection])
        self._levels = np.zeros(CHANNEL_COUNT, np.uint8)
        self._estimated, self._vertices_kept = np.empty(0, np.int64), 0
        self.powers_at(Query(Position(0, 0), DeviceClass.FIXED, 0), 0, ())

    def unprepared(self, zones: Sequence[Zone]) -> list[Zone]:
        return list(filterfalse(self._rows.__contains__, zones))

    def prepare(self, zone: Zone) -> None:
        """Does ahead of time what a zone's first use would."""
        self._rows[zone]

    @property
    def zones_held(self) -> int:
        """Those that are no longer in force count too, until `keep_only` drops them."""
        return len(self._rows)

    def holds_too_much(self, zones_in_force: int) -> bool:
        """Whether `keep_only` is due. A few large zones, often replaced, can make it so."""
        most_vertices = max(FIRST_VERTICES, 2 * self._vertices_kept)
        return (
            self.zones_held > 2 * zones_in_force + SPARE_ZONES
            or self._rows.packed_shapes.vertex_count > most_vertices
        )

    def keep_only(self, zones: Iterable[Zone]) -> Iterator[None]:
        """Prepares these afresh, one for each item. Until the last, answers use what is held."""
        rows = _ZoneRows()
        for zone in zones:
            with suppress(ValueError, GEOSException):  # whoever needs that zone is told
                rows[zone]
            yield
        self._rows, self._vertices_kept = rows, rows.packed_shapes.vertex_count

    def ground(self, position: Position) -> Ground:
        self._check_has_terrain()
        return self.sampler.ground_at(position)

    def powers(self, query: Query, zones: Sequence[Zone], opened: Opened = frozenset()) -> Powers:
        if query.fence is not None:
            return super().powers(query, zones, opened)
        return self.powers_among(query, opened)(zones)

    def powers_among(self, query: Query, opened: Opened) -> Callable[[Sequence[Zone]], Powers]:
        """`powers` at a point, for several sets of zones. The terrain is read once."""
        haat_m = self.ground(query.position).haat_m(query.agl_m)
        doubts = self.sampler.warnings_at(query.position)

        def among(zones: Sequence[Zone]) -> Powers:
            powers = self.powers_at(query, haat_m, zones, opened)
            return replace(powers, warnings=doubts + powers.warnings) if doubts else powers

        return among

    def within_reach(self, query: Query, zones: Sequence[Zone]) -> list[Zone]:
        """Leaves out those that are too far from a point to matter to any device there."""
        # As a list, because the rows of a tuple are kept.
        return list(compress(zones, np.isfinite(self._distances_km(query, list(zones))).tolist()))

    def _incumbents(self, query: Query, zones: Sequence[Zone]) -> list[Incumbent]:
        measured = zip(zones, self._distances_km(query, zones).tolist(), strict=True)
        return incumbents_of((zone, km) for zone, km in measured if km < math.inf)

    def _distances_km(self, query: Query, zones: Sequence[Zone]) -> Floats:
        excess_km = excess_uncertainty_km(self.rules, query.uncertainty_m)
        rows = self._rows.rows_of(zones)
        return self._rows.packed_shapes.distances_km(
            query.position, rows, self._reaches_km, excess_km
        )

    def powers_at(
        self,
        query: Query,
        haat_m: float,
        zones: Sequence[Zone],
        opened: Opened = frozenset(),
    ) -> Powers:
        """At a point whose HAAT is given, so that no terrain is needed."""
        kind, position = kind_at(self.rules, query, haat_m), query.position
        tables = self._tables.get((kind, opened)) or self._tabulate(kind, opened)
        required_km, limits_km, allowed, is_notice_needed = tables
        rows = self._rows.rows_of(zones)
        excess_km = excess_uncertainty_km(self.rules, query.uncertainty_m)
        distances_km = self._rows.packed_shapes.distances_km(position, rows, limits_km, excess_km)
        if (most := len(zones) * len(self.rules.power.steps_dbm)) > len(self._estimated):
            self._estimated = np.empty(2 * most, np.int64)  # each zone may fail at every step
        estimated = self._estimated
        count, open_channels, less_congested = set_levels(
            rows, distances_km, excess_km, required_km, allowed, self._levels, estimated
        )
        warnings = {zones[number].warning for number in estimated[:count].tolist()} if count else ()
        return Powers(
            haat_m,
            is_notice_needed,
            self._levels.tobytes(),
            tuple(sorted(warnings)),
            None
            if open_channels
            else self._limit(query.device(haat_m), zones, rows, distances_km, less_congested),
            less_congested=less_congested,
        )

    def levels_at_each(
        self,
        positions: Iterable[Position],
        query: Query,
        haat_m: float,
        zones: Sequence[Zone],
        opened: Opened = frozenset(),
    ) -> Iterator[tuple[bytes, int]]:
        """The `levels` and `less_congested` of `powers_at`, with the query moved to each position.

        It is for maps, which need no reasons. Other calls may be made between its items.
        """
        return self.levels_at_sites(zip(positions, repeat(haat_m)), query, zones, opened)

    def levels_at_sites(
        self,
        sites: Iterable[tuple[Position, float]],
        query: Query,
        zones: Sequence[Zone],
        opened: Opened = frozenset(),
    ) -> Iterator[tuple[bytes, int]]:
        """`levels_at_each`, for positions that each have a HAAT of their own, in metres."""
        rows, shapes = self._rows.rows_of(list(zones)), self._rows.packed_shapes
        excess_km = excess_uncertainty_km(self.rules, query.uncertainty_m)
        levels, tabulated_m = np.zeros(CHANNEL_COUNT, np.uint8), None
        estimated = np.empty(len(zones) * len(self.rules.power.steps_dbm), np.int64)
        for position, haat_m in sites:
            if haat_m != tabulated_m:
                kind, tabulated_m = kind_at(self.rules, query, haat_m), haat_m
                tables = self._tables.get((kind, opened)) or self._tabulate(kind, opened)
            distances_km = shapes.distances_km(position, rows, tables.limits_km, excess_km)
            *_, less_congested = set_levels(
                rows, distances_km, excess_km, tables.required_km, tables.allowed, levels, estimated
            )
            yield levels.tobytes(), less_congested

    def _limit(
        self, device: Device, zones: Sequence[Zone], rows: Numbers, km: Floats, less_congested: int
    ) -> Limit:
        """What closes `COMMON_CHANNEL`, in the rules' own words."""
        common = 1 << COMMON_CHANNEL
        bearing = np.flatnonzero((rows[:, CHANNELS] | rows[:, CHANNELS + 1]) & common).tolist()
        incumbents = incumbents_of((zones[number], km.item(number)) for number in bearing)
        is_less_congested = bool(less_congested & common)
        grant = channel_grant(self.rules, device, incumbents, COMMON_CHANNEL, is_less_congested)
        return grant.limited_by[0]

    def _tabulate(self, kind: DeviceKind, opened: Opened) -> _Tables:
        tabulated = tabulate(self.rules, kind, opened)
        required_km = np.array(tabulated.required_km, float)
        limits_km = np.nan_to_num(required_km).max(axis=(1, 2)) + ROUNDING_KM
        tables = self._tables[kind, opened] = _Tables(
            required_km, limits_km, np.array(tabulated.allowed), needs_notice(self.rules, kind)
        )
        return tables
