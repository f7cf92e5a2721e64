"""Keeps in-memory replicas in step with compacted topics, and knows how current they are."""

import asyncio
import logging
import time
from contextlib import suppress
from typing import Any, Protocol

from wsdb_runtime.bus import POLL_INTERVAL_S, RETRY_INTERVAL_S, Bus
from wsdb_runtime.dead_letters import dead_letter
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.events import Event, Record, spans_of, unseal
from wsdb_runtime.metrics import REPLICA_AGE
from wsdb_runtime.topics import M, Topic
from wsdb_runtime.waiting import paced, rest

log = logging.getLogger(__name__)

CATCH_UP_WAIT_S = 1.0


class Replica(Protocol[M]):
    topic: Topic[M]

    def apply(self, event: Event[M]) -> None:
        """Must be idempotent. Raising marks the event as unreadable."""

    def distrust(self, key: str) -> None:
        """An event for this key could not be read, so what is held for it may be out of date."""


class Follower:
    def __init__(self, bus: Bus, service: str, stale_after_s: float) -> None:
        self._bus, self._service = bus, service
        self._replicas: dict[str, Replica[Any]] = {}
        self._dead_letters: list[Record] = []
        self._stale_after_s = stale_after_s
        self._current_as_of: float | None = None
        self._is_wanted = asyncio.Event()
        self._progress = asyncio.Condition()
        started = time.monotonic()
        REPLICA_AGE.labels(service).set_function(
            lambda: time.monotonic() - (self._current_as_of or started)
        )

    def add(self, replica: Replica[Any]) -> None:
        self._replicas[replica.topic.name] = replica

    def check_current(self) -> None:
        if self._current_as_of is None:
            raise UnavailableError("catching-up", "this replica has not caught up yet; try again")
        if (age_s := time.monotonic() - self._current_as_of) > self._stale_after_s:
            message = f"this replica has been cut off from its data for {age_s:.0f} s; try again"
            raise UnavailableError("stale-replica", message)

    async def catch_up(self) -> None:
        """Briefly wait for all that has been published so far, before refusing for lack of it."""
        now = time.monotonic()
        with suppress(TimeoutError):
            async with asyncio.timeout(CATCH_UP_WAIT_S), self._progress:
                self._is_wanted.set()
                await self._progress.wait_for(lambda: (self._current_as_of or 0) >= now)

    async def run(self) -> None:
        reader = self._bus.reader([replica.topic for replica in self._replicas.values()])
        is_cut_off = False
        try:
            while True:
                self._is_wanted.clear()
                try:
                    batch = await reader.read()
                    # At its start a replica reads old events, whose traces have long ended.
                    with spans_of("apply", batch.records if self._current_as_of else ()):
                        async for record in paced(batch.records):
                            self._apply(record)
                    if self._dead_letters:
                        await self._bus.send(self._dead_letters)
                        self._dead_letters.clear()
                except UnavailableError as error:
                    if not is_cut_off:
                        log.warning("cannot follow events: %s", error)
                    is_cut_off = True
                    await asyncio.sleep(RETRY_INTERVAL_S)
                    continue
                is_cut_off = False
                if batch.current_as_of is not None:
                    await self._rest(batch.current_as_of)
        finally:
            await reader.aclose()

    def _apply(self, record: Record) -> None:
        replica = self._replicas[record.topic]
        try:
            replica.apply(unseal(replica.topic, record))
        except Exception as error:
            self._dead_letters.append(dead_letter(self._service, record, error))
            replica.distrust(record.key)

    async def _rest(self, current_as_of: float) -> None:
        async with self._progress:
            self._current_as_of = current_as_of
            self._progress.notify_all()
        await rest(POLL_INTERVAL_S, unless=self._is_wanted)
