"""Tells the parties to an interference report of each step in it."""

from datetime import datetime

import sqlalchemy as sa

from wsdb_events.v1.history_pb2 import InterferenceUpdate
from wsdb_notification import delivery_queue, tables
from wsdb_notification.messages import Message
from wsdb_runtime.errors import listed

MOST_DEVICES_NAMED = 20

_SUBJECTS = {
    "reported": "{callsign} reports interference on channel {channel}",
    "answered": "An operator has answered {callsign}'s report of interference",
    "commented": "A comment on {callsign}'s report of interference",
    "ordered": "{devices} must stop transmitting, after {callsign}'s report of interference",
    "lifted": "An order has been lifted after {callsign}'s report of interference",
    "closed": "{callsign}'s report of interference is closed",
}


def tell_of_update(connection: sa.Connection, update: InterferenceUpdate, now: datetime) -> None:
    """It goes to the account's event stream and addresses of record, even with no subscription."""
    delivery_queue.keep(connection, message := update_message(update), now)
    delivery_queue.to_feed(connection, message.id, update.account)
    own = tables.subscriptions.c
    if update.devices:
        is_covered = own.device.is_(None) | own.device.in_(list(update.devices))
        query = sa.select(tables.subscriptions).where(~tables.HAS_CLAIM, is_covered)
    else:
        query = tables.APPROVED_CLAIMS.where(tables.claims.c.station == update.callsign)
    subscriptions = connection.execute(query.where(own.account == update.account)).all()
    delivery_queue.to_receivers(connection, message.id, subscriptions, now, update.caused_by)
    for email in set(update.emails) - {each.email for each in subscriptions}:
        recipient = f"account {update.account}"
        delivery_queue.by_mail(connection, message.id, email, recipient, now, update.caused_by)


def update_message(update: InterferenceUpdate) -> Message:
    pattern = _SUBJECTS.get(update.step, _SUBJECTS["commented"])
    ordered = listed(update.ordered_devices) or "A device"
    subject = pattern.format(callsign=update.callsign, channel=update.channel, devices=ordered)
    paragraphs = [f"{subject}.", update.text]
    if update.step == "ordered":
        paragraphs.append(
            "Under an order of the FCC (47 CFR 15.715(k)), the database gives it no channels until"
            " the order is lifted."
        )
    if update.ordered_devices:
        covered = listed(update.ordered_devices, MOST_DEVICES_NAMED)
        paragraphs.append(f"Your devices that this order concerns: {covered}")
    if update.devices:
        paragraphs.append(f"Your devices in it: {listed(update.devices, MOST_DEVICES_NAMED)}")
    if update.step == "reported":
        paragraphs.append(
            "They were granted that channel, or one next to it, near that place and time. That does"
            " not show that they caused it. Please look into it, and answer."
        )
    paragraphs.append(
        f"The report is on the console's Interference page, and at"
        f" /v1/interference-reports/{update.report_id}"
    )
    data = {
        "report_id": update.report_id,
        "callsign": update.callsign,
        "channel": update.channel,
        "text": update.text,
        "devices": list(update.devices),
        "ordered_devices": list(update.ordered_devices),
    }
    text = "\n\n".join(filter(None, paragraphs))
    return Message(update.id, f"interference.{update.step}", subject, text, data)
