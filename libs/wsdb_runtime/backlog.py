"""How far behind a service is: what waits in its outbox, and what it has yet to consume."""

from dataclasses import dataclass

from wsdb_runtime.bus import Bus
from wsdb_runtime.metrics import CONSUMER_LAG, OUTBOX_DEPTH
from wsdb_runtime.service import Service

MEASURING_INTERVAL_S = 15


@dataclass(frozen=True)
class Backlog:
    outbox_depth: int | None
    """None for a service with no store."""
    consumer_lag: dict[str, int]
    """In events, by topic."""


async def measure_backlog(service: Service, bus: Bus) -> Backlog:
    """The outbox comes first, because it is what grows while Kafka is away."""
    depth = await bus.outbox_depth(service.store) if service.store else None
    if depth is not None:
        OUTBOX_DEPTH.labels(service.name).set(depth)
    topics = [consumer.topic for consumer in service.consumers]
    lags = await bus.lags(service.name, topics) if topics else {}
    for topic, lag in lags.items():
        CONSUMER_LAG.labels(service.name, topic).set(lag)
    return Backlog(depth, lags)
