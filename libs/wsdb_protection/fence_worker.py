"""Reads fences, and works out their answers, in worker processes."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

import msgspec
import rasterio.features  # noqa: F401  (so that no worker spends its time on importing it)
from shapely.geometry.base import BaseGeometry

from wsdb_engine import Evaluator, Measurements
from wsdb_engine.evaluator import Opened
from wsdb_engine.query import Query
from wsdb_engine.reference_evaluator import ReferenceEvaluator
from wsdb_engine.results import Explanation, Powers
from wsdb_engine.zones import Zone
from wsdb_geo.fences.drawings import Ring
from wsdb_geo.fences.fence import fence_of
from wsdb_geo.fences.fence_files import FENCE_SUFFIXES, FenceChoice, FenceRead
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import Tile
from wsdb_protection.queries import fence_in
from wsdb_protection.terrain_repairs import terrain_for_worker
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.checksum import digest
from wsdb_runtime.concurrency.callers import until_abandoned
from wsdb_runtime.concurrency.workers import WorkerPool
from wsdb_runtime.files.text import uploaded_files

T = TypeVar("T")

QUICKLY_READ_VERTICES = 100

_evaluator: Evaluator  # a worker's own


class FenceWorker:
    def __init__(self, rules: RuleSet, terrain: Terrain) -> None:
        setup = partial(_begin, rules, terrain.tiles, terrain.prepared_folder)
        self._pool = WorkerPool("the fence", [__name__], setup)
        self.run = self._pool.run

    async def read(self, body: bytes, choice: FenceChoice) -> FenceRead:
        async with until_abandoned():
            return await self._pool.call(digest(repr(choice).encode() + body), _read, body, choice)

    async def read_region(self, ring: Ring) -> BaseGeometry:
        """Makes a fence of a ring, in a worker if it is long. Raises ValueError if it is bad."""
        if len(ring) <= QUICKLY_READ_VERTICES:
            return fence_of([[ring]])
        async with until_abandoned():
            return await self._pool.call(digest(msgspec.msgpack.encode(ring)), fence_of, [[ring]])

    async def measure(self, query: Query, zones: Sequence[Zone]) -> Measurements:
        name = digest(msgspec.msgpack.encode(query))
        return await self._evaluate(name, Evaluator.measure, query, zones)

    async def explain(
        self, name: bytes, query: Query, zones: Sequence[Zone], opened: Opened
    ) -> Explanation:
        return await self._evaluate(name, Evaluator.explain, query, zones, opened)

    async def powers_by_stage(
        self, name: bytes, query: Query, zone_sets: list[Sequence[Zone]], opened: Opened
    ) -> list[Powers]:
        return await self._evaluate(name, Evaluator.powers_in_turn, query, zone_sets, opened)

    async def _evaluate(self, name: bytes, method: Callable[..., T], *arguments: object) -> T:
        return await self._pool.call(name, _on_the_evaluator, method, *arguments)


def _begin(rules: RuleSet, tiles: list[Tile], prepared_folder: Path) -> None:
    global _evaluator
    _evaluator = ReferenceEvaluator(rules, terrain_for_worker(tiles, prepared_folder))


def _read(body: bytes, choice: FenceChoice) -> FenceRead:
    return fence_in(uploaded_files("the fence", body, FENCE_SUFFIXES), choice)


def _on_the_evaluator(method: Callable[..., T], *arguments: object) -> T:
    return method(_evaluator, *arguments)
