"""Runs the engine inside a service: it answers from current data, and holds up no poll."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import partial
from importlib.metadata import version

import msgspec
from shapely.errors import GEOSException

from wsdb_engine import (
    CompiledEvaluator,
    Explanation,
    Measurements,
    Neighbourhood,
    Powers,
    Query,
    Stage,
    Zone,
    stages,
)
from wsdb_geo.earth import Position
from wsdb_geo.terrain.haat import Ground
from wsdb_geo.terrain.tile_set import MOST_RADIAL_WINDOWS_KEPT, Terrain
from wsdb_geo.terrain.tiles import TerrainError
from wsdb_protection.coverage import needing_terrain, neighbourhood, terrain_refusal
from wsdb_protection.fence_worker import FenceWorker
from wsdb_protection.replica import ProtectionReplica, Snapshot
from wsdb_rules.ruleset import RuleSet, named_places
from wsdb_runtime.checksum import digest
from wsdb_runtime.concurrency.callers import until_abandoned
from wsdb_runtime.concurrency.waiting import give_way, paced
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.storage.cache import Cache

PREPARING_INTERVAL_S = 1
POINTS_IN_MEMORY = 20_000
QUICKLY_WEIGHED_ZONES, QUICKLY_STAGED_ZONES, QUICKLY_SENT_PERIODS = 1000, 200, 16


class Outlook(msgspec.Struct, gc=False):
    """A device's powers over the hours that a schedule covers."""

    periods: list[tuple[datetime, Powers]]
    """Each period is a start and its powers. The first starts now; each lasts until the next."""
    fingerprint: bytes


def fingerprint(snapshot: Snapshot, near: Neighbourhood) -> bytes:
    """Returns a digest of every protection that bears on a place, to tell when any changes."""
    return near.whole_digest[:12] + snapshot.nationwide_digest


