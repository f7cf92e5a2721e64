"""Notices a store that is half restored, whose missing rows must not be taken for the truth."""

import sqlalchemy as sa

from wsdb_runtime.errors import UnavailableError

# A dump's restore drops the primary keys first, and makes them again only after all the rows.
_TABLE_WITHOUT_KEY = sa.text(
    "SELECT 1 FROM pg_class AS t WHERE relkind = 'r'"
    " AND relnamespace = to_regnamespace(current_schema()) AND relname = 'outbox'"
    " AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = t.oid AND contype = 'p')"
)


def check_not_being_restored(connection: sa.Connection) -> None:
    """Raises UnavailableError while a dump is being loaded into the store."""
    if connection.dialect.name != "sqlite" and connection.scalar(_TABLE_WITHOUT_KEY):
        raise UnavailableError("store-unavailable", "the database is being restored; try again")
