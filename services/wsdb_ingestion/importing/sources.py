"""When each source of records was last read, why it failed, and what of it is held back."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import sqlalchemy as sa

from wsdb_ingestion.tables import sources
from wsdb_runtime.clock import CLOCK_TOLERANCE
from wsdb_runtime.errors import NotFoundError, shown
from wsdb_runtime.storage.store import storable, upsert

RETRY_AFTER = timedelta(hours=1)

_NOTHING_HELD = dict.fromkeys(("held_since", "held_reason", "held_records"))


class SourceKey(NamedTuple):
    source: str
    kind: str


class FileEnding(NamedTuple):
    """How a file ended when it was last whole, by which to tell that a later one is cut short."""

    last_callsigns: Sequence[str]
    has_line_end: bool


class Hold(NamedTuple):
    """A loss that a refresh found suspicious, and so did not apply."""

    reason: str
    records: list[str]
    """What would go: the content digests of entities, or FCC IDs."""


@dataclass(frozen=True)
class SourceStatus:
    source: str
    kind: str
    read_at: datetime | None
    """When all of it was last put in force, by a refresh or an import."""
    tried_at: datetime | None
    """When a refresh last asked for it."""
    failure: str | None
    """Why that refresh could not use it, and what to do."""


@dataclass(frozen=True)
class HeldBack:
    source: str
    kind: str
    since: datetime
    reason: str
    count: int
    """How many records stay in force that the source no longer has."""


@dataclass(frozen=True)
class Sources:
    """Reads and writes the state of the sources, within one transaction."""

    connection: sa.Connection

    def statuses(self) -> list[SourceStatus]:
        return [
            SourceStatus(row.source, row.kind, row.read_at, row.tried_at, row.failure)
            for row in self._rows()
        ]

    def held_back(self) -> list[HeldBack]:
        return [
            HeldBack(row.source, row.kind, row.held_since, row.held_reason, len(row.held_records))
            for row in self._rows()
            if row.held_since
        ]

    def holds(self) -> dict[SourceKey, Hold]:
        return {
            SourceKey(row.source, row.kind): Hold(row.held_reason, row.held_records)
            for row in self._rows()
            if row.held_since
        }

    def hold_of(self, kind: str) -> tuple[SourceKey, Hold]:
        """Finds what is held back of one kind, which only one source of a refresh can have."""
        for key, hold in self.holds().items():
            if key.kind == kind:
                return key, hold
        message = f"no change to {shown(kind)} records is held back; a refresh may have settled it"
        raise NotFoundError("nothing-held-back", message)

    def endings(self) -> dict[SourceKey, FileEnding]:
        return {
            SourceKey(r.source, r.kind): FileEnding(*r.ending) for r in self._rows() if r.ending
        }

    def due(
        self,
        keys: Iterable[SourceKey],
        interval: timedelta,
        now: datetime,
        otherwise_read_at: datetime | None,
    ) -> list[SourceKey]:
        """Chooses those to refresh now. One that failed or is held back is tried again sooner.

        `otherwise_read_at` stands in for the last reading of a source that has no record here.
        """
        rows = {(row.source, row.kind): row for row in self._rows()}

        def is_due(key: SourceKey) -> bool:
            last, wait = otherwise_read_at, interval
            if row := rows.get(key):
                last = max(filter(None, (row.read_at, row.tried_at)))
                wait = min(interval, RETRY_AFTER) if row.failure or row.held_since else interval
            # A time to come was written by a clock that had leapt.
            return last is None or not -CLOCK_TOLERANCE <= now - last < wait

        return list(filter(is_due, keys))

    def note_imported(self, key: SourceKey, now: datetime) -> None:
        """Records that an administrator has replaced its records, which settles any doubt."""
        self._write(key, read_at=now, failure=None, ending=None, **_NOTHING_HELD)

    def note_refreshed(self, key: SourceKey, now: datetime, ending: FileEnding | None) -> None:
        self._write(key, read_at=now, tried_at=now, failure=None, ending=ending, **_NOTHING_HELD)

    def note_held(self, key: SourceKey, now: datetime, hold: Hold) -> None:
        since = self.connection.scalar(sa.select(sources.c.held_since).filter_by(**key._asdict()))
        held = {"held_reason": storable(hold.reason), "held_records": hold.records}
        self._write(key, tried_at=now, failure=None, held_since=since or now, **held)

    def note_released(self, key: SourceKey) -> datetime | None:
        """Records that its held loss is applied. Returns when that file came, if none has since."""
        row = self.connection.execute(sa.select(sources).filter_by(**key._asdict())).one()
        came_at: datetime | None = None if row.failure else row.tried_at
        self._write(key, read_at=came_at or row.read_at, ending=None, **_NOTHING_HELD)
        return came_at

    def note_tried(self, key: SourceKey, now: datetime, failure: str | None) -> None:
        self._write(key, tried_at=now, failure=failure and storable(failure))

    def _rows(self) -> list[sa.Row[Any]]:
        rows = self.connection.execute(sa.select(sources))
        return sorted(rows, key=lambda row: (row.source, row.kind))

    def _write(self, key: SourceKey, **values: object) -> None:
        upsert(self.connection, sources, [key._asdict() | values])
