"""The events that become messages, and those that name the stations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from wsdb_events.v1.airtime_pb2 import Transmitter, Violation
from wsdb_events.v1.history_pb2 import InterferenceUpdate, StationDigest
from wsdb_events.v1.plans_pb2 import NoticeDue
from wsdb_events.v1.protection_pb2 import ProtectionChange, WaitingChange
from wsdb_events.v1.registry_pb2 import AccountState
from wsdb_events.v1.spectrum_pb2 import ChangedGrant
from wsdb_notification import claims, notices, stations
from wsdb_notification.device_news import DeviceNews
from wsdb_notification.digests import send_digest
from wsdb_notification.interference import tell_of_update
from wsdb_notification.messages import Message, changed_grant_message, violation_message
from wsdb_notification.station_changes import tell_of_changes
from wsdb_notification.suspensions import apply_account_state
from wsdb_notification.waiting_changes import tell_of_waiting_change
from wsdb_runtime.clock import Clock
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.topics import device_key
from wsdb_runtime.storage.store import Store


@dataclass(frozen=True)
class NotificationHandlers:
    store: Store
    clock: Clock

    def on_protection_changes(self, events: Sequence[Event[ProtectionChange]]) -> None:
        with self.store.write() as connection:
            for is_version, run in groupby(events, lambda each: each.message.HasField("version")):
                if is_version:
                    number = max(each.message.version.number for each in run)
                    claims.match_those_due(connection, now := self.clock())
                    tell_of_changes(connection, number, now)
                    claims.mark_all(connection, is_due=False)
                elif stations.record_changes(connection, (each.message for each in run)):
                    claims.mark_all(connection, is_due=True)

    def on_notices_due(self, events: Sequence[Event[NoticeDue]]) -> None:
        with self.store.write() as connection:
            for event in events:
                with event.in_trace():
                    notices.take_on(connection, event.message, self.clock())

    def on_account_states(self, events: Sequence[Event[AccountState]]) -> None:
        with self.store.write() as connection:
            for event in events:
                with event.in_trace():
                    apply_account_state(connection, event.message, self.clock())

    def on_interference(self, events: Sequence[Event[InterferenceUpdate]]) -> None:
        with self.store.write() as connection:
            for event in events:
                with event.in_trace():
                    tell_of_update(connection, event.message, self.clock())

    def on_waiting_changes(self, events: Sequence[Event[WaitingChange]]) -> None:
        with self.store.write() as connection:
            for event in events:
                with event.in_trace():
                    tell_of_waiting_change(connection, event.message, self.clock())

    def on_digests(self, events: Sequence[Event[StationDigest]]) -> None:
        with self.store.write() as connection:
            for event in events:
                send_digest(connection, event.message, self.clock())

    def on_changed_grants(self, events: Sequence[Event[ChangedGrant]]) -> None:
        self._tell_operators(
            (each, each.message, changed_grant_message(each.message)) for each in events
        )

    def on_violations(self, events: Sequence[Event[Violation]]) -> None:
        self._tell_operators(
            (each, each.message.transmitter, violation_message(each.message)) for each in events
        )

    def _tell_operators(
        self, items: Iterable[tuple[Event[Any], ChangedGrant | Transmitter, Message]]
    ) -> None:
        with self.store.write() as connection:
            news = DeviceNews(connection, self.clock)
            for cause, device, message in items:
                with cause.in_trace():
                    news.tell(device.account, device_key(device.fcc_id, device.serial), message)
