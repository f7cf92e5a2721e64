"""Taking in reports of airtime."""

import asyncio
import codecs
import math
import operator
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from itertools import chain

import msgspec
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field, ValidationError

from wsdb_dutycycle.frequency_ranges import ALL_SPECTRUM, FrequencyRange
from wsdb_dutycycle.ledger import LATEST_REPORT, milliseconds
from wsdb_dutycycle.workload import Workload
from wsdb_events.v1.airtime_pb2 import AirtimeReport
from wsdb_rules.channels import edges_hz
from wsdb_rules.narrowband import slot_holding
from wsdb_rules.ruleset import Narrowband
from wsdb_runtime.access.bound_keys import Clients
from wsdb_runtime.access.certified import CertifiedReplica, not_certified
from wsdb_runtime.access.contacts import Line
from wsdb_runtime.access.roles import Principal, Radio
from wsdb_runtime.clock import Clock
from wsdb_runtime.concurrency.callers import warn_caller
from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.errors import ForbiddenError, InvalidInputError
from wsdb_runtime.http.names import unknown_name_warnings
from wsdb_runtime.http.problems import MOST_FAULTS_LISTED
from wsdb_runtime.messaging.events import Record, seal
from wsdb_runtime.messaging.topics import AIRTIME, ANY_ACCOUNT, account_key
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.shared_commits import SharedCommits
from wsdb_runtime.storage.store import Store

MOST_REPORTS = 5000
MOST_REPORT_BYTES = 4096
MOST_COMMAS = 20 * MOST_REPORTS
CLOCK_ERROR = timedelta(minutes=5)

_Bursts = dict[FrequencyRange, list[tuple[int, int]]]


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


_MEMBERS = frozenset(Report.model_fields)


async def read_reports(body: bytes) -> list[Report]:
    """Checks the reports a few at a time, since 5,000 at once would hold up every poll."""
    if body.count(b",") > MOST_COMMAS:
        raise _invalid(f"the body lists too much: a request may hold {MOST_REPORTS} reports")
    try:
        items = msgspec.json.decode(body.removeprefix(codecs.BOM_UTF8), type=list[msgspec.Raw])
    except (msgspec.DecodeError, RecursionError) as error:
        raise _invalid(f"the body must be a JSON list of reports: {error}") from error
    if len(items) > MOST_REPORTS:
        raise _invalid(f"the list has {len(items)} reports; the limit is {MOST_REPORTS}")
    reports, faults, members = [], list[dict[str, object]](), set[str]()
    async for index, item in paced(enumerate(items)):
        if len(item) > MOST_REPORT_BYTES:
            raise _invalid(f"{index}: a report may be {MOST_REPORT_BYTES} bytes")
        try:
            if isinstance(report := msgspec.json.decode(item), dict):
                members.update(report)
            reports.append(Report.model_validate(report))
        except ValidationError as error:
            faults += ({**each, "loc": ("body", index, *each["loc"])} for each in error.errors())
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            raise _invalid(f"{index}: {error}") from error
        if len(faults) >= MOST_FAULTS_LISTED:
            break
    warn_caller(*unknown_name_warnings("member", sorted(members - _MEMBERS), _MEMBERS))
    if faults:
        raise RequestValidationError(faults)
    return reports


