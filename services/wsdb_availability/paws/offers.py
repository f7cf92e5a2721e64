"""What a device is offered: its powers, less what an order, plan or airtime withholds."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import msgspec

from wsdb_availability.paws.admission import Admitted
from wsdb_availability.paws.encoded_spectrum import (
    Capabilities,
    EncodedSpectrum,
    SpectrumEncoder,
    open_powers_dbm,
)
from wsdb_availability.replicas.budgets import Spent, SpentAirtimeReplica
from wsdb_availability.replicas.orders import OrderReplica
from wsdb_availability.replicas.plans import Cleared, PlanReplica, clearances, within_plan
from wsdb_engine.query import Query
from wsdb_engine.results import COMMON_CHANNEL, Powers
from wsdb_events.v1.plans_pb2 import Plan
from wsdb_events.v1.spectrum_pb2 import (
    WITHHOLDING_AIRTIME,
    WITHHOLDING_NOTICE,
    WITHHOLDING_ORDER,
    WITHHOLDING_ORDER_ON_MASTER,
    WITHHOLDING_UNSPECIFIED,
    Grant,
    Withholding,
)
from wsdb_paws.parameters import DeviceType
from wsdb_paws.requests import SpectrumRequest
from wsdb_paws.spectrum import timestamp
from wsdb_protection.answers import Outlook
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.errors import listed

_PORTABLE_TYPES = DeviceType.MODE_1, DeviceType.MODE_2
_NOTHING = EncodedSpectrum(msgspec.Raw(b"[]"), b"", b"", b"")


class Offer(msgspec.Struct, frozen=True):
    periods: list[tuple[datetime, EncodedSpectrum]]
    """Each with its start. The first starts now; each lasts until the next."""
    warnings: tuple[str, ...]
    inner_area: str | None = None
    reason: str | None = None
    """Why the first is empty, or lacks the spectrum in which its airtime is spent."""
    withheld_by: Withholding = WITHHOLDING_UNSPECIFIED
    ask_again_at: datetime | None = None

    def powers_record(self) -> bytes:
        """A serialized Grant of the powers that the device can count on whenever it has any."""
        if len(self.periods) == 1:
            return self.periods[0][1].powers_record
        records = {each.powers_record: None for _, each in self.periods if each.ranges_record}
        offered = [dict(Grant.FromString(record).powers_dbm) for record in records]
        steady_dbm = {
            channel: min(each[channel] for each in offered)
            for channel in offered[0]
            if all(channel in each for each in offered)
        }
        return Grant(powers_dbm=steady_dbm).SerializeToString()


@dataclass(frozen=True)
class Offers:
    rules: RuleSet
    orders: OrderReplica
    plans: PlanReplica
    budgets: SpentAirtimeReplica
    encoder: SpectrumEncoder

    def offer(self, request: SpectrumRequest, admitted: Admitted, outlook: Outlook) -> Offer:
        (now, present), descriptor = outlook.periods[0], request.descriptor
        master = request.master.descriptor if request.master else None
        notes, device = (
            (present.warnings, present.inner_area),
            (descriptor.fcc_id, descriptor.serial),
        )
        if reason := self.orders.why_barred(*device):
            return Offer([(now, _NOTHING)], *notes, reason, WITHHOLDING_ORDER)
        if master and (reason := self.orders.why_barred(master.fcc_id, master.serial)):
            return Offer([(now, _NOTHING)], *notes, reason, WITHHOLDING_ORDER_ON_MASTER)
        over = ask_again_at = None
        if spent := self.budgets.spent(admitted.account, *device, now):
            over, ask_again_at = self._why_spent(spent), min(each.until for each in spent)
            if not (unspent := _unspent(request.capabilities, spent)):
                return Offer([(now, _NOTHING)], *notes, over, WITHHOLDING_AIRTIME, ask_again_at)
            request = replace(request, capabilities=unspent)

        plan = self.plans.get(admitted.plan_key) if present.needs_notice else None
        cleared = clearances(self.rules, plan, admitted.query, present.haat_m) if plan else []
        periods: list[tuple[datetime, EncodedSpectrum]] = []
        encoded: dict[bytes, EncodedSpectrum] = {}  # by levels, which come back as a booking recurs
        for start, lawful in self._split_at(cleared, outlook) if cleared else outlook.periods:
            if cleared or (spectrum := encoded.get(lawful.levels)) is None:
                spectrum = self._spectrum(request, admitted.query, lawful, cleared, start)
                encoded[lawful.levels] = spectrum
            if not periods or spectrum.ranges_record != periods[-1][1].ranges_record:
                periods.append((start, spectrum))
        if periods[0][1].ranges_record or (
            over and not (present.closed_by or present.needs_notice)
        ):
            withheld_by = WITHHOLDING_AIRTIME if over else WITHHOLDING_UNSPECIFIED
            return Offer(periods, *notes, over, withheld_by, ask_again_at)
        is_waiting = present.needs_notice and not present.closed_by
        withheld_by = WITHHOLDING_NOTICE if is_waiting else WITHHOLDING_UNSPECIFIED
        reason = _why_empty(present, plan, cleared, now)
        return Offer(periods, *notes, reason, withheld_by, ask_again_at)

    def _why_spent(self, spent: Sequence[Spent]) -> str:
        where = listed(
            [
                f"{each.start_hz / 1e6:g}-{each.stop_hz / 1e6:g} MHz"
                if each.start_hz
                else "all the spectrum"
                for each in sorted(spent, key=lambda each: each.start_hz)
            ]
        )
        over = f"over {self.rules.narrowband.airtime_s} s of airtime in an hour"
        return f"15.709(b)(4): {over} in {where}, until {timestamp(max(spent).until)}"

    def _split_at(
        self, cleared: Sequence[Cleared], outlook: Outlook
    ) -> Iterator[tuple[datetime, Powers]]:
        (now, lawful), by_start = outlook.periods[0], dict(outlook.periods)
        end = now + timedelta(seconds=self.rules.recheck.schedule_s)
        for start in sorted(
            {*by_start, *(each.start for each in cleared if now < each.start < end)}
        ):
            yield start, (lawful := by_start.get(start, lawful))

    def _spectrum(
        self,
        request: SpectrumRequest,
        query: Query,
        lawful: Powers,
        cleared: Sequence[Cleared],
        start: datetime,
    ) -> EncodedSpectrum:
        is_portable = request.descriptor.device_type in _PORTABLE_TYPES
        if not lawful.needs_notice:
            return self.encoder.from_levels(
                lawful.levels, query.device_class, is_portable, request.capabilities
            )
        powers = within_plan(
            self.rules,
            query.device(lawful.haat_m),
            open_powers_dbm(self.rules, lawful.levels, query.device_class, is_portable),
            [each for each in cleared if each.start <= start],
        )
        return self.encoder.from_powers(powers, query.device_class, request.capabilities)


def _unspent(capabilities: Capabilities, spent: Sequence[Spent]) -> Capabilities:
    ranges = capabilities or ((0, math.inf),)
    for _, start_hz, stop_hz in spent:
        below_and_above = (
            part
            for low, high in ranges
            for part in ((low, min(high, start_hz)), (max(low, stop_hz), high))
        )
        ranges = tuple((low, high) for low, high in below_and_above if low < high)
    return ranges


def _why_empty(lawful: Powers, plan: Plan | None, cleared: Sequence[Cleared], now: datetime) -> str:
    if limit := lawful.closed_by:
        return f"no channel is open; on {COMMON_CHANNEL}, {limit.rule}: {limit.reason}"
    if not lawful.needs_notice:
        return "no open channel is within its capabilities"
    if starts := [each.start for each in cleared if each.start > now]:
        wait = f"broadcasters have been told; it may start at {timestamp(min(starts))}"
    elif plan is None:
        wait = "it needs a plan, and four days' notice to broadcasters"
    elif cleared:
        wait = f"none of the channels in plan {plan.id} is open to it"
    else:
        wait = f"plan {plan.id} awaits notice, or does not cover this place, height and uncertainty"
    return f"15.709(g)(1)(ii): HAAT is {lawful.haat_m:.1f} m, and {wait}"
