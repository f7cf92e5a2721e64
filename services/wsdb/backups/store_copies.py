"""Copies every store of one installation into another, on either kind of database."""

import sqlalchemy as sa

from wsdb.installation import SCHEMAS, UNFINISHED_RESTORE, Installation
from wsdb_runtime.access import audit
from wsdb_runtime.messaging.topics import GRANT_LOG, HEARTBEATS
from wsdb_runtime.storage import outbox

ROWS_AT_ONCE = 1000
COMMON_TABLES = (outbox.outbox, outbox.cursors, audit.trail)


def copy_into(source: Installation, target: Installation) -> None:
    """Safe to repeat, because it begins by emptying what an interrupted copy left.

    Consumers' places are copied first, so a copy of a live site repeats events and never skips one.
    A relay's places name their topics. So it fills any others from the start, and from the same
    ones it takes back what came after the copy.
    """
    for service, schema in reversed(SCHEMAS.items()):
        with source.store(service).read() as reader, target.store(service).write() as writer:
            for table in (*COMMON_TABLES, *schema.tables):
                removal = table.delete()
                if table is outbox.cursors:  # a restore's mark must outlast the copy
                    removal = removal.where(table.c.name != UNFINISHED_RESTORE)
                writer.execute(removal)
                rows = reader.execute(sa.select(table).execution_options(yield_per=ROWS_AT_ONCE))
                for batch in rows.mappings().partitions():
                    writer.execute(table.insert(), [dict(row) for row in batch])
            _continue_sequence(writer, _last_sequence(reader))


def is_empty(installation: Installation) -> bool:
    """Cursors, checkpoints and heartbeats do not count, since an idle server leaves them."""
    idle_topics = GRANT_LOG.name, HEARTBEATS.name
    events = sa.select(outbox.outbox).where(outbox.outbox.c.topic.not_in(idle_topics))
    for service in SCHEMAS:
        with installation.store(service).read() as connection:
            queries = events, sa.select(audit.trail)
            if any(connection.execute(query.limit(1)).first() for query in queries):
                return False
    return True


def _last_sequence(connection: sa.Connection) -> int:
    """It counts rows that have expired since, because a consumer's place may be among them."""
    if connection.dialect.name == "sqlite":
        return (
            connection.scalar(sa.text("SELECT seq FROM sqlite_sequence WHERE name = 'outbox'")) or 0
        )
    return connection.scalar(sa.text("SELECT last_value FROM outbox_sequence_seq")) or 0


def _continue_sequence(connection: sa.Connection, last: int) -> None:
    if connection.dialect.name != "sqlite":
        connection.execute(sa.select(sa.func.setval("outbox_sequence_seq", last + 1)))
        return
    connection.execute(sa.text("DELETE FROM sqlite_sequence WHERE name = 'outbox'"))
    connection.execute(
        sa.text("INSERT INTO sqlite_sequence VALUES ('outbox', :last)"), {"last": last}
    )
