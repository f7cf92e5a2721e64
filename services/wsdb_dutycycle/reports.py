"""Taking in reports of airtime."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
from pydantic import BaseModel, Field

from wsdb_dutycycle import bands, spans
from wsdb_dutycycle.bands import ALL_SPECTRUM, Band
from wsdb_dutycycle.ledger import LATEST_REPORT, milliseconds
from wsdb_events.v1.airtime_pb2 import AirtimeReport, Transmitter
from wsdb_rules.channels import edges_hz
from wsdb_rules.narrowband import slot_holding
from wsdb_rules.ruleset import Narrowband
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
    start_hz: int | None = Field(
        None, description="Its slot's lower edge. With none, it counts against the whole channel."
    )
    start: datetime = Field(description="At most 24 hours ago; UTC unless it says otherwise")
    duration_ms: float = Field(gt=0, le=3_600_000)


def accept(
    store: Store, rules: Narrowband, caller: Principal, reports: Sequence[Report], now: datetime
) -> None:
    """All or none. Each account has its own ledgers, so none can silence another's device."""
    on_air: dict[tuple[str, str], dict[Band, list[tuple[int, int]]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for index, report in enumerate(reports):
        start = report.start if report.start.tzinfo else report.start.replace(tzinfo=UTC)
        if not now - LATEST_REPORT - CLOCK_ERROR <= start <= now + CLOCK_ERROR:
            when = "in the future" if start > now else "more than 24 hours ago"
            raise InvalidInputError("bad-time", f"{index}.start is {when}; no report was taken")
        start_ms = milliseconds(start)
        on_air[report.fcc_id.upper(), report.serial][_band(rules, index, report)].append(
            (start_ms, start_ms + math.ceil(report.duration_ms))
        )

    account, records = ANY_ACCOUNT if caller.is_admin else caller.account, []
    for (fcc_id, serial), bursts_by_band in on_air.items():
        who = Transmitter(fcc_id=fcc_id, serial=serial, account=account)
        by_band = {band: np.array(bursts) for band, bursts in bursts_by_band.items()}
        total = spans.packed(np.concatenate(list(by_band.values())))
        message = AirtimeReport(transmitter=who, on_air=total, bands=bands.packed(by_band))
        records.append(seal(AIRTIME, account_key(account, fcc_id, serial), message, now))
    with store.write() as connection:
        outbox.append(connection, records)


def _band(rules: Narrowband, index: int, report: Report) -> Band:
    low_hz, high_hz = band = Band(*edges_hz(report.channel))
    if (start_hz := report.start_hz) is not None:
        slot = slot_holding(rules, start_hz, start_hz + rules.slot_hz, is_bonded=True)
        if slot is None or not low_hz <= start_hz < high_hz:
            raise InvalidInputError(
                "bad-slot",
                f"{index}.start_hz is not where a slot of channel {report.channel} starts,"
                f" as {low_hz + rules.edge_guard_hz} is; no report was taken",
            )
        band = Band(*slot)
    return band if rules.airtime_is_by_slot else ALL_SPECTRUM
