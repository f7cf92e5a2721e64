"""Keeps in-memory replicas in step with compacted topics, and knows how current they are."""

import asyncio
import logging
import math
import time
from contextlib import suppress
from typing import Any, Protocol

from wsdb_runtime.concurrency.waiting import paced, rest
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import (
    POLL_INTERVAL_S,
    RETRY_INTERVAL_S,
    Batch,
    Bus,
    Reader,
    RelayedReader,
    TopicRefusedError,
)
from wsdb_runtime.messaging.dead_letters import dead_letter
from wsdb_runtime.messaging.events import Event, Record, spans_of, unseal
from wsdb_runtime.messaging.topics import M, Topic
from wsdb_runtime.telemetry.metrics import REPLICA_AGE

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
        self._read_as_of = -math.inf  # all that was on the bus
        self._current_as_of: float | None = None  # all that the owners had committed
        self._laggard = "its"
        self._relayed: RelayedReader | None = None
        self._is_wanted = asyncio.Event()
        self._progress = asyncio.Condition()
        started = time.monotonic()
        REPLICA_AGE.labels(service).set_function(
            lambda: time.monotonic() - (self._current_as_of or started)
        )

    def add(self, replica: Replica[Any]) -> None:
        self._replicas[replica.topic.name] = replica

    @property
    def age_s(self) -> float | None:
        """It holds every change acknowledged longer ago than this. None until it has caught up."""
        return None if self._current_as_of is None else time.monotonic() - self._current_as_of

    def check_current(self) -> None:
        if self._current_as_of is None:
            raise UnavailableError("catching-up", "this replica has not caught up yet; try again")
        if (age_s := time.monotonic() - self._current_as_of) > self._stale_after_s:
            message = f"this replica has been cut off from {self._laggard} data for {age_s:.0f} s"
            raise UnavailableError("stale-replica", f"{message}; try again")

    async def catch_up(self) -> None:
        """Briefly wait for all that has been published so far, before refusing for lack of it."""
        now = time.monotonic()
        with suppress(TimeoutError):
            async with asyncio.timeout(CATCH_UP_WAIT_S), self._progress:
                self._is_wanted.set()
                await self._progress.wait_for(lambda: self._read_as_of >= now)

    async def run(self) -> None:
        reader = self._bus.reader([replica.topic for replica in self._replicas.values()])
        self._relayed = reader if isinstance(reader, RelayedReader) else None
        is_cut_off = False
        try:
            while True:
                self._is_wanted.clear()
                try:
                    batch = await self._read(reader)
                    # At its start a replica reads old events, whose traces have long ended.
                    with spans_of("apply", batch.records if self._current_as_of else ()):
                        async for record in paced(batch.records):
                            self._apply(record)
                    await self._send_dead_letters()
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

    async def _read(self, reader: Reader) -> Batch:
        try:
            return await reader.read()
        finally:
            self._note_age()  # a reader that starts over goes through old states again

    def _note_age(self) -> None:
        as_of = {"its": self._read_as_of}
        if relayed := self._relayed:
            as_of |= {f"{name}'s": at or -math.inf for name, at in relayed.complete_as_of.items()}
        self._laggard, oldest = min(as_of.items(), key=lambda each: each[1])
        self._current_as_of = oldest if math.isfinite(oldest) else None

    async def _send_dead_letters(self) -> None:
        if self._dead_letters:
            with suppress(TopicRefusedError):  # they stay here, and hold up no protection
                await self._bus.send(self._dead_letters)
                self._dead_letters.clear()

    def _apply(self, record: Record) -> None:
        replica = self._replicas[record.topic]
        try:
            replica.apply(unseal(replica.topic, record))
        except Exception as error:
            self._dead_letters.append(dead_letter(self._service, record, error))
            replica.distrust(record.key)

    async def _rest(self, read_as_of: float) -> None:
        async with self._progress:
            self._read_as_of = read_as_of
            self._note_age()
            self._progress.notify_all()
        await rest(POLL_INTERVAL_S, unless=self._is_wanted)
