"""Putting a message in the post. Posting it to the same recipient again changes nothing."""

import hashlib
from collections.abc import Iterable
from datetime import datetime
from enum import StrEnum
from typing import Any

import sqlalchemy as sa

from wsdb_notification import tables
from wsdb_notification.messages import Message
from wsdb_runtime.tracing import current_trace_context


class Method(StrEnum):
    MAIL = "smtp"
    WEBHOOK = "webhook"


class DeliveryState(StrEnum):
    WAITING = "waiting"
    KEPT = "kept"  # mail, while no SMTP server is set
    DELIVERED = "delivered"
    FAILED = "failed"
    CANCELLED = "cancelled"


OPEN_STATES = (DeliveryState.WAITING.value, DeliveryState.KEPT.value)


def keep(connection: sa.Connection, message: Message, now: datetime) -> None:
    if not _exists(connection, tables.messages, id=message.id):
        connection.execute(tables.messages.insert().values(**vars(message), created_at=now))


def to_subscribers(
    connection: sa.Connection, message_id: str, subscriptions: Iterable[sa.Row[Any]], now: datetime
) -> None:
    for each in subscriptions:
        to_feed(connection, message_id, each.account)
        for method, target in ((Method.MAIL, each.email), (Method.WEBHOOK, each.webhook_url)):
            if target:
                owner = {"account": each.account, "subscription_id": each.id}
                _queue(
                    connection, message_id, method, target, f"account {each.account}", now, owner
                )


def by_mail(
    connection: sa.Connection, message_id: str, email: str, name: str, now: datetime
) -> None:
    _queue(connection, message_id, Method.MAIL, email, name, now, {})


def to_feed(connection: sa.Connection, message_id: str, account: str) -> None:
    feed = tables.feed
    if not _exists(connection, feed, account=account, message_id=message_id):
        last = connection.scalar(
            sa.select(sa.func.max(feed.c.position)).where(feed.c.account == account)
        )
        row = {"account": account, "position": (last or 0) + 1, "message_id": message_id}
        connection.execute(feed.insert().values(row))


def cancel_deliveries(connection: sa.Connection, **where: str) -> list[str]:
    """Returns the ids of their messages."""
    deliveries = tables.deliveries
    still_open = deliveries.update().filter_by(**where).where(deliveries.c.state.in_(OPEN_STATES))
    change = still_open.values(state=DeliveryState.CANCELLED.value)
    return list(connection.scalars(change.returning(deliveries.c.message_id)))


def _queue(
    connection: sa.Connection,
    message_id: str,
    method: Method,
    target: str,
    recipient: str,
    now: datetime,
    owner: dict[str, str],
) -> None:
    delivery_id = hashlib.sha256(repr((message_id, target, owner)).encode()).hexdigest()[:24]
    if not _exists(connection, tables.deliveries, id=delivery_id):
        connection.execute(
            tables.deliveries.insert().values(
                id=delivery_id,
                message_id=message_id,
                method=method.value,
                target=target,
                recipient=recipient,
                state=DeliveryState.WAITING.value,
                created_at=now,
                due_at=now,
                traceparent=current_trace_context()["traceparent"],
                **owner,
            )
        )


def _exists(connection: sa.Connection, table: sa.Table, **where: str) -> bool:
    return connection.execute(sa.select(table).filter_by(**where).limit(1)).first() is not None
