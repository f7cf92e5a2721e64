"""The steps of an interference report. Each is kept for good, and told to those concerned."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple

import sqlalchemy as sa

from wsdb_directory.directory import Directory
from wsdb_directory.search import is_same_serial
from wsdb_events.v1.history_pb2 import InterferenceUpdate, OrderChange
from wsdb_history.tables import interference_reports as reports
from wsdb_history.tables import report_steps, reported_devices
from wsdb_runtime.access import audit
from wsdb_runtime.clock import CLOCK_TOLERANCE
from wsdb_runtime.messaging.events import Event, seal
from wsdb_runtime.messaging.topics import INTERFERENCE, device_key
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import Store

MOST_EMAILS_FOR_AN_ACCOUNT = 5
ADMINISTRATOR = "the administrator"
SUMMARY_COLUMNS = [each for each in reports.c if each.name != "findings"]  # which are large


class StepKind(StrEnum):
    REPORTED = "reported"
    ANSWERED = "answered"
    COMMENTED = "commented"
    ORDERED = "ordered"
    LIFTED = "lifted"
    CLOSED = "closed"


class NewStep(NamedTuple):
    kind: StepKind
    account: str
    role: str
    text: str
    operators: Sequence[str] | None = None
    """The operators' accounts that may read it, where that is not all of them."""
    fcc_id: str | None = None
    serial: str | None = None
    """With `fcc_id`, what an order covers. It is empty for a whole model."""
    event_id: str | None = None


def add_step(
    connection: sa.Connection,
    directory: Directory,
    report: sa.Row[Any],
    step: NewStep,
    now: datetime,
) -> None:
    """Adds a step and its messages. It is audited first, so that none is ever left out."""
    number, devices = _next_number(connection, report.id), defaultdict(list)
    for row in _devices_of(connection, report.id):
        if step.operators is None or row.account in step.operators:
            devices[row.account].append(row)
    emails = {account: {row.email for row in rows} - {None} for account, rows in devices.items()}
    if step.kind is not StepKind.REPORTED:
        emails.setdefault(report.account, set()).add(report.contact["email"])
    if step.role != "admin" and step.kind is not StepKind.REPORTED:
        emails.pop(step.account, None)

    added = {"report_id": report.id, "number": number, "at": now, "told": sorted(emails)}
    connection.execute(report_steps.insert(), step._asdict() | added)
    actor = step.account if step.event_id else audit.actor.get()
    directory.audit(audit.NewEntry(actor, f"interference {step.kind}", report.id, {"step": number}))
    updates = (
        InterferenceUpdate(
            id=f"{report.id}-{number}-{place}",
            report_id=report.id,
            account=account,
            step=step.kind,
            callsign=report.callsign,
            channel=report.channel,
            text=_text_of(report, step),
            devices=sorted(device_key(each.fcc_id, each.serial) for each in devices[account]),
            emails=sorted(addresses)[:MOST_EMAILS_FOR_AN_ACCOUNT],
            caused_by=step.account,
            ordered_devices=sorted(
                device_key(e.fcc_id, e.serial) for e in devices[account] if _covers(step, e)
            ),
        )
        for place, (account, addresses) in enumerate(sorted(emails.items()))
    )
    outbox.append(connection, [seal(INTERFERENCE, report.id, each, now) for each in updates])


def add_earlier_orders(
    connection: sa.Connection, directory: Directory, report_id: str, now: datetime
) -> None:
    """Adds the orders that bar a new report's devices already. Nobody is told of them again."""
    known, devices = directory.restrictions("", now), _devices_of(connection, report_id)
    for order in known.orders:
        if accounts := sorted({e.account for e in devices if order.covers(e.fcc_id, e.serial)}):
            reason = known.order_reasons.get(device_key(order.fcc_id, order.serial), "")
            step = NewStep(
                StepKind.ORDERED,
                ADMINISTRATOR,
                "admin",
                reason,
                accounts,
                order.fcc_id,
                order.serial,
            )
            added = {"report_id": report_id, "at": order.ordered_at, "told": []}
            added["number"] = _next_number(connection, report_id)
            connection.execute(report_steps.insert(), step._asdict() | added)


