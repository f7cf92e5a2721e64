"""The events that become messages, and those that name the stations."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import sqlalchemy as sa

from wsdb_events.v1.airtime_pb2 import Transmitter, Violation
from wsdb_events.v1.plans_pb2 import NoticeDue
from wsdb_events.v1.protection_pb2 import ProtectionChange
from wsdb_events.v1.spectrum_pb2 import ChangedGrant
from wsdb_notification import claims, notices, post, stations, tables
from wsdb_notification.messages import Message, changed_grant_message, violation_message
from wsdb_runtime.clock import Clock
from wsdb_runtime.events import Event
from wsdb_runtime.store import Store
from wsdb_runtime.topics import device_key


@dataclass(frozen=True)
class Handlers:
    store: Store
    clock: Clock

    def on_protection_changes(self, events: Sequence[Event[ProtectionChange]]) -> None:
        with self.store.write() as connection:
            for is_version, run in groupby(events, lambda each: each.message.HasField("version")):
                if is_version:
                    claims.match_those_due(connection, self.clock())
                elif stations.record_changes(connection, (each.message for each in run)):
                    claims.mark_all_for_matching(connection)

    def on_notices_due(self, events: Sequence[Event[NoticeDue]]) -> None:
        with self.store.write() as connection:
            for event in events:
                with event.in_trace():
                    notices.take_on(connection, event.message, self.clock())

    def on_changed_grants(self, events: Sequence[Event[ChangedGrant]]) -> None:
        with self.store.write() as connection:
            for event in events:
                self._tell_operators(
                    connection, event, event.message, changed_grant_message(event.message)
                )

    def on_violations(self, events: Sequence[Event[Violation]]) -> None:
        with self.store.write() as connection:
            for event in events:
                self._tell_operators(
                    connection, event, event.message.transmitter, violation_message(event.message)
                )

    def _tell_operators(
        self,
        connection: sa.Connection,
        cause: Event[Any],
        device: ChangedGrant | Transmitter,
        message: Message,
    ) -> None:
        subscriptions, key = tables.subscriptions, device_key(device.fcc_id, device.serial)
        query = sa.select(subscriptions).filter_by(account=device.account, callsign=None)
        query = query.where(subscriptions.c.device.is_(None) | (subscriptions.c.device == key))
        if subscribers := connection.execute(query).all():
            with cause.in_trace():
                post.keep(connection, message, now := self.clock())
                post.to_subscribers(connection, message.id, subscribers, now)
