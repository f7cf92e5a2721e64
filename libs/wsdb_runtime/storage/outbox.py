"""A service's events, written in the same transaction as the change that they announce.

The outbox keeps what its topics keep: the last event of every key, or all events for a time. So it
can be read in place of a broker, and can fill an empty one.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

import sqlalchemy as sa

from wsdb_runtime.clock import system_clock
from wsdb_runtime.messaging.events import Record
from wsdb_runtime.messaging.topics import TOPICS
from wsdb_runtime.storage.store import (
    ROWS_IN_A_STATEMENT,
    UtcDateTime,
    execute_with_rows,
    select_with_rows,
    time_text,
    upsert,
)

EXPIRY_INTERVAL_S = 600
MOST_KEY_BYTES = 2000  # PostgreSQL indexes little more
LARGE_EVENT_BYTES = 10_000

metadata = sa.MetaData()  # the tables that every store has

outbox = sa.Table(
    "outbox",
    metadata,
    sa.Column("sequence", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
    sa.Column("topic", sa.Text, nullable=False),
    sa.Column("key", sa.Text, nullable=False),
    sa.Column("created_at", UtcDateTime, nullable=False),
    sa.Column("value", sa.LargeBinary, nullable=False),
    sa.Index("outbox_by_key", "topic", "key"),
    sa.Index("outbox_by_topic", "topic", "sequence"),
    sqlite_autoincrement=True,
)

cursors = sa.Table(
    "cursors",
    metadata,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("sequence", sa.BigInteger, nullable=False),
)

_VALUE = sa.cast(outbox.c.value, sa.LargeBinary)  # in SQLite, a damaged one can be of any type
# Not a join with the keys, which PostgreSQL loops over for every row while it thinks there are few.
_SUPERSEDE = outbox.delete().where(
    outbox.c.topic == sa.bindparam("its_topic"), outbox.c.key.in_(sa.bindparam("keys"))
)
_INSERT = "INSERT INTO outbox (topic, key, value, created_at) {rows}"
# Only the index by topic has this order. Given `max` and `=`, PostgreSQL may instead walk back
# through the whole outbox, once for each quiet topic.
_NEWEST = """
    SELECT name.column1, (
        SELECT sequence FROM outbox WHERE topic BETWEEN name.column1 AND name.column1
        ORDER BY topic DESC, sequence DESC LIMIT 1
    ) FROM ({rows}) AS name
"""


class Row(NamedTuple):
    sequence: int
    record: Record


def can_hold(key: str) -> bool:
    """Says whether an outbox could have this key. A stranger's record on the bus may have any."""
    return "\0" not in key and len(key.encode()) <= MOST_KEY_BYTES


def append(connection: sa.Connection, records: Sequence[Record]) -> None:
    compacted = {r[:2]: r for r in records if TOPICS[r.topic].retention is None}
    for topic in {topic for topic, _ in compacted}:
        keys = [key for each, key in compacted if each == topic]
        for at in range(0, len(keys), ROWS_IN_A_STATEMENT):
            some = keys[at : at + ROWS_IN_A_STATEMENT]
            connection.execute(_SUPERSEDE, {"its_topic": topic, "keys": some})
    now = time_text(system_clock())
    rows = [(r.topic, r.key, r.value, now) for r in records if compacted.get(r[:2], r) is r]
    # SQLite's driver keeps a statement for each number of rows, with a copy of its last values.
    for is_large, run in groupby(rows, lambda row: len(row[2]) > LARGE_EVENT_BYTES):
        for together in ([row] for row in run) if is_large else [list(run)]:
            execute_with_rows(connection, _INSERT, together)


def read_after(
    connection: sa.Connection, sequence: int, topics: Collection[str] | None, limit: int | None
) -> list[tuple[int, Record]]:
    query = sa.select(outbox.c.sequence, outbox.c.topic, outbox.c.key, _VALUE)
    query = query.where(outbox.c.sequence > sequence).order_by(outbox.c.sequence).limit(limit)
    if topics is not None:
        query = query.where(outbox.c.topic.in_(topics))
    return [
        (number, Record(topic, key, value, position=str(number)))
        for number, topic, key, value in connection.execute(query).all()
    ]


def count_after(connection: sa.Connection, sequence: int, topic: str | None = None) -> int:
    query = sa.select(sa.func.count()).select_from(outbox).where(outbox.c.sequence > sequence)
    return connection.scalar(query.filter_by(topic=topic) if topic else query) or 0


def latest(connection: sa.Connection, topic: str, keys: Collection[str]) -> dict[str, Record]:
    query = sa.select(outbox.c.key, _VALUE).filter_by(topic=topic)
    rows = connection.execute(query.where(outbox.c.key.in_(keys)))
    return {key: Record(topic, key, value) for key, value in rows}


def rows_of(connection: sa.Connection, topic: str, keys: Sequence[str]) -> dict[str, list[Row]]:
    """Returns each key's rows, oldest first. In a sound compacted topic a key has only one."""
    query = sa.select(outbox.c.sequence, outbox.c.key, _VALUE).filter_by(topic=topic)
    found: dict[str, list[Row]] = {}
    for start in range(0, len(keys), ROWS_IN_A_STATEMENT):
        some = query.where(outbox.c.key.in_(keys[start : start + ROWS_IN_A_STATEMENT]))
        for sequence, key, value in sorted(connection.execute(some)):
            found.setdefault(key, []).append(Row(sequence, Record(topic, key, value)))
    return found


def count_by_key(connection: sa.Connection, topic: str, keys: Collection[str]) -> Counter[str]:
    query = sa.select(outbox.c.key).filter_by(topic=topic).where(outbox.c.key.in_(keys))
    return Counter(connection.scalars(query).all())


def written_at(connection: sa.Connection, sequence: int) -> datetime | None:
    query = sa.select(outbox.c.created_at).filter_by(sequence=sequence)
    at: datetime | None = connection.scalar(query)
    return at


def remove(connection: sa.Connection, topic: str, key: str) -> None:
    connection.execute(outbox.delete().filter_by(topic=topic, key=key))


def newest_sequence(connection: sa.Connection) -> int:
    return connection.scalar(sa.select(sa.func.max(outbox.c.sequence))) or 0


def newest_by_topic(connection: sa.Connection) -> dict[str, int]:
    """The last sequence number of each topic that has any events here."""
    newest = select_with_rows(connection, _NEWEST, [(name,) for name in TOPICS])
    return {topic: sequence for topic, sequence in newest if sequence}


def expire(connection: sa.Connection, now: datetime, up_to_sequence: int | None = None) -> None:
    for topic in TOPICS.values():
        if topic.retention is not None:
            old = [outbox.c.topic == topic.name, outbox.c.created_at < now - topic.retention]
            if up_to_sequence is not None:
                old.append(outbox.c.sequence <= up_to_sequence)
            connection.execute(outbox.delete().where(*old))


def remove_up_to(connection: sa.Connection, topic: str, sequence: int) -> None:
    connection.execute(outbox.delete().filter_by(topic=topic).where(outbox.c.sequence <= sequence))


def cursor(connection: sa.Connection, name: str) -> int:
    return connection.scalar(sa.select(cursors.c.sequence).where(cursors.c.name == name)) or 0


def move_cursor(connection: sa.Connection, name: str, sequence: int) -> None:
    upsert(connection, cursors, [{"name": name, "sequence": sequence}])
