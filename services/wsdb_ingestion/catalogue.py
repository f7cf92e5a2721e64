"""The entities in force, and the step from one data version to the next."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from wsdb_events.v1.protection_pb2 import DataVersion, ProtectedEntity, ProtectionChange
from wsdb_ingestion import tables
from wsdb_ingestion.records import Kind
from wsdb_runtime import outbox
from wsdb_runtime.checksum import combined, digest
from wsdb_runtime.errors import ConflictError
from wsdb_runtime.events import seal
from wsdb_runtime.store import upsert
from wsdb_runtime.topics import DATA_VERSION_KEY, PROTECTION, VERSIONS

Entities = dict[Kind, list[ProtectedEntity]]


@dataclass(frozen=True)
class Version:
    number: int
    imported_at: datetime
    is_demo: bool
    files: list[str]
    counts: dict[str, int]


@dataclass(frozen=True)
class Revision:
    """A data version that is ready to commit."""

    version: Version
    written: list[tuple[Kind, ProtectedEntity]]
    removed_ids: list[str]
    checksum: bytes


def versions(connection: sa.Connection, most: int) -> list[Version]:
    """Newest first."""
    query = sa.select(tables.versions).order_by(tables.versions.c.number.desc()).limit(most)
    return [Version(**row) for row in connection.execute(query).mappings()]


def latest_version(connection: sa.Connection) -> Version | None:
    return next(iter(versions(connection, 1)), None)


def load_entities(connection: sa.Connection) -> Entities:
    entities: Entities = defaultdict(list)
    for row in connection.execute(sa.select(tables.entities)):
        entities[Kind(row.kind)].append(ProtectedEntity.FromString(row.entity))
    for of_one_kind in entities.values():
        of_one_kind.sort(key=lambda entity: entity.id)  # here, because collations differ
    return entities


def digests(entities: Entities) -> dict[str, bytes]:
    return {
        entity.id: digest(ProtectionChange(entity=entity).SerializeToString(deterministic=True))
        for of_one_kind in entities.values()
        for entity in of_one_kind
    }


def revision(version: Version, before: dict[str, bytes], entities: Entities) -> Revision | None:
    """None if nothing would change."""
    after = digests(entities)
    if after == before:
        return None
    written = [
        (kind, entity)
        for kind, of_one_kind in entities.items()
        for entity in of_one_kind
        if before.get(entity.id) != after[entity.id]
    ]
    return Revision(version, written, sorted(before.keys() - after), combined(after.values()))


def commit(connection: sa.Connection, change: Revision) -> None:
    version, now = change.version, change.version.imported_at
    latest = latest_version(connection)
    if (latest.number if latest else 0) != version.number - 1:
        raise ConflictError("import-overtaken", "another import finished first; run this one again")

    connection.execute(tables.versions.insert().values(vars(version)))
    rows = [
        {"id": e.id, "kind": kind, "entity": e.SerializeToString()} for kind, e in change.written
    ]
    upsert(connection, tables.entities, rows)
    if change.removed_ids:
        removal = tables.entities.delete().where(tables.entities.c.id == sa.bindparam("old_id"))
        connection.execute(removal, [{"old_id": each} for each in change.removed_ids])

    closing = DataVersion(
        number=version.number, imported_at=now, checksum=change.checksum, is_demo=version.is_demo
    )
    changes = [(entity.id, ProtectionChange(entity=entity)) for _, entity in change.written]
    changes += [(each, ProtectionChange(removed_entity_id=each)) for each in change.removed_ids]
    changes.append((DATA_VERSION_KEY, ProtectionChange(version=closing)))
    records = [seal(PROTECTION, key, message, now) for key, message in changes]
    outbox.append(connection, [*records, seal(VERSIONS, DATA_VERSION_KEY, closing, now)])
