"""Flagging a registration for what comes to light after it is made."""

import sqlalchemy as sa

from wsdb_ingestion.tables import registrations


def add_flag(connection: sa.Connection, registration_id: str, reason: str) -> None:
    """Flags a registration for review, unless it has been flagged for this reason before."""
    flags = connection.scalar(sa.select(registrations.c.flags).filter_by(id=registration_id))
    if flags is not None and reason not in flags:
        change = registrations.update().filter_by(id=registration_id)
        connection.execute(change.values(flags=[*flags, reason], is_flagged=True))
