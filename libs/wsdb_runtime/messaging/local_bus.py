"""The bus of `wsdb serve`: readers look straight into the outboxes."""

import asyncio
import time
from collections.abc import AsyncGenerator, Callable, Collection, Sequence
from contextlib import aclosing, suppress
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import (
    BATCH_RECORDS,
    FORMER_CONSUMERS,
    POLL_INTERVAL_S,
    RETRY_INTERVAL_S,
    Batch,
    Consumer,
    Reader,
    Table,
    consumer_group,
)
from wsdb_runtime.messaging.delivery import deliver
from wsdb_runtime.messaging.events import Record
from wsdb_runtime.messaging.topics import GRANT_LOG, Topic
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.outbox_tail import OutboxTail
from wsdb_runtime.storage.store import Store
from wsdb_runtime.storage.trusted_time import trusted_time

BUS_STORE = "bus"  # holds consumers' places, and the events that come from no service's outbox
GRANT_LOGS_IN_A_READ = 30  # about a megabyte, since a read holds up the event loop
# Grants cost far less to store in large batches, and the log is safe on disk meanwhile.
BUSY_LOG_BYTES, BUSY_LOG_WAIT_S = 20_000, 1.0


class LocalBus:
    def __init__(self, store_of: Callable[[str], Store]) -> None:
        self._store_of = store_of
        self._own = store_of(BUS_STORE)

    def reader(self, topics: Sequence[Topic[Any]]) -> Reader:
        return self._reader(topics)

    def table(self, topic: Topic[Any]) -> Table:
        return _OutboxTable(self, self._own, topic)

    async def send(self, records: Sequence[Record]) -> None:
        def append() -> None:
            with self._own.write() as connection:
                outbox.append(connection, records)

        await asyncio.to_thread(append)

    async def consume(self, service: str, consumers: Sequence[Consumer[Any]]) -> None:
        async with asyncio.TaskGroup() as tasks:
            for consumer in consumers:
                tasks.create_task(self._consume(service, consumer))

    async def consume_waiting(self, service: str, consumer: Consumer[Any]) -> None:
        """Handles the events that wait now, and returns. A server may be handling them too."""
        async with aclosing(self._batches(service, consumer)) as batches:
            async for batch in batches:
                if batch.current_as_of is not None:
                    return

    async def relay(self, store: Store) -> None:
        def expire() -> None:
            with suppress(UnavailableError):  # next time will do
                with store.read() as connection:
                    now = trusted_time(connection, system_clock())
                for each in (store, self._own):
                    with each.write() as connection:
                        outbox.expire(connection, now)

        while True:
            await asyncio.sleep(outbox.EXPIRY_INTERVAL_S)
            await asyncio.to_thread(expire)

    async def wait_until_relayed(self, store: Store) -> None:
        """What is in an outbox is on this bus already."""

    async def outbox_depth(self, store: Store) -> int:
        return 0

    async def lags(self, service: str, topics: Sequence[Topic[Any]]) -> dict[str, int]:
        def lag(topic: Topic[Any], store: Store) -> int:
            with self._own.read() as connection:
                place = _place_of(connection, service, topic, store.service)
            with store.read() as connection:
                return outbox.count_after(connection, place, topic.name)

        def measure() -> dict[str, int]:
            return {t.name: sum(lag(t, store) for store in self._sources([t])) for t in topics}

        return await asyncio.to_thread(measure)

    async def aclose(self) -> None:
        """The stores are not ours to close."""

    def _reader(self, topics: Sequence[Topic[Any]]) -> "_OutboxReader":
        return _OutboxReader(self._sources(topics), [topic.name for topic in topics])

    def _sources(self, topics: Sequence[Topic[Any]]) -> list[Store]:
        owners = sorted({topic.owner for topic in topics if topic.owner})
        return [self._own, *map(self._store_of, owners)]

    async def _consume(self, service: str, consumer: Consumer[Any]) -> None:
        while True:
            try:
                async for records, current_as_of in self._batches(service, consumer):
                    if current_as_of is not None:
                        is_busy = consumer.topic is GRANT_LOG and _size(records) > BUSY_LOG_BYTES
                        await asyncio.sleep(BUSY_LOG_WAIT_S if is_busy else POLL_INTERVAL_S)
            except UnavailableError:
                await asyncio.sleep(RETRY_INTERVAL_S)

    async def _batches(self, service: str, consumer: Consumer[Any]) -> AsyncGenerator[Batch]:
        """Yields each batch once it is handled, from where the service last stopped."""
        reader, prefix = self._reader([consumer.topic]), _cursor_prefix(service, consumer.topic)

        def resume() -> None:
            with self._own.read() as connection:
                reader.positions = {
                    s: _place_of(connection, service, consumer.topic, s) for s in reader.positions
                }

        def remember() -> None:
            with self._own.write() as connection:
                for source, sequence in reader.positions.items():
                    outbox.move_cursor(connection, prefix + source, sequence)
                if consumer.topic is GRANT_LOG:  # it is large, and its one consumer has stored it
                    outbox.remove_up_to(connection, GRANT_LOG.name, reader.positions[BUS_STORE])

        await asyncio.to_thread(resume)
        while True:
            if (batch := await reader.read()).records:
                await deliver(self, service, consumer, batch.records)
                await asyncio.to_thread(remember)
            yield batch


def _place_of(connection: sa.Connection, service: str, topic: Topic[Any], source: str) -> int:
    """Returns the sequence number of the last event in a store that a service has handled."""
    names = (
        _cursor_prefix(e, topic) + source for e in (service, FORMER_CONSUMERS.get(service)) if e
    )
    return next(filter(None, (outbox.cursor(connection, name) for name in names)), 0)


def _size(records: Sequence[Record]) -> int:
    return sum(len(each.value) for each in records)


def _cursor_prefix(service: str, topic: Topic[Any]) -> str:
    return f"{consumer_group(service)}/{topic.name}/"


@dataclass
class _OutboxTable:
    bus: LocalBus
    store: Store
    topic: Topic[Any]

    async def get(self, keys: Collection[str]) -> dict[str, Record]:
        def read() -> dict[str, Record]:
            with self.store.read() as connection:
                return outbox.latest(connection, self.topic.name, keys)

        return await asyncio.to_thread(read)

    async def put(self, records: Sequence[Record]) -> None:
        await self.bus.send(records)


class _OutboxReader:
    def __init__(self, stores: Sequence[Store], topics: Sequence[str]) -> None:
        self._most_rows = GRANT_LOGS_IN_A_READ if GRANT_LOG.name in topics else BATCH_RECORDS
        self._tails = {each.service: OutboxTail(each, topics, self._most_rows) for each in stores}
        self.positions = dict.fromkeys(self._tails, 0)

    async def read(self) -> Batch:
        started = time.monotonic()
        records: list[Record] = []
        positions, is_drained = dict(self.positions), True
        for source, tail in self._tails.items():
            if tail.has_gone_back(positions[source]):
                positions[source] = 0
            if rows := await tail.after(positions[source]):
                records += (record for _, record in rows)
                positions[source] = rows[-1][0]
                is_drained &= len(rows) < self._most_rows
        self.positions = positions  # only now, so that a failed read skips nothing
        return Batch(records, started if is_drained else None)

    async def aclose(self) -> None:
        """It holds nothing open between reads."""
