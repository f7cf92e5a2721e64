"""What services need of a bus. Delivery is at least once, and in order for each key."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Mapping, Sequence
from contextlib import aclosing
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Protocol, runtime_checkable

from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.dead_letter_limit import DeadLetterLimit
from wsdb_runtime.messaging.events import Event, Record
from wsdb_runtime.messaging.topics import M, Topic
from wsdb_runtime.storage.store import Store

BATCH_RECORDS = 500
POLL_INTERVAL_S = 0.1
RETRY_INTERVAL_S = 0.5
FORMER_CONSUMERS = {"history": "registry"}
"""Where a service has no place in a topic yet, it goes on from that of the one it came out of."""


class TopicRefusedError(UnavailableError):
    """The bus is up, and will refuse the same request until an operator changes something."""


class Batch(NamedTuple):
    records: Sequence[Record]
    current_as_of: float | None
    """Once all that existed at some moment has been read, that moment by `time.monotonic`."""


class Reader(Protocol):
    """Reads whole topics from their start, and keeps no place between runs."""

    async def read(self) -> Batch:
        """Raises UnavailableError while the bus cannot be reached."""

    async def aclose(self) -> None: ...


@runtime_checkable
class RelayedReader(Protocol):
    """A reader of a bus that can itself be behind the owners' outboxes."""

    complete_as_of: Mapping[str, float | None]
    """By owner, the moment by `time.monotonic` up to which all its commits have been read."""


class Table(Protocol):
    """A consumer's memory for each key, backed by a compacted topic keyed like its input."""

    topic: Topic[Any]

    async def get(self, keys: Collection[str]) -> dict[str, Record]: ...

    async def put(self, records: Sequence[Record]) -> None: ...


@dataclass(frozen=True)
class Consumer(Generic[M]):
    """Each event goes to one of a service's replicas.

    `handle` must be idempotent. If it raises UnavailableError it is called again; if it raises
    anything else, the event at fault becomes a dead letter. Past `limit`, the consumer halts at it.
    """

    topic: Topic[M]
    handle: Callable[[Sequence[Event[M]]], Awaitable[None]]
    table: Table | None = None
    limit: DeadLetterLimit = field(default_factory=DeadLetterLimit, compare=False)


class Bus(Protocol):
    def reader(self, topics: Sequence[Topic[Any]]) -> Reader: ...

    def table(self, topic: Topic[Any]) -> Table: ...

    async def send(self, records: Sequence[Record]) -> None:
        """Returns once the records are durable, or raises UnavailableError."""

    async def consume(self, service: str, consumers: Sequence[Consumer[Any]]) -> None:
        """Until cancelled, from where the service last stopped."""

    async def relay(self, store: Store) -> None:
        """Keeps a store's outbox flowing, and trimmed, until cancelled."""

    async def wait_until_relayed(self, store: Store) -> None:
        """Briefly, so that a caller's next request finds what it has just written."""

    async def aclose(self) -> None: ...


def consumer_group(service: str) -> str:
    """Gives the name under which a service's consumers keep their places.

    Planning's are availability's, which ran them in earlier releases, so an upgrade goes on from
    where they were.
    """
    return "availability" if service == "planning" else service


def in_thread(handle: Callable[[Sequence[Event[M]]], None]) -> Callable[..., Awaitable[None]]:
    """For a handler that uses a store."""
    return lambda events: asyncio.to_thread(handle, events)


async def read_to_end(bus: Bus, topic: Topic[Any]) -> AsyncIterator[Record]:
    async with aclosing(bus.reader([topic])) as reader:
        async for record in read_on(reader):
            yield record


async def read_on(reader: Reader) -> AsyncIterator[Record]:
    """Until it has caught up."""
    while True:
        batch = await reader.read()
        async for record in paced(batch.records):
            yield record
        if batch.current_as_of is not None:
            return
