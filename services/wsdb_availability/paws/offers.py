"""What a device is offered: its assessments, less what an order, plan or airtime withholds."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from wsdb_availability.answers import Outlook
from wsdb_availability.assessor import Assessment
from wsdb_availability.budgets import BudgetReplica
from wsdb_availability.orders import OrderReplica
from wsdb_availability.paws.admission import Admitted
from wsdb_availability.plans import Cleared, PlanReplica, clearances, within_plan
from wsdb_events.v1.plans_pb2 import Plan
from wsdb_paws.parameters import DeviceType
from wsdb_paws.requests import SpectrumRequest
from wsdb_paws.spectrum import PowerRange, best_of, timestamp, within
from wsdb_rules.channels import edges_hz
from wsdb_rules.grants import BondedGrant, GapGrant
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

    def steady_powers_dbm(self) -> Powers:
        """What it can count on whenever it is offered anything."""
        offered = [period.powers_dbm for period in self.periods if period.ranges] or [{}]
        return {
            c: min(each[c] for each in offered)
            for c in offered[0]
            if all(c in each for each in offered)
        }


@dataclass(frozen=True)
class Offers:
    rules: RuleSet
    orders: OrderReplica
    plans: PlanReplica
    budgets: BudgetReplica

    def offer(self, request: SpectrumRequest, admitted: Admitted, outlook: Outlook) -> Offer:
        (now, present), descriptor = outlook.assessments[0], request.descriptor
        nothing = [Period(now, {}, [])]
        master = request.master.descriptor if request.master else None
        if reason := self.orders.why_barred(descriptor) or self.orders.why_barred(master):
            return Offer(nothing, reason)
        if until := self.budgets.over_until(admitted.account, descriptor, now):
            over = f"over {self.rules.narrowband.airtime_s} s of airtime in an hour"
            return Offer(nothing, f"15.709(b)(4): {over}, until {timestamp(until)}", until)

        plan = self.plans.get(admitted.plan_key) if present.needs_notice else None
        cleared = clearances(self.rules, plan, admitted.query, present.haat_m) if plan else []
        end = now + timedelta(seconds=self.rules.recheck.schedule_s)
        assessments = dict(outlook.assessments)
        periods: list[Period] = []
        assessment = present
        for start in sorted(
            {*assessments, *(each.start for each in cleared if now < each.start < end)}
        ):
            assessment = assessments.get(start, assessment)
            period = self._period(request, admitted, assessment, cleared, start)
            if not periods or period.ranges != periods[-1].ranges:
                periods.append(period)
        return Offer(
            periods, None if periods[0].ranges else _why_empty(present, plan, cleared, now)
        )

    def _period(
        self,
        request: SpectrumRequest,
        admitted: Admitted,
        assessment: Assessment,
        cleared: Sequence[Cleared],
        start: datetime,
    ) -> Period:
        descriptor, grants = request.descriptor, assessment.grants
        is_portable = descriptor.device_type in (DeviceType.MODE_1, DeviceType.MODE_2)
        lowest = self.rules.spectrum.lowest_portable_channel if is_portable else 0
        powers = {
            c.channel: c.max_eirp_dbm
            for c in grants.channels
            if c.max_eirp_dbm and c.channel >= lowest
        }
        odd_spans: list[BondedGrant | GapGrant] = [*grants.bonded, grants.duplex_gap]
        extras = [
            PowerRange(g.start_hz, g.stop_hz, g.max_eirp_dbm) for g in odd_spans if g.max_eirp_dbm
        ]
        if assessment.needs_notice:
            device = admitted.query.device(assessment.haat_m)
            powers = within_plan(
                self.rules, device, powers, [each for each in cleared if each.start <= start]
            )
            extras = []

        if descriptor.is_narrowband:
            dbm = self.rules.narrowband.eirp_dbm
            ranges = [PowerRange(r.start_hz, r.stop_hz, dbm) for r in slot_runs(self.rules, powers)]
        else:
            ranges = best_of(
                [*(PowerRange(*edges_hz(c), dbm) for c, dbm in powers.items()), *extras]
            )
        if request.capabilities:
            ranges = within(ranges, request.capabilities)
            powers = {c: dbm for c, dbm in powers.items() if within(ranges, [edges_hz(c)])}
        return Period(start, powers, ranges)


def _why_empty(
    assessment: Assessment, plan: Plan | None, cleared: Sequence[Cleared], now: datetime
) -> str:
    channels = {each.channel: each for each in assessment.grants.channels}
    if not any(each.max_eirp_dbm for each in channels.values()):
        limit = channels[35].limited_by[0]  # every class of device may use 35
        return f"no channel is open; on 35, {limit.rule}: {limit.reason}"
    if not assessment.needs_notice:
        return "no open channel is within its capabilities"
    if starts := [each.start for each in cleared if each.start > now]:
        wait = f"broadcasters have been told; it may start at {timestamp(min(starts))}"
    elif plan is None:
        wait = "it needs a plan, and four days' notice to broadcasters"
    elif cleared:
        wait = f"none of the channels in plan {plan.id} is open to it"
    else:
        wait = f"plan {plan.id} awaits notice, or does not cover this place, height and uncertainty"
    return f"15.709(g)(1)(ii): HAAT is {assessment.haat_m:.1f} m, and {wait}"
