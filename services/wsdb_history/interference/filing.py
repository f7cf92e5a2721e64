"""Filing an interference report. It keeps what the look-up found, which the history will forget."""

import secrets
from datetime import datetime, timedelta
from typing import Annotated, NamedTuple

import msgspec
import sqlalchemy as sa
from pydantic import BaseModel, Field, StringConstraints

from wsdb_directory.directory import Directory
from wsdb_history.grants.spans import time_of
from wsdb_history.interference.steps import (
    SUMMARY_COLUMNS,
    NewStep,
    StepKind,
    add_earlier_orders,
    add_step,
)
from wsdb_history.lookups.answers import look_up, nearest_first
from wsdb_history.lookups.findings import FoundGrant
from wsdb_history.lookups.lookup import described
from wsdb_history.lookups.questions import GrantQuestion, LookUpRequest
from wsdb_history.lookups.requests import History
from wsdb_history.tables import interference_reports as reports
from wsdb_history.tables import report_steps, reported_devices
from wsdb_rules.channels import EVER_ASSIGNED_CHANNELS
from wsdb_rules.ruleset import rule_set
from wsdb_runtime.access.contacts import Email, Line, Phone
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.errors import InvalidInputError, RateLimitedError, listed, shown

# Each report mails operators, so these bound what one account can make them read.
MOST_DEVICES, MOST_GRANTS_KEPT, MOST_REPORTS_A_DAY = 200, 5000, 20
REPEATED_WITHIN = timedelta(minutes=10)

Paragraphs = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=5000, pattern=r"^[^\x00]*$"),
]


class ReporterContact(BaseModel, extra="forbid"):
    name: Line
    phone: Phone
    email: Email


class ChosenDevice(BaseModel, extra="forbid"):
    fcc_id: Line
    serial: Line


class InterferenceReportRequest(LookUpRequest):
    """The look-up that found the devices, and what was suffered."""

    channel: int = Field(ge=EVER_ASSIGNED_CHANNELS[0], le=EVER_ASSIGNED_CHANNELS[-1], examples=[21])
    description: Paragraphs
    contact: ReporterContact
    callsign: Line | None = Field(None, description="The default is the caller's own there")
    devices: list[ChosenDevice] | None = Field(
        None, max_length=MOST_DEVICES, description="The default is all that the look-up names"
    )
    cells: list[Line] | None = Field(
        None,
        max_length=MOST_DEVICES,
        description="The counts to include. The default is all, or none if `devices` is given.",
    )


class Evidence(NamedTuple):
    callsign: str
    emails: dict[tuple[str | None, str | None, str | None], str | None]
    """The contact of each device, by its account, FCC ID and serial number."""
    findings: bytes
    """`Findings`, as JSON."""


def gather_evidence(
    history: History, caller: Principal, question: GrantQuestion, asked: InterferenceReportRequest
) -> Evidence:
    with history.store.read() as connection:
        rules = rule_set(history.rules_name)
        found = look_up(connection, history.directory, rules, history.horizon, caller, question)
        seen = _chosen(found.grants, asked)
        named, cells = {(e.fcc_id, e.serial) for e in seen}, {e.cell for e in seen}
        runs = [
            run
            for cell, run in found.runs
            if (cell in cells if cell else (run.first.fcc_id, run.first.serial) in named)
        ]
        _check_size(len({run.device for run in runs}), len(runs))
        grants = nearest_first(described(connection, history.directory, question, runs), question)
    gaps = [each.model_dump(mode="json") for each in found.gaps]
    return Evidence(
        _callsign(asked.callsign, found.callsigns, caller),
        {(each.account, each.fcc_id, each.serial): each.contact_email for each in grants},
        msgspec.json.encode(
            {"grants": grants, "seen": seen, "gaps": gaps, "warnings": found.warnings}
        ),
    )


