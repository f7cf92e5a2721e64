"""Tells operators about their devices, within each account's share of the delivery queue."""

import sqlalchemy as sa

from wsdb_notification import delivery_queue, tables
from wsdb_notification.delivery_queue import DeliveryState
from wsdb_notification.messages import Message
from wsdb_runtime.clock import Clock

MOST_WAITING_FOR_ONE_ACCOUNT = 10_000


class DeviceNews:
    """Tells operators about their devices, within a limit on each account's waiting deliveries.

    Make one for each transaction, since it counts an account's deliveries only once.
    """

    def __init__(self, connection: sa.Connection, clock: Clock) -> None:
        self._connection, self._clock = connection, clock
        self._waiting: dict[str, int] = {}

    def tell(self, account: str, device: str, message: Message) -> None:
        """Sends an account a message. Its event stream gets it even if its queue has no room."""
        connection, own = self._connection, tables.subscriptions.c
        interested = (
            sa.select(tables.subscriptions)
            .filter_by(account=account)
            .where(~tables.HAS_CLAIM, own.device.is_(None) | (own.device == device))
        )
        if connection.execute(interested.limit(1)).first() is None:
            return
        delivery_queue.keep(connection, message, now := self._clock())
        if not delivery_queue.to_feed(connection, message.id, account):
            return  # the event has been handled before
        receivers = interested.where(own.email.is_not(None) | own.webhook_url.is_not(None))
        if self._count_waiting(account) < MOST_WAITING_FOR_ONE_ACCOUNT:
            subscriptions = connection.execute(receivers).all()
            self._waiting[account] += delivery_queue.to_receivers(
                connection, message.id, subscriptions, now, caused_by=account
            )
        elif first := connection.execute(receivers.limit(1)).first():
            reason = (
                f"not sent to any receiver: this account has {MOST_WAITING_FOR_ONE_ACCOUNT}"
                " deliveries waiting. The message is in its event stream."
            )
            delivery_queue.record_as_unsent(connection, message.id, first, now, reason)

    def _count_waiting(self, account: str) -> int:
        if account not in self._waiting:
            query = sa.select(sa.func.count()).select_from(tables.deliveries)
            query = query.filter_by(account=account, state=DeliveryState.WAITING.value)
            self._waiting[account] = self._connection.execute(query).scalar_one()
        return self._waiting[account]
