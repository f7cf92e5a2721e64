"""A bounded cache in this process, in front of an optional one in Redis that replicas share.

Nothing is ever invalidated. A key is a digest of everything that its value depends on, so a change
simply leads to other keys.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, Generic, TypeVar

import msgspec
from cachetools import LRUCache
from redis.asyncio import Redis, RedisCluster
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import MaxConnectionsError, MovedError, RedisClusterException, RedisError

from wsdb_runtime.telemetry.metrics import CACHE_LOOKUPS

log = logging.getLogger(__name__)

V = TypeVar("V")

LOCAL_ENTRIES, LOCAL_BYTES = 10_000, 50_000_000  # as encoded
SHARED_LIFETIME_S = 2 * 3600  # long enough to serve an hourly poll
REDIS_TIMEOUT_S = 0.25
REDIS_REST_S = 2


@dataclass
class _SharedWork(Generic[V]):
    task: asyncio.Task[V]
    waiting: int = 0


class Cache(Generic[V]):
    def __init__(
        self, value_type: type[V], redis_url: str | None, entries: int = LOCAL_ENTRIES
    ) -> None:
        self._decoder = msgspec.msgpack.Decoder(value_type)
        # An entry weighs at least its share of the bytes, which bounds their number too.
        self._least_bytes = -(-LOCAL_BYTES // entries)
        self._local = LRUCache[bytes, tuple[V, int]](entries * self._least_bytes, itemgetter(1))
        self._in_progress: dict[bytes, _SharedWork[V]] = {}
        self._redis_url = redis_url or ""
        self._redis = Redis.from_url(redis_url, retry=_retry()) if redis_url else None
        self._cluster: RedisCluster | None = None
        self._resting_until = 0.0

    async def get(self, key: bytes, compute: Callable[[], Awaitable[V]]) -> V:
        """All who ask at once share one computation, which ends if all of them are cancelled."""
        if (entry := self._local.get(key)) is not None:
            CACHE_LOOKUPS.labels("local").inc()
            return entry[0]
        if (work := self._in_progress.get(key)) is None:
            work = self._in_progress[key] = _SharedWork(
                asyncio.create_task(self._fill(key, compute))
            )
        work.waiting += 1
        try:
            return await asyncio.shield(work.task)
        finally:
            work.waiting -= 1
            if not work.waiting or work.task.done():
                work.task.cancel()
                if self._in_progress.get(key) is work:
                    del self._in_progress[key]

    async def _fill(self, key: bytes, compute: Callable[[], Awaitable[V]]) -> V:
        name, value = b"wsdb:" + key, None
        if stored := await self._ask_redis("GET", name) or b"":
            with suppress(msgspec.DecodeError):  # it is worked out afresh, and overwritten
                value = self._decoder.decode(stored)
        CACHE_LOOKUPS.labels("miss" if value is None else "shared").inc()
        if value is None:
            stored = msgspec.msgpack.encode(value := await compute())
            await self._ask_redis("SETEX", name, SHARED_LIFETIME_S, stored)
        self._local[key] = value, min(LOCAL_BYTES, max(self._least_bytes, len(stored)))
        return value

    async def aclose(self) -> None:
        if self._redis:
            await self._redis.aclose()
        if self._cluster is not None:
            await self._cluster.aclose()

    async def _ask_redis(self, *command: object) -> bytes | None:
        """After a failure Redis is left alone for a while, so that few requests wait on it."""
        if self._redis is None or time.monotonic() < self._resting_until:
            return None
        try:
            async with asyncio.timeout(REDIS_TIMEOUT_S):
                reply = await self._execute(self._redis, *command)
        except MaxConnectionsError:
            return None  # Redis is well, and only this request goes without it
        except (RedisError, RedisClusterException, OSError) as error:
            if not self._resting_until:
                log.warning("answering without Redis: %r", error)
            self._resting_until = time.monotonic() + REDIS_REST_S
            return None
        self._resting_until = 0.0
        return reply if isinstance(reply, bytes) else None

    async def _execute(self, redis: Redis, *command: Any) -> object:
        """A Redis Cluster shows itself by its first redirect, so a start need not reach Redis."""
        if self._cluster is None:
            try:
                return await redis.execute_command(*command)  # type: ignore[no-untyped-call]
            except MovedError:
                # The URL's host is kept, as it may be a name that outlives every node's address.
                self._cluster = self._cluster or RedisCluster.from_url(
                    self._redis_url, retry=_retry(), dynamic_startup_nodes=False
                )
        return await self._cluster.execute_command(*command)


def _retry() -> Retry:
    """One immediate retry replaces a connection that died with a restart of Redis."""
    return Retry(NoBackoff(), 1)
