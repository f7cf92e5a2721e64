"""What the catalogue implies for the topics of protected entities and data versions."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from google.protobuf.message import DecodeError

from wsdb_events.v1.protection_pb2 import DataVersion, ProtectionChange
from wsdb_ingestion.catalogue import UNPUBLISHED_KINDS, Catalogue
from wsdb_ingestion.population.store import PopulationPublication
from wsdb_ingestion.recovery import mend_entities, take_back_changes
from wsdb_ingestion.tables import entities
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.publication import Publication, Recovery
from wsdb_runtime.messaging.topics import (
    ACCOUNTS,
    BOOKING_HOLDERS,
    DATA_VERSION_KEY,
    PROTECTION,
    VERSIONS,
)

_IS_PUBLISHED = entities.c.kind.not_in(UNPUBLISHED_KINDS)


class ProtectionPublication(Publication[ProtectionChange]):
    topic = PROTECTION
    listing = sa.select(entities.c.id).where(_IS_PUBLISHED)
    closing_key = DATA_VERSION_KEY
    related = BOOKING_HOLDERS, ACCOUNTS

    def implied(
        self, connection: sa.Connection, keys: Collection[str]
    ) -> dict[str, ProtectionChange]:
        query = sa.select(entities.c.id, entities.c.entity).where(entities.c.id.in_(keys))
        implied = {}
        for entity_id, stored in connection.execute(query.where(_IS_PUBLISHED)):
            implied[entity_id] = change = ProtectionChange()
            try:
                change.entity.ParseFromString(stored)
            except DecodeError:
                change.Clear()  # it then differs from its event, which `mend_entities` restores
        if DATA_VERSION_KEY in keys and (latest := Catalogue(connection).latest()):
            implied[DATA_VERSION_KEY] = ProtectionChange(version=latest.message())
        return implied

    def says_the_same(self, published: Event[ProtectionChange], implied: ProtectionChange) -> bool:
        """Compares the very bytes, because a version's checksum is made from them."""
        return published.envelope.payload == implied.SerializeToString(deterministic=True)

    def retraction(self, key: str) -> ProtectionChange | None:
        return None if key == DATA_VERSION_KEY else ProtectionChange(removed_entity_id=key)

    def is_retraction(self, message: ProtectionChange) -> bool:
        return message.HasField("removed_entity_id")

    def is_final(self, message: ProtectionChange) -> bool:
        """A version's number must never be used again."""
        return message.HasField("version")

    def take_back(
        self, connection: sa.Connection, recovery: Recovery[ProtectionChange]
    ) -> list[str]:
        return take_back_changes(connection, recovery)

    def before_overruling(
        self, connection: sa.Connection, events: Sequence[Event[ProtectionChange]], now: datetime
    ) -> None:
        mend_entities(connection, [e for e in events if e.message.HasField("entity")], now)


class VersionPublication(Publication[DataVersion]):
    topic = VERSIONS
    closing_key = DATA_VERSION_KEY

    def implied(self, connection: sa.Connection, keys: Collection[str]) -> dict[str, DataVersion]:
        latest = Catalogue(connection).latest()
        return {DATA_VERSION_KEY: latest.message()} if latest and DATA_VERSION_KEY in keys else {}

    def says_the_same(self, published: Event[DataVersion], implied: DataVersion) -> bool:
        """An import that changes nothing renews the version's date, and sends nothing here."""
        version = published.message
        return (version.number, version.checksum) == (implied.number, implied.checksum)

    def retraction(self, key: str) -> None:
        return None

    def is_retraction(self, message: DataVersion) -> bool:
        return False

    def take_back(self, connection: sa.Connection, recovery: Recovery[DataVersion]) -> list[str]:
        """Does nothing, since a version comes back with its entities."""
        return []


PUBLICATIONS: Sequence[Publication[Any]] = (
    ProtectionPublication(),
    VersionPublication(),
    PopulationPublication(),
)
