"""The bus of `wsdb serve`: readers look straight into the outboxes."""

import asyncio
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from wsdb_runtime import outbox
from wsdb_runtime.bus import BATCH_RECORDS, Batch, Reader
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.events import Record
from wsdb_runtime.store import Store
from wsdb_runtime.topics import Topic

BUS_STORE = "bus"  # holds the events that come from no service's outbox
EXPIRY_INTERVAL_S = 600


class LocalBus:
    def __init__(self, stores: Mapping[str, Store]) -> None:
        self._stores = stores

    def reader(self, topics: Sequence[Topic[Any]]) -> Reader:
        return _OutboxReader(self._sources(topics), [topic.name for topic in topics])

    async def send(self, records: Sequence[Record]) -> None:
        def append() -> None:
            with self._stores[BUS_STORE].write() as connection:
                outbox.append(connection, records)

        await asyncio.to_thread(append)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(EXPIRY_INTERVAL_S)
            await asyncio.to_thread(self._expire)

    def _expire(self) -> None:
        for store in self._stores.values():
            with suppress(UnavailableError), store.write() as connection:  # the next round will do
                outbox.expire(connection, system_clock())

    def _sources(self, topics: Sequence[Topic[Any]]) -> list[Store]:
        owners = {topic.owner for topic in topics if topic.owner}
        return [self._stores[name] for name in (BUS_STORE, *sorted(owners))]


class _OutboxReader:
    def __init__(self, stores: Sequence[Store], topics: Sequence[str]) -> None:
        self._stores = stores
        self._topics = topics
        self.positions = dict.fromkeys((store.service for store in stores), 0)

    async def read(self) -> Batch:
        return await asyncio.to_thread(self._read)

    async def close(self) -> None:
        pass

    def _read(self) -> Batch:
        started = time.monotonic()
        records: list[Record] = []
        positions, is_drained = dict(self.positions), True
        for store in self._stores:
            with store.read() as connection:
                after = positions[store.service]
                rows = outbox.read_after(connection, after, self._topics, BATCH_RECORDS)
            records += (row._replace(position=f"{store.service}:{number}") for number, row in rows)
            positions[store.service] = rows[-1][0] if rows else after
            is_drained &= len(rows) < BATCH_RECORDS
        self.positions = positions  # only now, so that a failed read skips nothing
        return Batch(records, started if is_drained else None)
