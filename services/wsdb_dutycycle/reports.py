"""Taking in reports of airtime."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
import sqlalchemy as sa
from pydantic import BaseModel, Field

from wsdb_dutycycle import spans
from wsdb_dutycycle.ledger import LATEST_REPORT, milliseconds
from wsdb_dutycycle.tables import transmitters
from wsdb_events.v1.airtime_pb2 import AirtimeReport, Transmitter
from wsdb_events.v1.registry_pb2 import FixedDevice
from wsdb_runtime import outbox
from wsdb_runtime.contacts import Line
from wsdb_runtime.errors import ForbiddenError, InvalidInputError
from wsdb_runtime.events import Event, seal
from wsdb_runtime.roles import Principal
from wsdb_runtime.store import Store, upsert
from wsdb_runtime.topics import AIRTIME, device_key

MOST_REPORTS = 5000
CLOCK_ERROR = timedelta(minutes=5)


class Report(BaseModel, allow_inf_nan=False, coerce_numbers_to_str=True):
    id: Line = Field(description="The device's own name for it. A repeat counts once.")
    fcc_id: Line = Field(max_length=32)
    serial: Line = Field(max_length=64)
    channel: int = Field(ge=2, le=69)
    start: datetime = Field(description="At most 24 hours ago; UTC unless it says otherwise")
    duration_ms: float = Field(gt=0, le=3_600_000)


def accept(store: Store, caller: Principal, reports: Sequence[Report], now: datetime) -> None:
    """All or none. The first account to report for a transmitter is the only one that may."""
    on_air = defaultdict(list)
    for index, report in enumerate(reports):
        start = report.start if report.start.tzinfo else report.start.replace(tzinfo=UTC)
        if not now - LATEST_REPORT - CLOCK_ERROR <= start <= now + CLOCK_ERROR:
            when = "in the future" if start > now else "more than 24 hours ago"
            raise InvalidInputError("bad-time", f"{index}.start is {when}; no report was taken")
        start_ms = milliseconds(start)
        on_air[report.fcc_id.upper(), report.serial].append(
            (start_ms, start_ms + math.ceil(report.duration_ms))
        )

    keys = {device_key(*each): each for each in on_air}
    with store.write() as connection:
        known = sa.select(transmitters.c.key, transmitters.c.account).where(
            transmitters.c.key.in_(keys)
        )
        accounts = {row.key: row.account for row in connection.execute(known)}
        if foreign := [key for key, account in accounts.items() if not caller.may_act_for(account)]:
            raise ForbiddenError("other-account", f"{foreign[0]} belongs to another account")
        upsert(
            connection,
            transmitters,
            [{"key": k, "account": caller.account} for k in keys.keys() - accounts],
        )
        records = []
        for key, (fcc_id, serial) in keys.items():
            who = Transmitter(
                fcc_id=fcc_id, serial=serial, account=accounts.get(key, caller.account)
            )
            message = AirtimeReport(
                transmitter=who, on_air=spans.packed(np.array(on_air[fcc_id, serial]))
            )
            records.append(seal(AIRTIME, key, message, now))
        outbox.append(connection, records)


def follow_registrations(store: Store, events: Sequence[Event[FixedDevice]]) -> None:
    """A registered device is its registrant's to report for, whoever reported first."""
    rows = {event.key: {"key": event.key, "account": event.message.account} for event in events}
    with store.write() as connection:
        upsert(connection, transmitters, list(rows.values()))
