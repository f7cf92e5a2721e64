"""The events, other than grants, that the history is made from."""

from collections.abc import Callable, Sequence
from typing import Any

import sqlalchemy as sa

from wsdb_registry.history.losses import record_losses
from wsdb_registry.history.protected_sites import record_claims, record_holders
from wsdb_registry.history.uses import record_uses
from wsdb_runtime.messaging.bus import Consumer, in_thread
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.topics import BOOKING_HOLDERS, CHANGED_GRANTS, CLAIMS, USAGE, M, Topic
from wsdb_runtime.storage.store import Store


def history_consumers(store: Store) -> list[Consumer[Any]]:
    def consumer(
        topic: Topic[M], record: Callable[[sa.Connection, Sequence[Event[M]]], None]
    ) -> Consumer[M]:
        def handle(events: Sequence[Event[M]]) -> None:
            with store.write() as connection:
                record(connection, events)

        return Consumer(topic, in_thread(handle))

    return [
        consumer(USAGE, record_uses),
        consumer(CHANGED_GRANTS, record_losses),
        consumer(CLAIMS, record_claims),
        consumer(BOOKING_HOLDERS, record_holders),
    ]
