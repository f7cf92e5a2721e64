"""Moves a folder's data from SQLite into PostgreSQL, the first time that it runs as a cluster."""

import sqlalchemy as sa

from wsdb_cli.site import SCHEMAS, Site
from wsdb_runtime import outbox

ROWS_AT_ONCE = 1000


def copy_into(source: Site, target: Site) -> None:
    """Safe to repeat, because it begins by emptying what an interrupted copy left."""
    for service, schema in SCHEMAS.items():
        with source.store(service).read() as reader, target.store(service).write() as writer:
            for table in (*outbox.metadata.sorted_tables, *schema.tables):
                writer.execute(table.delete())
                for rows in reader.execute(sa.select(table)).mappings().partitions(ROWS_AT_ONCE):
                    writer.execute(table.insert(), [dict(row) for row in rows])
            # Past every number that SQLite has used, even for rows that have expired since.
            used = reader.scalar(sa.text("SELECT seq FROM sqlite_sequence WHERE name = 'outbox'"))
            writer.execute(sa.select(sa.func.setval("outbox_sequence_seq", (used or 0) + 1)))


def retire(source: Site) -> None:
    """The old files stay as a backup, under names that nothing opens."""
    source.close()
    for path in source.folder.glob("*.sqlite"):
        path.rename(path.with_suffix(".sqlite.moved"))
