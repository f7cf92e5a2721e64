"""Keeps a replica of every transmitter's budget, so that any process can answer for any."""

from collections.abc import AsyncIterator
from datetime import UTC, datetime
from typing import Any

from pydantic import BaseModel, Field

from wsdb_dutycycle import frequency_ranges, spans
from wsdb_dutycycle.frequency_ranges import FrequencyRange, RangeIndex
from wsdb_dutycycle.ledger import LATEST_REPORT, milliseconds
from wsdb_dutycycle.workload import Workload
from wsdb_events.v1 import airtime_pb2 as pb
from wsdb_events.v1.airtime_pb2 import Budget
from wsdb_rules.ruleset import Narrowband
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.errors import InvalidInputError, UnavailableError
from wsdb_runtime.http.paging import Paging
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.topics import BUDGETS, device_key

MOST_PAGE_BYTES = 8 << 20


class Violation(BaseModel):
    id: str
    start: datetime
    end: datetime
    peak_s: float
    has_ended: bool
    channel: int | None = Field(description="Null where all the spectrum is spent")
    start_hz: int | None = Field(description="Null where every slot of the channel is spent")


class SlotAirtime(BaseModel):
    channel: int | None
    start_hz: int | None
    used_s: float
    remaining_s: float


class Airtime(BaseModel):
    used_s: float
    remaining_s: float
    violations: list[Violation]
    slots: list[SlotAirtime] = Field(
        default=[], description="With `by_slot`: each that has been used"
    )
    warnings: list[str] = []


class TransmitterAirtime(Airtime):
    account: str
    fcc_id: str
    serial: str


class BudgetReplica:
    topic = BUDGETS

    def __init__(self, rules: Narrowband, follower: Follower, workload: Workload) -> None:
        self.rules, self._workload = rules, workload
        # By device and then account, and serialized, which takes a fraction of the memory.
        self._budgets: dict[str, dict[str, bytes | None]] = {}
        self._keys: list[str] = []
        self._keys_by_account: dict[str, list[str]] = {}
        follower.add(self)

    async def listed(
        self, caller: Principal, page: Paging, now: datetime
    ) -> AsyncIterator[TransmitterAirtime]:
        keys = self._keys if caller.is_admin else self._keys_by_account.get(caller.account, [])
        names = [key.split("/", 2) for key in keys[page.offset : page.offset + page.limit]]
        stored = [self._budgets[device_key(*device)][account] for account, *device in names]
        if len(stored) > 1 and sum(map(len, filter(None, stored))) > MOST_PAGE_BYTES:
            message = "these transmitters have too much airtime for one page; lower `limit`"
            raise InvalidInputError("too-much-work", message)
        async for (account, fcc_id, serial), each in paced(zip(names, stored, strict=True)):
            airtime = (await self._airtime(each, now)).model_dump(exclude_unset=True)
            yield TransmitterAirtime(**airtime, account=account, fcc_id=fcc_id, serial=serial)

    async def airtime(
        self, caller: Principal, key: str, now: datetime, by_slot: bool = False
    ) -> Airtime:
        """By the reports of the caller's account. Only an administrator sees another's."""
        by_account = self._budgets.get(key, {})
        if caller.account in by_account:
            return await self._airtime(by_account[caller.account], now, by_slot)
        if caller.is_admin and by_account:
            stored = paced(list(by_account.values()))
            found = [await self._airtime(each, now, by_slot) async for each in stored]
            return max(found, key=lambda each: each.used_s)
        unused = await self._airtime(b"", now, by_slot)
        unused.warnings = ["this account has reported no airtime for this transmitter"]
        return unused

    async def _airtime(self, stored: bytes | None, now: datetime, by_slot: bool = False) -> Airtime:
        if stored is None:
            raise UnavailableError("unreadable-data", "this transmitter's budget could not be read")
        budget, now_ms = Budget.FromString(stored), milliseconds(now)
        used_ms = await _used_by_band_ms(budget, now_ms - 1000 * self.rules.airtime_window_s)
        oldest_ms = milliseconds(now - LATEST_REPORT)
        recent = [each for each in budget.violations if each.end_ms > oldest_ms]
        airtime = Airtime(
            **self._seconds(max(used_ms.values())),
            violations=[_described(each, now_ms) async for each in paced(recent)],
        )
        if by_slot:
            airtime.slots = [
                SlotAirtime(channel=band.channel, start_hz=band.slot_start_hz, **self._seconds(ms))
                async for band, ms in paced(used_ms.items())
                if ms
            ]
        return airtime

    def _seconds(self, used_ms: int) -> dict[str, Any]:
        remaining_ms = max(0, 1000 * self.rules.airtime_s - used_ms)
        return {"used_s": used_ms / 1000, "remaining_s": remaining_ms / 1000}

    def apply(self, event: Event[Budget]) -> None:
        self._hold(event.key, event.envelope.payload)
        self._workload.note_counted(event.key, event.time)

    def distrust(self, key: str) -> None:
        self._hold(key, None)

    def _hold(self, key: str, stored: bytes | None) -> None:
        account, _, device = key.partition("/")
        if account not in (by_account := self._budgets.setdefault(device, {})) and "/" in device:
            self._keys.append(key)
            self._keys_by_account.setdefault(account, []).append(key)
        by_account[account] = stored


async def _used_by_band_ms(budget: Budget, since_ms: int) -> dict[FrequencyRange, int]:
    by_band = {
        frequency_ranges.band_of(each): spans.unpacked(each.on_air)
        async for each in paced(budget.bands)
    } or frequency_ranges.airtime_in(budget)
    index = RangeIndex(by_band)
    return {
        band: spans.airtime_after_ms(frequency_ranges.occupancy(by_band, index, band), since_ms)
        async for band in paced(by_band)
    }


def _described(violation: pb.Violation, now_ms: int) -> Violation:
    band = frequency_ranges.band_of(violation)
    return Violation(
        id=violation.id,
        start=datetime.fromtimestamp(violation.start_ms / 1000, UTC),
        end=datetime.fromtimestamp(violation.end_ms / 1000, UTC),
        peak_s=violation.peak_ms / 1000,
        has_ended=violation.end_ms <= now_ms,
        channel=band.channel,
        start_hz=band.slot_start_hz,
    )
