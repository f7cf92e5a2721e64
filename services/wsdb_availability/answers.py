"""Assessments for a running replica: current, cached, and never blocking it for long."""

import asyncio
from collections.abc import Callable
from importlib.metadata import version
from typing import NamedTuple, TypeVar

import msgspec

from wsdb_availability.assessor import Assessment, Assessor
from wsdb_availability.protection import ProtectionReplica, Snapshot
from wsdb_availability.queries import Query
from wsdb_rules.ruleset import named_places
from wsdb_runtime.cache import Cache
from wsdb_runtime.checksum import digest
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.follower import Follower

T = TypeVar("T")

MOST_FENCES_WAITING = 20


class Answer(NamedTuple):
    assessment: Assessment
    neighbourhood: bytes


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

    async def assess(self, snapshot: Snapshot, query: Query) -> Answer:
        """An assessment holds no time: schedules, plans and budgets are applied afterwards."""
        near = self.assessor.neighbourhood(snapshot, query)
        key = digest(self._setup_digest + near.digest + msgspec.msgpack.encode(query))
        assessment = await self._cache.get(
            key, lambda: self.compute(query, lambda: self.assessor.assess(query, near.zones))
        )
        return Answer(assessment, near.digest)

    async def compute(self, query: Query, work: Callable[[], T]) -> T:
        """A point takes a millisecond or two. A fence can take seconds, so it gets a thread."""
        if query.fence is None:
            return work()
        if self._fences_waiting >= MOST_FENCES_WAITING:
            raise UnavailableError("busy", "too many fences are being worked out; try again")
        self._fences_waiting += 1
        try:
            async with self._fence_turn:
                return await asyncio.to_thread(work)
        finally:
            self._fences_waiting -= 1
