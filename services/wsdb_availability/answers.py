"""Assessments for a running replica: current, cached, and never blocking it for long."""

import asyncio
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from importlib.metadata import version
from typing import NamedTuple, TypeVar

import msgspec

from wsdb_availability.assessor import Assessment, Assessor
from wsdb_availability.index import Neighbourhood
from wsdb_availability.protection import ProtectionReplica, Snapshot
from wsdb_availability.queries import Query
from wsdb_availability.timeline import Stage, stages
from wsdb_rules.ruleset import named_places
from wsdb_runtime.cache import Cache
from wsdb_runtime.checksum import digest
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.follower import Follower

T = TypeVar("T")

MOST_FENCES_WAITING = 20


class Outlook(NamedTuple):
    assessments: list[tuple[datetime, Assessment]]
    """Each with its start. The first starts now; each lasts until the next."""
    neighbourhood: bytes


def fingerprint(snapshot: Snapshot, near: Neighbourhood) -> bytes:
    """Of all in a data version that bears on a place."""
    return near.whole_digest + "".join(sorted(snapshot.opened)).encode()


class Answers:
    def __init__(self, assessor: Assessor, follower: Follower, cache: Cache[Assessment]) -> None:
        self.assessor, self.rules = assessor, assessor.rules
        self.protection = ProtectionReplica(assessor.rules)
        follower.add(self.protection)
        self._follower, self._cache = follower, cache
        settled = version("wsdb"), assessor.rules, named_places(), assessor.terrain.fingerprint()
        self._setup_digest = digest(msgspec.msgpack.encode(settled))
        self._fence_turn, self._fences_waiting = asyncio.Lock(), 0

    def snapshot(self) -> Snapshot:
        """Take one for a whole request, so that no answer mixes two data versions."""
        self._follower.check_current()
        return self.protection.snapshot()

    async def assess(self, snapshot: Snapshot, query: Query, at: datetime) -> Assessment:
        (stage,) = stages(self.assessor.neighbourhood(snapshot, query), at)
        return await self._assess(snapshot, query, stage)

    async def outlook(self, snapshot: Snapshot, query: Query, now: datetime) -> Outlook:
        near = self.assessor.neighbourhood(snapshot, query)
        ahead = stages(near, now, timedelta(seconds=self.rules.recheck.schedule_s))
        assessments = [(stage.start, await self._assess(snapshot, query, stage)) for stage in ahead]
        return Outlook(assessments, fingerprint(snapshot, near))

    async def _assess(self, snapshot: Snapshot, query: Query, stage: Stage) -> Assessment:
        """The key names the zones in force, so an answer cannot outlive its period."""
        key = digest(
            self._setup_digest
            + stage.digest
            + msgspec.msgpack.encode((query, sorted(snapshot.opened)))
        )
        work = partial(self.assessor.assess, query, stage.zones, snapshot.opened)
        return await self._cache.get(key, lambda: self.compute(query, work))

    async def compute(self, query: Query, work: Callable[[], T]) -> T:
        """A point takes a millisecond or two. A fence can take seconds, so it gets a thread."""
        if query.fence is None:
            await asyncio.sleep(0)  # so that a batch of them holds up nobody else
            return work()
        if self._fences_waiting >= MOST_FENCES_WAITING:
            raise UnavailableError("busy", "too many fences are being worked out; try again")
        self._fences_waiting += 1
        try:
            async with self._fence_turn:
                return await asyncio.to_thread(work)
        finally:
            self._fences_waiting -= 1
