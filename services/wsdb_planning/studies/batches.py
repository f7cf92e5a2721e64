"""Works out every channel's level at a batch of neighbouring places, in any process."""

import zlib
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsdb_engine.query import Query
from wsdb_engine.zone_index import Cell, ZoneIndex, cell_of
from wsdb_engine.zones import Zone
from wsdb_geo.earth import Floats, Position
from wsdb_geo.terrain.prepared import UnderRepairError
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import TerrainError
from wsdb_protection.coverage import terrain_refusal
from wsdb_rules.levels import BONDABLE, CHANNEL_COUNT
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import excess_uncertainty_km

if TYPE_CHECKING:
    from wsdb_engine.compiled_evaluator import CompiledEvaluator

NO_TERRAIN = 0xFF  # in place of every level; no rule set has so many steps
MOST_EVALUATORS = 4


class Batch(NamedTuple):
    """Holds all that the answers at some places rest on, but the terrain."""

    rules: RuleSet
    radio: Query
    lats: Floats
    lons: Floats
    zones: Sequence[Zone]
    """All that are in force within reach of any of the places."""


def unpacked_levels(packed: bytes) -> NDArray[np.uint8]:
    """Gives a row for each place of a batch, with the level of each channel by its number."""
    return np.frombuffer(zlib.decompress(packed), np.uint8).reshape(-1, CHANNEL_COUNT)


class BatchEvaluator:
    """Answers batches with the evaluator that answers polls. It is for use in one thread."""

    def __init__(self, terrain: Terrain) -> None:
        self._terrain = terrain
        self._evaluators: dict[RuleSet, CompiledEvaluator] = {}

    def prepare(self, rules: RuleSet) -> "CompiledEvaluator":
        """Gives the evaluator for these rules. The first takes a second to load."""
        from wsdb_engine.compiled_evaluator import CompiledEvaluator  # slow to import

        if rules not in self._evaluators:
            if len(self._evaluators) >= MOST_EVALUATORS:
                self._evaluators.clear()
            self._evaluators[rules] = CompiledEvaluator(rules, self._terrain)
        return self._evaluators[rules]

    def packed_levels(self, batch: Batch) -> bytes:
        """Gives the levels of whole channels, compressed, since neighbours' are much alike."""
        evaluator = self.prepare(batch.rules)
        if evaluator.holds_too_much(len(batch.zones)):
            deque(evaluator.keep_only(()), maxlen=0)
        index, rows = ZoneIndex(evaluator.rules, batch.zones), dict[int, bytes]()
        for cell, sites in self._sites_by_cell(evaluator, batch).items():
            near = index.in_cell(cell)
            found = evaluator.levels_at_sites(sites.values(), batch.radio, near.zones + near.timed)
            rows |= {number: levels for number, (levels, _) in zip(sites, found, strict=True)}
        table = np.full((len(batch.lats), CHANNEL_COUNT), NO_TERRAIN, np.uint8)
        answered = np.frombuffer(b"".join(rows.values()), np.uint8).reshape(-1, CHANNEL_COUNT)
        table[list(rows)] = answered % BONDABLE
        return zlib.compress(table.tobytes(), 1)

    def _sites_by_cell(
        self, evaluator: "CompiledEvaluator", batch: Batch
    ) -> dict[Cell, dict[int, tuple[Position, float]]]:
        """Gives the position and HAAT of each place that has terrain, by its number."""
        excess_km = excess_uncertainty_km(batch.rules, batch.radio.uncertainty_m)
        cells = defaultdict[Cell, dict[int, tuple[Position, float]]](dict)
        for number, position in self._on_some_tile(batch):
            try:
                haat_m = evaluator.ground(position).haat_m(batch.radio.agl_m)
            except UnderRepairError as error:  # it would be counted, and cached, as lacking
                raise terrain_refusal(error) from error
            except TerrainError:
                continue
            cells[cell_of(position, excess_km)][number] = position, haat_m
        return cells

    def _on_some_tile(self, batch: Batch) -> Iterator[tuple[int, Position]]:
        """Passes over the others quickly, since one state's terrain leaves out most places."""
        positions = map(Position, batch.lats.tolist(), batch.lons.tolist())
        return (each for each in enumerate(positions) if any(self._terrain.windows_at(each[1])))
