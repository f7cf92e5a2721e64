"""A bounded cache in this process, in front of an optional one in Redis that replicas share.

Nothing is ever invalidated. A key is a digest of everything that its value depends on, so a change
simply leads to other keys.
"""

import asyncio
import logging
import time
from collections import OrderedDict
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Generic, TypeVar

import msgspec
from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import MaxConnectionsError, RedisError

from wsdb_runtime.metrics import CACHE_LOOKUPS

log = logging.getLogger(__name__)

V = TypeVar("V")

LOCAL_ENTRIES = 10_000
SHARED_LIFETIME_S = 2 * 3600  # long enough to serve an hourly poll
REDIS_TIMEOUT_S = 0.25
REDIS_REST_S = 2


class Cache(Generic[V]):
    def __init__(
        self, value_type: type[V], redis_url: str | None, entries: int = LOCAL_ENTRIES
    ) -> None:
        self._decoder = msgspec.msgpack.Decoder(value_type)
        self._local: OrderedDict[bytes, V] = OrderedDict()
        self._entries = entries
        # One immediate retry replaces a connection that died with a restart of Redis.
        self._redis = Redis.from_url(redis_url, retry=Retry(NoBackoff(), 1)) if redis_url else None
        self._resting_until = 0.0

    async def get(self, key: bytes, compute: Callable[[], Awaitable[V]]) -> V:
        if (value := self._local.get(key)) is not None:
            CACHE_LOOKUPS.labels("local").inc()
            self._local.move_to_end(key)
            return value
        name = b"wsdb:" + key
        if stored := await self._ask_redis("GET", name):
            with suppress(msgspec.DecodeError):  # it is worked out afresh, and overwritten
                value = self._decoder.decode(stored)
        CACHE_LOOKUPS.labels("miss" if value is None else "shared").inc()
        if value is None:
            value = await compute()
            if self._redis:
                await self._ask_redis(
                    "SETEX", name, SHARED_LIFETIME_S, msgspec.msgpack.encode(value)
                )
        self._local[key] = value
        if len(self._local) > self._entries:
            self._local.popitem(last=False)
        return value

    async def aclose(self) -> None:
        if self._redis:
            await self._redis.aclose()

    async def _ask_redis(self, *command: object) -> bytes | None:
        """After a failure Redis is left alone for a while, so that few requests wait on it."""
        if self._redis is None or time.monotonic() < self._resting_until:
            return None
        try:
            async with asyncio.timeout(REDIS_TIMEOUT_S):
                reply = await self._redis.execute_command(*command)  # type: ignore[no-untyped-call]
        except MaxConnectionsError:
            return None  # Redis is well, and only this request goes without it
        except (RedisError, OSError) as error:
            if not self._resting_until:
                log.warning("answering without Redis: %r", error)
            self._resting_until = time.monotonic() + REDIS_REST_S
            return None
        self._resting_until = 0.0
        return reply if isinstance(reply, bytes) else None
