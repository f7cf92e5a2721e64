"""The time by which a store deletes things, which does not follow a clock that leaps ahead.

Each store holds a mark. It moves on only as fast as a running process sees time pass, and it is
never ahead of the clock. A clock that is further ahead has either leapt, or the service has been
stopped for a while. Nothing can tell the two apart at once, so the mark catches up only when the
clock has kept its lead through WSDB_CLOCK_TRUST_HOURS of running.
"""

import logging
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

import sqlalchemy as sa

from wsdb_runtime.access import audit
from wsdb_runtime.clock import CLOCK_TOLERANCE, Clock
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import Store

log = logging.getLogger(__name__)

MARK_INTERVAL_S = 30
LONGEST_STEP_S = 600  # a longer gap between two readings was not seen to pass

# Rows of the `cursors` table: the mark, the clock's lead over it, and the mark when that began.
_MARK, _LEAD, _LEAD_SINCE = "clock/mark-ms", "clock/lead-ms", "clock/lead-since-ms"
_MILLISECOND, _EPOCH = timedelta(milliseconds=1), datetime.fromtimestamp(0, UTC)


def trusted_time(connection: sa.Connection, now: datetime) -> datetime:
    """Returns the latest time that has surely come. `now` is what the clock says."""
    if mark_ms := outbox.cursor(connection, _MARK):
        return min(now, _EPOCH + mark_ms * _MILLISECOND)
    # No service has marked this store yet, so the last change that a person made stands in.
    last_change = sa.select(audit.trail.c.at).where(audit.trail.c.actor != "wsdb")
    last_change = last_change.order_by(audit.trail.c.number.desc())
    first_event = sa.select(outbox.outbox.c.created_at).order_by(outbox.outbox.c.sequence)
    known = connection.scalar(last_change.limit(1)) or connection.scalar(first_event.limit(1))
    return min(now, known or now)


class TimeKeeper:
    """Moves a store's mark. Each replica of a service has one, and they do not speed it up."""

    def __init__(
        self,
        store: Store,
        clock: Clock,
        trust_after: timedelta,
        monotonic_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._store, self._clock, self._monotonic_s = store, clock, monotonic_s
        self._trust_after = trust_after
        self._last: tuple[datetime, float] | None = None

    def advance(self) -> datetime:
        """Moves the mark by the time that has passed since the last call, and returns it."""
        with self._store.write() as connection:
            now, reading_s = self._clock(), self._monotonic_s()
            mark = trusted_time(connection, now)
            if self._last:
                last_mark, last_reading_s = self._last
                passed = timedelta(seconds=min(reading_s - last_reading_s, LONGEST_STEP_S))
                mark = min(now, max(mark, last_mark + passed))
            mark += self._lasting_lead(connection, mark, now - mark)
            outbox.move_cursor(connection, _MARK, (mark - _EPOCH) // _MILLISECOND)
        self._last = mark, reading_s
        return mark

    def _lasting_lead(
        self, connection: sa.Connection, mark: datetime, lead: timedelta
    ) -> timedelta:
        """Records the clock's lead, and returns as much of it as has lasted long enough to trust.

        Only the least lead counts, so one replica with a right clock overrules the others.
        """
        least = min(lead, outbox.cursor(connection, _LEAD) * _MILLISECOND)
        since = _EPOCH + outbox.cursor(connection, _LEAD_SINCE) * _MILLISECOND
        trusted = timedelta()
        if least <= CLOCK_TOLERANCE or since > mark:
            least, since = lead, mark
            if lead > CLOCK_TOLERANCE:
                log.warning(
                    "the clock is %.1f hours past the last time that the %s service saw. It was"
                    " stopped, or the clock has leapt; deletions will not count those hours yet",
                    lead / timedelta(hours=1),
                    self._store.service,
                )
        elif mark - since >= self._trust_after:
            trusted, least = least, timedelta()
        outbox.move_cursor(connection, _LEAD, least // _MILLISECOND)
        outbox.move_cursor(connection, _LEAD_SINCE, (since - _EPOCH) // _MILLISECOND)
        return trusted
