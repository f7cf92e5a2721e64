"""Reads every partition of some topics, outside any consumer group."""

import asyncio
import time
from collections.abc import Sequence
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition

from wsdb_runtime.bus import BATCH_RECORDS, Batch
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.events import Record
from wsdb_runtime.kafka.connection import REQUEST_TIMEOUT_MS, Connection, as_refusal, stop_consumer

# A broker answers one connection's requests in turn, so an idle fetch delays the next question.
FETCH_WAIT_MS = 100


class KafkaReader:
    def __init__(self, connection: Connection, topics: Sequence[str]) -> None:
        self._connection = connection
        self._topics = [connection.physical(name) for name in topics]
        self._consumer: AIOKafkaConsumer | None = None
        self._ends: dict[TopicPartition, int] = {}
        self._ends_as_of = 0.0
        self._next_offsets: dict[TopicPartition, int] = {}

    async def read(self) -> Batch:
        try:
            return await self._read()
        except UnavailableError:
            # After an outage a consumer can answer questions and yet never fetch again.
            await self.aclose()
            raise

    async def _read(self) -> Batch:
        with as_refusal():
            consumer = self._consumer or await self._start()
            if not self._ends:
                self._ends_as_of = time.monotonic()
                self._ends = await consumer.end_offsets(list(consumer.assignment()))
            for partition, end in self._ends.items():
                if await self._position(consumer, partition) < end:
                    return Batch(await self._fetch(consumer), None)
        self._ends = {}
        return Batch([], self._ends_as_of)

    async def aclose(self) -> None:
        consumer, self._consumer, self._ends = self._consumer, None, {}
        if consumer:
            await stop_consumer(consumer)

    async def _start(self) -> AIOKafkaConsumer:
        partitions = (await self._connection.cluster()).partitions
        consumer = AIOKafkaConsumer(
            **self._connection.client_options(),
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            fetch_max_wait_ms=FETCH_WAIT_MS,
            max_partition_fetch_bytes=4 << 20,
        )
        try:
            await consumer.start()
        except BaseException:
            await stop_consumer(consumer)
            raise
        consumer.assign([TopicPartition(t, n) for t in self._topics for n in range(partitions[t])])
        for partition, offset in self._next_offsets.items():
            consumer.seek(partition, offset)
        self._consumer = consumer
        return consumer

    async def _position(self, consumer: AIOKafkaConsumer, partition: TopicPartition) -> int:
        async with asyncio.timeout(REQUEST_TIMEOUT_MS / 1000):  # it would wait out an outage
            return int(await consumer.position(partition))

    async def _fetch(self, consumer: AIOKafkaConsumer) -> list[Record]:
        fetched = await consumer.getmany(timeout_ms=REQUEST_TIMEOUT_MS, max_records=BATCH_RECORDS)
        if not fetched:
            raise UnavailableError("bus-unavailable", "Kafka has stopped sending")
        self._next_offsets |= {where: batch[-1].offset + 1 for where, batch in fetched.items()}
        return [record_of(self._connection, each) for batch in fetched.values() for each in batch]


def record_of(connection: Connection, message: Any) -> Record:
    """From aiokafka's record or Faust's message."""
    key = (message.key or b"").decode(errors="replace")
    position = f"{message.partition}:{message.offset}"
    return Record(connection.logical(message.topic), key, message.value or b"", position)
