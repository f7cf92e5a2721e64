"""Assesses each plan for a high site: what it may use, and which stations must be told."""

from collections.abc import Sequence
from dataclasses import dataclass

from wsdb_engine import Measurements
from wsdb_engine.query import Query
from wsdb_engine.zones import Zone
from wsdb_events.v1.plans_pb2 import Plan, PlanAssessment, Station
from wsdb_geo.earth import Position
from wsdb_protection.answers import Answers
from wsdb_protection.coverage import neighbourhood
from wsdb_rules.ceilings import needs_notice
from wsdb_rules.devices import DeviceClass
from wsdb_rules.grants import grant
from wsdb_rules.high_sites import stations_to_notify
from wsdb_runtime.errors import InvalidInputError
from wsdb_runtime.messaging.events import Event, seal
from wsdb_runtime.messaging.topics import ASSESSMENTS
from wsdb_runtime.service import Surroundings


@dataclass(frozen=True)
class PlanHandler:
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
            zones = neighbourhood(self.answers.snapshot(), query).zones
            return self._findings(plan, query, zones, await self.answers.measure(query, zones))
        except InvalidInputError as refusal:
            return PlanAssessment(refusal=str(refusal))

    def _findings(
        self, plan: Plan, query: Query, zones: Sequence[Zone], measured: Measurements
    ) -> PlanAssessment:
        rules, planned_dbm = self.answers.rules, plan.terms.powers_dbm
        device = query.device(measured.haat_m)
        allowed_dbm = {
            each.channel: min(each.max_eirp_dbm, planned_dbm[each.channel])
            for each in grant(rules, device, measured.incumbents, measured.less_congested).channels
            if each.max_eirp_dbm and each.channel in planned_dbm
        }
        if not allowed_dbm:
            refusal = f"none of the planned channels is open at {measured.haat_m:.1f} m HAAT here"
            return PlanAssessment(haat_m=measured.haat_m, refusal=refusal)
        affected = stations_to_notify(rules, device, planned_dbm, measured.incumbents)
        facility_ids = {zone.owner.id: zone.owner.facility_id for zone in zones}
        stations = {
            (each.name, each.channel): facility_ids[each.entity_id]
            for each in (affected if needs_notice(rules, device) else ())
        }
        return PlanAssessment(
            haat_m=measured.haat_m,
            allowed_dbm=allowed_dbm,
            stations=[
                Station(callsign=callsign, channel=channel, facility_id=facility_id)
                for (callsign, channel), facility_id in sorted(stations.items())
            ],
        )
