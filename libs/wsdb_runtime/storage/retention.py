"""Removes what a store has kept long enough. All deletion by age goes through here.

Each service declares its `Retention`s. A sweep is given the trusted time, and never reads a clock.
docs/storage.md lists every table with its retention or its quota.
"""

import asyncio
import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import partial

import sqlalchemy as sa

from wsdb_runtime.access.audit import trail
from wsdb_runtime.clock import Clock
from wsdb_runtime.concurrency.periodic import every
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.service import Task
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage.store import Store
from wsdb_runtime.storage.trusted_time import MARK_INTERVAL_S, TimeKeeper, trusted_time

log = logging.getLogger(__name__)

ROWS_AT_ONCE = 2000  # so that no other writer waits long
HOURLY, DAILY = timedelta(hours=1), timedelta(days=1)


@dataclass(frozen=True)
class Retention:
    """How some tables lose their old rows."""

    tables: tuple[sa.Table, ...]
    sweep: Callable[[datetime], object]
    interval: timedelta = HOURLY


def expiring(store: Store, column: sa.Column[datetime], kept: timedelta = timedelta()) -> Retention:
    """Declares that a row is kept for a time after the one in its column, or while that is null."""
    table = column.table
    return Retention((table,), lambda now: remove_rows(store, table, column < now - kept))


def remove_rows(store: Store, table: sa.Table, is_old: sa.ColumnElement[bool]) -> None:
    """Deletes in short transactions. The search may read a whole table, so it holds no lock."""
    key = list(table.primary_key)
    removal = table.delete().where(
        is_old, *(each == sa.bindparam(f"old_{each.name}") for each in key)
    )
    query = sa.select(*(each.label(f"old_{each.name}") for each in key)).where(is_old)
    with store.read() as reader:
        found = reader.execute(query.execution_options(yield_per=ROWS_AT_ONCE)).mappings()
        for some in found.partitions():
            with store.write() as writer:
                writer.execute(removal, [dict(row) for row in some])


class Sweeper:
    """Keeps a store's trusted time, and applies its retentions, with that of its audit trail."""

    def __init__(
        self, store: Store, settings: Settings, clock: Clock, retentions: Sequence[Retention] = ()
    ) -> None:
        audit = Retention((trail,), partial(_remove_audit_entries, store, settings), DAILY)
        self.retentions = [*retentions, audit]
        self._store, self._clock = store, clock
        self._trust_after = timedelta(hours=settings.clock_trust_hours)
        self._swept_at: dict[Retention, datetime] = {}

    def tasks(self) -> list[Task]:
        """There are two, so that the time goes on being marked through a long sweep."""
        keeper = TimeKeeper(self._store, self._clock, self._trust_after)
        interval_s = max(0.1, min(MARK_INTERVAL_S, self._trust_after.total_seconds() / 2))
        return [
            every(interval_s, "mark the time", partial(asyncio.to_thread, keeper.advance)),
            every(interval_s, "remove old records", partial(asyncio.to_thread, self.sweep)),
        ]

    def sweep(self) -> None:
        """Applies the retentions that are due. One that is refused holds up no other."""
        with self._store.read() as connection:
            now = trusted_time(connection, self._clock())
        for each in self.retentions:
            if each not in self._swept_at or abs(now - self._swept_at[each]) >= each.interval:
                self._swept_at[each] = now
                try:
                    each.sweep(now)
                except RefusalError as error:
                    log.warning("could not remove old rows of %s: %s", each.tables[0].name, error)


def _remove_audit_entries(store: Store, settings: Settings, now: datetime) -> None:
    """The quota is each actor's own, so that no key can push out another's entries."""
    entry, most = trail.c, settings.most_audit_entries
    crowding = sa.select(entry.actor).group_by(entry.actor).having(sa.func.count() > most)
    with store.read() as connection:
        newest = connection.scalar(sa.select(sa.func.max(entry.number))) or 0
        # The newest entry stays, since the next takes its number from it.
        is_old = (entry.at < now - timedelta(days=settings.record_days)) & (entry.number < newest)
        for actor in connection.scalars(crowding).all():
            own = sa.select(entry.number).filter_by(actor=actor).order_by(entry.number.desc())
            last = connection.scalar(own.offset(most).limit(1))
            is_old |= (entry.actor == actor) & (entry.number <= last)
    remove_rows(store, trail, is_old)
