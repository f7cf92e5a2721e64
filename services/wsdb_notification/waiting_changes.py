"""Tells an operator of a change that waits for the administrator, and would cost it channels."""

from datetime import datetime

import sqlalchemy as sa

from wsdb_events.v1.protection_pb2 import WaitingChange
from wsdb_notification import delivery_queue, tables
from wsdb_notification.messages import Message


def tell_of_waiting_change(connection: sa.Connection, change: WaitingChange, now: datetime) -> None:
    """It goes to the account's event stream, even with no subscription."""
    delivery_queue.keep(connection, message := _message(change), now)
    delivery_queue.to_feed(connection, message.id, change.account)
    own = tables.subscriptions.c
    is_covered = own.device.is_(None) | own.device.in_(list(change.devices))
    query = sa.select(tables.subscriptions).filter_by(account=change.account)
    subscriptions = connection.execute(query.where(~tables.HAS_CLAIM, is_covered)).all()
    delivery_queue.to_receivers(connection, message.id, subscriptions, now, change.account)


def _message(change: WaitingChange) -> Message:
    subject = f"A waiting change would take spectrum from {change.devices_losing:,} of your devices"
    lines = [
        f"{subject}. It has been previewed, and the administrator may apply or discard it.",
        "",
        f"Channels: {', '.join(map(str, change.channels))}",
        f"Devices that would be left with nothing: {change.devices_left_with_nothing:,}",
        f"The worst hit: {', '.join(change.devices)}",
        "",
        "While it waits, it is on the console's What if page, and at /v1/waiting-changes",
    ]
    data = {
        "import_id": change.import_id,
        "devices_losing": change.devices_losing,
        "devices_left_with_nothing": change.devices_left_with_nothing,
        "channels": list(change.channels),
        "devices": list(change.devices),
    }
    return Message(change.id, "fleet.change_waiting", subject, "\n".join(lines), data)
