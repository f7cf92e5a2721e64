"""Sends events that no request should wait for, such as the record of a grant."""

import asyncio
import logging
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from itertools import islice
from typing import Any
from weakref import WeakSet

from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import POLL_INTERVAL_S, Bus, TopicRefusedError
from wsdb_runtime.messaging.events import Record, enveloped
from wsdb_runtime.messaging.topics import Topic
from wsdb_runtime.telemetry.metrics import EVENTS_DROPPED, EVENTS_WAITING
from wsdb_runtime.telemetry.tracing import current_trace_context

log = logging.getLogger(__name__)

MOST_WAITING = 100_000
# A grant holds its fence. Large ones have room of their own, so that they crowd out no others.
LARGE_BYTES, MOST_LARGE_BYTES = 10_000, 50_000_000
MOST_PER_SEND = 5_000
LAST_FLUSH_S = 3
# Every send costs the bus and its consumers a transaction, so a busy process sends less often.
BUSY_RECORDS, BUSY_WAIT_S = 20, 0.3

_publishers = WeakSet["Publisher"]()
EVENTS_WAITING.set_function(lambda: sum(len(each._waiting) for each in _publishers))


class Publisher:
    """Its queue is in memory: it outlasts an outage of the bus, but not a killed process."""

    def __init__(self, bus: Bus, most_waiting: int = MOST_WAITING) -> None:
        self._bus = bus
        self._most_waiting = most_waiting
        self._waiting: deque[Record] = deque()
        self._large_bytes = 0
        _publishers.add(self)

    def publish(self, record: Record) -> None:
        large_bytes = self._large_bytes + _bytes_if_large(record)
        if len(self._waiting) < self._most_waiting and large_bytes <= MOST_LARGE_BYTES:
            self._large_bytes = large_bytes
            self._waiting.append(record)
        else:
            EVENTS_DROPPED.labels(record.topic).inc()

    def publish_serialized(
        self, topic: Topic[Any], key: str, payload: bytes, time: datetime
    ) -> None:
        value = enveloped(topic.message_type, payload, time, current_trace_context())
        self.publish(Record(topic.name, key, value))

    async def run(self) -> None:
        try:
            while True:
                await asyncio.sleep(POLL_INTERVAL_S)
                if len(self._waiting) >= BUSY_RECORDS:
                    await asyncio.sleep(BUSY_WAIT_S)
                with suppress(UnavailableError):  # they stay queued
                    await self._flush()
        finally:
            try:
                async with asyncio.timeout(LAST_FLUSH_S):
                    await self._flush(is_last=True)
            except (UnavailableError, TimeoutError):
                log.warning("stopped with %d events unsent", len(self._waiting))

    async def _flush(self, is_last: bool = False) -> None:
        while self._waiting:
            records = list(islice(self._waiting, MOST_PER_SEND))
            try:
                await self._send(records)
            except TopicRefusedError:
                await self._send_each_topic(records)
            for _ in records:
                self._large_bytes -= _bytes_if_large(self._waiting.popleft())

    async def _send(self, records: Sequence[Record]) -> None:
        await self._bus.send(records)

    async def _send_each_topic(self, records: list[Record]) -> None:
        """So that a topic which refuses loses only its own."""
        for topic in {record.topic for record in records}:
            own = [record for record in records if record.topic == topic]
            try:
                await self._send(own)
            except TopicRefusedError:
                EVENTS_DROPPED.labels(topic).inc(len(own))


def _bytes_if_large(record: Record) -> int:
    return size if (size := len(record.value)) > LARGE_BYTES else 0
