"""Notices a worker that holds partitions with events waiting, and handles none of them."""

import asyncio
import time
from collections.abc import Callable, Collection
from contextlib import suppress

from aiokafka import AIOKafkaConsumer, TopicPartition

from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.kafka.connection import REQUEST_TIMEOUT_MS, Connection, as_refusal, stop_consumer

CHECK_INTERVAL_S = 5
LEAST_PATIENCE_S = 20

Place = tuple[TopicPartition, int]


class Watchdog:
    def __init__(self, kafka: Connection, group: str) -> None:
        self._kafka, self._group = kafka, group
        self._patience_s = LEAST_PATIENCE_S

    async def wait_for_stall(self, idle_on: Callable[[], Collection[TopicPartition]]) -> None:
        """`idle_on` gives the worker's partitions, or none while it is handling a batch."""
        first_seen: dict[Place, float] = {}
        while True:
            await asyncio.sleep(CHECK_INTERVAL_S)
            waiting: list[Place] = []
            if partitions := idle_on():
                with suppress(UnavailableError), as_refusal():
                    if not (waiting := await self._waiting(partitions)):
                        self._patience_s = LEAST_PATIENCE_S
            now = time.monotonic()
            first_seen = {place: first_seen.get(place, now) for place in waiting}
            if now - min(first_seen.values(), default=now) >= self._patience_s:
                self._patience_s *= 2  # it may only have been restoring a large table
                return

    async def _waiting(self, partitions: Collection[TopicPartition]) -> list[Place]:
        """Asked over a new connection, since the worker's may be what is stuck."""
        options = self._kafka.client_options()
        probe = AIOKafkaConsumer(**options, group_id=self._group, enable_auto_commit=False)
        try:
            async with asyncio.timeout(REQUEST_TIMEOUT_MS / 1000):
                await probe.start()
                starts = await probe.beginning_offsets(list(partitions))
                ends = await probe.end_offsets(list(partitions))
                places = [(p, max(starts[p], await probe.committed(p) or 0)) for p in partitions]
        finally:
            await stop_consumer(probe)
        return [(partition, offset) for partition, offset in places if offset < ends[partition]]
