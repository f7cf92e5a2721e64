"""Takes protected entities back from their events, into a catalogue that has lost them.

An event holds all that protects an entity, but not its rows of the export or its maker's contact.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from wsdb_events.v1.protection_pb2 import DataVersion, ProtectionChange
from wsdb_ingestion.catalogue import IDS_AT_ONCE, Catalogue, Change, StoredEntity, Version
from wsdb_ingestion.records import OPENED_BAND, REGISTERED
from wsdb_ingestion.recovered_records import recovered, recovered_registration
from wsdb_ingestion.registrations.suspensions import registered_entity, withhold
from wsdb_ingestion.tables import (
    cut_offs,
    entities,
    footprints,
    registrations,
    versions,
    withheld_entities,
)
from wsdb_runtime.checksum import combined, digest
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.publication import Recovery
from wsdb_runtime.messaging.repairs import TAKEN_BACK, note_repair
from wsdb_runtime.messaging.topics import ACCOUNTS, BOOKING_HOLDERS, PROTECTION
from wsdb_runtime.storage.store import upsert

NOTE = "recovery of changes that the database had lost"


@dataclass(frozen=True)
class _Continuing(Catalogue):
    """A catalogue whose next version follows a given one, which it need not hold."""

    after: Version | None = None

    def latest(self) -> Version | None:
        return self.after


def take_back_changes(connection: sa.Connection, recovery: Recovery[ProtectionChange]) -> list[str]:
    """Commits the lost changes as one version, numbered above any that was published.

    Returns the ids of the entities that protect again without their full record.
    """
    changes, catalogue = [event.message for event in recovery.events], Catalogue(connection)
    published = next((each.version for each in changes if each.HasField("version")), None)
    earlier = _in_force(catalogue, [event.key for event in recovery.events])
    written, removed_ids, incomplete = [], [], []
    for event in recovery.events:
        if event.message.HasField("entity"):
            if (stored := _released(connection, event)) is None:
                stored = recovered(event.message.entity, earlier.get(event.key))
                _list_registration(connection, stored, event.time, recovery.related)
                incomplete.append(event.key)
            written.append(stored)
        elif event.key in earlier:
            _unlist_registration(connection, earlier[event.key], event.time, recovery.related)
            removed_ids.append(event.key)
    _commit(catalogue, Change(written, removed_ids), published, recovery.now)
    return incomplete


def mend_entities(
    connection: sa.Connection, events: Sequence[Event[ProtectionChange]], now: datetime
) -> None:
    """Mends the table where the checksums prove that the fault is in it, and not in the events."""
    if not events or (latest := (catalogue := Catalogue(connection)).latest()) is None:
        return
    digests = dict(connection.execute(sa.select(entities.c.id, entities.c.digest)).all())
    damaged = [each for each in events if digests.get(each.key) == digest(each.envelope.payload)]
    for event in damaged:
        mending = entities.update().filter_by(id=event.key)
        connection.execute(mending.values(entity=event.message.entity.SerializeToString()))
    missing = [each for each in events if each.key not in digests]
    if missing and (checksum := combined(digests.values())) != latest.checksum:
        change = Change([recovered(each.message.entity, None) for each in missing])
        after = replace(latest, checksum=checksum)
        _Continuing(catalogue.connection, latest.is_demo, after).commit(change, NOTE, now)
        damaged += missing
    note_repair(PROTECTION.name, TAKEN_BACK, [each.key for each in damaged], connection)


def _commit(
    catalogue: Catalogue, change: Change, published: DataVersion | None, now: datetime
) -> None:
    is_demo = published.is_demo if published else False
    latest = catalogue.latest() or Version(0, now, "", is_demo, None, combined([]))
    checked_at, is_behind = latest.stations_checked_at, False
    if published and published.number >= latest.number:
        if published.HasField("stations_checked_at"):
            theirs = published.stations_checked_at.ToDatetime(UTC)
            checked_at = max(theirs, checked_at or theirs)
        is_behind = (published.number, published.checksum) != (latest.number, latest.checksum)
        latest = replace(latest, number=published.number)
    if is_behind and not any(change):
        latest = replace(latest, number=latest.number + 1, made_at=now, note=NOTE)
        upsert(catalogue.connection, versions, [vars(latest)])
    _Continuing(catalogue.connection, latest.is_demo, latest).commit(change, NOTE, now, checked_at)


def _in_force(catalogue: Catalogue, ids: Sequence[str]) -> dict[str, StoredEntity]:
    batches = (ids[at : at + IDS_AT_ONCE] for at in range(0, len(ids), IDS_AT_ONCE))
    return {e.id: e for batch in batches for e in catalogue.in_force(entities.c.id.in_(batch))}


def _released(connection: sa.Connection, event: Event[ProtectionChange]) -> StoredEntity | None:
    """Gives a protection that was withheld, and whose account must since have been reinstated."""
    if not event.key.startswith(f"{REGISTERED}/"):
        return None
    removal = withheld_entities.delete().filter_by(id=event.key).returning(withheld_entities)
    row = connection.execute(removal).first()
    return replace(registered_entity(row), entity=event.message.entity) if row else None


def _list_registration(
    connection: sa.Connection,
    stored: StoredEntity,
    at: datetime,
    related: Mapping[str, Mapping[str, Any]],
) -> None:
    """Lists a registered protection, so that it can be reviewed, changed or cancelled."""
    if stored.source != REGISTERED or stored.kind == OPENED_BAND:
        return
    query = registrations.select().filter_by(id=stored.id.removeprefix(f"{REGISTERED}/"))
    earlier = connection.execute(query).mappings().first()
    holder = related[BOOKING_HOLDERS.name].get(stored.id)
    row = recovered_registration(stored, at, holder.account if holder else "", earlier)
    upsert(connection, registrations, [row])


def _unlist_registration(
    connection: sa.Connection,
    stored: StoredEntity,
    at: datetime,
    related: Mapping[str, Mapping[str, Any]],
) -> None:
    """A registered protection that was removed had ended, was withheld, or else was cancelled."""
    registration_id = stored.id.removeprefix(f"{REGISTERED}/")
    account = connection.scalar(sa.select(registrations.c.account).filter_by(id=registration_id))
    holder, state = (
        related[BOOKING_HOLDERS.name].get(stored.id),
        related[ACCOUNTS.name].get(account or ""),
    )
    if not (holder and holder.is_cancelled):
        if account is None or (stored.expires_at and stored.expires_at <= at):
            return
        if state and state.is_suspended:
            withhold(connection, account, [stored])
            return
    connection.execute(registrations.delete().filter_by(id=registration_id))
    for table in (footprints, cut_offs):
        connection.execute(table.delete().filter_by(registration_id=registration_id))
