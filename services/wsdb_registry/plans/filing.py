"""Files, changes and withdraws plans."""

import secrets
from datetime import datetime

import sqlalchemy as sa

from wsdb_events.v1.plans_pb2 import Terms
from wsdb_events.v1.registry_pb2 import FixedDevice, RegistrationRequest
from wsdb_registry import tables
from wsdb_registry.plans import records
from wsdb_registry.plans.limits import check_plan_size
from wsdb_registry.plans.records import StoredPlan
from wsdb_registry.plans.rounds import cancel_outstanding, drift_m, moved_m
from wsdb_registry.plans.standings import announce_standings
from wsdb_rules.high_sites import notice_covers_site
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access import audit
from wsdb_runtime.errors import ConflictError

Device = tuple[str, str, str]
"""A device is known by its account, FCC ID and serial number."""


def file_plan(
    connection: sa.Connection,
    device: Device,
    terms: Terms,
    contact: dict[str, str],
    now: datetime,
    is_automatic: bool = False,
) -> str:
    if existing := records.plan_in_force(connection, *device):
        message = f"this device already has the plan {existing.id}; change that one with PUT"
        raise ConflictError("plan-exists", message)
    plan_id, (account, fcc_id, serial) = secrets.token_hex(8), device
    row = {"id": plan_id, "account": account, "fcc_id": fcc_id, "serial": serial}
    connection.execute(tables.plans.insert().values(**row, is_automatic=is_automatic))
    _add_revision(connection, plan_id, 1, terms, contact, now)
    return plan_id


def amend(
    connection: sa.Connection,
    plan: StoredPlan,
    terms: Terms,
    contact: dict[str, str],
    now: datetime,
    is_automatic: bool = False,
) -> None:
    """Files a new revision, unless nothing has changed.

    Terms that were not allowed in full may be tried again, since the stations may have changed.
    """
    check_in_force(plan)
    latest, found = plan.latest, plan.latest.assessment
    fell_short = found is not None and dict(found.allowed_dbm) != dict(latest.terms.powers_dbm)
    if (terms, contact) != (latest.terms, latest.contact) or (fell_short and not is_automatic):
        change = tables.plans.update().filter_by(id=plan.id)
        connection.execute(change.values(is_automatic=is_automatic and plan.is_automatic))
        _add_revision(connection, plan.id, latest.number + 1, terms, contact, now)


def withdraw(connection: sa.Connection, plan: StoredPlan, now: datetime) -> None:
    if plan.withdrawn_at is None:
        connection.execute(tables.plans.update().filter_by(id=plan.id).values(withdrawn_at=now))
        cancel_outstanding(connection, plan.id)
        announce_standings(connection, plan.id, now)
        audit.record(connection, "withdraw plan", plan.id)
        records.publish(connection, plan.id, now)


def check_in_force(plan: StoredPlan) -> None:
    if plan.withdrawn_at:
        raise ConflictError("plan-withdrawn", "this plan has been withdrawn; file a new one")


def plan_for_registration(
    connection: sa.Connection,
    rules: RuleSet,
    account: str,
    request: RegistrationRequest,
    contact: dict[str, str],
    earlier: FixedDevice | None,
    now: datetime,
) -> None:
    """Files a plan at the highest lawful powers for a high site that registers, or amends it."""
    device = request.device
    terms = Terms(
        site=device.site,
        agl_m=device.agl_m,
        uncertainty_m=request.uncertainty_m,
        powers_dbm=request.high_site_powers_dbm,
    )
    plan = records.plan_in_force(connection, account, device.fcc_id, device.serial)
    if plan is None:
        file_plan(connection, (account, device.fcc_id, device.serial), terms, contact, now, True)
        return
    planned, assessment = plan.latest.terms, plan.latest.assessment
    distance_m = moved_m(planned, terms)
    if distance_m <= rules.location.fixed_move_m and planned.agl_m == terms.agl_m:
        # A position fix wanders. That is no change of plan, unless it leaves what was noticed.
        haat_m = assessment.haat_m if assessment else request.haat_m
        if notice_covers_site(rules, haat_m, request.haat_m, drift_m(rules, planned, terms)):
            return
    elif (
        earlier
        and earlier.agl_m == terms.agl_m
        and moved_m(Terms(site=earlier.site), terms) <= rules.location.fixed_move_m
    ):
        return  # the installer has planned a change that the device has yet to make
    # Fresh powers would start a new notice, so they are taken only when one starts anyway.
    if not plan.is_automatic or distance_m <= rules.height.new_notice_move_m:
        terms.powers_dbm.clear()
        terms.powers_dbm.update(planned.powers_dbm)
        terms.is_narrowband = planned.is_narrowband
    amend(connection, plan, terms, contact if plan.is_automatic else plan.latest.contact, now, True)


def _add_revision(
    connection: sa.Connection,
    plan_id: str,
    number: int,
    terms: Terms,
    contact: dict[str, str],
    now: datetime,
) -> None:
    row = {"plan_id": plan_id, "revision": number, "filed_at": now, "contact": contact}
    connection.execute(
        tables.plan_revisions.insert().values(**row, terms=terms.SerializeToString())
    )
    check_plan_size(connection, plan_id)
    audit.record(connection, "file plan", plan_id, revision=number)
    records.publish(connection, plan_id, now)
