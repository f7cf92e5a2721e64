"""Assesses each plan for a high site: what it may use, and which stations must be told."""

from collections.abc import Sequence
from dataclasses import dataclass

from wsdb_engine.query import Query
from wsdb_events.v1.plans_pb2 import Plan, PlanAssessment, Station, Terms
from wsdb_geo.earth import Position
from wsdb_planning.answers.high_sites import PlannedSite
from wsdb_protection.answers import Answers
from wsdb_rules.devices import DeviceClass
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
                    await self._announce(event.message, await self._assess(event.message.terms))

    async def _announce(self, plan: Plan, assessment: PlanAssessment) -> None:
        assessment.plan_id, assessment.revision = plan.id, plan.revision
        record = seal(ASSESSMENTS, plan.id, assessment, self.surroundings.clock())
        await self.surroundings.bus.send([record])

    async def _assess(self, terms: Terms) -> PlanAssessment:
        try:
            site = await PlannedSite.measured(self.answers, _query(terms))
        except InvalidInputError as refusal:
            return PlanAssessment(refusal=str(refusal))
        haat_m = site.device.haat_m
        if not (allowed_dbm := site.allowed_dbm(terms.powers_dbm)):
            reason = f"none of the planned channels is open at {haat_m:.1f} m HAAT here"
            return PlanAssessment(haat_m=haat_m, refusal=reason)
        stations = {
            (each.name, each.channel): site.facility_ids[each.entity_id]
            for each in site.affected(allowed_dbm)
        }
        return PlanAssessment(
            haat_m=haat_m,
            allowed_dbm=allowed_dbm,
            is_for_allowed_powers=True,
            stations=[
                Station(callsign=callsign, channel=channel, facility_id=facility_id)
                for (callsign, channel), facility_id in sorted(stations.items())
            ],
        )


def _query(terms: Terms) -> Query:
    at_a_point = DeviceClass.NARROWBAND if terms.is_narrowband else DeviceClass.FIXED
    return Query(
        Position(terms.site.lat, terms.site.lon),
        DeviceClass.MOBILE if terms.fence else at_a_point,
        terms.agl_m,
        terms.uncertainty_m,
        fence=terms.fence or None,
    )
