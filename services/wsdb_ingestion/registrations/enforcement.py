"""Checks that the catalogue enforces just the registrations that are listed, and mends it.

A registration that has not ended has one entity: in force or, while its account is suspended,
withheld. The registrations are the truth, and an entity can be made again from its stored form.
"""

import logging
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa
from pydantic import ValidationError

from wsdb_ingestion.catalogue import Catalogue, Change, StoredEntity
from wsdb_ingestion.forms.fields import Booking
from wsdb_ingestion.forms.footprints import record_footprint
from wsdb_ingestion.forms.protections import Filing
from wsdb_ingestion.kinds import SUBJECTS
from wsdb_ingestion.records import OPENED_BAND, REGISTERED
from wsdb_ingestion.registrations.holders import announce_holders
from wsdb_ingestion.registrations.registration_store import RegistrationStore, protection_of
from wsdb_ingestion.registrations.suspensions import (
    is_suspended,
    redraw_keyholes,
    registered_entity,
    withhold,
)
from wsdb_ingestion.tables import (
    account_states,
    entities,
    past_entities,
    registrations,
    withheld_entities,
)
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.messaging.repairs import note_repair

log = logging.getLogger(__name__)

CHECK_INTERVAL_S = 60
SUBJECT = "registrations"

_PREFIX = f"{REGISTERED}/"
_ENTITY_ID = _PREFIX + registrations.c.id
_IS_SUSPENDED = registrations.c.account.in_(
    sa.select(account_states.c.account).filter_by(is_suspended=True)
)


@dataclass(frozen=True)
class EnforcementCheck:
    registration_store: RegistrationStore

    def run(self) -> None:
        """Searches without the writers' lock, and looks again under it before each repair."""
        store, now = self.registration_store.store, self.registration_store.clock()
        with store.read() as connection:
            unmatched = connection.scalars(_unmatched(now)).all()
            has_strays = any(connection.scalar(each) for each in _strays())
        for registration_id in unmatched:
            with store.write() as connection:
                if connection.scalar(_unmatched(now).where(registrations.c.id == registration_id)):
                    self._make_again(connection, registration_id, now)
        if has_strays:
            with store.write() as connection:
                self._remove_strays(connection, now)

    def _make_again(self, connection: sa.Connection, registration_id: str, now: datetime) -> None:
        row = connection.execute(sa.select(registrations).filter_by(id=registration_id)).one()
        rules, catalogue = self.registration_store.rules, Catalogue(connection)
        try:
            form = SUBJECTS[row.subject].model_validate(row.details)
            windows = form.windows() if isinstance(form, Booking) else []
            filing = Filing(rules, catalogue, row.id, row.registered_at, windows)
            stored, footprint, _ = protection_of(form, filing)
        except (RefusalError, ValidationError) as error:
            # Such as a receive site whose station has since moved, or a form that was lost.
            last = _last_stored(connection, _PREFIX + row.id)
            if last is None or _ends_early(last, row.expires_at):
                log.error("registration %s is listed, and cannot be enforced: %s", row.id, error)
                return
            redraw_keyholes(catalogue, rules, [stored := last])
        else:
            record_footprint(connection, row.id, row.account, footprint, row.expires_at)
            if _ends_early(stored, row.expires_at):  # the zone's clocks have been changed by law
                change = registrations.update().filter_by(id=row.id)
                connection.execute(change.values(expires_at=stored.expires_at))
        announce_holders(connection, now, id=row.id)
        if is_withheld := is_suspended(connection, row.account):
            withhold(connection, row.account, [stored])
        else:
            self._commit(connection, Change([stored]), now)
        note_repair(SUBJECT, "withheld" if is_withheld else "put in force", [row.id], connection)

    def _remove_strays(self, connection: sa.Connection, now: datetime) -> None:
        in_force, withheld = (connection.scalars(each).all() for each in _strays())
        self._commit(connection, Change(removed_ids=in_force), now)
        for entity_id in withheld:
            connection.execute(withheld_entities.delete().filter_by(id=entity_id))
        note_repair(SUBJECT, "retracted", in_force, connection)
        note_repair(SUBJECT, "no longer withheld", withheld, connection)

    def _commit(self, connection: sa.Connection, change: Change, now: datetime) -> None:
        Catalogue(connection, self.registration_store.is_demo).commit(change, "repair", now)


def _unmatched(now: datetime) -> sa.Select[str]:
    """Selects the registrations that have not ended, and lack their entity or all of its time."""
    ends_at = registrations.c.expires_at
    is_in_force = sa.exists().where(
        entities.c.id == _ENTITY_ID, sa.func.coalesce(entities.c.expires_at >= ends_at, True)
    )
    is_withheld = sa.exists().where(withheld_entities.c.id == _ENTITY_ID)
    return sa.select(registrations.c.id).where(
        ends_at.is_(None) | (ends_at > now),
        sa.case((_IS_SUSPENDED, ~is_withheld), else_=~is_in_force),
    )


def _strays() -> tuple[sa.Select[str], sa.Select[str]]:
    """Selects the entities in force, and those withheld, that no registration calls for."""

    def is_listed(table: sa.Table, state: sa.ColumnElement[bool]) -> sa.ColumnElement[bool]:
        registration_id = sa.func.substr(table.c.id, len(_PREFIX) + 1)
        return sa.exists().where(registrations.c.id == registration_id, state)

    return (
        sa.select(entities.c.id).where(
            entities.c.source == REGISTERED,
            entities.c.kind != OPENED_BAND,
            ~is_listed(entities, ~_IS_SUSPENDED),
        ),
        sa.select(withheld_entities.c.id).where(~is_listed(withheld_entities, _IS_SUSPENDED)),
    )


def _ends_early(stored: StoredEntity, listed_end: datetime | None) -> bool:
    return bool(stored.expires_at and listed_end and stored.expires_at < listed_end)


def _last_stored(connection: sa.Connection, entity_id: str) -> StoredEntity | None:
    newest_past = sa.select(past_entities).order_by(past_entities.c.since_version.desc()).limit(1)
    for query in (sa.select(entities), sa.select(withheld_entities), newest_past):
        if row := connection.execute(query.filter_by(id=entity_id)).first():
            return registered_entity(row)
    return None
