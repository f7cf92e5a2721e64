"""How long the notification service keeps things."""

from datetime import datetime, timedelta
from functools import partial

import sqlalchemy as sa

from wsdb_notification.delivery_queue import DeliveryState
from wsdb_notification.tables import attempts, deliveries, feed, messages, notices
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage.retention import DAILY, Retention, remove_rows
from wsdb_runtime.storage.store import Store


def retentions(settings: Settings, store: Store) -> list[Retention]:
    sweep = partial(_remove_messages, store, timedelta(days=settings.message_days))
    return [Retention((messages, feed, deliveries, attempts), sweep, DAILY)]


def _remove_messages(store: Store, kept: timedelta, now: datetime) -> None:
    """Notices stay, with their deliveries, as the proof that broadcasters were told."""
    is_old = (messages.c.created_at < now - kept) & ~_has(notices.c.id == messages.c.id)
    is_waiting = deliveries.c.state == DeliveryState.WAITING.value
    later = feed.alias()
    # An account's last entry stays, since the next takes its position from it.
    is_followed = _has(later.c.account == feed.c.account, later.c.position > feed.c.position)
    is_unused = ~_has(feed.c.message_id == messages.c.id) & ~_has(
        deliveries.c.message_id == messages.c.id
    )
    for table, is_removed in (
        (feed, _has(messages.c.id == feed.c.message_id, is_old) & is_followed),
        (deliveries, _has(messages.c.id == deliveries.c.message_id, is_old) & ~is_waiting),
        (attempts, ~_has(deliveries.c.id == attempts.c.delivery_id)),
        (messages, is_old & is_unused),
    ):
        remove_rows(store, table, is_removed)


def _has(*conditions: sa.ColumnElement[bool]) -> sa.ColumnElement[bool]:
    return sa.exists().where(*conditions)
