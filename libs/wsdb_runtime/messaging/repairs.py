"""Counts, logs and keeps each repair that wsdb makes to data that it derives from its tables."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa
from prometheus_client import Counter

from wsdb_runtime.access import audit
from wsdb_runtime.errors import listed

log = logging.getLogger(__name__)

REPAIRS = Counter("wsdb_repairs", "Items that wsdb has mended by itself", ["subject", "action"])
AUDIT_ACTION = "repair"
# What can be done about a topic. The last leaves something for a person to look at.
SENT_AGAIN, RETRACTED, READ_AGAIN = "sent again", "retracted", "read again"
TAKEN_BACK, KEPT_PROTECTIVE = "taken back", "kept protective"
MOST_NAMES_KEPT, ENTRIES_SEARCHED = 20, 10_000


@dataclass(frozen=True)
class Repair:
    at: datetime
    subject: str
    action: str
    count: int
    names: list[str]
    """The first few of the items."""


def note_repair(
    subject: str, action: str, names: Sequence[str], connection: sa.Connection | None = None
) -> None:
    """Counts and logs a repair of the named items, such as ("wsdb.orders", "sent again", keys).

    `subject` and `action` are metric labels, so they must hold no user's text. With the connection
    of the write that made the repair, it also goes in that store's audit trail.
    """
    if not names:
        return
    if connection is not None:
        details = {"repair": action, "count": len(names), "names": names[:MOST_NAMES_KEPT]}
        audit.record_all(connection, [audit.NewEntry("wsdb", AUDIT_ACTION, subject, details)])
    REPAIRS.labels(subject, action).inc(len(names))
    log.warning("repaired %s, %s: %s", subject, action, listed(list(names)))


def repairs_since(connection: sa.Connection, since: datetime) -> list[Repair]:
    """Returns the repairs among a store's latest audit entries, newest first."""
    trail = audit.trail.c
    newest = connection.scalar(sa.select(sa.func.max(trail.number))) or 0
    query = sa.select(trail.at, trail.subject, trail.details).filter_by(action=AUDIT_ACTION)
    query = query.where(trail.number > newest - ENTRIES_SEARCHED, trail.at >= since)
    return [
        Repair(at, subject, details["repair"], details["count"], details["names"])
        for at, subject, details in connection.execute(query.order_by(trail.number.desc()))
    ]
