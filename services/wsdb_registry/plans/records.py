"""Reads a plan's rows, and publishes what they add up to."""

from collections.abc import Collection
from copy import copy
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from wsdb_directory.plans import Standing
from wsdb_events.v1 import plans_pb2 as pb
from wsdb_registry import tables
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import PLANS, account_key
from wsdb_runtime.storage import outbox

MOST_CLEARANCES = 5


@dataclass(frozen=True)
class Revision:
    number: int
    filed_at: datetime
    terms: pb.Terms
    """As they were asked for."""
    contact: dict[str, str]
    assessment: pb.PlanAssessment | None
    operate_from: datetime | None
    """When its terms may be used. It is set once every notice of its round has been given."""

    @property
    def assessed_terms(self) -> pb.Terms:
        """Its terms as its notices name them, with each channel held to its lawful power."""
        if self.assessment is None or not self.assessment.is_for_allowed_powers:
            return self.terms
        held = copy(self.terms)
        held.powers_dbm.clear()
        held.powers_dbm.update(self.assessment.allowed_dbm)
        return held


@dataclass(frozen=True)
class StoredPlan:
    id: str
    account: str
    fcc_id: str
    serial: str
    is_automatic: bool
    round: int | None
    """The revision whose notices cover the latest terms that were assessed."""
    withdrawn_at: datetime | None
    revisions: list[Revision]

    @property
    def latest(self) -> Revision:
        return self.revisions[-1]

    def revision(self, number: int) -> Revision:
        return self.revisions[number - 1]

    @property
    def cleared(self) -> list[Revision]:
        """The last few revisions whose notices have all been given."""
        cleared = [each for each in self.revisions if each.operate_from and each.assessment]
        cleared.sort(key=lambda each: each.number == self.round)  # the one in use is never dropped
        return cleared[-MOST_CLEARANCES:]

    def standing(self, round_number: int) -> Standing:
        if self.withdrawn_at:
            return "withdrawn"
        return "current" if round_number == self.round else "replaced"

    def usable_dbm(self, revision: Revision) -> dict[int, float]:
        """What a cleared revision still allows: what it named, within what is now asked for."""
        asked_dbm = {} if self.withdrawn_at else self.latest.terms.powers_dbm
        return {
            channel: min(dbm, asked_dbm[channel])
            for channel, dbm in sorted(revision.assessed_terms.powers_dbm.items())
            if channel in asked_dbm
        }


def load(connection: sa.Connection, plan_id: str) -> StoredPlan | None:
    return load_all(connection, [plan_id]).get(plan_id)


def load_all(connection: sa.Connection, plan_ids: Collection[str]) -> dict[str, StoredPlan]:
    """Reads plans by their ids, in two queries."""
    query = sa.select(tables.plans).where(tables.plans.c.id.in_(plan_ids))
    plans = {e.id: StoredPlan(**e._asdict(), revisions=[]) for e in connection.execute(query)}
    query = sa.select(tables.plan_revisions).where(tables.plan_revisions.c.plan_id.in_(list(plans)))
    for each in connection.execute(query.order_by("revision")):
        revision = Revision(
            each.revision,
            each.filed_at,
            pb.Terms.FromString(each.terms),
            each.contact,
            pb.PlanAssessment.FromString(each.assessment) if each.assessment else None,
            each.operate_from,
        )
        plans[each.plan_id].revisions.append(revision)
    return plans


def reload(connection: sa.Connection, plan_id: str) -> StoredPlan:
    plan = load(connection, plan_id)
    assert plan is not None  # plans are never deleted
    return plan


def plan_in_force(
    connection: sa.Connection, account: str, fcc_id: str, serial: str
) -> StoredPlan | None:
    device = {"account": account, "fcc_id": fcc_id, "serial": serial}
    plan_id = connection.scalar(sa.select(tables.plans.c.id).filter_by(**device, withdrawn_at=None))
    return load(connection, plan_id) if plan_id else None


def using_fence(connection: sa.Connection, account: str | None, fence_id: str) -> list[str]:
    """The ids of the plans in force whose present terms name a fence. None is any account."""
    plans, revisions = tables.plans.c, tables.plan_revisions.c
    newer = tables.plan_revisions.alias()
    is_latest = ~sa.exists().where(
        newer.c.plan_id == plans.id, newer.c.revision > revisions.revision
    )
    query = sa.select(plans.id, revisions.terms).where(revisions.plan_id == plans.id, is_latest)
    query = query.where(plans.withdrawn_at.is_(None), ~plans.is_automatic)
    if account is not None:
        query = query.where(plans.account == account)
    rows = connection.execute(query)
    return [row.id for row in rows if pb.Terms.FromString(row.terms).fence_id == fence_id]


def notices_of(connection: sa.Connection, plan_id: str, **where: object) -> list[sa.Row[Any]]:
    query = sa.select(tables.notices).filter_by(plan_id=plan_id, **where)
    return list(connection.execute(query.order_by("round", "callsign", "channel")))


def publish(connection: sa.Connection, plan_id: str, now: datetime) -> None:
    plan = reload(connection, plan_id)
    key = account_key(plan.account, plan.fcc_id, plan.serial)
    outbox.append(connection, [seal(PLANS, key, message_of(plan), now)])


def message_of(plan: StoredPlan) -> pb.Plan:
    return pb.Plan(
        id=plan.id,
        fcc_id=plan.fcc_id,
        serial=plan.serial,
        account=plan.account,
        revision=plan.latest.number,
        terms=plan.latest.terms,
        clearances=[
            pb.Clearance(
                terms=each.assessed_terms,
                haat_m=each.assessment.haat_m,
                operate_from=each.operate_from,
            )
            for each in plan.cleared
            if each.assessment
        ],
        needs_assessment=plan.latest.assessment is None and plan.withdrawn_at is None,
        is_withdrawn=plan.withdrawn_at is not None,
    )
