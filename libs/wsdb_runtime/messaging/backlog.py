"""How far behind a service is: what waits in its outbox, and what it has yet to consume."""

import asyncio
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from prometheus_client import Gauge

from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.topics import Topic
from wsdb_runtime.service import Service
from wsdb_runtime.storage.store import Store
from wsdb_runtime.telemetry.metrics import CONSUMER_LAG, OUTBOX_DEPTH

MEASURING_INTERVAL_S = 15
CONSUMERS_WAIT_S, CONSUMERS_CHECK_S = 1.5, 0.05


@runtime_checkable
class Measurable(Protocol):
    """A bus that can say how much waits."""

    async def outbox_depth(self, store: Store) -> int:
        """How many of its events are not on the bus yet."""

    async def lags(self, service: str, topics: Sequence[Topic[Any]]) -> dict[str, int]:
        """By topic, how many events a service's consumers have yet to handle."""


@dataclass(frozen=True)
class Backlog:
    outbox_depth: int | None
    """None for a service with no store."""
    consumer_lag: dict[str, int]
    """In events, by topic."""


async def measure_backlog(service: Service, bus: Measurable) -> Backlog:
    """The outbox comes first, because it is what grows while Kafka is away."""
    topics = [consumer.topic for consumer in service.consumers]
    depths = [OUTBOX_DEPTH.labels(service.name)] if service.store else []
    lag_gauges = {topic.name: CONSUMER_LAG.labels(service.name, topic.name) for topic in topics}
    with _unknown_on_failure(*depths, *lag_gauges.values()):
        depth = await bus.outbox_depth(service.store) if service.store else None
    for gauge in depths:
        gauge.set(depth or 0)
    with _unknown_on_failure(*lag_gauges.values()):
        lags = await bus.lags(service.name, topics) if topics else {}
    for topic, lag in lags.items():
        lag_gauges[topic].set(lag)
    return Backlog(depth, lags)


async def wait_until_consumed(bus: object, service: str, topics: Sequence[Topic[Any]]) -> None:
    """Waits briefly for a service to handle all that is in some topics, so that it can show it."""
    with suppress(TimeoutError, UnavailableError):
        async with asyncio.timeout(CONSUMERS_WAIT_S):
            while isinstance(bus, Measurable) and any((await bus.lags(service, topics)).values()):  # noqa: ASYNC110
                await asyncio.sleep(CONSUMERS_CHECK_S)


@contextmanager
def _unknown_on_failure(*gauges: Gauge) -> Iterator[None]:
    """A gauge that kept its last value would say that all is well."""
    try:
        yield
    except UnavailableError:
        for gauge in gauges:
            gauge.set(math.nan)
        raise
