"""High sites: which stations a plan affects, and what a device is cleared to use, from when."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import NamedTuple

from wsdb_availability.answers import Answers
from wsdb_availability.queries import Query
from wsdb_availability.survey import Survey
from wsdb_availability.zones import Zone
from wsdb_events.v1.plans_pb2 import Plan, PlanAssessment, Station
from wsdb_geo.earth import Position, distance_km
from wsdb_rules.ceilings import may_use_low_power, needs_notice
from wsdb_rules.devices import Device, DeviceClass
from wsdb_rules.grants import grant
from wsdb_rules.high_sites import added_uncertainty_m, notice_covers_site, stations_to_notify
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.errors import InvalidInputError
from wsdb_runtime.events import Event, seal
from wsdb_runtime.follower import Follower
from wsdb_runtime.service import Surroundings
from wsdb_runtime.topics import ASSESSMENTS, PLANS


class Cleared(NamedTuple):
    start: datetime
    powers_dbm: dict[int, float]


class PlanReplica:
    topic = PLANS

    def __init__(self, follower: Follower) -> None:
        self._plans: dict[str, Plan] = {}
        follower.add(self)

    def get(self, key: str) -> Plan | None:
        return self._plans.get(key)

    def apply(self, event: Event[Plan]) -> None:
        if event.message.is_withdrawn:
            self.distrust(event.key)
        else:
            self._plans[event.key] = event.message

    def distrust(self, key: str) -> None:
        self._plans.pop(key, None)


def clearances(rules: RuleSet, plan: Plan, query: Query, haat_m: float) -> list[Cleared]:
    """An earlier notice stays good while a later one runs, but not for more than is planned."""
    cleared = []
    for each in plan.clearances:
        noticed, planned_dbm = each.terms, plan.terms.powers_dbm
        moved_m = 1000 * distance_km(Position(noticed.site.lat, noticed.site.lon), query.position)
        moved_m += added_uncertainty_m(rules, noticed.uncertainty_m, query.uncertainty_m)
        is_same_place = noticed.fence == (query.fence or b"")
        if is_same_place and notice_covers_site(rules, each.haat_m, haat_m, moved_m):
            powers = {
                c: min(dbm, planned_dbm[c])
                for c, dbm in noticed.powers_dbm.items()
                if c in planned_dbm
            }
            cleared.append(Cleared(each.operate_from.ToDatetime(UTC), powers))
    return cleared


def within_plan(
    rules: RuleSet, device: Device, lawful_dbm: dict[int, float], cleared: Sequence[Cleared]
) -> dict[int, float]:
    is_too_high_for_40_mw = device.device_class is DeviceClass.FIXED and not may_use_low_power(
        rules, device
    )
    powers_dbm = {}
    for channel, dbm in lawful_dbm.items():
        planned_dbm = max((each.powers_dbm.get(channel, 0) for each in cleared), default=0)
        if device.device_class is DeviceClass.NARROWBAND:
            if planned_dbm >= rules.narrowband.separated_as_dbm:
                powers_dbm[channel] = dbm
        elif planned_dbm > (rules.power.steps_dbm[0] if is_too_high_for_40_mw else 0):
            powers_dbm[channel] = min(dbm, planned_dbm)
    return powers_dbm


@dataclass(frozen=True)
class PlanAssessor:
    answers: Answers
    surroundings: Surroundings

    async def handle(self, events: Sequence[Event[Plan]]) -> None:
        for event in events:
            if event.message.needs_assessment:
                with event.in_trace():
                    await self._announce(event.message, await self._assess(event.message))

    async def _announce(self, plan: Plan, assessment: PlanAssessment) -> None:
        assessment.plan_id, assessment.revision = plan.id, plan.revision
        record = seal(ASSESSMENTS, plan.id, assessment, self.surroundings.clock())
        await self.surroundings.bus.send([record])

    async def _assess(self, plan: Plan) -> PlanAssessment:
        terms = plan.terms
        query = Query(
            Position(terms.site.lat, terms.site.lon),
            DeviceClass.MOBILE if terms.fence else DeviceClass.FIXED,
            terms.agl_m,
            terms.uncertainty_m,
            fence=terms.fence or None,
        )
        try:
            zones = self.answers.assessor.neighbourhood(self.answers.snapshot(), query).zones
            return self._findings(plan, query, zones, await self.answers.survey(query, zones))
        except InvalidInputError as refusal:
            return PlanAssessment(refusal=str(refusal))

    def _findings(
        self, plan: Plan, query: Query, zones: Sequence[Zone], survey: Survey
    ) -> PlanAssessment:
        rules, planned_dbm = self.answers.rules, plan.terms.powers_dbm
        device = query.device(survey.haat_m)
        allowed_dbm = {
            each.channel: min(each.max_eirp_dbm, planned_dbm[each.channel])
            for each in grant(rules, device, survey.incumbents, survey.less_congested).channels
            if each.max_eirp_dbm and each.channel in planned_dbm
        }
        if not allowed_dbm:
            refusal = f"none of the planned channels is open at {survey.haat_m:.1f} m HAAT here"
            return PlanAssessment(haat_m=survey.haat_m, refusal=refusal)
        affected = stations_to_notify(rules, device, planned_dbm, survey.incumbents)
        facility_ids = {zone.owner.id: zone.owner.facility_id for zone in zones}
        stations = {
            (each.name, each.channel): facility_ids[each.entity_id]
            for each in (affected if needs_notice(rules, device) else ())
        }
        return PlanAssessment(
            haat_m=survey.haat_m,
            allowed_dbm=allowed_dbm,
            stations=[
                Station(callsign=callsign, channel=channel, facility_id=facility_id)
                for (callsign, channel), facility_id in sorted(stations.items())
            ],
        )
