"""The events that become messages."""

from collections.abc import Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from wsdb_events.v1.airtime_pb2 import Transmitter, Violation
from wsdb_events.v1.plans_pb2 import NoticeDue
from wsdb_events.v1.spectrum_pb2 import ChangedGrant
from wsdb_notification import notices, post, tables
from wsdb_notification.messages import Message, changed_grant_message, violation_message
from wsdb_runtime.clock import Clock
from wsdb_runtime.events import Event
from wsdb_runtime.store import Store
from wsdb_runtime.topics import device_key


@dataclass(frozen=True)
class Handlers:
    store: Store
    clock: Clock

    def on_notices_due(self, events: Sequence[Event[NoticeDue]]) -> None:
        with self.store.write() as connection:
            for event in events:
                notices.take_on(connection, event.message, self.clock())

    def on_changed_grants(self, events: Sequence[Event[ChangedGrant]]) -> None:
        self._tell_operators([(e.message, changed_grant_message(e.message)) for e in events])

    def on_violations(self, events: Sequence[Event[Violation]]) -> None:
        self._tell_operators(
            [(e.message.transmitter, violation_message(e.message)) for e in events]
        )

    def _tell_operators(self, news: Sequence[tuple[ChangedGrant | Transmitter, Message]]) -> None:
        subscriptions, now = tables.subscriptions, self.clock()
        with self.store.write() as connection:
            for device, message in news:
                query = sa.select(subscriptions).filter_by(account=device.account, callsign=None)
                key = device_key(device.fcc_id, device.serial)
                query = query.where(
                    subscriptions.c.device.is_(None) | (subscriptions.c.device == key)
                )
                if subscribers := connection.execute(query).all():
                    post.keep(connection, message, now)
                    post.to_subscribers(connection, message.id, subscribers, now)
