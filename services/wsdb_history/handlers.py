"""The history's consumers."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import sqlalchemy as sa

from wsdb_directory.directory import Directory
from wsdb_history.fleet.airtime import AirtimeOverruns
from wsdb_history.fleet.refusals import Refusals
from wsdb_history.fleet.registrations import on_devices
from wsdb_history.grant_handlers import GrantHandlers
from wsdb_history.grants.losses import record_losses
from wsdb_history.grants.protected_sites import record_claims, record_holders
from wsdb_history.grants.uses import record_uses
from wsdb_history.interference.steps import on_order_changes
from wsdb_runtime.clock import Clock
from wsdb_runtime.messaging import topics
from wsdb_runtime.messaging.bus import Consumer, in_thread
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.kafka.partitions import partition_of
from wsdb_runtime.messaging.topics import M, Topic
from wsdb_runtime.storage.store import Store


def history_consumers(
    store: Store, directory: Directory, grants: GrantHandlers, clock: Clock
) -> list[Consumer[Any]]:
    def consumer(
        topic: Topic[M], record: Callable[[sa.Connection, Sequence[Event[M]]], None]
    ) -> Consumer[M]:
        def handle(events: Sequence[Event[M]]) -> None:
            with store.write(_partitions_of(topic, events)) as connection:
                record(connection, events)

        return Consumer(topic, in_thread(handle))

    return [
        Consumer(topics.GRANT_LOG, grants.on_grant_logs),
        Consumer(topics.PROTECTION, grants.on_protection_changes),
        Consumer(topics.VERSIONS, grants.on_versions),
        Consumer(topics.CERTIFIED, in_thread(grants.on_certified)),
        Consumer(topics.BUDGETS, AirtimeOverruns(store, clock).on_budgets),
        consumer(topics.REFUSALS, Refusals(clock).record),
        consumer(topics.USAGE, record_uses),
        consumer(topics.CHANGED_GRANTS, record_losses),
        consumer(topics.CLAIMS, record_claims),
        consumer(topics.BOOKING_HOLDERS, record_holders),
        *registry_consumers(store, directory),
    ]


def registry_consumers(store: Store, directory: Directory) -> list[Consumer[Any]]:
    """Returns the consumers of what a caller has just told the registry, and expects to see."""
    return [
        Consumer(topics.DEVICES, in_thread(partial(on_devices, store, directory))),
        Consumer(topics.ORDER_CHANGES, in_thread(partial(on_order_changes, store, directory))),
    ]


def _partitions_of(topic: Topic[M], events: Iterable[Event[M]]) -> set[str]:
    return {f"{topic.name}/{partition_of(e.key.encode(), topic.partitions)}" for e in events}
