"""Reads some topics from an outbox, many times a second."""

import asyncio
import time
from collections.abc import Sequence

from wsdb_runtime.messaging.events import Record
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import Store

Rows = list[tuple[int, Record]]

LOOK_INTERVAL_S = 1
_LAST_USED = "SELECT seq FROM sqlite_sequence WHERE name = 'outbox'"
_ONE_TOPIC = (
    "SELECT sequence, topic, key, CAST(value AS BLOB) FROM outbox"
    " WHERE topic = ?{} AND sequence > ?1"
)


class OutboxTail:
    def __init__(self, store: Store, topics: Sequence[str], limit: int) -> None:
        self._store, self._topics, self._limit = store, topics, limit
        self._next_look_at = 0.0
        # SQLite merges these from its index. Given one list of topics, it scans or sorts.
        selects = (_ONE_TOPIC.format(number + 3) for number in range(len(topics)))
        self._sql = " UNION ALL ".join(selects) + " ORDER BY 1 LIMIT ?2"

    async def after(self, sequence: int) -> Rows:
        if not self._store.is_sqlite:
            return await asyncio.to_thread(self._read, sequence)
        # No writer can block this. In a thread it would fight requests for the GIL at every row.
        await asyncio.sleep(0)
        rows = self._store.glance(self._sql, (sequence, self._limit, *self._topics))
        return [(n, Record(topic, key, value, self._position(n))) for n, topic, key, value in rows]

    def has_gone_back(self, sequence: int) -> bool:
        """Says whether the store is now an older copy, which will use this number again."""
        if not self._store.is_sqlite or time.monotonic() < self._next_look_at:
            return False
        self._next_look_at = time.monotonic() + LOOK_INTERVAL_S
        return all(last < sequence for (last,) in self._store.glance(_LAST_USED, ()))

    def _read(self, sequence: int) -> Rows:
        with self._store.read() as connection:
            rows = outbox.read_after(connection, sequence, self._topics, self._limit)
        return [(n, row._replace(position=self._position(n))) for n, row in rows]

    def _position(self, sequence: int) -> str:
        return f"{self._store.service}:{sequence}"
