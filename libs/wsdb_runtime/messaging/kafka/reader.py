"""Reads every partition of some topics, outside any consumer group."""

import asyncio
import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import OffsetOutOfRangeError

from wsdb_events.v1.heartbeat_pb2 import TopicEnd
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import BATCH_RECORDS, Batch
from wsdb_runtime.messaging.events import Record
from wsdb_runtime.messaging.kafka.connection import (
    REQUEST_TIMEOUT_MS,
    ClusterMetadata,
    KafkaConnection,
    as_refusal,
    started_consumer,
    stop_consumer,
)
from wsdb_runtime.messaging.kafka.fencing import is_void
from wsdb_runtime.messaging.kafka.heartbeats import HEARTBEAT_INTERVAL_S, HEARTBEATS_READ, Freshness
from wsdb_runtime.messaging.kafka.watchdog import count_firing
from wsdb_runtime.messaging.topics import HEARTBEATS, TOPICS

# A broker answers one connection's requests in order, so an idle fetch delays the next question.
FETCH_WAIT_MS = 100


class KafkaReader:
    """It reads a topic afresh if that is replaced, grows or loses its end."""

    def __init__(self, connection: KafkaConnection, topics: Sequence[str]) -> None:
        self._connection, self._wanted = connection, topics
        self._freshness = Freshness(topics)
        heartbeats = [HEARTBEATS.name] if self._freshness.by_owner else []
        self._topics = {connection.physical(name): TOPICS[name] for name in (*topics, *heartbeats)}
        self._consumer: AIOKafkaConsumer | None = None
        self._layouts: dict[str, tuple[str, int]] = {}
        self._layouts_checked_at = -math.inf
        self._ends: dict[TopicPartition, int] = {}
        self._ends_as_of = 0.0
        self._next_offsets: dict[TopicPartition, int] = {}

    @property
    def complete_as_of(self) -> Mapping[str, float | None]:
        return self._freshness.by_owner

    async def read(self) -> Batch:
        try:
            return await self._read()
        except UnavailableError:
            # After an outage a consumer can answer questions and yet never fetch again.
            await self.aclose()
            raise

    async def aclose(self) -> None:
        consumer, self._consumer, self._ends = self._consumer, None, {}
        if consumer:
            await stop_consumer(consumer)

    async def _read(self) -> Batch:
        with as_refusal():
            consumer = self._consumer or await self._start()
            if not self._ends:
                self._ends_as_of = time.monotonic()
                self._ends = await consumer.end_offsets(list(consumer.assignment()))
                if cut := {p.topic for p, end in self._ends.items() if end < self._next_offsets[p]}:
                    return await self._start_over(cut)
            for partition, end in self._ends.items():
                self._next_offsets[partition] = await self._position(consumer, partition)
                if self._next_offsets[partition] < end:
                    return await self._fetch(consumer)
        self._ends = {}
        is_due = time.monotonic() - self._layouts_checked_at >= HEARTBEAT_INTERVAL_S / 2
        if is_due or None in self.complete_as_of.values():
            # Asked after the reading, or the offsets could be those of a topic made since.
            if changed := self._changed_in(await self._connection.cluster(max_age_s=0)):
                return await self._start_over(changed)
            self._layouts_checked_at = time.monotonic()
            self._freshness.prove({t.name: self._reach(name) for name, t in self._topics.items()})
        return Batch([], self._ends_as_of)

    async def _start(self) -> AIOKafkaConsumer:
        cluster = await self._connection.cluster()
        self._forget(self._changed_in(cluster))
        self._layouts = {name: cluster.layout(name) for name in self._topics}
        partitions = [each for name in self._topics for each in cluster.partitions_of(name)]
        self._consumer = consumer = await started_consumer(
            self._connection,
            auto_offset_reset="none",
            fetch_max_wait_ms=FETCH_WAIT_MS,
            max_partition_fetch_bytes=4 << 20,
        )
        if new := [each for each in partitions if each not in self._next_offsets]:
            self._next_offsets |= await self._first_offsets(consumer, new)
        consumer.assign(partitions)
        for partition in partitions:
            consumer.seek(partition, self._next_offsets[partition])
        return consumer

    async def _first_offsets(
        self, consumer: AIOKafkaConsumer, partitions: list[TopicPartition]
    ) -> dict[TopicPartition, int]:
        offsets: dict[TopicPartition, int] = await consumer.beginning_offsets(partitions)
        if beats := [p for p in partitions if self._topics[p.topic] is HEARTBEATS]:
            for partition, end in (await consumer.end_offsets(beats)).items():
                offsets[partition] = max(offsets[partition], end - HEARTBEATS_READ)
        return offsets

    async def _start_over(self, topics: set[str]) -> Batch:
        self._forget(topics)
        await self.aclose()
        return Batch([], None)

    def _forget(self, topics: set[str]) -> None:
        self._next_offsets = {p: n for p, n in self._next_offsets.items() if p.topic not in topics}
        for name in topics:
            self._freshness.withdraw(self._topics[name].name)

    def _changed_in(self, cluster: ClusterMetadata) -> set[str]:
        return {name for name, layout in self._layouts.items() if layout != cluster.layout(name)}

    def _reach(self, topic: str) -> TopicEnd:
        topic_id, partitions = self._layouts[topic]
        offsets = [self._next_offsets[TopicPartition(topic, n)] for n in range(partitions)]
        return TopicEnd(topic_id=topic_id, offsets=offsets)

    async def _position(self, consumer: AIOKafkaConsumer, partition: TopicPartition) -> int:
        async with asyncio.timeout(REQUEST_TIMEOUT_MS / 1000):  # it would wait out an outage
            return int(await consumer.position(partition))

    async def _fetch(self, consumer: AIOKafkaConsumer) -> Batch:
        try:
            fetched = await consumer.getmany(
                timeout_ms=REQUEST_TIMEOUT_MS, max_records=BATCH_RECORDS
            )
        except OffsetOutOfRangeError as error:
            return await self._start_over({partition.topic for partition in error.args[0]})
        if not fetched:
            count_firing("reader", "events wait, and none has come")
            raise UnavailableError("bus-unavailable", "Kafka has stopped sending")
        records: list[Record] = []
        for where, messages in fetched.items():
            self._next_offsets[where] = messages[-1].offset + 1
            topic, (_, partitions) = self._topics[where.topic], self._layouts[where.topic]
            valid = (each for each in messages if not is_void(topic, each, partitions))
            for record in (record_of(self._connection, each) for each in valid):
                if topic is HEARTBEATS:
                    self._freshness.hear(record)
                if topic.name in self._wanted:
                    records.append(record)
        return Batch(records, None)


def record_of(connection: KafkaConnection, message: Any) -> Record:
    """From aiokafka's record or Faust's message."""
    key = (message.key or b"").decode(errors="replace")
    position = f"{message.partition}:{message.offset}"
    return Record(connection.logical(message.topic), key, message.value or b"", position)
