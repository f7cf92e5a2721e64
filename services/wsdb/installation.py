"""One installation: its settings, stores and terrain."""

from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import sqlalchemy as sa

import wsdb_history.tables as history
import wsdb_ingestion.tables as ingestion
import wsdb_notification.tables as notification
import wsdb_registry.tables as registry
from wsdb.history_move import DROPPING_REVISION, move_history
from wsdb.terrain_loading import load_terrain
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import ConflictError
from wsdb_runtime.messaging.bus import Bus
from wsdb_runtime.messaging.local_bus import BUS_STORE, LocalBus
from wsdb_runtime.rule_sets import named_rules
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.schema import Handover, migrate
from wsdb_runtime.storage.store import Store


class Schema(NamedTuple):
    """The tables and migrations that one service's store has, beside its outbox."""

    tables: list[sa.Table]
    migrations: list[Path]


SCHEMAS = {
    "registry": Schema(registry.metadata.sorted_tables, [registry.MIGRATIONS]),
    "history": Schema(history.metadata.sorted_tables, [history.MIGRATIONS]),
    "ingestion": Schema(ingestion.metadata.sorted_tables, [ingestion.MIGRATIONS]),
    "notification": Schema(notification.metadata.sorted_tables, [notification.MIGRATIONS]),
    "dutycycle": Schema([], []),
    BUS_STORE: Schema([], []),
}
UNFINISHED_RESTORE = "restore/unfinished"
"""The cursor that marks each store from the start of a restore to its end."""


def is_half_restored(store: Store) -> bool:
    with store.read() as connection:
        return bool(outbox.cursor(connection, UNFINISHED_RESTORE))


class Installation:
    def __init__(self, settings: Settings, is_restoring: bool = False) -> None:
        self.settings, self.folder = settings, settings.folder
        self.rules: RuleSet = named_rules(settings.rules)
        self._is_restoring = is_restoring
        self._stores: dict[str, Store] = {}

    def store(self, service: str) -> Store:
        if service not in self._stores:
            if service == "history":
                self.store("registry")  # an earlier release kept the history there
            store = self._migrated(service)
            if not self._is_restoring and is_half_restored(store):
                store.close()
                raise ConflictError(
                    "unfinished-restore",
                    "a restore into this installation has not finished. Run `wsdb restore` again.",
                )
            if service == "ingestion":
                self._finish_upgrade(store)
            self._stores[service] = store
        return self._stores[service]

    def _migrated(self, service: str) -> Store:
        if url := self.settings.database_url:
            store = Store.on_postgres(service, url.get_secret_value())
        else:
            store = Store.on_sqlite(service, self.folder)
        handover = (
            Handover(DROPPING_REVISION, self._move_history) if service == "registry" else None
        )
        migrate(store, *SCHEMAS[service].migrations, handover=handover)
        return store

    def _move_history(self, registry: sa.Connection) -> None:
        move_history(registry, self.store(BUS_STORE), self._migrated("history"))

    def _finish_upgrade(self, store: Store) -> None:
        with store.read() as connection:
            is_due = connection.execute(sa.select(ingestion.upgrades_due)).first()
        if is_due:
            from wsdb_ingestion.upgrades import finish_upgrade  # slow to import

            finish_upgrade(store, self.rules, system_clock())

    def new_bus(self) -> Bus:
        if not self.settings.kafka_brokers:
            return LocalBus(self.store)
        from wsdb_runtime.messaging.kafka.bus import KafkaBus

        return KafkaBus(self.settings)

    @property
    def terrain_folder(self) -> Path:
        """The folder named by WSDB_TERRAIN, or the one that `wsdb fetch` or the demo fills."""
        return (None if self.settings.demo else self.settings.terrain) or self.folder / "terrain"

    @property
    def prepared_folder(self) -> Path:
        return self.settings.prepared_terrain or self.folder / "prepared-terrain"

    @cached_property
    def terrain(self) -> Terrain:
        """The terrain, with every tile prepared so that no answer waits for one to be unpacked."""
        folder, prepared_folder = self.terrain_folder, self.prepared_folder
        return load_terrain(folder, prepared_folder, may_be_empty=folder != self.settings.terrain)

    def close(self) -> None:
        for store in self._stores.values():
            store.close()
