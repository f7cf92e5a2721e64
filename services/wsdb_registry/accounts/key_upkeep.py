"""What happens to keys with no request: their uses are noted, and they expire."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

import sqlalchemy as sa

from wsdb_events.v1.registry_pb2 import KeyUses
from wsdb_registry.accounts.key_events import publish_keys
from wsdb_registry.tables import keys
from wsdb_runtime.clock import Clock
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.storage.restores import check_not_being_restored
from wsdb_runtime.storage.store import Store

KEYS_AT_ONCE = 500  # so that no other writer waits long
MARKING_INTERVAL_S = 2


def record_uses(store: Store, events: Sequence[Event[KeyUses]]) -> None:
    for event in events:
        key_ids, at = event.message.key_ids, event.time
        is_later = keys.c.last_used_at.is_(None) | (keys.c.last_used_at < at)
        change = keys.update().where(is_later).values(last_used_at=at)
        for start in range(0, len(key_ids), KEYS_AT_ONCE):
            with store.write() as connection:
                connection.execute(
                    change.where(keys.c.id.in_(key_ids[start : start + KEYS_AT_ONCE]))
                )


def mark_expired(store: Store, clock: Clock) -> None:
    """Makes expired keys look revoked to release 0.2.0, which knows no expiry.

    Today's processes go by their own clocks, so a mark that a wrong clock made does them no harm.
    That release finds no bound key anyway.
    """
    due = sa.select(keys.c.id).filter_by(fcc_id=None, revoked_at=None)
    with store.read() as connection:
        due = due.where(keys.c.expires_at <= clock()).limit(KEYS_AT_ONCE)
        if connection.scalar(due) is None:
            return
    with store.write() as connection:
        check_not_being_restored(connection)
        is_due = keys.c.id.in_(connection.scalars(due).all())
        connection.execute(keys.update().where(is_due).values(revoked_at=keys.c.expires_at))
        publish_keys(connection, clock(), is_due)


async def keep_marking_expired(store: Store, clock: Clock) -> None:
    while True:
        with suppress(UnavailableError):  # whatever else the outage stops reports it
            await asyncio.to_thread(mark_expired, store, clock)
        await asyncio.sleep(MARKING_INTERVAL_S)
