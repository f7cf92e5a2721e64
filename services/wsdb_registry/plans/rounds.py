"""Opens a round of notices when a plan needs one, and clears its terms when all are given."""

from dataclasses import replace
from datetime import datetime, timedelta

import sqlalchemy as sa

from wsdb_directory.plans import NoticeState
from wsdb_events.v1 import plans_pb2 as pb
from wsdb_events.v1.registry_pb2 import Contact
from wsdb_geo.earth import Position, distance_km
from wsdb_registry import tables
from wsdb_registry.plans import records
from wsdb_registry.plans.records import Revision, StoredPlan
from wsdb_registry.plans.standings import announce_standings
from wsdb_rules.high_sites import (
    added_uncertainty_m,
    earliest_start,
    notice_covers_powers,
    notice_covers_site,
)
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import NOTICES_DUE
from wsdb_runtime.storage import outbox

CLOSED_STATES = (NoticeState.GIVEN, NoticeState.CANCELLED)


def moved_m(before: pb.Terms, after: pb.Terms) -> float:
    return 1000 * distance_km(*(Position(each.site.lat, each.site.lon) for each in (before, after)))


def drift_m(rules: RuleSet, before: pb.Terms, after: pb.Terms) -> float:
    return moved_m(before, after) + added_uncertainty_m(
        rules, before.uncertainty_m, after.uncertainty_m
    )


def accept_assessment(
    connection: sa.Connection, rules: RuleSet, assessment: pb.PlanAssessment, now: datetime
) -> None:
    plan = records.load(connection, assessment.plan_id)
    if plan is None or plan.withdrawn_at or plan.latest.assessment is not None:
        return
    if plan.latest.number != assessment.revision:
        return  # the terms have changed since, and will be assessed again
    revision = tables.plan_revisions.update().filter_by(
        plan_id=plan.id, revision=assessment.revision
    )
    connection.execute(revision.values(assessment=assessment.SerializeToString()))

    if assessment.refusal:
        announce_standings(connection, plan.id, now)  # it may have dropped cleared channels
    else:
        terms = replace(plan.latest, assessment=assessment).assessed_terms
        is_high = assessment.haat_m > rules.height.haat_m
        standing = [
            each for each in plan.revisions if each.operate_from or each.number == plan.round
        ]
        covering = (each.number for each in standing if _covers(rules, each, terms, assessment))
        number = next(covering, assessment.revision) if is_high else None
        if number != plan.round:
            cancel_outstanding(connection, plan.id)
        connection.execute(tables.plans.update().filter_by(id=plan.id).values(round=number))
        announce_standings(connection, plan.id, now)  # before the notices that replace them
        if number == assessment.revision:
            _open_round(connection, rules, plan, terms, assessment, now)
    records.publish(connection, plan.id, now)


def mark_given(
    connection: sa.Connection,
    rules: RuleSet,
    notice_id: str,
    at: datetime,
    to: str,
    method: str,
    now: datetime,
) -> None:
    """Marks a notice as given, unless it is closed, and clears the terms if it was the last due."""
    notices = tables.notices
    outstanding = (
        notices.update().filter_by(id=notice_id).where(notices.c.state.not_in(CLOSED_STATES))
    )
    change = outstanding.values(
        state=NoticeState.GIVEN.value, given_at=at, given_to=to, method=method
    )
    if row := connection.execute(change.returning(notices.c.plan_id, notices.c.round)).first():
        times = [
            each.given_at for each in records.notices_of(connection, row.plan_id, round=row.round)
        ]
        if all(times):
            _clear(connection, row.plan_id, row.round, earliest_start(rules, max(times)))
            announce_standings(connection, row.plan_id, now)
            records.publish(connection, row.plan_id, now)


def cancel_outstanding(connection: sa.Connection, plan_id: str) -> None:
    notices = tables.notices
    outstanding = (
        notices.update().filter_by(plan_id=plan_id).where(notices.c.state.not_in(CLOSED_STATES))
    )
    connection.execute(outstanding.values(state=NoticeState.CANCELLED.value))


def _covers(
    rules: RuleSet, noticed: Revision, terms: pb.Terms, assessment: pb.PlanAssessment
) -> bool:
    before = noticed.assessment
    return (
        before is not None
        and noticed.terms.fence == terms.fence
        and (terms.is_narrowband or not noticed.terms.is_narrowband)
        and notice_covers_site(
            rules, before.haat_m, assessment.haat_m, drift_m(rules, noticed.terms, terms)
        )
        and notice_covers_powers(noticed.assessed_terms.powers_dbm, terms.powers_dbm)
    )


def _open_round(
    connection: sa.Connection,
    rules: RuleSet,
    plan: StoredPlan,
    terms: pb.Terms,
    assessment: pb.PlanAssessment,
    now: datetime,
) -> None:
    start = earliest_start(rules, plan.latest.filed_at)
    if not assessment.stations:
        # The rule makes no exception to its four days, so with nobody to tell they run from filing.
        _clear(connection, plan.id, assessment.revision, start)
    for index, station in enumerate(assessment.stations, 1):
        notice = pb.NoticeDue(
            id=f"{plan.id}-{assessment.revision}-{index}",
            plan_id=plan.id,
            account=plan.account,
            fcc_id=plan.fcc_id,
            serial=plan.serial,
            station=station,
            terms=terms,
            haat_m=assessment.haat_m,
            contact=Contact(**plan.latest.contact),
            earliest_start=start,
        )
        row = {"id": notice.id, "plan_id": plan.id, "round": assessment.revision}
        row |= {"callsign": station.callsign, "channel": station.channel}
        row |= {"announced_standing": "current"}
        connection.execute(tables.notices.insert().values(**row, state=NoticeState.DUE.value))
        outbox.append(connection, [seal(NOTICES_DUE, plan.id, notice, now)])


def _clear(connection: sa.Connection, plan_id: str, number: int, start: datetime) -> None:
    whole_second = start + timedelta(
        microseconds=-start.microsecond % 10**6
    )  # PAWS has no fractions
    revision = tables.plan_revisions.update().filter_by(plan_id=plan_id, revision=number)
    connection.execute(revision.values(operate_from=whole_second))
