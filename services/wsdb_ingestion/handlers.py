"""What ingestion does with other services' events."""

from collections.abc import Sequence
from dataclasses import dataclass

from wsdb_events.v1.protection_pb2 import Setup
from wsdb_events.v1.registry_pb2 import AccountState, FixedDevice
from wsdb_events.v1.spectrum_pb2 import ChangedGrant
from wsdb_ingestion.registrations.cut_offs import cut_offs_in, record_cut_offs
from wsdb_ingestion.registrations.device_sites import record_device_sites
from wsdb_ingestion.registrations.suspensions import apply_account_state
from wsdb_ingestion.setups import note_setup
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.clock import Clock
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.storage.store import Store


@dataclass(frozen=True)
class Handlers:
    store: Store
    rules: RuleSet
    clock: Clock

    def on_account_states(self, events: Sequence[Event[AccountState]]) -> None:
        for event in events:
            with event.in_trace(), self.store.write() as connection:
                apply_account_state(connection, self.rules, event.message, self.clock())

    def on_devices(self, events: Sequence[Event[FixedDevice]]) -> None:
        with self.store.write() as connection:
            record_device_sites(connection, (event.message for event in events))

    def on_changed_grants(self, events: Sequence[Event[ChangedGrant]]) -> None:
        if found := cut_offs_in(events):
            with self.store.write() as connection:
                record_cut_offs(connection, found)

    def on_setups(self, events: Sequence[Event[Setup]]) -> None:
        with self.store.write() as connection:
            for event in events:
                note_setup(connection, event.message, event.time, is_served=True)
