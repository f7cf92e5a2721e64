"""Writes records to Kafka."""

import asyncio
import logging
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import KafkaError

from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.events import STAND_IN, Record
from wsdb_runtime.messaging.kafka.connection import (
    REQUEST_TIMEOUT_MS,
    TOO_LARGE,
    ClusterMetadata,
    KafkaConnection,
    as_refusal,
)
from wsdb_runtime.messaging.kafka.fencing import offset_header
from wsdb_runtime.messaging.kafka.partitions import home_of
from wsdb_runtime.messaging.kafka.topic_settings import MOST_EVENT_BYTES
from wsdb_runtime.messaging.kafka.watchdog import count_firing
from wsdb_runtime.messaging.topics import TOPICS
from wsdb_runtime.telemetry.metrics import KAFKA_REFUSALS

log = logging.getLogger(__name__)

BATCH_BYTES = 1 << 19
PATIENCE_S = 60  # far longer than aiokafka's own timeouts allow a send


class Producer:
    def __init__(self, kafka: KafkaConnection) -> None:
        self._kafka = kafka
        self._client: AIOKafkaProducer | None = None
        self._is_starting = asyncio.Lock()

    async def send(self, records: Sequence[Record]) -> None:
        placed = await self.by_partition(await self._kafka.cluster(), records)
        sending: list[asyncio.Future[Any]] = []
        async with self._working() as client:
            try:
                for partition, own in placed.items():
                    while own:
                        batch = _batch_of(client, own)
                        own = own[batch.record_count() :]
                        sending.append(await _submit(client, batch, partition))
            finally:
                # Nothing may still be in flight when the caller tries again.
                outcomes = await asyncio.gather(*sending, return_exceptions=True)
            for outcome in outcomes:
                if isinstance(outcome, BaseException):
                    raise outcome

    async def append(self, partition: TopicPartition, records: Sequence[Record], end: int) -> None:
        """The records count only if the partition still ends at `end`; see `fencing`."""
        async with self._working() as client:
            while records:
                batch = _batch_of(client, records, end)
                try:
                    landed = await (await _submit(client, batch, partition))
                except TOO_LARGE:
                    first, *rest = records
                    is_alone = batch.record_count() == 1 and first.value != STAND_IN
                    if not is_alone or TOPICS[first.topic].retention is not None:
                        raise
                    KAFKA_REFUSALS.inc()
                    log.error("%s refuses an event of %d bytes", first.topic, len(first.value))
                    records = [first._replace(value=STAND_IN), *rest]
                    continue
                if landed.offset != end:
                    raise UnavailableError("bus-unavailable", f"{partition.topic} has moved on")
                records, end = records[batch.record_count() :], end + batch.record_count()

    async def by_partition(
        self, cluster: ClusterMetadata, records: Iterable[Record]
    ) -> dict[TopicPartition, list[Record]]:
        """Whole batches cost much less than single sends."""
        placed = defaultdict(list)
        async for record in paced(records):
            topic = self._kafka.physical(record.topic)
            home = home_of(record.topic, record.key.encode(), cluster.partitions[topic])
            placed[topic, home].append(record)
        return {TopicPartition(*where): own for where, own in placed.items()}

    async def aclose(self) -> None:
        client, self._client = self._client, None
        if client:
            await _stop(client)

    @asynccontextmanager
    async def _working(self) -> AsyncIterator[AIOKafkaProducer]:
        with as_refusal():
            client = await self._started()
            try:
                async with asyncio.timeout(PATIENCE_S) as patience:
                    yield client
            except (KafkaError, TimeoutError) as error:
                # A bare KafkaError is how aiokafka says that its sender task has died.
                if (patience.expired() or type(error) is KafkaError) and client is self._client:
                    count_firing("producer", repr(error))
                    await self.aclose()
                raise

    async def _started(self) -> AIOKafkaProducer:
        async with self._is_starting:
            if self._client is None:
                # Not idempotent, because that mode retries for ever and a send must be able to
                # fail. Order holds all the same: aiokafka has one batch in flight per partition.
                client = AIOKafkaProducer(
                    **self._kafka.client_options(),
                    acks="all",
                    linger_ms=2,
                    max_batch_size=BATCH_BYTES,
                    max_request_size=MOST_EVENT_BYTES,
                )
                try:
                    await client.start()
                except BaseException:
                    await _stop(client)
                    raise
                self._client = client
            return self._client


def _batch_of(client: AIOKafkaProducer, records: Sequence[Record], offset: int = -1) -> Any:
    """As many of the first records as fit. An empty batch takes one of any size."""
    batch = client.create_batch()
    for number, (_, key, value, _) in enumerate(records):
        headers = [offset_header(offset + number)] if offset >= 0 else []
        if batch.append(key=key.encode(), value=value, timestamp=None, headers=headers) is None:
            break
    return batch


async def _submit(client: AIOKafkaProducer, batch: Any, where: TopicPartition) -> Any:
    """Gives a future of where the batch landed."""
    if where.partition not in await client.partitions_for(where.topic):
        await client.client.force_metadata_update()
        if where.partition not in await client.partitions_for(where.topic):
            raise UnavailableError("bus-unavailable", f"{where.topic} is still growing")
    return await client.send_batch(batch, where.topic, partition=where.partition)


async def _stop(client: AIOKafkaProducer) -> None:
    """A broken one can hang as it stops, or raise the error that broke it."""
    with suppress(TimeoutError, KafkaError):
        async with asyncio.timeout(REQUEST_TIMEOUT_MS / 1000):
            await client.stop()
            return
    await client.client.close()