def on_order_changes(
    store: Store, directory: Directory, events: Sequence[Event[OrderChange]]
) -> None:
    for event in events:
        with store.write() as connection:
            _note_order(connection, directory, event)


def _note_order(connection: sa.Connection, directory: Directory, event: Event[OrderChange]) -> None:
    """Adds an order to the open reports that it touches, and its lifting to those that hold it."""
    order, event_id = event.message, event.envelope.id
    fcc_id, serial = order.fcc_id, order.serial
    kind = StepKind.LIFTED if order.is_lifted else StepKind.ORDERED
    devices = sa.select(*reported_devices.c["report_id", "account"]).filter_by(fcc_id=fcc_id)
    if serial:
        devices = devices.where(is_same_serial(reported_devices.c.serial, serial))
    operators = defaultdict(set)
    for report_id, account in connection.execute(devices):
        operators[report_id].add(account)
    is_due: sa.ColumnElement[bool] = reports.c.closed_at.is_(None)
    if kind is StepKind.LIFTED:
        ordered = sa.select(report_steps.c.report_id).filter_by(fcc_id=fcc_id, serial=serial)
        is_due |= reports.c.id.in_(ordered)
    held = report_steps.c
    # An order that was given just before a report is in it from the start, with no event's id.
    is_earlier = (held.at == event.time) & (held.kind == kind.value) & (held.serial == serial)
    has_it = sa.exists().where(
        held.report_id == reports.c.id, (held.event_id == event_id) | is_earlier
    )
    touched = sa.select(*SUMMARY_COLUMNS).where(
        reports.c.id.in_(operators),
        reports.c.filed_at <= event.time + CLOCK_TOLERANCE,
        is_due,
        ~has_it,
    )
    for report in connection.execute(touched).all():
        accounts = sorted(operators[report.id])
        step = NewStep(kind, order.actor, "admin", order.reason, accounts, fcc_id, serial, event_id)
        if kind is StepKind.LIFTED:
            step = step._replace(
                text=_what_remains(connection, directory, report.id, step, event.time)
            )
        add_step(connection, directory, report, step, event.time)


def _what_remains(
    connection: sa.Connection, directory: Directory, report_id: str, lift: NewStep, at: datetime
) -> str:
    """Says which other order still bars a report's devices after a lift, if any does."""
    freed = [each for each in _devices_of(connection, report_id) if _covers(lift, each)]
    if not any(
        order.ordered_at <= at and order.covers(each.fcc_id, each.serial)
        for order in directory.restrictions("", at).orders
        for each in freed
    ):
        return ""
    if lift.serial:
        return "The order on its whole model remains, so it is still barred."
    return "A device that has an order of its own is still barred."


def _covers(step: NewStep, device: sa.Row[Any]) -> bool:
    serial = (step.serial or "").lower()
    return step.fcc_id == device.fcc_id and serial in ("", device.serial.lower())


def _devices_of(connection: sa.Connection, report_id: str) -> Sequence[sa.Row[Any]]:
    return connection.execute(sa.select(reported_devices).filter_by(report_id=report_id)).all()


def _next_number(connection: sa.Connection, report_id: str) -> int:
    last = sa.select(sa.func.max(report_steps.c.number)).filter_by(report_id=report_id)
    return (connection.scalar(last) or 0) + 1


def _text_of(report: sa.Row[Any], step: NewStep) -> str:
    if step.kind is StepKind.ORDERED:
        return ""  # an order's reason is for administrators, and may concern another matter
    if step.kind is not StepKind.REPORTED:
        return step.text
    contact = report.contact
    return "\n".join(
        [
            step.text,
            "",
            f"Where: within {report.radius_km:g} km of {report.lat:.5f}, {report.lon:.5f}",
            f"When: {report.start:%Y-%m-%d %H:%M} to {report.end:%Y-%m-%d %H:%M} UTC",
            f"Contact: {contact['name']}, {contact['phone']}, {contact['email']}",
        ]
    )
