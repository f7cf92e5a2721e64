"""Sends a radio's airtime to the database, and accounts for every report that it does not take."""

import logging
from collections import deque
from datetime import datetime, timedelta
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import quote

from wsdb_client.airtime import REPORTABLE_FOR, AirtimeLog, Burst
from wsdb_client.connection import Connection, DatabaseError
from wsdb_client.profile import Profile
from wsdb_paws.rpc import Json

log = logging.getLogger("wsdb_client")

RETRY_INTERVAL = timedelta(seconds=60)
REPORTS_AT_ONCE = 1000
# After this, a burst has left the hour that the database would have counted it in.
RETRY_REFUSED_FOR = timedelta(hours=1)
MOST_REFUSALS_AT_ONCE = 24  # enough to find two bad reports in a full list
MOST_LOST_KEPT = 1000

# These refuse the caller, and say nothing of any one report.
_DENIALS = HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN, HTTPStatus.NOT_FOUND


class LostReport(NamedTuple):
    burst: Burst
    reason: str


class _Refusal(NamedTuple):
    reason: str
    first_at: datetime
    retry_at: datetime


class Reporter:
    """Each `now` is by the database's clock."""

    def __init__(self, connection: Connection, profile: Profile, airtime: AirtimeLog) -> None:
        self._connection, self._airtime = connection, airtime
        self._who = {"fcc_id": profile.fcc_id, "serial": profile.serial}
        self._refusals: dict[str, _Refusal] = {}
        self._stoppage: str | None = None
        self.lost = deque[LostReport](maxlen=MOST_LOST_KEPT)

    def why_unaccounted(self) -> str | None:
        """Why the radio must not add to its airtime, while the database is not counting it."""
        if refusal := next(iter(self._refusals.values()), None):
            return f"the database has refused a report of its airtime: {refusal.reason}"
        return self._stoppage

    def read_ledger(self, now: datetime) -> None:
        """Learns from the database what the radio had used before it started."""
        name = "/".join(quote(each, safe="") for each in self._who.values())
        ledger = self._connection.rest(f"/v1/airtime/{name}?by_slot=true")
        try:
            self._airtime.add_ledger(ledger["slots"], now)
        except (LookupError, TypeError, ValueError, OverflowError) as error:
            raise DatabaseError(f"the database's ledger is malformed: {error!r}", False) from error

    def note_clock_jump(self, jump: timedelta, now: datetime) -> None:
        """Corrects the bursts that it misdated, and tries the refused ones again."""
        self._airtime.redate(jump, now)
        for burst_id, refusal in self._refusals.items():
            self._refusals[burst_id] = refusal._replace(first_at=now, retry_at=now)

    def give_up_old(self, now: datetime) -> None:
        """Moves the reports that the database will never take to `lost`."""
        lost = []
        for burst in self._airtime.unreported:
            refusal = self._refusals.get(burst.id)
            if burst.start <= now - REPORTABLE_FOR:
                lost.append(LostReport(burst, "it could not be sent within 24 hours"))
                self._stoppage = self._stoppage or "its airtime has gone unreported for 24 hours"
            elif refusal and now - refusal.first_at >= RETRY_REFUSED_FOR:
                lost.append(LostReport(burst, refusal.reason))
        if lost:
            log.error("%d airtime reports are lost; the first: %s", len(lost), lost[0].reason)
            self.lost.extend(lost)
            self._forget([each.burst for each in lost])

    def send(self, now: datetime) -> DatabaseError | None:
        """Reports the waiting bursts. A new refusal of one is returned, and any other failure
        raised.
        """
        waiting, refused = self._airtime.reportable(now), self._refusals
        fresh = [each for each in waiting if each.id not in refused]
        again = [
            each for each in waiting if each.id in refused and refused[each.id].retry_at <= now
        ]
        lists = deque(
            bursts[start : start + REPORTS_AT_ONCE]
            for bursts in (fresh, again)
            for start in range(0, len(bursts), REPORTS_AT_ONCE)
        )
        news, refusal_count = None, 0
        while lists and refusal_count < MOST_REFUSALS_AT_ONCE:
            if (error := self._post(bursts := lists.popleft())) is None:
                continue
            refusal_count += 1
            if len(bursts) > 1:  # a list is refused whole, and halving finds the report at fault
                lists.extendleft([bursts[len(bursts) // 2 :], bursts[: len(bursts) // 2]])
            elif self._note_refusal(bursts[0], error, now):
                news = error
        for burst in again:  # including those whose turn did not come
            if burst.id in refused:
                refused[burst.id] = refused[burst.id]._replace(retry_at=now + RETRY_INTERVAL)
        self._stoppage = None
        return news

    def _post(self, bursts: list[Burst]) -> DatabaseError | None:
        try:
            self._connection.rest("/v1/airtime", list(map(self._report_of, bursts)))
        except DatabaseError as error:
            if error.status in _DENIALS:
                self._stoppage = f"the database refuses its airtime reports: {error}"
                log.warning("%s", self._stoppage)
            elif error.is_refusal:
                return error
            raise
        self._forget(bursts)
        return None

    def _note_refusal(self, burst: Burst, error: DatabaseError, now: datetime) -> bool:
        """Returns whether this burst had not been refused before."""
        if burst.id in self._refusals:
            return False
        log.warning("the database has refused the airtime report %s: %s", burst.id, error)
        self._refusals[burst.id] = _Refusal(str(error), now, now + RETRY_INTERVAL)
        return True

    def _report_of(self, burst: Burst) -> Json:
        return self._who | {
            "id": burst.id,
            "channel": burst.channel,
            "start": burst.start.isoformat(),
            "duration_ms": (burst.end - burst.start) / timedelta(milliseconds=1),
            "start_hz": self._airtime.slot_starts_hz.get(burst.id),
        }

    def _forget(self, bursts: list[Burst]) -> None:
        ids = {each.id for each in bursts}
        self._airtime.unreported = [each for each in self._airtime.unreported if each.id not in ids]
        for burst_id in ids:
            self._refusals.pop(burst_id, None)
