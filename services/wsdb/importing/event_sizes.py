"""Refuses what an import could store, but Kafka would not carry to the other services."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing
from typing import Any

from wsdb import reporting
from wsdb_runtime.errors import InvalidInputError, UnavailableError
from wsdb_runtime.messaging.kafka.topic_settings import LEAST_MESSAGE_BYTES
from wsdb_runtime.messaging.topics import DEAD_LETTERS, Topic
from wsdb_runtime.settings import Settings

WRAPPING_BYTES = 10_000  # for the key, the envelope, and a dead letter around both


def check_fits(settings: Settings, topic: Topic[Any], what: str, size: int, remedy: str) -> None:
    """Asks Kafka only about a message so large that some topics in good order would refuse it."""
    if not settings.kafka_brokers or (needed := size + WRAPPING_BYTES) <= LEAST_MESSAGE_BYTES:
        return
    try:
        with ThreadPoolExecutor(1) as thread:  # the caller may have a loop running
            limits = thread.submit(asyncio.run, _limits(settings)).result()
    except UnavailableError as error:  # an import needs no Kafka, since the outbox waits for it
        reporting.reporter.warn(f"{what} may be too large for Kafka, which cannot say: {error}")
        return
    for name in (settings.kafka_prefix + each.name for each in (topic, DEAD_LETTERS)):
        if needed > limits.get(name, needed):
            raise InvalidInputError(
                "too-large",
                f"{what} needs an event of {needed:,} bytes, and Kafka's topic {name} takes"
                f" {limits[name]:,}. Raise its max.message.bytes, or {remedy}.",
            )


async def _limits(settings: Settings) -> dict[str, int]:
    from wsdb_runtime.messaging.kafka.connection import KafkaConnection  # slow to import

    async with aclosing(KafkaConnection(settings)) as kafka:
        return (await kafka.cluster()).most_bytes