def file_report(
    connection: sa.Connection,
    directory: Directory,
    caller: Principal,
    question: GrantQuestion,
    asked: InterferenceReportRequest,
    evidence: Evidence,
    now: datetime,
) -> str:
    """Returns the report's id. A request that is sent again gets that of the first."""
    if earlier := _same_report(connection, caller, question, asked, evidence, now):
        return earlier
    recent = sa.select(sa.func.count()).select_from(reports).filter_by(account=caller.account)
    recent = recent.where(reports.c.filed_at > now - timedelta(days=1))
    if not caller.is_admin and connection.execute(recent).scalar_one() >= MOST_REPORTS_A_DAY:
        message = f"an account may file {MOST_REPORTS_A_DAY} interference reports in a day"
        raise RateLimitedError("rate-limited", message)
    row = question.centre._asdict() | {
        "id": (report_id := secrets.token_hex(8)),
        "account": caller.account,
        "callsign": evidence.callsign,
        "filed_at": now,
        "radius_km": question.radius_km,
        "channel": question.channel,
        "start": time_of(question.span.from_s),
        "end": time_of(question.span.to_s),
        "contact": asked.contact.model_dump(),
        "findings": msgspec.Raw(evidence.findings),
    }
    report = connection.execute(reports.insert().values(row).returning(*SUMMARY_COLUMNS)).one()
    if devices := [(report_id, *device, email) for device, email in evidence.emails.items()]:
        connection.execute(reported_devices.insert().values(devices))
    step = NewStep(StepKind.REPORTED, caller.account, caller.role, asked.description)
    add_step(connection, directory, report, step, now)
    add_earlier_orders(connection, directory, report_id, now)
    return report_id


def _same_report(
    connection: sa.Connection,
    caller: Principal,
    question: GrantQuestion,
    asked: InterferenceReportRequest,
    evidence: Evidence,
    now: datetime,
) -> str | None:
    query = (
        sa.select(reports.c.id)
        .filter_by(account=caller.account, closed_at=None, **question.centre._asdict())
        .filter_by(channel=question.channel, radius_km=question.radius_km)
        .where(reports.c.filed_at > now - REPEATED_WITHIN, report_steps.c.report_id == reports.c.id)
        .where(report_steps.c.number == 1, report_steps.c.text == asked.description)
    )
    for report_id in connection.scalars(query).all():
        named = sa.select(*reported_devices.c["account", "fcc_id", "serial"])
        if set(connection.execute(named.filter_by(report_id=report_id))) == evidence.emails.keys():
            return str(report_id)
    return None


def _chosen(grants: list[FoundGrant], asked: InterferenceReportRequest) -> list[FoundGrant]:
    if asked.devices is None and asked.cells is None:
        return grants

    def name_of(each: FoundGrant) -> str:
        return each.cell or f"{each.fcc_id} {each.serial}"

    named = (f"{each.fcc_id.upper()} {each.serial}" for each in asked.devices or ())
    wanted = {*named, *(asked.cells or ())}
    if unknown := wanted - set(map(name_of, grants)):
        names = listed(list(map(shown, sorted(unknown))))
        raise InvalidInputError("not-found", f"this look-up does not find {names}")
    return [each for each in grants if name_of(each) in wanted]


def _check_size(devices: int, grants: int) -> None:
    if devices > MOST_DEVICES or grants > MOST_GRANTS_KEPT:
        raise InvalidInputError(
            "too-wide",
            f"a report may name {MOST_DEVICES} devices and {MOST_GRANTS_KEPT:,} grants, and this"
            f" has {devices:,} and {grants:,}. Choose among them, or narrow the look-up.",
        )


def _callsign(given: str | None, own: list[str], caller: Principal) -> str:
    """Returns whom a report speaks for. Only an administrator may name another's call sign."""
    if caller.is_admin:
        return (given or "the database's administrator").strip()
    if given is None:
        return listed(own)
    if matches := [each for each in own if each.upper() == given.upper()]:
        return matches[0]
    message = f"{shown(given)} is not among this account's call signs there: {listed(own)}"
    raise InvalidInputError("invalid-input", message)
