"""The lists that imports bring to the registry."""

from datetime import datetime

import sqlalchemy as sa

from wsdb_events.v1.protection_pb2 import ImportedList
from wsdb_registry.certified.changes import commit_certified, plan_certified, plan_removal
from wsdb_registry.certified.fcc_list import CertifiedList
from wsdb_registry.devices.shared_devices import Fields, replace_shared_devices
from wsdb_runtime.clock import Clock
from wsdb_runtime.messaging.bus import Consumer
from wsdb_runtime.messaging.imported_lists import ListKind, list_consumer
from wsdb_runtime.storage.store import Store


def _certify(connection: sa.Connection, _: str, listing: CertifiedList, now: datetime) -> None:
    commit_certified(connection, plan_certified(connection, listing, is_fetched=False), now)


def _remove(connection: sa.Connection, _: str, fcc_ids: list[str], now: datetime) -> None:
    commit_certified(connection, plan_removal(connection, fcc_ids), now)


def _share(connection: sa.Connection, source: str, devices: list[Fields], _: datetime) -> None:
    replace_shared_devices(connection, source, devices)


CERTIFIED_LIST = ListKind("certified", "registry", CertifiedList, _certify)
CERTIFIED_REMOVALS = ListKind("certified-removals", "registry", list[str], _remove)
SHARED_DEVICES = ListKind("shared-devices", "registry", list[Fields], _share)


def imported_list_consumer(store: Store, clock: Clock) -> Consumer[ImportedList]:
    """Builds the consumer that stores the registry's lists."""
    return list_consumer(store, clock, CERTIFIED_LIST, CERTIFIED_REMOVALS, SHARED_DEVICES)
