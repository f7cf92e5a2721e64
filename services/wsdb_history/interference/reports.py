"""Reading an interference report, and adding to it. Each party sees only its own part."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, Literal

import msgspec
import sqlalchemy as sa

from wsdb_directory.directory import Directory, OrderInForce
from wsdb_history.interference.steps import (
    ADMINISTRATOR,
    SUMMARY_COLUMNS,
    NewStep,
    StepKind,
    add_step,
)
from wsdb_history.lookups.findings import FoundGrant
from wsdb_history.tables import interference_reports as reports
from wsdb_history.tables import report_steps, reported_devices
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import ConflictError, ForbiddenError, NotFoundError

MOST_STEPS_BY_AN_ACCOUNT = 50

_RENAMED = {"start": "from", "end": "to"}


class InterferenceSummary(msgspec.Struct, kw_only=True, rename=_RENAMED):
    id: str
    callsign: str
    channel: int
    lat: float
    lon: float
    radius_km: float
    start: datetime
    end: datetime
    filed_at: datetime
    closed_at: datetime | None
    state: Literal["open", "closed"]
    contact: dict[str, str]


class ReportStep(msgspec.Struct, kw_only=True):
    number: int
    at: datetime
    kind: StepKind
    by: str
    text: str
    """An order's reason is shown only to an administrator."""
    device: str | None
    """What an order covers."""
    told: list[str] | None
    """For an administrator, the accounts that it was sent to."""


class RecordedGap(msgspec.Struct, rename=_RENAMED):
    start: datetime
    end: datetime
    reason: str


class Findings(msgspec.Struct):
    """What a report's look-up found: in full, and as the reporter saw it."""

    grants: list[FoundGrant]
    seen: list[FoundGrant]
    gaps: list[RecordedGap]
    warnings: list[str] = []


class InterferenceReport(InterferenceSummary, kw_only=True, rename=_RENAMED):
    grants: list[FoundGrant]
    """What the look-up found when the report was filed."""
    gaps: list[RecordedGap]
    steps: list[ReportStep]
    """An order that was in force at filing follows the first step, with its own, earlier time."""
    barred: list[str]
    """Those of its devices, as FCCID/serial, that an order covers now."""
    warnings: list[str]


def list_reports(
    connection: sa.Connection, caller: Principal, offset: int = 0, limit: int | None = None
) -> list[InterferenceSummary]:
    """Lists the reports that a caller may see: open ones first, and then the newest."""
    query = sa.select(*SUMMARY_COLUMNS).where(_is_visible_to(caller))
    query = query.order_by(reports.c.closed_at.is_not(None), reports.c.filed_at.desc(), "id")
    rows = connection.execute(query.offset(offset).limit(limit))
    return [InterferenceSummary(**_summary(row)) for row in rows]


def read_report(
    connection: sa.Connection, orders: Sequence[OrderInForce], caller: Principal, report_id: str
) -> InterferenceReport:
    report = _find(connection, caller, report_id)
    findings = _findings_of(connection, report.id)
    is_reporter = not caller.is_admin and caller.role is not Role.OPERATOR
    grants = findings.seen if is_reporter else findings.grants
    if caller.role is Role.OPERATOR:
        grants = [each for each in grants if each.account == caller.account]
    named = {(each.fcc_id, each.serial or "") for each in grants if each.fcc_id}
    steps = sa.select(report_steps).filter_by(report_id=report.id).order_by("number")
    return InterferenceReport(
        **_summary(report),
        grants=grants,
        gaps=findings.gaps,
        steps=[
            _step_as_seen(step, report.callsign, findings.grants, caller, named)
            for step in connection.execute(steps)
            if caller.role is not Role.OPERATOR
            or step.operators is None
            or caller.account in step.operators
        ],
        barred=sorted(
            f"{m}/{serial}" for m, serial in named if any(e.covers(m, serial) for e in orders)
        ),
        warnings=[
            *([] if grants else ["it names no device, so only an administrator will read it"]),
            *(f"in the reporter's look-up, {each}" for each in findings.warnings),
        ],
    )


