"""On the local bus, many events of a busy topic share one row of the outbox.

A row for each grant, with its two indexes, would cost a good part of what its poll did. Such a
topic has one consumer, which keeps what it needs, so a bundle is deleted once it has been handled.
"""

from collections.abc import Sequence

import msgspec
import sqlalchemy as sa

from wsdb_runtime.clock import system_clock
from wsdb_runtime.messaging.bus import BATCH_RECORDS
from wsdb_runtime.messaging.events import Record
from wsdb_runtime.messaging.topics import GRANTS
from wsdb_runtime.storage.outbox import outbox

BUNDLE_TOPICS = {GRANTS.name: f"{GRANTS.name}/bundle"}
"""For each topic that is bundled, the name under which the outbox holds its bundles."""
ROWS_IN_A_READ = 4

_TOPICS_BY_BUNDLE = {bundle: topic for topic, bundle in BUNDLE_TOPICS.items()}
_DECODER = msgspec.msgpack.Decoder(list[tuple[str, bytes]])
_INSERT = outbox.insert()


def append_bundles(connection: sa.Connection, records: Sequence[Record]) -> None:
    """Writes the records of bundled topics, and passes over the rest. A row's key is its count."""
    for topic, name in BUNDLE_TOPICS.items():
        pairs = [record[1:3] for record in records if record.topic == topic]
        for start in range(0, len(pairs), BATCH_RECORDS):
            some = pairs[start : start + BATCH_RECORDS]
            row = {"topic": name, "key": str(len(some)), "created_at": system_clock()}
            connection.execute(_INSERT, row | {"value": msgspec.msgpack.encode(some)})


def records_in(row: Record) -> list[Record]:
    """The records in a bundle, or the row itself if it is not one."""
    if (topic := _TOPICS_BY_BUNDLE.get(row.topic)) is None:
        return [row]
    return [
        Record(topic, key, value, f"{row.position}.{number}")
        for number, (key, value) in enumerate(_DECODER.decode(row.value))
    ]


def count_bundled_after(connection: sa.Connection, sequence: int, topic: str) -> int:
    if topic not in BUNDLE_TOPICS:
        return 0
    keys = sa.select(outbox.c.key).filter_by(topic=BUNDLE_TOPICS[topic])
    return sum(map(int, connection.scalars(keys.where(outbox.c.sequence > sequence))))


def remove_handled(connection: sa.Connection, sequence: int, topic: str) -> None:
    if topic in BUNDLE_TOPICS:
        handled = outbox.delete().where(outbox.c.sequence <= sequence)
        connection.execute(handled.filter_by(topic=BUNDLE_TOPICS[topic]))
