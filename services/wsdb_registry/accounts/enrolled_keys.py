"""Makes the bound keys of an enrolment a batch at a time, so that one cut short can be run again.

A key has no time of creation until its whole enrolment is finished. One that never gets a time
was shown to nobody, so the radio's next enrolment revokes it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any, get_args

import sqlalchemy as sa

from wsdb_directory.directory import KeyStanding, Name
from wsdb_registry.accounts.key_events import publish_keys
from wsdb_registry.accounts.keys import Keys
from wsdb_registry.tables import keys as table
from wsdb_runtime.access import audit
from wsdb_runtime.access.roles import Principal, Radio

UNFINISHED = datetime.fromtimestamp(0, UTC)


def held_keys(keys: Keys, account: str, names: Sequence[Name]) -> dict[Name, KeyStanding]:
    """Says, for each radio with a key that was handed over, how its keys stand."""
    standings: defaultdict[Name, list[KeyStanding]] = defaultdict(list)
    now, order = keys.clock(), get_args(KeyStanding)
    with keys.store.read() as connection:
        for key in _bound_keys(connection, account, names):
            if key.created_at != UNFINISHED:
                standings[key.fcc_id, key.serial].append(_standing(key, now))
    return {name: min(each, key=order.index) for name, each in standings.items()}


def make_keys(
    keys: Keys, caller: Principal, names: Sequence[Name], label: str, replaces_unused: bool
) -> list[tuple[str, str]]:
    with keys.store.write() as connection:
        account, now = caller.account, keys.clock()
        replaced = [
            key.id
            for key in _bound_keys(connection, account, names)
            if _standing(key, now) == "unused" and (replaces_unused or key.created_at == UNFINISHED)
        ]
        if replaced:
            is_replaced = table.c.id.in_(replaced)
            connection.execute(table.update().where(is_replaced).values(revoked_at=now))
            publish_keys(connection, now, is_replaced)
            audit.record(connection, "revoke unused keys", account, count=len(replaced))
        made = keys.add_bound(connection, account, [Radio(*n) for n in names], label, by=caller)
        is_made = table.c.id.in_([each.id for each in made])
        connection.execute(table.update().where(is_made).values(created_at=UNFINISHED))
    return [(each.id, each.key) for each in made]


def finish_keys(keys: Keys, account: str, label: str, count: int) -> bool:
    own = table.c.account == account, table.c.label == label, table.c.revoked_at.is_(None)
    with keys.store.write() as connection:
        is_whole = connection.scalar(sa.select(sa.func.count()).where(*own)) == count
        if is_whole:
            connection.execute(table.update().where(*own).values(created_at=keys.clock()))
    return is_whole


def _standing(key: sa.Row[Any], now: datetime) -> KeyStanding:
    if key.revoked_at:
        return "revoked"
    if key.expires_at and key.expires_at <= now:
        return "expired"
    return "used" if key.last_used_at else "unused"


def _bound_keys(
    connection: sa.Connection, account: str, names: Sequence[Name]
) -> Iterator[sa.Row[Any]]:
    for fcc_id in {fcc_id for fcc_id, _ in names}:  # SQLite scans a table to match a list of pairs
        serials = [serial for each, serial in names if each == fcc_id]
        query = table.select().filter_by(account=account, fcc_id=fcc_id)
        yield from connection.execute(query.where(table.c.serial.in_(serials))).all()
