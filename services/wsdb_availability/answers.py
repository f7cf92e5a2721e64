"""Assessments and verdicts for a running replica: current, and never blocking it for long."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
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
from wsdb_availability.verdicts import Verdict
from wsdb_availability.zones import Zone
from wsdb_geo.terrain import RADIAL_PANELS_MAPPED
from wsdb_geo.tiles import TerrainError
from wsdb_rules.ruleset import named_places
from wsdb_runtime.cache import Cache
from wsdb_runtime.callers import until_abandoned
from wsdb_runtime.checksum import digest
from wsdb_runtime.follower import Follower
from wsdb_runtime.waiting import give_way, paced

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
    def __init__(self, assessor: Assessor, follower: Follower, redis_url: str | None) -> None:
        self.assessor, self.rules = assessor, assessor.rules
        self.protection = ProtectionReplica(assessor.rules)
        self.judge, self.fence_worker = Judge(assessor), FenceWorker(assessor)
        follower.add(self.protection)
        self._follower = follower
        self._assessments, self._verdicts = (
            Cache(Assessment, redis_url),
            Cache(list[Verdict], redis_url),
        )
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
        key, zones, opened = (
            self._key("assessment", snapshot, query, [stage]),
            stage.zones,
            snapshot.opened,
        )
        if query.fence is not None:
            async with until_abandoned():
                return await self._assessments.get(
                    key, partial(self.fence_worker.assess, key, query, zones, opened)
                )

        async def at_a_point() -> Assessment:
            return self.assessor.conclude(query, zones, self.judge.survey(query, zones), opened)

        return await self._assessments.get(key, at_a_point)

    async def outlook(self, snapshot: Snapshot, query: Query, now: datetime) -> Outlook:
        """A point's verdict takes less time than asking Redis would, so only a fence's is kept."""
        near, opened = self.assessor.neighbourhood(snapshot, query), snapshot.opened
        if near.timed:
            await give_way()  # there may be thousands of bookings here
        coming = stages(near, now, self._schedule)
        if query.fence is not None:
            key, zones = self._key("verdicts", snapshot, query, coming), [e.zones for e in coming]
            async with until_abandoned():
                verdicts = await self._verdicts.get(
                    key, partial(self.fence_worker.verdicts, key, query, zones, opened)
                )
        elif near.timed:
            verdicts = [self.judge.verdict(query, e.zones, opened) async for e in paced(coming)]
        else:
            verdicts = [self.judge.verdict(query, near.zones, opened)]
        starts = [each.start for each in coming]
        return Outlook(list(zip(starts, verdicts, strict=True)), fingerprint(snapshot, near))

    async def survey(self, query: Query, zones: Sequence[Zone]) -> Survey:
        """A point takes under a millisecond, and a fence can take seconds."""
        if query.fence is not None:
            return await self.fence_worker.survey(query, zones)
        await give_way()  # so that a batch of them holds up nobody else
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

    async def aclose(self) -> None:
        await self._assessments.aclose()
        await self._verdicts.aclose()

    def _key(self, kind: str, snapshot: Snapshot, query: Query, coming: list[Stage]) -> bytes:
        """It names the zones in force, so an answer cannot outlive its period."""
        question = kind, query, sorted(snapshot.opened), [each.digest for each in coming]
        return digest(self._setup_digest + msgspec.msgpack.encode(question))
