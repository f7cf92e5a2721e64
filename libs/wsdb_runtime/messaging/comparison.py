"""Compares an outbox with what its owner's tables imply, and mends it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Generic, NamedTuple

import sqlalchemy as sa

from wsdb_runtime.messaging.checksums import Checksums
from wsdb_runtime.messaging.events import Event, Record, UnreadableEventError, seal, unseal_keyed
from wsdb_runtime.messaging.publication import Publication
from wsdb_runtime.messaging.repairs import RETRACTED, SENT_AGAIN, note_repair
from wsdb_runtime.messaging.topics import M, Topic
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.restores import check_not_being_restored
from wsdb_runtime.storage.store import Store

KEYS_AT_ONCE = 200


class Resent(NamedTuple):
    sent_again: list[str]
    retracted: list[str]


def readable(topic: Topic[M], record: Record) -> Event[M] | None:
    with suppress(UnreadableEventError, OverflowError):
        event = unseal_keyed(topic, record)
        return event if event.time else None  # a damaged time can be out of any calendar
    return None


@dataclass(frozen=True)
class Comparison(Generic[M]):
    store: Store
    publication: Publication[M]

    def suspects(self, checksums: Checksums) -> Iterator[list[str]]:
        """Yields the keys that seem wrong, a batch at a time, and adds up the outbox's checksums.

        Each batch is read from a snapshot of its own, so this holds up no writer.
        """
        yield from self._wrongly_published(checksums)
        yield from self._unpublished()

    def mend(self, keys: Sequence[str], now: datetime, is_repair: bool = True) -> None:
        """Looks at these keys again under the write lock, and mends those that are still wrong."""
        with self.store.write() as connection:
            check_not_being_restored(connection)
            rows = outbox.rows_of(connection, self.publication.topic.name, keys)
            if wrong := self.wrong_among(connection, keys, rows):
                records = (row.record for key in wrong for row in rows.get(key, ()))
                events = [e for each in records if (e := readable(self.publication.topic, each))]
                self.publication.before_overruling(connection, events, now)
                resent = self.resend(connection, wrong, now)
                if is_repair:
                    self.note(connection, resent)

    def mend_all(self, now: datetime) -> None:
        for keys in filter(None, self.suspects(Checksums())):
            self.mend(keys, now)

    def wrong_among(
        self,
        connection: sa.Connection,
        keys: Sequence[str],
        rows: Mapping[str, Sequence[outbox.Row]],
    ) -> list[str]:
        implied, topic = self.implied(connection, keys), self.publication.topic

        def is_sound(key: str) -> bool:
            if key not in rows:
                return key not in implied
            event = readable(topic, rows[key][0].record)
            return len(rows[key]) == 1 and event is not None and self.agrees(event, implied)

        return [key for key in keys if not is_sound(key)]

    def agrees(self, event: Event[M], implied: Mapping[str, M]) -> bool:
        if (message := implied.get(event.key)) is None:
            return self.publication.is_retraction(event.message)
        return self.publication.says_the_same(event, message)

    def implied(self, connection: sa.Connection, keys: Sequence[str]) -> dict[str, M]:
        implied: dict[str, M] = {}
        for start in range(0, len(keys), KEYS_AT_ONCE):
            implied |= self.publication.implied(connection, keys[start : start + KEYS_AT_ONCE])
        return implied

    def resend(self, connection: sa.Connection, keys: Collection[str], now: datetime) -> Resent:
        """Publishes what the tables imply for these keys."""
        topic, closing_key = self.publication.topic, self.publication.closing_key
        ordered = sorted(set(keys) - {closing_key})
        ordered += [closing_key] if closing_key and keys else []
        implied, resent, records = self.implied(connection, ordered), Resent([], []), []
        for key in ordered:
            message = implied[key] if key in implied else self.publication.retraction(key)
            if message is None:
                outbox.remove(connection, topic.name, key)
            else:
                records.append(seal(topic, key, message, now))
            if key != closing_key or key in keys:
                (resent.sent_again if key in implied else resent.retracted).append(key)
        outbox.append(connection, records)
        return resent

    def note(self, connection: sa.Connection, resent: Resent) -> None:
        note_repair(self.publication.topic.name, SENT_AGAIN, resent.sent_again, connection)
        note_repair(self.publication.topic.name, RETRACTED, resent.retracted, connection)

    def _wrongly_published(self, checksums: Checksums) -> Iterator[list[str]]:
        topic, place = self.publication.topic, 0
        while True:
            with self.store.read() as connection:
                rows = outbox.read_after(connection, place, [topic.name], KEYS_AT_ONCE)
                if not rows:
                    return
                implied = self.implied(connection, [record.key for _, record in rows])
            place, wrong = rows[-1][0], []
            for _, record in rows:
                event = readable(topic, record)
                checksums.add(record.key, event.envelope.payload if event else b"")
                if not (event and self.agrees(event, implied)):
                    wrong.append(record.key)
            yield wrong

    def _unpublished(self) -> Iterator[list[str]]:
        if key := self.publication.closing_key:
            with self.store.read() as connection:
                wrong = self._without_one_row(connection, [key])
            yield wrong
        if (listing := self.publication.listing) is None:
            return
        columns = listing.selected_columns
        query = first = listing.order_by(*columns).limit(KEYS_AT_ONCE)
        while True:
            with self.store.read() as connection:
                if not (rows := connection.execute(query).all()):
                    return
                wrong = self._without_one_row(connection, list(map("/".join, rows)))
            query = first.where(sa.tuple_(*columns) > tuple(rows[-1]))
            yield wrong

    def _without_one_row(self, connection: sa.Connection, keys: Sequence[str]) -> list[str]:
        name = self.publication.topic.name
        counts = outbox.count_by_key(connection, name, keys)
        odd = [key for key in keys if counts.get(key) != 1]
        return self.wrong_among(connection, odd, outbox.rows_of(connection, name, odd))
