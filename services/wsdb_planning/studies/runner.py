"""Runs studies inside the planning service: a few at once, in worker processes, and cached.

What is cached is each batch's levels, under a digest of the zones around it. So a booking makes
only its own batch be worked out again, and another band or power needs none.
"""

import asyncio
from functools import partial
from importlib.metadata import version
from pathlib import Path

from wsdb_geo.terrain.tiles import Tile
from wsdb_planning.progress import Report
from wsdb_planning.studies.answer import Study
from wsdb_planning.studies.batches import Batch, BatchEvaluator
from wsdb_planning.studies.population import Places, Population
from wsdb_planning.studies.question import StudyQuestion
from wsdb_planning.studies.survey import Survey
from wsdb_protection.answers import Answers
from wsdb_protection.terrain_repairs import terrain_for_worker
from wsdb_runtime.checksum import digest
from wsdb_runtime.clock import Clock
from wsdb_runtime.concurrency.callers import current_caller
from wsdb_runtime.concurrency.fairness import Slots
from wsdb_runtime.concurrency.waiting import give_way
from wsdb_runtime.concurrency.workers import Lane, WorkerPool
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.storage.cache import Cache

# The time allows for a worker that has to compile the evaluator first.
STUDYING = Lane(workers=2, cpu_s=60, niceness=10, memory_mb=2000, idle_s=60)
MOST_AT_ONCE, MOST_FOR_EACH, MOST_WAITING_FOR_EACH = 8, 2, 2

_evaluator: BatchEvaluator  # a worker's own


class StudyRunner:
    def __init__(
        self, answers: Answers, follower: Follower, clock: Clock, redis_url: str | None
    ) -> None:
        self._answers, self._clock, terrain = answers, clock, answers.terrain
        self._population = Population()
        follower.add(self._population)
        setup = partial(_begin, terrain.tiles, terrain.prepared_folder)
        self._pool = WorkerPool("the study", [__name__], setup, (STUDYING,))
        self._slots = Slots(MOST_AT_ONCE, MOST_FOR_EACH, MOST_WAITING_FOR_EACH)
        self._levels = Cache(bytes, redis_url)
        self._setup_digest = digest(f"study {version('wsdb')}".encode() + terrain.fingerprint())

    async def places_in(self, state: str | None, county: str | None) -> Places:
        await self._answers.catch_up()  # they may have been imported a moment ago
        return await asyncio.to_thread(self._population.copy().places_in, state, county)

    async def study(self, question: StudyQuestion, places: Places, report: Report) -> Study:
        async with self._slots.held(current_caller()):
            snapshot, terrain = self._answers.snapshot(), self._answers.terrain
            survey = Survey(question, places, snapshot, terrain, self._clock())
            for part in survey.parts:
                await give_way()
                batch, inputs = survey.batch(part)
                work = partial(self._pool.call, None, _packed_levels, batch)
                levels = await self._levels.get(digest(self._setup_digest + inputs), work)
                report(survey.record(part, levels))
            return await asyncio.to_thread(survey.study)

    async def aclose(self) -> None:
        self._pool.end_idle_workers()
        await self._levels.aclose()


def _begin(tiles: list[Tile], prepared_folder: Path) -> None:
    global _evaluator
    _evaluator = BatchEvaluator(terrain_for_worker(tiles, prepared_folder))


def _packed_levels(batch: Batch) -> bytes:
    return _evaluator.packed_levels(batch)
