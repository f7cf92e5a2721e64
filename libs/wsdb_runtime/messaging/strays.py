"""Settles the records that are on the bus and not in their owner's outbox.

A relay that stopped before it noted its progress leaves old ones, which newer events replace. A
store that was restored has lost newer ones, which are taken back into its tables.
"""

from collections.abc import Callable, Coroutine, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from wsdb_runtime.messaging.comparison import Comparison, readable
from wsdb_runtime.messaging.events import STAND_IN, Event, Record
from wsdb_runtime.messaging.publication import Recovery
from wsdb_runtime.messaging.repairs import KEPT_PROTECTIVE, TAKEN_BACK, note_repair
from wsdb_runtime.messaging.topics import M
from wsdb_runtime.storage import outbox


@dataclass
class Strays:
    """Collects, from a topic's records in order, each key's last one if the outbox lacks it."""

    topic: str
    relayed_up_to: int
    """The sequence number up to which the store knows that its outbox has been sent."""
    records: dict[str, Record] = field(default_factory=dict)
    unaccounted: set[str] = field(default_factory=set)
    """The keys whose stray record was sent by a relay, and the store does not know of it."""
    sent: set[int] = field(default_factory=set)
    """Later sequence numbers whose events turn out to have been sent."""

    def sift(self, connection: sa.Connection, found: Sequence[tuple[Record, bool]]) -> None:
        """Takes records, each with whether it is unaccounted for."""
        found = [each for each in found if outbox.can_hold(each[0].key)]
        rows = outbox.rows_of(connection, self.topic, [record.key for record, _ in found])
        for record, is_unaccounted in found:
            own = rows[record.key][-1] if record.key in rows else None
            if own and record.value in (own.record.value, STAND_IN):
                self.records.pop(record.key, None)
                if own.sequence > self.relayed_up_to:
                    self.sent.add(own.sequence)
            else:
                self.records[record.key] = record
                (self.unaccounted.add if is_unaccounted else self.unaccounted.discard)(record.key)

    def was_sent(self, row: outbox.Row) -> bool:
        return row.sequence <= self.relayed_up_to or row.sequence in self.sent


Settler = Callable[[Strays], Coroutine[None, None, None]]


def settle(
    connection: sa.Connection,
    comparison: Comparison[M],
    strays: Strays,
    related: Mapping[str, Mapping[str, Any]],
    now: datetime,
) -> None:
    """Takes back what the store has lost, and sees that the tables' word comes last on the bus."""
    publication, keys = comparison.publication, list(strays.records)
    rows = outbox.rows_of(connection, strays.topic, keys)
    implied = comparison.implied(connection, keys)
    # Nothing that waits in the outbox would replace these.
    standing = {key for key in keys if key not in rows or strays.was_sent(rows[key][-1])}

    def is_lost(event: Event[M]) -> bool:
        if event.key not in strays.unaccounted:
            return False
        if event.key in standing or publication.is_final(event.message):
            return True
        written_at = outbox.written_at(connection, rows[event.key][-1].sequence)
        return written_at is not None and written_at < event.time <= now

    lost: list[Event[M]] = []
    overruled: list[Event[M]] = []
    for record in strays.records.values():
        if (event := readable(publication.topic, record)) is None:
            continue
        if not comparison.agrees(event, implied):
            (lost if is_lost(event) else overruled).append(event)
        elif event.key not in implied and publication.is_final(event.message) and is_lost(event):
            lost.append(event)  # as a key that was made and then revoked, which is still listed
    protective = publication.take_back(connection, Recovery(lost, related, now)) if lost else ()
    publication.before_overruling(connection, overruled, now)

    after = comparison.implied(connection, keys)
    changed = {key for key in keys if implied.get(key) != after.get(key)}
    comparison.resend(connection, (standing & strays.unaccounted) | changed, now)
    note_repair(strays.topic, TAKEN_BACK, sorted(changed - {*protective}), connection)
    note_repair(strays.topic, KEPT_PROTECTIVE, sorted(protective), connection)
    foreign = standing - strays.unaccounted - changed
    comparison.note(connection, comparison.resend(connection, foreign, now))
