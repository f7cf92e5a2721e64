"""Keeps each device's last refused poll, from `wsdb.refusals`."""

import logging
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel, Field

from wsdb_directory.search import search_text
from wsdb_events.v1.spectrum_pb2 import RefusedPoll, RefusedPolls
from wsdb_history.tables import last_polls, last_refusals, registrations
from wsdb_runtime.clock import CLOCK_TOLERANCE, Clock
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.topics import account_key
from wsdb_runtime.storage.quotas import RowQuota
from wsdb_runtime.storage.store import select_with_rows, upsert

log = logging.getLogger(__name__)

MOST_UNKNOWN_DEVICES = 1000
"""For each account, of those that have neither registered nor been answered."""

_REFUSAL = last_refusals.c
IS_UNKNOWN = ~sa.exists().where(last_polls.c.key == _REFUSAL.key) & ~sa.exists().where(
    *(registrations.c[name] == _REFUSAL[name] for name in ("account", "fcc_id", "serial"))
)
"""Tests whether a refusal is all that is known of a device."""

_EPOCH = datetime.fromtimestamp(0, UTC)
_HELD = """
    SELECT column1, refused_at_us,
    EXISTS (SELECT 1 FROM last_polls WHERE key = column1) OR EXISTS (
        SELECT 1 FROM registrations
        WHERE account = column2 AND fcc_id = column3 AND serial = column4
    ) FROM ({rows}) AS wanted LEFT JOIN last_refusals ON key = column1
"""


class LastRefusal(BaseModel):
    at: datetime
    code: int = Field(description="The PAWS error code", examples=[-302])
    cause: str = Field(examples=["not-registered"])
    message: str
    lat: float | None = Field(description="Where the poll said that the device was")
    lon: float | None


class Refusals:
    def __init__(self, clock: Clock) -> None:
        unknown = sa.select(_REFUSAL.account).where(IS_UNKNOWN).subquery()
        self._clock, self._quota = clock, RowQuota(unknown, MOST_UNKNOWN_DEVICES)

    def record(self, connection: sa.Connection, events: Sequence[Event[RefusedPolls]]) -> None:
        """Keeps the latest of each device. One dated in the future came from a clock that leapt."""
        future_us = 1e6 * (self._clock() + CLOCK_TOLERANCE).timestamp()
        for account, refused in ((each.message.account, each.message.polls) for each in events):
            polls = {account_key(account, each.fcc_id, each.serial): each for each in refused}
            names = [(key, account, each.fcc_id, each.serial) for key, each in polls.items()]
            unknown = []
            for key, held_us, is_known in select_with_rows(connection, _HELD, names):
                if held_us is None and not is_known:
                    unknown.append(key)
                elif held_us and polls[key].time_us < held_us < future_us:
                    del polls[key]
            room = self._quota.take(connection, account, len(unknown))
            if left_out := set(sorted(unknown)[room:]):
                log.warning("%r has too many unknown devices, so some are not listed", account)
            rows = [_row(key, account, each) for key, each in polls.items() if key not in left_out]
            upsert(connection, last_refusals, rows)


def last_refusal(connection: sa.Connection, key: str) -> LastRefusal | None:
    row = connection.execute(sa.select(last_refusals).filter_by(key=key)).mappings().first()
    if row is None:
        return None
    return LastRefusal(**row, at=_EPOCH + timedelta(microseconds=row["refused_at_us"]))


def _row(key: str, account: str, poll: RefusedPoll) -> dict[str, Any]:
    is_placed = poll.HasField("site")
    return {
        "key": key,
        "account": account,
        "fcc_id": poll.fcc_id,
        "serial": poll.serial,
        "search_text": search_text(poll.fcc_id, poll.serial),
        "refused_at_us": poll.time_us,
        "code": poll.code,
        "cause": poll.cause,
        "message": poll.message,
        "device_class": poll.device_class if is_placed else None,
        "lat": poll.site.lat if is_placed else None,
        "lon": poll.site.lon if is_placed else None,
    }