class Answers:
    def __init__(
        self, rules: RuleSet, terrain: Terrain, follower: Follower, redis_url: str | None
    ) -> None:
        self.rules, self.terrain, self._follower = rules, terrain, follower
        self.protection = ProtectionReplica(rules)
        follower.add(self.protection)
        self.evaluator = CompiledEvaluator(rules, terrain)
        self.fence_worker = FenceWorker(rules, terrain)
        self._explanations = Cache(Explanation, redis_url)
        self._fence_powers = Cache(list[Powers], redis_url)
        settled = version("wsdb"), rules, named_places(), terrain.fingerprint()
        self._setup_digest = digest(msgspec.msgpack.encode(settled))
        self._schedule = timedelta(seconds=rules.recheck.schedule_s)

    def snapshot(self) -> Snapshot:
        """Returns the current data. Take one for a request, so that it mixes no two versions."""
        self._follower.check_current()
        return self.protection.snapshot()

    async def catch_up(self) -> None:
        await self._follower.catch_up()

    def ground(self, position: Position) -> Ground:
        with needing_terrain():
            return self.evaluator.ground(position)

    async def explain(self, snapshot: Snapshot, query: Query, at: datetime) -> Explanation:
        (stage,) = stages(neighbourhood(snapshot, query), at)
        key, arguments = (
            self._key("explanation", snapshot, query, [stage]),
            (query, stage.zones, snapshot.opened),
        )

        async def at_a_point() -> Explanation:
            return self.evaluator.explain(*arguments)

        with needing_terrain():
            if query.fence is None:
                return await self._explanations.get(key, at_a_point)
            async with until_abandoned():
                in_worker = partial(self.fence_worker.explain, key, *arguments)
                return await self._explanations.get(key, in_worker)

    async def outlook(self, snapshot: Snapshot, query: Query, now: datetime) -> Outlook:
        """Works out the powers over a schedule. Only a fence's are slow enough to go to Redis."""
        if known := snapshot.steady_powers.get(query):
            return Outlook([(now, known[0])], known[1])
        near, opened = neighbourhood(snapshot, query), snapshot.opened
        near_digest = fingerprint(snapshot, near)
        if len(near.zones) > QUICKLY_WEIGHED_ZONES or len(near.timed) > QUICKLY_STAGED_ZONES:
            await give_way()  # an account may have heaped thousands here
        if query.fence is None and near.timed:  # each adds periods, and most are out of reach
            timed = self.evaluator.within_reach(query, near.timed)
            near = Neighbourhood(near.zones, near.digest, tuple(timed))
        try:
            if query.fence is None and not near.timed:
                periods = [(now, powers := self.evaluator.powers(query, near.zones, opened))]
                if len(snapshot.steady_powers) >= POINTS_IN_MEMORY:
                    snapshot.steady_powers.clear()
                snapshot.steady_powers[query] = powers, near_digest
            else:
                periods = await self._periods(snapshot, query, near, now)
        except TerrainError as error:  # as `needing_terrain` does, which costs a poll too much
            raise terrain_refusal(error) from error
        return Outlook(periods, near_digest)

    async def measure(self, query: Query, zones: Sequence[Zone]) -> Measurements:
        with needing_terrain():
            if query.fence is not None:
                return await self.fence_worker.measure(query, zones)
            await give_way()  # so that a batch of them holds up nobody else
            return self.evaluator.measure(query, zones)

    async def keep_prepared(self) -> None:
        """Reads terrain, and loads shapes, before a poll has to wait for them."""
        terrain = self.terrain
        for window in terrain.radials.windows[:MOST_RADIAL_WINDOWS_KEPT]:
            if window.tile in terrain.prepared:
                with suppress(TerrainError):  # whoever needs it is told
                    await asyncio.to_thread(terrain.radials.posts, window)
        async for corner in paced(self.evaluator.sampler.squares()):
            with suppress(TerrainError):
                self.evaluator.sampler.prepare(corner)
        prepared = None
        while True:
            # Answers from past data add shapes too, so this is not only for a new version.
            latest = self.protection.latest
            if latest and self.evaluator.holds_too_much(len(latest.index.zones)):
                async for _ in paced(self.evaluator.keep_only(latest.index.zones)):
                    pass
            if latest and latest is not prepared:
                async for zone in paced(self.evaluator.unprepared(latest.index.zones)):
                    with suppress(ValueError, GEOSException):  # as above
                        self.evaluator.prepare(zone)
                prepared = latest
            await asyncio.sleep(PREPARING_INTERVAL_S)

    async def aclose(self) -> None:
        await self._explanations.aclose()
        await self._fence_powers.aclose()

    async def _periods(
        self, snapshot: Snapshot, query: Query, near: Neighbourhood, now: datetime
    ) -> list[tuple[datetime, Powers]]:
        coming, opened = stages(near, now, self._schedule), snapshot.opened
        if query.fence is None:
            if len(coming) > QUICKLY_SENT_PERIODS:
                await give_way()  # a crowd of these would make every iteration of the loop long
            among = self.evaluator.powers_among(query, opened)
            found = {coming[0].digest: among(coming[0].zones)}
            later = {each.digest: each.zones for each in coming if each.digest not in found}
            found |= {key: among(zones) async for key, zones in paced(later.items())}
            return [(each.start, found[each.digest]) for each in coming]
        key, zone_sets = self._key("powers", snapshot, query, coming), [e.zones for e in coming]
        in_worker = partial(self.fence_worker.powers_by_stage, key, query, zone_sets, opened)
        async with until_abandoned():
            powers = await self._fence_powers.get(key, in_worker)
        return [(stage.start, each) for stage, each in zip(coming, powers, strict=True)]

    def _key(self, kind: str, snapshot: Snapshot, query: Query, coming: list[Stage]) -> bytes:
        """Makes a cache key that names the zones in force, so no answer outlives its period."""
        question = kind, query, sorted(snapshot.opened), [each.digest for each in coming]
        return digest(self._setup_digest + msgspec.msgpack.encode(question))
