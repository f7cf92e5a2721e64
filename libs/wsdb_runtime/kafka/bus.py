"""The bus, on Apache Kafka."""

import asyncio
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition

from wsdb_runtime.bus import Consumer, Reader, Table
from wsdb_runtime.events import Record
from wsdb_runtime.kafka.connection import MOST_EVENT_BYTES, Connection, as_refusal
from wsdb_runtime.kafka.groups import group_of, standings
from wsdb_runtime.kafka.partitions import partition_of
from wsdb_runtime.kafka.reader import KafkaReader
from wsdb_runtime.kafka.relay import Relay
from wsdb_runtime.settings import Settings
from wsdb_runtime.store import Store
from wsdb_runtime.topics import Topic
from wsdb_runtime.waiting import paced


class KafkaBus:
    def __init__(self, settings: Settings) -> None:
        self._kafka = Connection(settings)
        self._producer: AIOKafkaProducer | None = None
        self._is_starting = asyncio.Lock()
        self._relays: dict[Store, Relay] = {}

    def reader(self, topics: Sequence[Topic[Any]]) -> Reader:
        return KafkaReader(self._kafka, [topic.name for topic in topics])

    def table(self, topic: Topic[Any]) -> Table:
        from wsdb_runtime.kafka.agents import FaustTable  # commands do not need Faust

        return FaustTable(self, topic)

    async def send(self, records: Sequence[Record]) -> None:
        sending: list[asyncio.Future[object]] = []
        with as_refusal():
            try:
                producer = await self._started_producer()
                for (topic, partition), own in (await self._by_partition(records)).items():
                    for batch in _batches(producer, own):
                        sending.append(await producer.send_batch(batch, topic, partition=partition))
            finally:
                # Nothing may still be in flight when the caller tries again.
                outcomes = await asyncio.gather(*sending, return_exceptions=True)
            for outcome in outcomes:
                if isinstance(outcome, BaseException):
                    raise outcome

    async def consume(self, service: str, consumers: Sequence[Consumer[Any]]) -> None:
        from wsdb_runtime.kafka.agents import run_agents

        await run_agents(self, self._kafka, service, consumers)

    async def relay(self, store: Store) -> None:
        await self._relay(store).run()

    async def wait_until_relayed(self, store: Store) -> None:
        await self._relay(store).wait_until_relayed()

    async def outbox_depth(self, store: Store) -> int:
        return await self._relay(store).depth()

    async def lags(self, service: str, topics: Sequence[Topic[Any]]) -> dict[str, int]:
        kafka, counts = self._kafka, (await self._kafka.cluster()).partitions
        names = [kafka.physical(topic.name) for topic in topics]
        partitions = [TopicPartition(name, n) for name in names for n in range(counts[name])]
        lags = dict.fromkeys((topic.name for topic in topics), 0)
        for each in await standings(kafka, group_of(kafka, service), partitions):
            lags[kafka.logical(each.partition.topic)] += each.lag
        return lags

    async def aclose(self) -> None:
        if self._producer:
            await self._producer.stop()

    async def _by_partition(self, records: Sequence[Record]) -> dict[tuple[str, int], list[Record]]:
        """Whole batches cost much less than single sends."""
        counts, placed = (await self._kafka.cluster()).partitions, defaultdict(list)
        async for record in paced(records):
            topic = self._kafka.physical(record.topic)
            placed[topic, partition_of(record.key.encode(), counts[topic])].append(record)
        return placed

    def _relay(self, store: Store) -> Relay:
        if store not in self._relays:
            self._relays[store] = Relay(self._kafka, self.send, store)
        return self._relays[store]

    async def _started_producer(self) -> AIOKafkaProducer:
        await self._kafka.cluster()
        async with self._is_starting:
            if self._producer is None:
                # Not idempotent, because that mode retries for ever and a send must be able to
                # fail. Order holds all the same: aiokafka has one batch in flight per partition.
                producer = AIOKafkaProducer(
                    **self._kafka.client_options(),
                    acks="all",
                    linger_ms=2,
                    max_batch_size=1 << 19,
                    max_request_size=MOST_EVENT_BYTES,
                )
                try:
                    await producer.start()
                except BaseException:
                    await producer.stop()
                    raise
                self._producer = producer
            return self._producer


def _batches(producer: AIOKafkaProducer, records: Sequence[Record]) -> Iterator[Any]:
    batch = producer.create_batch()
    for _, key, value, _ in records:
        # An empty batch takes a record of any size.
        while batch.append(key=key.encode(), value=value, timestamp=None) is None:
            yield batch
            batch = producer.create_batch()
    yield batch
