"""What is said about each kind of protected entity."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from wsdb_events.v1.protection_pb2 import ProtectedEntity
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_ingestion.forms.fields import RegistrationForm
from wsdb_ingestion.layouts.columns import Layout
from wsdb_ingestion.records import KindName, SourceRecord
from wsdb_rules.ruleset import RuleSet

EntityBuilder = Callable[[RuleSet, Terrain, SourceRecord], ProtectedEntity]


class ExportFile(NamedTuple):
    file_name: str
    columns: tuple[str, ...]


@dataclass(frozen=True)
class EntityKind:
    name: KindName
    """Stored with each entity, and part of an imported one's id, so it never changes."""
    layout: Layout | None = None
    """Its CSV file, which `wsdb fetch` downloads, `wsdb import` reads and the export writes."""
    from_record: EntityBuilder | None = None
    """Turns an imported record into an entity with zones. Any kind that is imported needs it."""
    form: type[RegistrationForm] | None = None
    """What its users fill in to register one. The form names its route and makes its zones."""
    has_keyhole: bool = False
    """Its zones point toward a transmitter, and are drawn again whenever the stations change."""
    export_only: ExportFile | None = None
    """Its file in the export, where that says too little to be imported again."""

    @property
    def export_file(self) -> ExportFile | None:
        if self.layout:
            return ExportFile(self.layout.file_name, tuple(self.layout.columns))
        return self.export_only

    def entity_of(self, rules: RuleSet, terrain: Terrain, record: SourceRecord) -> ProtectedEntity:
        if self.from_record is None:
            raise TypeError(f"the kind {self.name} is imported, so it must declare `from_record`")
        return self.from_record(rules, terrain, record)