def _findings_of(connection: sa.Connection, report_id: str) -> Findings:
    """Reads a report's findings as text, since `json` is slow with their megabytes."""
    text = sa.select(sa.cast(reports.c.findings, sa.Text)).where(reports.c.id == report_id)
    return msgspec.json.decode(connection.execute(text).scalar_one(), type=Findings)


def add_message(
    connection: sa.Connection,
    directory: Directory,
    caller: Principal,
    report_id: str,
    text: str,
    now: datetime,
) -> None:
    """Adds a comment, or an operator's answer, which no other operator may read."""
    report = _find_open(connection, caller, report_id)
    own = sa.select(report_steps.c.text).filter_by(report_id=report.id, account=caller.account)
    earlier = connection.scalars(own.order_by("number")).all()
    if earlier[-1:] == [text]:
        return  # a request that was sent again
    if len(earlier) >= MOST_STEPS_BY_AN_ACCOUNT and not caller.is_admin:
        message = f"an account may add {MOST_STEPS_BY_AN_ACCOUNT} messages to a report"
        raise ConflictError("too-many", message)
    step = NewStep(StepKind.COMMENTED, caller.account, caller.role, text)
    if caller.role is Role.OPERATOR:
        step = step._replace(kind=StepKind.ANSWERED, operators=[caller.account])
    add_step(connection, directory, report, step, now)


def close_report(
    connection: sa.Connection,
    directory: Directory,
    caller: Principal,
    report_id: str,
    text: str,
    now: datetime,
) -> None:
    report = _find_open(connection, caller, report_id)
    if caller.role is Role.OPERATOR:
        raise ForbiddenError(
            "wrong-role", "only its reporter or an administrator may close a report"
        )
    connection.execute(reports.update().filter_by(id=report.id).values(closed_at=now))
    add_step(
        connection,
        directory,
        report,
        NewStep(StepKind.CLOSED, caller.account, caller.role, text),
        now,
    )


def _is_visible_to(caller: Principal) -> sa.ColumnElement[bool]:
    if caller.role is Role.OPERATOR:
        own = sa.select(reported_devices.c.report_id).filter_by(account=caller.account)
        return reports.c.id.in_(own)
    return sa.true() if caller.is_admin else reports.c.account == caller.account


def _find(connection: sa.Connection, caller: Principal, report_id: str) -> sa.Row[Any]:
    query = sa.select(*SUMMARY_COLUMNS).filter_by(id=report_id).where(_is_visible_to(caller))
    if (report := connection.execute(query).first()) is None:
        raise NotFoundError("no-such-report", "this account has no such interference report")
    return report


def _find_open(connection: sa.Connection, caller: Principal, report_id: str) -> sa.Row[Any]:
    if (report := _find(connection, caller, report_id)).closed_at:
        raise ConflictError("closed", "this report is closed, and its record is final")
    return report


def _summary(report: sa.Row[Any]) -> dict[str, Any]:
    names = set(InterferenceSummary.__struct_fields__) - {"state"}
    state = "closed" if report.closed_at else "open"
    return {name: getattr(report, name) for name in names} | {"state": state}


def _step_as_seen(
    step: sa.Row[Any],
    callsign: str,
    grants: list[FoundGrant],
    caller: Principal,
    named: set[tuple[str, str]],
) -> ReportStep:
    """Shows a step to a caller, naming no device outside `named`."""
    if caller.is_admin or (step.account, step.role) == (caller.account, caller.role):
        by = step.account
    elif step.role == Role.OPERATOR:
        owners = {e.owner_name for e in grants if e.account == step.account and e.owner_name}
        by = min(owners, default="an operator of portable or mobile devices")
    else:
        by = ADMINISTRATOR if step.role == Role.ADMIN else callsign
    device = None
    if step.fcc_id:
        is_known = any(
            step.fcc_id == m and step.serial.lower() in ("", serial.lower()) for m, serial in named
        )
        covered = f"{step.fcc_id} {step.serial or '(the whole model)'}"
        device = covered if is_known else "a portable or mobile device"
    return ReportStep(
        number=step.number,
        at=step.at,
        kind=StepKind(step.kind),
        by=by,
        text=step.text if caller.is_admin or step.kind != StepKind.ORDERED else "",
        device=device,
        told=step.told if caller.is_admin else None,
    )
