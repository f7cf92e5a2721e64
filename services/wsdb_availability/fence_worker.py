"""Reads fences, and works out their answers, in worker processes."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import msgspec
import rasterio.features  # noqa: F401  (so that no worker spends its budget on importing it)
from shapely.geometry.base import BaseGeometry

from wsdb_availability.assessor import Assessment, Assessor
from wsdb_availability.queries import Query, fence_in
from wsdb_availability.survey import Survey
from wsdb_availability.verdicts import Verdict, verdict_in
from wsdb_availability.zones import Zone
from wsdb_geo.drawings import Ring
from wsdb_geo.fence_files import FenceChoice, FenceRead
from wsdb_geo.fences import fence_of
from wsdb_geo.terrain import Terrain
from wsdb_geo.tiles import Tile
from wsdb_rules.channels import GuardedBand
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.callers import until_abandoned
from wsdb_runtime.checksum import digest
from wsdb_runtime.files.text import uploaded_files
from wsdb_runtime.workers import WorkerPool

QUICKLY_READ_VERTICES = 100

_assessor: Assessor  # a worker's own


class FenceWorker:
    def __init__(self, assessor: Assessor) -> None:
        terrain = assessor.terrain
        setup = partial(_begin, assessor.rules, terrain.tiles, terrain.prepared_folder)
        self._pool = WorkerPool("the fence", [__name__], setup)
        self.run = self._pool.run

    async def read(self, body: bytes, choice: FenceChoice) -> FenceRead:
        async with until_abandoned():
            return await self._pool.call(digest(repr(choice).encode() + body), _read, body, choice)

    async def read_region(self, ring: Ring) -> BaseGeometry:
        """Raises ValueError with the reason."""
        if len(ring) <= QUICKLY_READ_VERTICES:
            return fence_of([[ring]])
        async with until_abandoned():
            return await self._pool.call(digest(msgspec.msgpack.encode(ring)), fence_of, [[ring]])

    async def survey(self, query: Query, zones: Sequence[Zone]) -> Survey:
        return await self._pool.call(digest(msgspec.msgpack.encode(query)), _survey, query, zones)

    async def assess(
        self, name: bytes, query: Query, zones: Sequence[Zone], opened: frozenset[GuardedBand]
    ) -> Assessment:
        return await self._pool.call(name, _assess, query, zones, opened)

    async def verdicts(
        self,
        name: bytes,
        query: Query,
        stages: list[Sequence[Zone]],
        opened: frozenset[GuardedBand],
    ) -> list[Verdict]:
        return await self._pool.call(name, _verdicts, query, stages, opened)


def _begin(rules: RuleSet, tiles: list[Tile], prepared_folder: Path) -> None:
    global _assessor
    _assessor = Assessor(rules, Terrain(tiles, prepared_folder))


def _read(body: bytes, choice: FenceChoice) -> FenceRead:
    return fence_in(uploaded_files("the fence", body), choice)


def _survey(query: Query, zones: Sequence[Zone]) -> Survey:
    return _assessor.survey(query, zones)


def _assess(query: Query, zones: Sequence[Zone], opened: frozenset[GuardedBand]) -> Assessment:
    return _assessor.assess(query, zones, opened)


def _verdicts(
    query: Query, stages: list[Sequence[Zone]], opened: frozenset[GuardedBand]
) -> list[Verdict]:
    """Only the first has the inner area, which is large and never changes."""
    survey = _assessor.surveyor(query)
    assessments = (_assessor.conclude(query, zones, survey(zones), opened) for zones in stages)
    first, *later = (verdict_in(_assessor.rules, query.device_class, each) for each in assessments)
    return [first, *(msgspec.structs.replace(each, inner_area=None) for each in later)]
