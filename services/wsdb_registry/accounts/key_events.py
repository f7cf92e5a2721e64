"""The events that tell the other services which keys work."""

from datetime import datetime

import sqlalchemy as sa

from wsdb_events.v1.registry_pb2 import ApiKey
from wsdb_registry.tables import account_states, keys
from wsdb_runtime.access.keys import BOUND_HASH_PREFIX
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import BOUND_KEYS, KEYS
from wsdb_runtime.storage import outbox

IS_BOUND = keys.c.key_hash >= BOUND_HASH_PREFIX  # it sorts after every hexadecimal digit
# `mark_expired` copies a key's expiry into `revoked_at`, and that is no revocation.
IS_UNREVOKED = keys.c.revoked_at.is_(None) | keys.c.revoked_at.is_not_distinct_from(
    keys.c.expires_at
)


def key_messages(connection: sa.Connection, *where: sa.ColumnElement[bool]) -> dict[str, ApiKey]:
    """Builds the event for each matching key, by its hash, which says whether the key works."""
    reason = sa.select(account_states.c.reason).where(account_states.c.account == keys.c.account)
    query = sa.select(keys, reason.label("reason"), IS_UNREVOKED.label("is_unrevoked"))
    return {
        row.key_hash: ApiKey(
            id=row.id,
            key_hash=row.key_hash,
            role=row.role,
            account=row.account,
            is_revoked=bool(row.revoked_at or row.reason),
            suspension_reason=row.reason if row.is_unrevoked else None,
            fcc_id=row.fcc_id,
            serial=row.serial,
            expires_at=row.expires_at,
            is_expired=bool(row.revoked_at and row.is_unrevoked and not row.reason),
            label=row.label,
        )
        for row in connection.execute(query.where(*where))
    }


def publish_keys(connection: sa.Connection, now: datetime, *where: sa.ColumnElement[bool]) -> None:
    """Tells the other services whether each key that matches `where` works."""
    messages = key_messages(connection, *where).values()
    records = [seal(BOUND_KEYS if m.fcc_id else KEYS, m.key_hash, m, now) for m in messages]
    outbox.append(connection, records)


def publish_account_keys(connection: sa.Connection, now: datetime, account: str) -> None:
    publish_keys(connection, now, keys.c.account == account, IS_UNREVOKED)
