"""A plan as its installer sees it, and its whole record for the FCC."""

from datetime import datetime
from typing import Any

import shapely
import sqlalchemy as sa
from pydantic import BaseModel

from wsdb_directory.plans import Clearance, Notice, NoticeState, Plan, Status, Terms
from wsdb_geo.shapes.shape import geojson_of
from wsdb_registry import tables
from wsdb_registry.plans.records import Revision, StoredPlan, notices_of


class PlanInquiry(BaseModel, from_attributes=True):
    id: str
    callsign: str
    question: str
    asked_at: datetime
    answer: str | None
    answered_at: datetime | None


class PlanRecord(Plan):
    """15.709(g)(1)(ii)(F). `notices` holds those of every round."""

    exported_at: datetime
    withdrawn_at: datetime | None
    revisions: list[Terms]
    inquiries: list[PlanInquiry]


def plan_view(connection: sa.Connection, plan: StoredPlan, now: datetime) -> Plan:
    assessment = plan.latest.assessment
    number = plan.round if assessment is not None and not assessment.refusal else None
    notices = notices_of(connection, plan.id, round=number) if number else []
    operate_from = plan.revision(number).operate_from if number else None
    untold = (
        each for each in notices if each.state not in (NoticeState.GIVEN, NoticeState.CANCELLED)
    )
    return Plan(
        id=plan.id,
        account=plan.account,
        fcc_id=plan.fcc_id,
        serial=plan.serial,
        status=_status(plan, operate_from, now),
        operate_from=operate_from,
        still_to_tell=sorted({each.callsign for each in untold}),
        terms=_terms(plan.latest),
        notices=[_notice(plan, each) for each in notices],
        earlier_clearances=[each for each in _clearances(plan) if each.revision != number],
    )


def plan_record(connection: sa.Connection, plan: StoredPlan, now: datetime) -> PlanRecord:
    inquiries = sa.select(tables.inquiries).filter_by(plan_id=plan.id).order_by("asked_at")
    every_notice = [_notice(plan, each) for each in notices_of(connection, plan.id)]
    return PlanRecord(
        **plan_view(connection, plan, now).model_dump(exclude={"notices"}),
        notices=every_notice,
        exported_at=now,
        withdrawn_at=plan.withdrawn_at,
        revisions=list(map(_terms, plan.revisions)),
        inquiries=list(map(PlanInquiry.model_validate, connection.execute(inquiries))),
    )


def _status(plan: StoredPlan, operate_from: datetime | None, now: datetime) -> Status:
    if plan.withdrawn_at:
        return "withdrawn"
    if (assessment := plan.latest.assessment) is None:
        return "assessing"
    if assessment.refusal:
        return "refused"
    if plan.round is None:
        return "no-notice-needed"
    if operate_from is None:
        return "notifying"
    return "waiting" if now < operate_from else "cleared"


def _notice(plan: StoredPlan, row: sa.Row[Any]) -> Notice:
    return Notice(**row._asdict(), standing=plan.standing(row.round))


def _clearances(plan: StoredPlan) -> list[Clearance]:
    return [
        Clearance(
            revision=each.number,
            operate_from=each.operate_from,
            lat=each.terms.site.lat,
            lon=each.terms.site.lon,
            fence_id=each.terms.fence_id or None,
            height_m=each.terms.agl_m,
            is_narrowband=each.terms.is_narrowband,
            powers_dbm=powers_dbm,
        )
        for each in plan.cleared
        if each.operate_from and (powers_dbm := plan.usable_dbm(each))
    ]


def _terms(revision: Revision) -> Terms:
    terms, assessment = revision.terms, revision.assessment
    return Terms(
        revision=revision.number,
        filed_at=revision.filed_at,
        lat=terms.site.lat,
        lon=terms.site.lon,
        fence_id=terms.fence_id or None,
        fence=geojson_of(shapely.from_wkb(terms.fence)) if terms.fence else None,
        height_m=terms.agl_m,
        uncertainty_m=terms.uncertainty_m,
        is_narrowband=terms.is_narrowband,
        asked_dbm=dict(sorted(terms.powers_dbm.items())),
        powers_dbm=dict(sorted(revision.assessed_terms.powers_dbm.items())),
        contact=revision.contact,
        haat_m=round(assessment.haat_m, 1) if assessment and assessment.haat_m else None,
        allowed_dbm=dict(sorted(assessment.allowed_dbm.items())) if assessment else {},
        refusal=(assessment.refusal or None) if assessment else None,
    )
