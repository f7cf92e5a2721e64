"""Taking in reports of airtime."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
from pydantic import BaseModel, Field

from wsdb_dutycycle import spans
from wsdb_dutycycle.ledger import LATEST_REPORT, milliseconds
from wsdb_events.v1.airtime_pb2 import AirtimeReport, Transmitter
from wsdb_runtime import outbox
from wsdb_runtime.contacts import Line
from wsdb_runtime.errors import InvalidInputError
from wsdb_runtime.events import seal
from wsdb_runtime.roles import Principal
from wsdb_runtime.store import Store
from wsdb_runtime.topics import AIRTIME, ANY_ACCOUNT, account_key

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
    """All or none. Each account has its own ledgers, so none can silence another's device."""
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

    account, records = ANY_ACCOUNT if caller.is_admin else caller.account, []
    for (fcc_id, serial), bursts in on_air.items():
        who = Transmitter(fcc_id=fcc_id, serial=serial, account=account)
        message = AirtimeReport(transmitter=who, on_air=spans.packed(np.array(bursts)))
        records.append(seal(AIRTIME, account_key(account, fcc_id, serial), message, now))
    with store.write() as connection:
        outbox.append(connection, records)
