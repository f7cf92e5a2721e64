"""Where a service's consumer group stands in each partition."""

import asyncio
from collections.abc import Collection
from contextlib import AsyncExitStack, suppress
from typing import NamedTuple

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import CommitFailedError, UnknownMemberIdError

from wsdb_runtime.messaging.bus import consumer_group
from wsdb_runtime.messaging.kafka.connection import (
    REQUEST_TIMEOUT_MS,
    KafkaConnection,
    as_refusal,
    started_consumer,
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


async def inherit_offsets(
    kafka: KafkaConnection, group: str, former: str, partitions: Collection[TopicPartition]
) -> None:
    """Commits, for a group that has yet to start, the offsets at which another one stopped."""
    with as_refusal():
        async with asyncio.timeout(2 * REQUEST_TIMEOUT_MS / 1000), AsyncExitStack() as stack:
            heir, other = [await _probe(stack, kafka, each) for each in (group, former)]
            own = await heir._coordinator.fetch_committed_offsets(list(partitions))
            commits = await other._coordinator.fetch_committed_offsets(list(partitions))
            if inherited := {p: each for p, each in commits.items() if p not in own}:
                heir.assign(list(inherited))
                # Kafka refuses once the group has a member, which has then done this already.
                with suppress(CommitFailedError, UnknownMemberIdError):
                    await heir.commit(inherited)


async def _probe(stack: AsyncExitStack, kafka: KafkaConnection, group: str) -> AIOKafkaConsumer:
    probe = await started_consumer(kafka, group_id=group)
    stack.push_async_callback(stop_consumer, probe)
    return probe
