"""Who changed what, written in the same transaction as the change."""

from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import msgspec
import sqlalchemy as sa

from wsdb_runtime.clock import system_clock
from wsdb_runtime.storage.outbox import metadata
from wsdb_runtime.storage.store import Store, UtcDateTime

# Set when a key is accepted or a command starts. What no one asked for is wsdb's own doing.
actor = ContextVar("actor", default="wsdb")

trail = sa.Table(
    "audit",
    metadata,
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("at", UtcDateTime, nullable=False),
    sa.Column("actor", sa.Text, nullable=False),
    sa.Column("action", sa.Text, nullable=False),
    sa.Column("subject", sa.Text, nullable=False),
    sa.Column("details", sa.JSON, nullable=False),
)


@dataclass(frozen=True)
class Entry:
    number: int
    at: datetime
    actor: str
    action: str
    subject: str
    details: dict[str, Any]


def record(connection: sa.Connection, action: str, subject: str, /, **details: object) -> None:
    number = (connection.scalar(sa.select(sa.func.max(trail.c.number))) or 0) + 1
    entry = Entry(
        number, system_clock(), actor.get(), action, subject, msgspec.to_builtins(details)
    )
    connection.execute(trail.insert().values(vars(entry)))


def entries(store: Store, offset: int, limit: int) -> list[Entry]:
    query = sa.select(trail).order_by(trail.c.number.desc()).offset(offset).limit(limit)
    with store.read() as connection:
        return [Entry(**row) for row in connection.execute(query).mappings()]
