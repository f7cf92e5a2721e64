"""Who changed what, written in the same transaction as the change."""

from collections.abc import Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import msgspec
import sqlalchemy as sa

from wsdb_runtime.clock import system_clock
from wsdb_runtime.storage.outbox import metadata
from wsdb_runtime.storage.store import Store, UtcDateTime, insert_rows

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
_LAST_NUMBER = sa.select(sa.func.max(trail.c.number))


@dataclass(frozen=True)
class Entry:
    number: int
    at: datetime
    actor: str
    action: str
    subject: str
    details: dict[str, Any]


class NewEntry(NamedTuple):
    actor: str
    action: str
    subject: str
    details: Mapping[str, object]


def record(connection: sa.Connection, action: str, subject: str, /, **details: object) -> None:
    record_all(connection, [NewEntry(actor.get(), action, subject, details)])


def record_all(connection: sa.Connection, changes: Sequence[NewEntry]) -> None:
    """Adds an entry for each change, in order, under that change's own actor."""
    if not changes:
        return
    last, now = connection.scalar(_LAST_NUMBER) or 0, system_clock()
    rows = [
        each._asdict() | {"number": number, "at": now, "details": msgspec.to_builtins(each.details)}
        for number, each in enumerate(changes, last + 1)
    ]
    insert_rows(connection, trail, rows)


def entries(store: Store, offset: int, limit: int, *where: sa.ColumnElement[bool]) -> list[Entry]:
    query = sa.select(trail).where(*where).order_by(trail.c.number.desc())
    query = query.offset(offset).limit(limit)
    with store.read() as connection:
        return [Entry(**row) for row in connection.execute(query).mappings()]
