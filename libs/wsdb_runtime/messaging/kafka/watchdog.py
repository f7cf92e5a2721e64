"""The last resort against a Kafka client that is stuck: it is replaced, and that is counted."""

import asyncio
import logging
import time
from collections.abc import Callable, Collection
from contextlib import suppress

from aiokafka import TopicPartition

from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.kafka.connection import KafkaConnection
from wsdb_runtime.messaging.kafka.groups import standings
from wsdb_runtime.telemetry.metrics import WATCHDOG_FIRINGS

log = logging.getLogger(__name__)

CHECK_INTERVAL_S = 5
LEAST_PATIENCE_S = 20

Place = tuple[TopicPartition, int]


def count_firing(watchdog: str, why: str) -> None:
    WATCHDOG_FIRINGS.labels(watchdog).inc()
    log.warning("the %s watchdog has fired: %s", watchdog, why)


class Watchdog:
    """Notices a worker that holds partitions with events waiting, and handles none of them."""

    def __init__(self, kafka: KafkaConnection, group: str) -> None:
        self._kafka, self._group = kafka, group
        self._patience_s = LEAST_PATIENCE_S

    async def wait_for_stall(self, idle_on: Callable[[], Collection[TopicPartition]]) -> None:
        """`idle_on` gives the worker's partitions, or none while it is handling a batch."""
        first_seen: dict[Place, float] = {}
        while True:
            await asyncio.sleep(CHECK_INTERVAL_S)
            waiting: list[Place] = []
            if partitions := idle_on():
                with suppress(UnavailableError):
                    if not (waiting := await self._waiting(partitions)):
                        self._patience_s = LEAST_PATIENCE_S
            now = time.monotonic()
            first_seen = {place: first_seen.get(place, now) for place in waiting}
            if now - min(first_seen.values(), default=now) >= self._patience_s:
                count_firing("agents", f"{self._group} has left events waiting")
                self._patience_s *= 2  # it may only have been restoring a large table
                return

    async def _waiting(self, partitions: Collection[TopicPartition]) -> list[Place]:
        found = await standings(self._kafka, self._group, partitions)
        return [(each.partition, each.offset) for each in found if each.lag]
