"""Queues messages for delivery. Queueing one again changes nothing, unless it was cancelled."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from enum import StrEnum
from typing import Any

import sqlalchemy as sa

from wsdb_notification import tables
from wsdb_notification.messages import Message
from wsdb_runtime.storage.store import upsert
from wsdb_runtime.telemetry.tracing import current_trace_context


class DeliveryMethod(StrEnum):
    MAIL = "smtp"
    WEBHOOK = "webhook"


class DeliveryState(StrEnum):
    WAITING = "waiting"
    KEPT = "kept"  # mail, while no SMTP server is set
    DELIVERED = "delivered"
    FAILED = "failed"
    CANCELLED = "cancelled"


OPEN_STATES = (DeliveryState.WAITING.value, DeliveryState.KEPT.value)
ADDRESS_COLUMNS = {DeliveryMethod.MAIL: "email", DeliveryMethod.WEBHOOK: "webhook_url"}


def keep(connection: sa.Connection, message: Message, now: datetime) -> None:
    if not connection.scalar(sa.select(tables.messages.c.id).filter_by(id=message.id)):
        connection.execute(tables.messages.insert().values(**vars(message), created_at=now))


def to_subscribers(
    connection: sa.Connection,
    message_id: str,
    subscriptions: Sequence[sa.Row[Any]],
    now: datetime,
    caused_by: str,
) -> None:
    """Queues a message for some subscriptions.

    `caused_by` is the account whose action led to it, so that sending is shared among accounts.
    """
    for account in {each.account for each in subscriptions}:
        to_feed(connection, message_id, account)
    to_receivers(connection, message_id, subscriptions, now, caused_by)


def of_stations(
    connection: sa.Connection,
    news: Iterable[tuple[sa.Row[Any], dict[str, Any]]],
    message_of: Callable[[list[dict[str, Any]]], Message],
    now: datetime,
) -> None:
    """Queues one message for each subscription, from the news of each of its claims."""
    subscriptions, items = {}, defaultdict[str, dict[str, dict[str, Any]]](dict)
    for claim, item in news:
        subscriptions[claim.id] = claim
        items[claim.id][claim.station] = {"callsign": claim.station} | item
    for each in subscriptions.values():
        message = message_of([item for _, item in sorted(items[each.id].items())])
        keep(connection, message, now)
        to_subscribers(connection, message.id, [each], now, each.account)


def to_receivers(
    connection: sa.Connection,
    message_id: str,
    subscriptions: Sequence[sa.Row[Any]],
    now: datetime,
    caused_by: str,
) -> int:
    """Queues the subscriptions' mail and webhooks, and returns how many deliveries are new.

    Those of a suspended account get none.
    """
    states = tables.account_states.c
    suspended = set(connection.scalars(sa.select(states.account).where(states.is_suspended)))
    active = (each for each in subscriptions if each.account not in suspended)
    rows = [row for each in active for row in _deliveries_to(each, message_id)]
    return _queue(connection, message_id, rows, now, caused_by)


def by_mail(
    connection: sa.Connection, message_id: str, email: str, name: str, now: datetime, caused_by: str
) -> None:
    row = _delivery(message_id, DeliveryMethod.MAIL, email, name, {})
    _queue(connection, message_id, [row], now, caused_by)


def record_as_unsent(
    connection: sa.Connection,
    message_id: str,
    subscription: sa.Row[Any],
    now: datetime,
    reason: str,
) -> None:
    """Adds one failed delivery, so that the subscriber finds the reason among its failures."""
    row = _deliveries_to(subscription, message_id)[0] | {"state": DeliveryState.FAILED.value}
    if _queue(connection, message_id, [row], now, subscription.account):
        attempt = {"delivery_id": row["id"], "number": 1, "at": now, "outcome": reason}
        connection.execute(tables.attempts.insert(), attempt)


def to_feed(connection: sa.Connection, message_id: str, account: str) -> bool:
    """Adds a message to an account's event stream. Returns False if it was there already."""
    feed = tables.feed
    if account in accounts_with(connection, message_id):
        return False
    last = connection.scalar(
        sa.select(sa.func.max(feed.c.position)).where(feed.c.account == account)
    )
    row = {"account": account, "position": (last or 0) + 1, "message_id": message_id}
    connection.execute(feed.insert(), row)
    return True


