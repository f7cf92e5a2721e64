"""A relay's side of Kafka: where its topics end, what else has landed there, and appending."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Mapping, Sequence
from typing import Any

from aiokafka import AIOKafkaConsumer, TopicPartition

from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import BATCH_RECORDS
from wsdb_runtime.messaging.events import Record
from wsdb_runtime.messaging.kafka.connection import (
    REQUEST_TIMEOUT_MS,
    ClusterMetadata,
    KafkaConnection,
    as_refusal,
    started_consumer,
    stop_consumer,
)
from wsdb_runtime.messaging.kafka.producer import Producer
from wsdb_runtime.messaging.topics import TOPICS

Ends = dict[int, int]  # by partition, the offset after its last record


class TopicWriter:
    def __init__(self, kafka: KafkaConnection) -> None:
        self._kafka, self._producer = kafka, Producer(kafka)
        self._probe: AIOKafkaConsumer | None = None

    async def ends(self, cluster: ClusterMetadata, topics: Collection[str]) -> dict[str, Ends]:
        wanted = {name: cluster.partitions_of(self._kafka.physical(name)) for name in topics}
        try:
            with as_refusal():
                self._probe = self._probe or await started_consumer(self._kafka)
                found = await self._probe.end_offsets([p for own in wanted.values() for p in own])
        except UnavailableError:
            await self._close_probe()
            raise
        return {name: {p.partition: found[p] for p in own} for name, own in wanted.items()}

    async def read(
        self, topic: str, starts: Ends, ends: Ends, take: Callable[[list[Any]], Awaitable[None]]
    ) -> None:
        """Hands over aiokafka's records from between these offsets, a batch at a time."""
        physical = self._kafka.physical(topic)
        with as_refusal():
            consumer = await started_consumer(self._kafka, auto_offset_reset="earliest")
            try:
                for number in (n for n, end in ends.items() if starts[n] < end):
                    consumer.assign([partition := TopicPartition(physical, number)])
                    consumer.seek(partition, starts[number])
                    async for messages in _read_up_to(consumer, partition, ends[number]):
                        await take(messages)
            finally:
                await stop_consumer(consumer)

    async def append(
        self,
        cluster: ClusterMetadata,
        batches: Mapping[str, Sequence[Record]],
        ends: Mapping[str, Ends],
    ) -> dict[str, Ends | UnavailableError]:
        """By topic, its new ends or why it failed. One topic's failure holds up no other."""

        async def append_to(topic: str) -> Ends | UnavailableError:
            try:
                return await self._append(cluster, topic, batches[topic], ends[topic])
            except UnavailableError as error:
                return error

        return dict(zip(batches, await asyncio.gather(*map(append_to, batches)), strict=True))

    async def aclose(self) -> None:
        await self._close_probe()
        await self._producer.aclose()

    async def _append(
        self, cluster: ClusterMetadata, topic: str, records: Sequence[Record], ends: Ends
    ) -> Ends:
        if TOPICS[topic].owner is None:  # it has many writers, so its end cannot be foretold
            await self._producer.send(records)
            return ends
        placed = await self._producer.by_partition(cluster, records)
        appending = (self._producer.append(p, own, ends[p.partition]) for p, own in placed.items())
        for outcome in await asyncio.gather(*appending, return_exceptions=True):
            if outcome:
                raise outcome
        return ends | {p.partition: ends[p.partition] + len(own) for p, own in placed.items()}

    async def _close_probe(self) -> None:
        probe, self._probe = self._probe, None
        if probe:
            await stop_consumer(probe)


async def _read_up_to(
    consumer: AIOKafkaConsumer, partition: TopicPartition, end: int
) -> AsyncIterator[list[Any]]:
    position = -1
    while True:
        async with asyncio.timeout(REQUEST_TIMEOUT_MS / 1000):  # it would wait out an outage
            last, position = position, await consumer.position(partition)
        if position >= end:
            return
        if position == last:
            raise UnavailableError("bus-unavailable", "Kafka has stopped sending")
        fetched = await consumer.getmany(timeout_ms=REQUEST_TIMEOUT_MS, max_records=BATCH_RECORDS)
        yield [message for message in fetched.get(partition, ()) if message.offset < end]
