"""Every transmitter's budget, so that any replica can answer for any of them."""

from datetime import UTC, datetime

from pydantic import BaseModel, Field

from wsdb_dutycycle import bands, spans
from wsdb_dutycycle.ledger import LATEST_REPORT, milliseconds
from wsdb_events.v1.airtime_pb2 import Budget
from wsdb_rules.ruleset import Narrowband
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.events import Event
from wsdb_runtime.follower import Follower
from wsdb_runtime.ownership import Paging
from wsdb_runtime.roles import Principal
from wsdb_runtime.topics import BUDGETS, device_key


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

    def __init__(self, rules: Narrowband, follower: Follower) -> None:
        self.rules = rules
        # By device and then account, and serialized, which takes a fraction of the memory.
        self._budgets: dict[str, dict[str, bytes | None]] = {}
        self._keys: list[str] = []
        self._keys_by_account: dict[str, list[str]] = {}
        follower.add(self)

    def listed(self, caller: Principal, page: Paging, now: datetime) -> list[TransmitterAirtime]:
        keys = self._keys if caller.is_admin else self._keys_by_account.get(caller.account, [])
        found = []
        for account, fcc_id, serial in (
            key.split("/", 2) for key in keys[page.offset : page.offset + page.limit]
        ):
            airtime = self._airtime(self._budgets[device_key(fcc_id, serial)][account], now)
            found.append(
                TransmitterAirtime(
                    **airtime.model_dump(exclude_unset=True),
                    account=account,
                    fcc_id=fcc_id,
                    serial=serial,
                )
            )
        return found

    def airtime(self, caller: Principal, key: str, now: datetime, by_slot: bool = False) -> Airtime:
        """By the reports of the caller's account. Only an administrator sees another's."""
        by_account = self._budgets.get(key, {})
        if caller.account in by_account:
            return self._airtime(by_account[caller.account], now, by_slot)
        if caller.is_admin and by_account:
            found = (self._airtime(each, now, by_slot) for each in by_account.values())
            return max(found, key=lambda each: each.used_s)
        unused = self._airtime(b"", now, by_slot)
        unused.warnings = ["this account has reported no airtime for this transmitter"]
        return unused

    def _airtime(self, stored: bytes | None, now: datetime, by_slot: bool = False) -> Airtime:
        if stored is None:
            raise UnavailableError("unreadable-data", "this transmitter's budget could not be read")
        budget, now_ms = Budget.FromString(stored), milliseconds(now)
        window_start_ms = now_ms - 1000 * self.rules.airtime_window_s
        by_band, slots = bands.airtime_in(budget), []
        for band in by_band:
            used_ms = spans.airtime_after_ms(bands.occupancy(by_band, band), window_start_ms)
            slots.append(
                SlotAirtime(
                    channel=band.channel,
                    start_hz=band.slot_start_hz,
                    used_s=used_ms / 1000,
                    remaining_s=max(0, 1000 * self.rules.airtime_s - used_ms) / 1000,
                )
            )
        busiest = max(slots, key=lambda each: each.used_s)
        airtime = Airtime(
            used_s=busiest.used_s,
            remaining_s=busiest.remaining_s,
            violations=[
                Violation(
                    id=each.id,
                    start=datetime.fromtimestamp(each.start_ms / 1000, UTC),
                    end=datetime.fromtimestamp(each.end_ms / 1000, UTC),
                    peak_s=each.peak_ms / 1000,
                    has_ended=each.end_ms <= now_ms,
                    channel=bands.band_of(each).channel,
                    start_hz=bands.band_of(each).slot_start_hz,
                )
                for each in budget.violations
                if each.end_ms > milliseconds(now - LATEST_REPORT)
            ],
        )
        if by_slot:
            airtime.slots = [each for each in slots if each.used_s]
        return airtime

    def apply(self, event: Event[Budget]) -> None:
        self._hold(event.key, event.envelope.payload)

    def distrust(self, key: str) -> None:
        self._hold(key, None)

    def _hold(self, key: str, stored: bytes | None) -> None:
        account, _, device = key.partition("/")
        if account not in (by_account := self._budgets.setdefault(device, {})) and "/" in device:
            self._keys.append(key)
            self._keys_by_account.setdefault(account, []).append(key)
        by_account[account] = stored