def accounts_with(connection: sa.Connection, message_id: str) -> set[str]:
    """The accounts whose event streams hold a message."""
    # By message alone: with an account too, SQLite would read all of that account's feed.
    query = sa.select(tables.feed.c.account).filter_by(message_id=message_id)
    return set(connection.scalars(query))


def cancel_deliveries(connection: sa.Connection, **where: str) -> list[str]:
    """Cancels the chosen deliveries, and returns the ids of their messages."""
    deliveries = tables.deliveries
    still_open = deliveries.update().filter_by(**where).where(deliveries.c.state.in_(OPEN_STATES))
    change = still_open.values(state=DeliveryState.CANCELLED.value)
    return list(connection.scalars(change.returning(deliveries.c.message_id)))


def redirect(
    connection: sa.Connection,
    subscription: sa.Row[Any],
    method: DeliveryMethod,
    target: str | None,
    now: datetime,
) -> list[str]:
    """Moves what waits for a subscription to its new address, if any. Returns the messages' ids."""
    where = {"account": subscription.account, "subscription_id": subscription.id}
    where["method"], delivery = method.value, tables.deliveries.c
    if not target:
        return cancel_deliveries(connection, **where)
    # The old rows go, so that no series of edits can multiply them.
    removal = tables.deliveries.delete().filter_by(**where).where(delivery.state.in_(OPEN_STATES))
    old = connection.execute(removal.returning(tables.deliveries)).all()
    moved = [e._asdict() | _delivery_to(subscription, e.message_id, method, target) for e in old]
    upsert(connection, tables.deliveries, [each | {"due_at": now} for each in moved])
    return [each.message_id for each in old]


def _deliveries_to(subscription: sa.Row[Any], message_id: str) -> list[dict[str, str | None]]:
    return [
        _delivery_to(subscription, message_id, method, target)
        for method, name in ADDRESS_COLUMNS.items()
        if (target := getattr(subscription, name))
    ]


def _delivery_to(
    subscription: sa.Row[Any], message_id: str, method: DeliveryMethod, target: str
) -> dict[str, str | None]:
    owner = {"account": subscription.account, "subscription_id": subscription.id}
    return _delivery(message_id, method, target, f"account {subscription.account}", owner)


def _delivery(
    message_id: str, method: DeliveryMethod, target: str, recipient: str, owner: dict[str, str]
) -> dict[str, str | None]:
    return {
        "id": hashlib.sha256(repr((message_id, target, owner)).encode()).hexdigest()[:24],
        "message_id": message_id,
        "method": method.value,
        "target": target,
        "recipient": recipient,
        "state": DeliveryState.WAITING.value,
        **owner,
    }


def _queue(
    connection: sa.Connection,
    message_id: str,
    rows: Sequence[dict[str, str | None]],
    now: datetime,
    caused_by: str,
) -> int:
    query = sa.select(*tables.deliveries.c["id", "state"]).filter_by(message_id=message_id)
    states = {each.id: each.state for each in connection.execute(query)}
    traceparent = current_trace_context()["traceparent"]
    common = {"created_at": now, "due_at": now, "caused_by": caused_by, "traceparent": traceparent}
    if new := {row["id"]: {**row, **common} for row in rows if row["id"] not in states}:
        connection.execute(tables.deliveries.insert(), list(new.values()))
    cancelled = [row for row in rows if states.get(row["id"]) == DeliveryState.CANCELLED]
    upsert(connection, tables.deliveries, list({r["id"]: r | common for r in cancelled}.values()))
    return len(new) + len(cancelled)