class Intake:
    """Checks each request's reports, and stores them in the outbox before they are acknowledged."""

    def __init__(
        self,
        store: Store,
        rules: Narrowband,
        certified: CertifiedReplica,
        clients: Clients,
        workload: Workload,
        clock: Clock,
    ) -> None:
        self._store, self._rules, self._certified = store, rules, certified
        self._clients, self._workload, self._clock = clients, workload, clock
        self._commits = SharedCommits[list[Record], None](self._append, MOST_REPORTS)

    async def accept(self, caller: Principal, body: bytes) -> int:
        """Takes all of a request's reports or none, and returns how many there were.

        Each account has its own ledgers, so none can silence another's device.
        """
        reports = await read_reports(body)
        if uncertified := await self._certified.uncertified({e.fcc_id.upper() for e in reports}):
            raise ForbiddenError("not-certified", not_certified(min(uncertified)))
        account, now = ANY_ACCOUNT if caller.is_admin else caller.account, self._clock()
        on_air = await _by_transmitter(self._rules, reports, now)
        if caller.radio:
            async for name in paced(on_air):
                self._clients.check(caller, Radio(*name))
        band_counts = {account_key(account, *name): len(bursts) for name, bursts in on_air.items()}
        await self._workload.admit(account, band_counts, now)
        records = []
        async for (fcc_id, serial), bursts_by_band in paced(on_air.items()):
            message = await _message(bursts_by_band)
            who = message.transmitter
            who.fcc_id, who.serial, who.account = fcc_id, serial, account
            records.append(seal(AIRTIME, account_key(account, fcc_id, serial), message, now))
        await self._commits.submit(records, len(records))
        return len(reports)

    async def _append(self, requests: list[list[Record]]) -> list[None]:
        def append() -> None:
            with self._store.write() as connection:
                outbox.append(connection, list(chain.from_iterable(requests)))

        await asyncio.to_thread(append)
        return [None] * len(requests)


async def _by_transmitter(
    rules: Narrowband, reports: Sequence[Report], now: datetime
) -> dict[tuple[str, str], _Bursts]:
    on_air: dict[tuple[str, str], _Bursts] = defaultdict(lambda: defaultdict(list))
    async for index, report in paced(enumerate(reports)):
        start = report.start if report.start.tzinfo else report.start.replace(tzinfo=UTC)
        if not now - LATEST_REPORT - CLOCK_ERROR <= start <= now + CLOCK_ERROR:
            when = "in the future" if start > now else "more than 24 hours ago"
            raise InvalidInputError(
                "bad-time",
                f"{index}.start is {when}; no report was taken. Check the device's clock:"
                f" the time is {now:%Y-%m-%dT%H:%M:%SZ}.",
            )
        start_ms = milliseconds(start)
        on_air[report.fcc_id.upper(), report.serial][_band(rules, index, report)].append(
            (start_ms, start_ms + math.ceil(report.duration_ms))
        )
    return on_air


async def _message(bursts_by_band: _Bursts) -> AirtimeReport:
    message = AirtimeReport()
    message.on_air.steps_ms.extend(_steps_ms(chain.from_iterable(bursts_by_band.values())))
    if len(bursts_by_band) == 1:
        ((start_hz, stop_hz),) = bursts_by_band
        message.bands.add(start_hz=start_hz, stop_hz=stop_hz).on_air.CopyFrom(message.on_air)
        return message
    async for (start_hz, stop_hz), bursts in paced(sorted(bursts_by_band.items())):
        band = message.bands.add(start_hz=start_hz, stop_hz=stop_hz)
        band.on_air.steps_ms.extend(_steps_ms(bursts))
    return message


def _steps_ms(bursts: Iterable[tuple[int, int]]) -> list[int]:
    times_ms = list(chain.from_iterable(bursts))
    return list(map(operator.sub, times_ms, [0, *times_ms]))


def _invalid(message: str) -> InvalidInputError:
    return InvalidInputError("invalid-input", message)


def _band(rules: Narrowband, index: int, report: Report) -> FrequencyRange:
    low_hz, high_hz = band = FrequencyRange(*edges_hz(report.channel))
    if (start_hz := report.start_hz) is not None:
        slot = slot_holding(rules, start_hz, start_hz + rules.slot_hz, is_bonded=True)
        if slot is None or not low_hz <= start_hz < high_hz:
            raise InvalidInputError(
                "bad-slot",
                f"{index}.start_hz is not where a slot of channel {report.channel} starts,"
                f" as {low_hz + rules.edge_guard_hz} is; no report was taken",
            )
        band = FrequencyRange(*slot)
    return band if rules.airtime_is_by_slot else ALL_SPECTRUM
