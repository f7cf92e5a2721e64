"""Carries one store's outbox to Kafka."""

import asyncio
import logging
import time
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress

from wsdb_runtime import outbox
from wsdb_runtime.bus import BATCH_RECORDS, RETRY_INTERVAL_S
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.events import Record, spans_of
from wsdb_runtime.kafka.connection import Connection
from wsdb_runtime.store import Store
from wsdb_runtime.waiting import rest

log = logging.getLogger(__name__)

# A write in this process wakes the relay at once; this is for writes by the command line.
IDLE_INTERVAL_S = 0.2
WRITER_WAIT_S = 1.0


class Relay:
    def __init__(
        self,
        kafka: Connection,
        send: Callable[[Sequence[Record]], Coroutine[None, None, None]],
        store: Store,
    ) -> None:
        self._kafka, self._send, self._store = kafka, send, store
        self._has_work = asyncio.Event()
        self._is_failing = False
        self._expired_at = time.monotonic()

    async def run(self) -> None:
        loop = asyncio.get_running_loop()
        self._store.on_commit = lambda: loop.call_soon_threadsafe(self._has_work.set)
        try:
            while True:
                await self._step()
        finally:
            self._store.on_commit = None

    async def wait_until_relayed(self) -> None:
        def is_relayed(cursor_name: str, wanted: int) -> bool:
            with self._store.read() as connection:
                return outbox.cursor(connection, cursor_name) >= wanted

        def newest() -> int:
            with self._store.read() as connection:
                return outbox.newest_sequence(connection)

        # The write is safe in the outbox whatever happens here.
        with suppress(TimeoutError, UnavailableError):
            async with asyncio.timeout(WRITER_WAIT_S):
                wanted, cursor_name = await asyncio.to_thread(newest), await self._cursor_name()
                while not self._is_failing:
                    if await asyncio.to_thread(is_relayed, cursor_name, wanted):
                        return
                    await asyncio.sleep(0.02)

    async def depth(self) -> int:
        def count(cursor_name: str) -> int:
            with self._store.read() as connection:
                return outbox.count_after(connection, outbox.cursor(connection, cursor_name))

        return await asyncio.to_thread(count, await self._cursor_name())

    async def _step(self) -> None:
        self._has_work.clear()
        try:
            loop, cursor_name = asyncio.get_running_loop(), await self._cursor_name()
            sent = await asyncio.to_thread(self._send_batch, loop, cursor_name)
        except UnavailableError as error:
            if not self._is_failing:
                log.warning("the %s outbox waits: %s", self._store.service, error)
            self._is_failing = True
            await asyncio.sleep(RETRY_INTERVAL_S)
            return
        self._is_failing = False
        if sent < BATCH_RECORDS:
            await rest(IDLE_INTERVAL_S, unless=self._has_work)

    async def _cursor_name(self) -> str:
        """One for each Kafka cluster, so that a new and empty one is filled from the start."""
        return f"relay/{(await self._kafka.cluster()).id}/{self._kafka.settings.kafka_prefix}"

    def _send_batch(self, loop: asyncio.AbstractEventLoop, cursor_name: str) -> int:
        """Replicas take turns, or one could land an old event on top of a newer one."""
        with self._store.turn("relay") as connection:
            if connection is None:
                return 0
            sequence = outbox.cursor(connection, cursor_name)
            if rows := outbox.read_after(connection, sequence, None, BATCH_RECORDS):
                with spans_of("relay", records := [record for _, record in rows]):
                    asyncio.run_coroutine_threadsafe(self._send(records), loop).result()
                outbox.move_cursor(connection, cursor_name, sequence := rows[-1][0])
            if time.monotonic() - self._expired_at > outbox.EXPIRY_INTERVAL_S:
                outbox.expire(connection, system_clock(), up_to_sequence=sequence)
                self._expired_at = time.monotonic()
            return len(rows)
