"""Assessments and verdicts for a running replica: current, and never blocking it for long."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from importlib.metadata import version

import msgspec
from shapely.errors import GEOSException

from wsdb_availability.assessor import Assessment, Assessor
from wsdb_availability.fence_worker import FenceWorker
from wsdb_availability.index import Neighbourhood
from wsdb_availability.judge import Judge
from wsdb_availability.protection import ProtectionReplica, Snapshot
from wsdb_availability.queries import Query
from wsdb_availability.survey import Survey
from wsdb_availability.timeline import Stage, stages
from wsdb_availability.verdicts import Verdict, verdict_in
from wsdb_availability.zones import Zone
from wsdb_geo.terrain import RADIAL_PANELS_MAPPED
from wsdb_geo.tiles import TerrainError
from wsdb_rules.ruleset import named_places
from wsdb_runtime.cache import Cache
from wsdb_runtime.checksum import digest
from wsdb_runtime.follower import Follower
from wsdb_runtime.waiting import paced

PREPARING_INTERVAL_S = 1
SPARE_ZONES = 10_000


class Outlook(msgspec.Struct, gc=False):
    verdicts: list[tuple[datetime, Verdict]]
    """Each with its start. The first starts now; each lasts until the next."""
    neighbourhood: bytes


def fingerprint(snapshot: Snapshot, near: Neighbourhood) -> bytes:
    """Of all in a data version that bears on a place."""
    return near.whole_digest[:12] + snapshot.nationwide_digest


class Answers:
    def __init__(self, assessor: Assessor, follower: Follower, cache: Cache[Assessment]) -> None:
        self.assessor, self.rules = assessor, assessor.rules
        self.protection = ProtectionReplica(assessor.rules)
        self.judge, self.fence_worker = Judge(assessor), FenceWorker(assessor)
        follower.add(self.protection)
        self._follower, self._cache = follower, cache
        settled = version("wsdb"), assessor.rules, named_places(), assessor.terrain.fingerprint()
        self._setup_digest = digest(msgspec.msgpack.encode(settled))
        self._schedule = timedelta(seconds=self.rules.recheck.schedule_s)

    def snapshot(self) -> Snapshot:
        """Take one for a whole request, so that no answer mixes two data versions."""
        self._follower.check_current()
        return self.protection.snapshot()

    async def catch_up(self) -> None:
        await self._follower.catch_up()

    async def assess(self, snapshot: Snapshot, query: Query, at: datetime) -> Assessment:
        (stage,) = stages(self.assessor.neighbourhood(snapshot, query), at)
        return await self._assess(snapshot, query, stage)

    async def outlook(self, snapshot: Snapshot, query: Query, now: datetime) -> Outlook:
        """A point's verdict takes less time than asking Redis would, so only a fence's is kept."""
        near, verdicts = self.assessor.neighbourhood(snapshot, query), []
        for stage in stages(near, now, self._schedule):
            if query.fence is None:
                verdict = self.judge.verdict(query, stage.zones, snapshot.opened)
            else:
                assessment = await self._assess(snapshot, query, stage)
                verdict = verdict_in(self.rules, query.device_class, assessment)
            verdicts.append((stage.start, verdict))
        return Outlook(verdicts, fingerprint(snapshot, near))

    async def survey(self, query: Query, zones: Sequence[Zone]) -> Survey:
        """A point takes under a millisecond, and a fence can take seconds."""
        if query.fence is not None:
            return await self.fence_worker.survey(query, zones)
        await asyncio.sleep(0)  # so that a batch of them holds up nobody else
        return self.judge.survey(query, zones)

    async def keep_prepared(self) -> None:
        """Maps and checks terrain, and loads shapes, before a poll has to wait for them."""
        terrain = self.assessor.terrain
        for panel in terrain.radials.panels[:RADIAL_PANELS_MAPPED]:
            if panel.tile in terrain.prepared:
                with suppress(TerrainError):  # whoever needs it is told
                    await asyncio.to_thread(terrain.radials.posts, panel)
        prepared = None
        while True:
            if (latest := self.protection.latest) and latest is not prepared:
                self.judge.forget_if_beyond(2 * len(latest.index.zones) + SPARE_ZONES)
                async for zone in paced(latest.index.zones):
                    with suppress(ValueError, GEOSException):  # as above
                        self.judge.prepare(zone)
                prepared = latest
            await asyncio.sleep(PREPARING_INTERVAL_S)

    async def _assess(self, snapshot: Snapshot, query: Query, stage: Stage) -> Assessment:
        """The key names the zones in force, so an answer cannot outlive its period."""
        question = msgspec.msgpack.encode((query, sorted(snapshot.opened)))

        async def work_out() -> Assessment:
            survey = await self.survey(query, stage.zones)
            return self.assessor.conclude(query, stage.zones, survey, snapshot.opened)

        return await self._cache.get(digest(self._setup_digest + stage.digest + question), work_out)
