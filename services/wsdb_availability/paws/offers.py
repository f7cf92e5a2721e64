"""What a device is offered: its assessment, less what its plan or its airtime withholds."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from wsdb_availability.assessor import Assessment
from wsdb_availability.budgets import BudgetReplica
from wsdb_availability.paws.admission import Admitted
from wsdb_availability.plans import Cleared, PlanReplica, clearances
from wsdb_availability.queries import Query
from wsdb_paws.parameters import DeviceType
from wsdb_paws.requests import SpectrumRequest
from wsdb_paws.spectrum import PowerRange, best_of, timestamp, within
from wsdb_rules.ceilings import may_use_low_power
from wsdb_rules.channels import edges_hz
from wsdb_rules.devices import DeviceClass
from wsdb_rules.narrowband import slot_runs
from wsdb_rules.ruleset import RuleSet

Powers = dict[int, float]


class Period(NamedTuple):
    start: datetime
    powers_dbm: Powers
    ranges: list[PowerRange]


class Offer(NamedTuple):
    periods: list[Period]
    """The first starts now; each lasts until the next."""
    reason: str | None = None
    """Why the first is empty."""
    ask_again_at: datetime | None = None


@dataclass(frozen=True)
class Offers:
    rules: RuleSet
    plans: PlanReplica
    budgets: BudgetReplica

    def offer(
        self, request: SpectrumRequest, admitted: Admitted, assessment: Assessment, now: datetime
    ) -> Offer:
        descriptor, channels = request.descriptor, assessment.grants.channels
        nothing = [Period(now, {}, [])]
        if until := self.budgets.over_until(descriptor.fcc_id, descriptor.serial, now):
            over = f"over {self.rules.narrowband.airtime_s} s of airtime in an hour"
            return Offer(nothing, f"15.709(b)(4): {over}, until {timestamp(until)}", until)

        is_portable = descriptor.device_type in (DeviceType.MODE_1, DeviceType.MODE_2)
        lowest = self.rules.spectrum.lowest_portable_channel if is_portable else 0
        lawful = {
            c.channel: c.max_eirp_dbm for c in channels if c.max_eirp_dbm and c.channel >= lowest
        }
        if not lawful:
            limit = channels[-2].limited_by[0]  # 35 is open to every class of device
            return Offer(nothing, f"no channel is open; on 35, {limit.rule}: {limit.reason}")
        if assessment.needs_notice:
            return self._high_site_offer(request, admitted, assessment.haat_m, lawful, now)

        bonded = [
            PowerRange(b.start_hz, b.stop_hz, b.max_eirp_dbm) for b in assessment.grants.bonded
        ]
        period = self._period(request, now, lawful, bonded)
        return Offer(
            [period], None if period.ranges else "no open channel is within its capabilities"
        )

    def _high_site_offer(
        self,
        request: SpectrumRequest,
        admitted: Admitted,
        haat_m: float,
        lawful: Powers,
        now: datetime,
    ) -> Offer:
        plan, query = self.plans.get(admitted.plan_key), admitted.query
        cleared = clearances(self.rules, plan, query, haat_m) if plan else []
        end = now + timedelta(seconds=self.rules.recheck.schedule_s)
        periods: list[Period] = []
        for start in sorted({now, *(each.start for each in cleared if now < each.start < end)}):
            in_force = [each for each in cleared if each.start <= start]
            powers = self._within_plan(query, haat_m, lawful, in_force)
            if not periods or powers != periods[-1].powers_dbm:
                periods.append(self._period(request, start, powers, []))

        if periods[0].ranges:
            return Offer(periods)
        if starts := [each.start for each in cleared if each.start > now]:
            wait = f"broadcasters have been told; it may start at {timestamp(min(starts))}"
        elif cleared:
            wait = f"none of the channels in plan {plan.id if plan else ''} is open to it"
        elif plan:
            wait = f"plan {plan.id} awaits notice to broadcasters for this site and height"
        else:
            wait = "it needs a plan, and four days' notice to broadcasters"
        return Offer(periods, f"15.709(g)(1)(ii): HAAT is {haat_m:.1f} m, and {wait}")

    def _within_plan(
        self, query: Query, haat_m: float, lawful: Powers, cleared: list[Cleared]
    ) -> Powers:
        rules, powers = self.rules, {}
        is_too_high_for_40_mw = query.device_class is DeviceClass.FIXED and not may_use_low_power(
            rules, query.device(haat_m)
        )
        for channel, lawful_dbm in lawful.items():
            planned_dbm = max((each.powers_dbm.get(channel, 0) for each in cleared), default=0)
            if query.device_class is DeviceClass.NARROWBAND:
                if planned_dbm >= rules.narrowband.separated_as_dbm:
                    powers[channel] = lawful_dbm
            elif planned_dbm > (rules.power.steps_dbm[0] if is_too_high_for_40_mw else 0):
                powers[channel] = min(lawful_dbm, planned_dbm)
        return powers

    def _period(
        self, request: SpectrumRequest, start: datetime, powers: Powers, bonded: list[PowerRange]
    ) -> Period:
        if request.descriptor.is_narrowband:
            dbm = self.rules.narrowband.eirp_dbm
            ranges = [PowerRange(r.start_hz, r.stop_hz, dbm) for r in slot_runs(self.rules, powers)]
        else:
            ranges = best_of(
                [*(PowerRange(*edges_hz(c), dbm) for c, dbm in powers.items()), *bonded]
            )
        if request.capabilities:
            ranges = within(ranges, request.capabilities)
            powers = {c: dbm for c, dbm in powers.items() if within(ranges, [edges_hz(c)])}
        return Period(start, powers, ranges)
