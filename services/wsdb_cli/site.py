"""One installation: its settings, stores and terrain."""

from functools import cached_property
from pathlib import Path

import wsdb_ingestion.tables
import wsdb_registry.tables
from wsdb_geo.terrain import Terrain
from wsdb_geo.tiles import TerrainError
from wsdb_rules.ruleset import RuleSet, rule_set
from wsdb_runtime.errors import InvalidInputError
from wsdb_runtime.local_bus import BUS_STORE
from wsdb_runtime.schema import migrate
from wsdb_runtime.settings import Settings
from wsdb_runtime.store import Store

MIGRATIONS: dict[str, tuple[Path, ...]] = {
    "registry": (wsdb_registry.tables.MIGRATIONS,),
    "ingestion": (wsdb_ingestion.tables.MIGRATIONS,),
    BUS_STORE: (),
}


class Site:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.rules: RuleSet = rule_set(settings.rules)
        # The demo has a folder of its own, so that it can never meet real data.
        self.folder = settings.data_dir / "demo" if settings.demo else settings.data_dir
        self.terrain_folder = self.folder / "terrain" if settings.demo else settings.terrain
        self._stores: dict[str, Store] = {}

    def store(self, service: str) -> Store:
        if service not in self._stores:
            store = Store.on_sqlite(service, self.folder)
            migrate(store, *MIGRATIONS[service])
            self._stores[service] = store
        return self._stores[service]

    @cached_property
    def terrain(self) -> Terrain:
        try:
            return Terrain.from_folder(self.terrain_folder) if self.terrain_folder else Terrain()
        except TerrainError as error:
            raise InvalidInputError("no-terrain", str(error)) from error

    def close(self) -> None:
        for store in self._stores.values():
            store.close()
