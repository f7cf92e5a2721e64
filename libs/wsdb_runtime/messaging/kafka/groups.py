"""Where a service's consumer group stands in each partition."""

import asyncio
from collections.abc import Collection
from typing import NamedTuple

from aiokafka import AIOKafkaConsumer, TopicPartition

from wsdb_runtime.messaging.bus import consumer_group
from wsdb_runtime.messaging.kafka.connection import (
    REQUEST_TIMEOUT_MS,
    KafkaConnection,
    as_refusal,
    stop_consumer,
)


class Standing(NamedTuple):
    partition: TopicPartition
    offset: int
    lag: int


def group_of(kafka: KafkaConnection, service: str) -> str:
    return kafka.physical(f"wsdb-{consumer_group(service)}")


async def standings(
    kafka: KafkaConnection, group: str, partitions: Collection[TopicPartition]
) -> list[Standing]:
    """Asked over a new connection, since the worker's may be what is stuck."""
    probe = AIOKafkaConsumer(**kafka.client_options(), group_id=group, enable_auto_commit=False)
    try:
        with as_refusal():
            async with asyncio.timeout(REQUEST_TIMEOUT_MS / 1000):
                await probe.start()
                starts = await probe.beginning_offsets(list(partitions))
                # The public `committed` takes a request for each partition.
                commits = await probe._coordinator.fetch_committed_offsets(list(partitions))
                offsets = starts | {p: max(starts[p], each.offset) for p, each in commits.items()}
                ends = await probe.end_offsets(list(partitions))
    finally:
        await stop_consumer(probe)
    return [Standing(each, offset, max(0, ends[each] - offset)) for each, offset in offsets.items()]
