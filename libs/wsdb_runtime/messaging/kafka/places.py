"""Keeps a copy of a consumer group's offsets in its service's store.

Kafka's own offsets stay where they are when the store is restored, and would skip the events whose
effects the store has lost. The copy goes back with the store, and the consumers go back to it.
"""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.restores import check_not_being_restored
from wsdb_runtime.storage.store import Store, upsert

Offsets = Mapping[Any, int]  # by aiokafka's or Faust's TopicPartition

_PREFIX = "consumed/"


class Places:
    def __init__(self, store: Store, topic_ids: Mapping[str, str]) -> None:
        self._store, self._topic_ids = store, topic_ids
        self._known: dict[str, int] = {}

    def resume(self, committed: Offsets) -> Offsets:
        """Returns where to go on from, given what Kafka has for the partitions that are ours."""
        with self._store.write() as connection:
            check_not_being_restored(connection)
            stored = _stored(connection)
            offsets = {p: min(n, stored.get(self._name(p), n)) for p, n in committed.items()}
            self._known = places = {self._name(p): offset for p, offset in offsets.items()}
            _save(connection, {name: n for name, n in places.items() if name not in stored})
        return offsets

    def advance(self, offsets: Offsets) -> bool:
        """Notes these offsets. Returns False, and notes nothing, if the store has gone back."""
        known, places = self._known, {self._name(p): offset for p, offset in offsets.items()}
        with self._store.write(parts=places) as connection:
            if _is_behind(stored := _stored(connection), dict(known)):
                return False
            _save(connection, {name: n for name, n in places.items() if n > stored.get(name, 0)})
        known |= places
        return True

    def has_gone_back(self) -> bool:
        known = dict(self._known)  # before the store is read, since both may be advancing
        with self._store.read() as connection:
            return _is_behind(_stored(connection), known)

    def _name(self, where: Any) -> str:
        return f"{_PREFIX}{where.topic}/{self._topic_ids[where.topic]}/{where.partition}"


def _stored(connection: sa.Connection) -> dict[str, int]:
    query = outbox.cursors.select().where(outbox.cursors.c.name.startswith(_PREFIX))
    return {row.name: row.sequence for row in connection.execute(query)}


def _is_behind(stored: Mapping[str, int], known: Mapping[str, int]) -> bool:
    return any(stored.get(name, 0) < offset for name, offset in known.items())


def _save(connection: sa.Connection, places: Mapping[str, int]) -> None:
    upsert(connection, outbox.cursors, [{"name": n, "sequence": at} for n, at in places.items()])
