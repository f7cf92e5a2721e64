"""Takes a suspended account's protections out of force, and keeps them for its reinstatement."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from wsdb_events.v1.protection_pb2 import ProtectedEntity
from wsdb_events.v1.registry_pb2 import AccountState
from wsdb_ingestion.catalogue import Catalogue, Change, StoredEntity
from wsdb_ingestion.kinds import KEYHOLE_KINDS
from wsdb_ingestion.packed_rows import pack_rows, unpack_rows
from wsdb_ingestion.records import REGISTERED, TV_STATION
from wsdb_ingestion.tables import account_states, entities, registrations, withheld_entities
from wsdb_ingestion.zones.keyholes import draw_keyholes
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access import audit
from wsdb_runtime.storage.store import upsert
from wsdb_runtime.storage.trusted_time import trusted_time


def is_suspended(connection: sa.Connection, account: str) -> bool:
    query = sa.select(account_states.c.is_suspended).filter_by(account=account)
    return bool(connection.scalar(query))


def withhold(connection: sa.Connection, account: str, protections: Iterable[StoredEntity]) -> None:
    rows = [
        {
            "id": stored.id,
            "account": account,
            "kind": stored.kind,
            "rows": pack_rows(stored.rows, stored.entity),
            "entity": stored.entity.SerializeToString(),
        }
        for stored in protections
    ]
    upsert(connection, withheld_entities, rows)


def apply_account_state(
    connection: sa.Connection, rules: RuleSet, state: AccountState, now: datetime
) -> None:
    """A state that is repeated, or older than the one on record, changes nothing."""
    known = sa.select(account_states.c.revision).filter_by(account=state.account)
    if state.revision <= (connection.scalar(known) or 0):
        return
    row = {"account": state.account, "revision": state.revision, "is_suspended": state.is_suspended}
    upsert(connection, account_states, [row])
    catalogue = Catalogue(connection)
    if (latest := catalogue.latest()) is None:
        return
    if state.is_suspended:
        action, change = "withhold protections", _take_out(catalogue, state.account)
    else:
        action, change = "restore protections", _put_back(catalogue, rules, state.account, now)
    # The notes of data versions are public, so this one does not name the account.
    if replace(catalogue, is_demo=latest.is_demo).commit(change, action, now):
        audit.record(connection, action, state.account, count=sum(map(len, change)))


def _take_out(catalogue: Catalogue, account: str) -> Change:
    ids = sa.select(f"{REGISTERED}/" + registrations.c.id).where(registrations.c.account == account)
    protections = catalogue.in_force(entities.c.id.in_(ids))
    withhold(catalogue.connection, account, protections)
    return Change(removed_ids=[stored.id for stored in protections])


def _put_back(catalogue: Catalogue, rules: RuleSet, account: str, now: datetime) -> Change:
    removal = withheld_entities.delete().filter_by(account=account).returning(withheld_entities)
    withheld = list(map(registered_entity, catalogue.connection.execute(removal)))
    trusted = trusted_time(catalogue.connection, now)
    current = [stored for stored in withheld if (stored.expires_at or trusted) >= trusted]
    redraw_keyholes(catalogue, rules, current)
    return Change(current)


def registered_entity(row: sa.Row[Any]) -> StoredEntity:
    """Reads a registration's entity from its row, whether in force, withheld or past."""
    entity = ProtectedEntity.FromString(row.entity)
    return StoredEntity(row.kind, REGISTERED, entity, unpack_rows(row.rows, entity))


def redraw_keyholes(
    catalogue: Catalogue, rules: RuleSet, returning: Sequence[StoredEntity]
) -> None:
    """A keyhole ends at its station's contour, which an import may have moved meanwhile."""
    receivers = [stored.entity for stored in returning if stored.kind in KEYHOLE_KINDS]
    named = catalogue.named({each.receive_site.received_callsign for each in receivers})
    draw_keyholes(
        rules, receivers, [stored.entity for stored in named if stored.kind == TV_STATION]
    )
