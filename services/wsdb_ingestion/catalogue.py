"""The entities in force, their history, and the step from one data version to the next."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any, NamedTuple

import msgspec
import sqlalchemy as sa

from wsdb_events.v1.protection_pb2 import (
    ChangeFeed,
    DataVersion,
    ProtectedEntity,
    ProtectionChange,
    SharedEntity,
)
from wsdb_geo.earth import Position
from wsdb_ingestion.packed_rows import pack_rows, unpack_rows
from wsdb_ingestion.records import FCC_CONTOUR, TV_STATION, Fields, KindName
from wsdb_ingestion.site_grid import cell_of
from wsdb_ingestion.tables import entities, past_entities, versions
from wsdb_runtime.checksum import combined, digest
from wsdb_runtime.errors import ConflictError, NotFoundError
from wsdb_runtime.messaging.events import Record, seal
from wsdb_runtime.messaging.topics import DATA_VERSION_KEY, PROTECTION, VERSIONS
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import upsert

IDS_AT_ONCE = 500
# They reach replicas as the contours of their stations, so they are not also sent on their own.
UNPUBLISHED_KINDS = (FCC_CONTOUR,)


@dataclass(frozen=True)
class StoredEntity:
    kind: KindName
    source: str
    entity: ProtectedEntity
    rows: list[Fields]
    """Its rows in the public export. They hold personal details, so no event carries them."""
    inputs_digest: bytes = b""
    """A digest of what its contour was made from. Only a station being imported has one."""
    is_salvaged: bool = False
    """It is being imported from a row that could be read only in part."""

    @property
    def id(self) -> str:
        return self.entity.id

    @property
    def expires_at(self) -> datetime | None:
        windows = self.entity.windows
        return datetime.fromtimestamp(windows[-1].end_s, UTC) if windows else None

    def digest(self) -> bytes:
        return digest(ProtectionChange(entity=self.entity).SerializeToString(deterministic=True))

    def content(self) -> str:
        """Gives what its source said of it, which tells it from others whatever its id."""
        return json.dumps(self.rows, sort_keys=True)

    def content_digest(self) -> str:
        return digest(self.content().encode()).hex()


@dataclass(frozen=True)
class Version:
    number: int
    made_at: datetime
    note: str
    is_demo: bool
    stations_checked_at: datetime | None
    checksum: bytes

    def message(self) -> DataVersion:
        return DataVersion(
            number=self.number,
            imported_at=self.made_at,
            checksum=self.checksum,
            is_demo=self.is_demo,
            stations_checked_at=self.stations_checked_at,
        )


class EncodedEntity(NamedTuple):
    row: dict[str, Any]
    event: Record | None


class EncodedChange(NamedTuple):
    """A change made ready to store, which is slow work that need not hold the write lock."""

    written: Mapping[str, EncodedEntity] = {}
    removed_ids: Collection[str] = ()


class Change(NamedTuple):
    written: Sequence[StoredEntity] = ()
    removed_ids: Collection[str] = ()

    def encoded(self, now: datetime) -> EncodedChange:
        written = {stored.id: _encoded(stored, now) for stored in self.written}
        return EncodedChange(written, self.removed_ids)

    def published(self) -> ChangeFeed:
        """Gives what replicas would hear of it."""
        written = (each for each in self.written if each.kind not in UNPUBLISHED_KINDS)
        shared = [SharedEntity(entity=each.entity) for each in written]
        return ChangeFeed(entities=shared, removed_ids=self.removed_ids)


class Baseline:
    """Remembers a set of entities, so that what is later changed in place can be found."""

    def __init__(self, in_force: Collection[StoredEntity]) -> None:
        self.states = {stored.id: (stored.digest(), stored.rows) for stored in in_force}
        self.names = {stored.id: stored.entity.name for stored in in_force}

    def change_to(self, in_force: Collection[StoredEntity]) -> Change:
        written = [
            stored
            for stored in in_force
            if self.states.get(stored.id) != (stored.digest(), stored.rows)
        ]
        return Change(written, sorted(self.states.keys() - {stored.id for stored in in_force}))


@dataclass(frozen=True)
class Catalogue:
    """Reads and changes the entities and data versions, within one transaction."""

    connection: sa.Connection
    is_demo: bool = False

    def versions(
        self, most: int, *conditions: sa.ColumnElement[bool], **where: int
    ) -> list[Version]:
        """Newest first."""
        query = sa.select(versions).where(*conditions).filter_by(**where)
        query = query.order_by(versions.c.number.desc()).limit(most)
        return [Version(**row) for row in self.connection.execute(query).mappings()]

    def latest(self) -> Version | None:
        return next(iter(self.versions(1)), None)

    def in_force(self, *conditions: sa.ColumnElement[bool]) -> list[StoredEntity]:
        rows = self.connection.execute(sa.select(entities).where(*conditions))
        return sorted(
            map(_stored_entity, rows), key=lambda stored: stored.id
        )  # here, because collations differ

    def named(self, names: Collection[str]) -> list[StoredEntity]:
        ordered = sorted(names)
        batches = (ordered[at : at + IDS_AT_ONCE] for at in range(0, len(ordered), IDS_AT_ONCE))
        return [stored for batch in batches for stored in self.in_force(entities.c.name.in_(batch))]

    def as_of(self, number: int) -> list[StoredEntity]:
        if not self.versions(1, number=number):
            message = f"there is no data version {number}; old ones are kept for WSDB_HISTORY_DAYS"
            raise NotFoundError("no-such-version", message)
        was_in_force = (
            past_entities.c.since_version <= number,
            past_entities.c.until_version > number,
        )
        past = self.connection.execute(sa.select(past_entities).where(*was_in_force))
        return [*map(_stored_entity, past), *self.in_force(entities.c.since_version <= number)]

    def commit(
        self,
        change: Change | EncodedChange,
        note: str,
        now: datetime,
        stations_checked_at: datetime | None = None,
    ) -> Version | None:
        """Returns the new version, or None if no entity changes."""
        latest = self.latest() or Version(0, now, "", self.is_demo, None, bytes(32))
        if latest.is_demo != self.is_demo:
            message = (
                "demo data and real data cannot share a data folder; use another WSDB_DATA_DIR"
            )
            raise ConflictError("demo-data", message)
        version = replace(
            latest, stations_checked_at=stations_checked_at or latest.stations_checked_at
        )
        if is_new := any(change):
            change = change.encoded(now) if isinstance(change, Change) else change
            version = replace(version, number=latest.number + 1, made_at=now, note=note[:500])
            version = replace(
                version, checksum=combined([latest.checksum, *self._apply(change, version)])
            )
            outbox.append(
                self.connection, [seal(VERSIONS, DATA_VERSION_KEY, version.message(), now)]
            )
        if version != latest and version.number:
            upsert(self.connection, versions, [vars(version)])
            closing = ProtectionChange(version=version.message())
            outbox.append(self.connection, [seal(PROTECTION, DATA_VERSION_KEY, closing, now)])
        return version if is_new else None

    def _apply(self, change: EncodedChange, version: Version) -> list[bytes]:
        """Returns the digests of the entities added and removed. The checksum XORs in both."""
        digests = self._retire([*change.removed_ids, *change.written], version.number)
        events = [(each, ProtectionChange(removed_entity_id=each)) for each in change.removed_ids]
        outbox.append(
            self.connection, [seal(PROTECTION, *each, version.made_at) for each in events]
        )
        written = list(change.written.values())
        for start in range(0, len(written), IDS_AT_ONCE):
            batch = written[start : start + IDS_AT_ONCE]
            rows = [each.row | {"since_version": version.number} for each in batch]
            self.connection.execute(entities.insert(), rows)
            digests += (each.row["digest"] for each in batch)
            outbox.append(self.connection, [each.event for each in batch if each.event])
        return digests

    def _retire(self, ids: list[str], number: int) -> list[bytes]:
        digests: list[bytes] = []
        kept = [column.name for column in past_entities.c if column.name != "until_version"]
        for start in range(0, len(ids), IDS_AT_ONCE):
            is_chosen = entities.c.id.in_(ids[start : start + IDS_AT_ONCE])
            old = sa.select(*(entities.c[name] for name in kept), sa.literal(number)).where(
                is_chosen
            )
            self.connection.execute(
                past_entities.insert().from_select([*kept, "until_version"], old)
            )
            digests += self.connection.scalars(
                entities.delete().where(is_chosen).returning(entities.c.digest)
            )
        return digests


def _stored_entity(row: sa.Row[Any]) -> StoredEntity:
    entity = ProtectedEntity.FromString(row.entity)
    return StoredEntity(row.kind, row.source, entity, unpack_rows(row.rows, entity))


def _encoded(stored: StoredEntity, now: datetime) -> EncodedEntity:
    is_station, site = stored.kind == TV_STATION, stored.entity.tv_station.site
    is_published = stored.kind not in UNPUBLISHED_KINDS
    row = {
        "id": stored.id,
        "kind": stored.kind,
        "source": stored.source,
        "name": stored.entity.name,
        "expires_at": stored.expires_at,
        "digest": stored.digest() if is_published else b"",
        "rows": msgspec.Raw(json.dumps(pack_rows(stored.rows, stored.entity)).encode()),
        "entity": stored.entity.SerializeToString(),
        "station_cell": cell_of(Position(site.lat, site.lon)) if is_station else None,
        "station_channel": stored.entity.channel if is_station else None,
    }
    change = ProtectionChange(entity=stored.entity)
    return EncodedEntity(row, seal(PROTECTION, stored.id, change, now) if is_published else None)
