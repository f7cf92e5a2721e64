"""Works through the deliveries that are due. All that it knows is in the store."""

import asyncio
import logging
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import count, product
from typing import Any

import sqlalchemy as sa

from wsdb_notification import notices, tables
from wsdb_notification.delivery_queue import OPEN_STATES, DeliveryMethod, DeliveryState
from wsdb_notification.outgoing_message import (
    MOST_CHARACTERS,
    SEND_TIMEOUT_S,
    OutgoingMessage,
    Sender,
    UndeliveredError,
)
from wsdb_notification.receivers import note_outcome
from wsdb_runtime.access import audit
from wsdb_runtime.clock import CLOCK_TOLERANCE, Clock
from wsdb_runtime.concurrency.waiting import rest
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import RETRY_INTERVAL_S
from wsdb_runtime.storage.store import Store
from wsdb_runtime.telemetry.metrics import DELIVERIES
from wsdb_runtime.telemetry.tracing import span

log = logging.getLogger(__name__)

# Nearly two days in all.
BACKOFF_S = (5, 30, 120, 600, 1800, 2 * 3600, 5 * 3600, 10 * 3600, 24 * 3600)
LEASE = timedelta(seconds=3 * SEND_TIMEOUT_S)  # after which an attempt is taken to have died
MOST_IN_FLIGHT, MOST_FOR_ONE_ACCOUNT = 500, 10
IDLE_INTERVAL_S, RECALL_INTERVAL_S = 0.25, 5
UNFINISHED = "begun; no outcome was recorded"
NO_MAIL_SERVER = "kept unsent, since this database has no mail server set"

# An account and a target. Naming another account's target does not join its queue.
_Receiver = tuple[str, str]


class Dispatcher:
    """Sends the queued mail and webhooks, and tries again after a failure.

    A receiver has one attempt in flight and an account a few, so dead ones hold up no others.
    """

    def __init__(self, store: Store, senders: Mapping[str, Sender], clock: Clock) -> None:
        self._store, self._senders, self._clock = store, senders, clock
        self._busy: dict[_Receiver, str] = {}  # each with the account whose share it takes
        self._serial_numbers, self._last_served = count(1), dict[str, int]()
        self._has_room = asyncio.Event()
        for labels in product(DeliveryMethod, ("delivered", "failed")):
            DELIVERIES.labels(*labels)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as attempts:
            while True:
                self._has_room.clear()
                with suppress(UnavailableError):
                    for outgoing in await asyncio.to_thread(self._claim, dict(self._busy)):
                        self._busy[outgoing.account, outgoing.target] = (
                            outgoing.account or outgoing.caused_by
                        )
                        attempts.create_task(self._attempt(outgoing))
                await rest(IDLE_INTERVAL_S, unless=self._has_room)

    async def _attempt(self, outgoing: OutgoingMessage) -> None:
        with span(f"deliver {outgoing.method}", {"traceparent": outgoing.traceparent or ""}):
            await self._send_and_record(outgoing)
        del self._busy[outgoing.account, outgoing.target]
        self._has_room.set()

    async def _send_and_record(self, outgoing: OutgoingMessage) -> None:
        outcome: str | UndeliveredError
        try:
            async with asyncio.timeout(2 * SEND_TIMEOUT_S):
                outcome = await self._senders[outgoing.method].send(outgoing)
        except UndeliveredError as error:
            outcome = error
        except TimeoutError:
            outcome = UndeliveredError("no answer in time")
        except Exception as error:
            log.exception("delivery %s failed", outgoing.delivery_id)
            outcome = UndeliveredError(f"wsdb failed: {type(error).__name__}")
        state = "delivered" if isinstance(outcome, str) else "failed"
        DELIVERIES.labels(outgoing.method, state).inc()
        log.info("delivery %s, attempt %d: %s", outgoing.delivery_id, outgoing.attempt, state)
        while True:
            try:
                await asyncio.to_thread(self._record, outgoing, outcome)
                break
            except UnavailableError:
                await asyncio.sleep(RETRY_INTERVAL_S)

    def _claim(self, busy: Mapping[_Receiver, str]) -> list[OutgoingMessage]:
        is_due = self._is_due()
        # The search reads the whole queue, so it is done without holding up writers.
        with self._store.read() as connection:
            chosen = self._choose(connection.execute(_first_in_each_queue(is_due)).all(), busy)
        if not chosen:
            return []
        still_due = sa.select(tables.deliveries).where(tables.deliveries.c.id.in_(chosen), is_due)
        with self._store.write() as connection:
            outgoing_messages = (
                self._begin(connection, row) for row in connection.execute(still_due).all()
            )
            return [outgoing for outgoing in outgoing_messages if outgoing]

    def recall_misdated(self) -> None:
        """Makes due now the deliveries that were queued, or last tried, by a clock that leapt."""
        now, delivery, attempt = self._clock(), tables.deliveries.c, tables.attempts.c
        tried_at = sa.select(attempt.at).where(attempt.delivery_id == delivery.id)
        last_tried_at = tried_at.order_by(attempt.number.desc()).limit(1).scalar_subquery()
        is_misdated = (
            delivery.state.in_(OPEN_STATES),
            delivery.due_at > now + CLOCK_TOLERANCE,
            sa.func.coalesce(last_tried_at, delivery.created_at) > now + CLOCK_TOLERANCE,
        )
        with self._store.read() as connection:
            if not connection.scalar(sa.select(delivery.id).where(*is_misdated).limit(1)):
                return
        with self._store.write() as connection:
            connection.execute(tables.deliveries.update().where(*is_misdated).values(due_at=now))

    def _is_due(self) -> sa.ColumnElement[bool]:
        states = (
            OPEN_STATES if DeliveryMethod.MAIL in self._senders else [DeliveryState.WAITING.value]
        )
        deliveries = tables.deliveries.c
        return deliveries.state.in_(states) & (deliveries.due_at <= self._clock())

    def _choose(self, heads: Sequence[sa.Row[Any]], busy: Mapping[_Receiver, str]) -> list[str]:
        """Deliveries caused by the account that was served longest ago go first."""
        receivers, in_flight, chosen = set(busy), Counter(busy.values()), []
        for head in sorted(heads, key=lambda each: self._last_served.get(each.caused_by, 0)):
            receiver, holder = (head.account or "", head.target), head.account or head.caused_by
            if len(receivers) >= MOST_IN_FLIGHT:
                break
            if receiver not in receivers and in_flight[holder] < MOST_FOR_ONE_ACCOUNT:
                receivers.add(receiver)
                in_flight[holder] += 1
                self._last_served[head.caused_by] = next(self._serial_numbers)
                chosen.append(head.id)
        return chosen

    def _begin(self, connection: sa.Connection, delivery: sa.Row[Any]) -> OutgoingMessage | None:
        now, change = self._clock(), tables.deliveries.update().filter_by(id=delivery.id)
        if delivery.method not in self._senders:
            connection.execute(change.values(state=DeliveryState.KEPT.value))
            receiver = delivery.account, delivery.method, delivery.target
            note_outcome(connection, *receiver, NO_MAIL_SERVER, now)
            notices.review(connection, delivery.message_id, now)
            return None
        connection.execute(change.values(state=DeliveryState.WAITING.value, due_at=now + LEASE))
        made = (
            sa.select(sa.func.count())
            .select_from(tables.attempts)
            .filter_by(delivery_id=delivery.id)
        )
        number = connection.execute(made).scalar_one() + 1
        attempt = {"delivery_id": delivery.id, "number": number, "at": now, "outcome": UNFINISHED}
        connection.execute(tables.attempts.insert().values(attempt))

        secret = sa.select(tables.subscriptions.c.webhook_secret).filter_by(
            id=delivery.subscription_id
        )
        query = sa.select(tables.messages).filter_by(id=delivery.message_id)
        message = dict(connection.execute(query).mappings().one())
        route = delivery.account or "", delivery.method, delivery.target, connection.scalar(secret)
        return OutgoingMessage(
            delivery.id,
            number,
            *route,
            message_id=message.pop("id"),
            traceparent=delivery.traceparent,
            caused_by=delivery.caused_by or "",
            **message,
        )

    def _record(self, outgoing: OutgoingMessage, outcome: str | UndeliveredError) -> None:
        now, change = self._clock(), tables.deliveries.update().filter_by(id=outgoing.delivery_id)
        if isinstance(outcome, str):
            change = change.values(state=DeliveryState.DELIVERED.value)
        elif outgoing.attempt > len(BACKOFF_S):
            change = change.filter_by(state=DeliveryState.WAITING.value).values(
                state=DeliveryState.FAILED.value
            )
        else:
            change = change.values(due_at=now + timedelta(seconds=BACKOFF_S[outgoing.attempt - 1]))
        attempt = tables.attempts.update().filter_by(
            delivery_id=outgoing.delivery_id, number=outgoing.attempt
        )
        with self._store.write() as connection:
            connection.execute(
                attempt.values(outcome=str(outcome)[:MOST_CHARACTERS].replace("\0", ""))
            )
            connection.execute(change)
            failure = None if isinstance(outcome, str) else str(outcome)
            note_outcome(
                connection, outgoing.account, outgoing.method, outgoing.target, failure, now
            )
            if isinstance(outcome, UndeliveredError):
                _heed_receiver(connection, outgoing, outcome, now)
            notices.review(connection, outgoing.message_id, now)


def _first_in_each_queue(is_due: sa.ColumnElement[bool]) -> sa.Select[Any]:
    """Selects the next delivery of each queue. A receiver has one for each sending account."""
    deliveries = tables.deliveries.c
    queue = (
        deliveries.account,
        deliveries.target,
        sa.func.coalesce(deliveries.caused_by, "").label("caused_by"),
    )
    place = sa.func.row_number().over(partition_by=queue, order_by=deliveries.created_at)
    due = sa.select(deliveries.id, deliveries.due_at, *queue, place.label("place")).where(is_due)
    return sa.select(due.subquery()).filter_by(place=1).order_by("due_at")


def _heed_receiver(
    connection: sa.Connection, outgoing: OutgoingMessage, refusal: UndeliveredError, now: datetime
) -> None:
    """Applies a receiver's request to wait or stop to all that this account has queued for it."""
    deliveries, subscriptions = tables.deliveries, tables.subscriptions
    waiting = deliveries.update().filter_by(
        target=outgoing.target, account=outgoing.account, state=DeliveryState.WAITING.value
    )
    if refusal.is_gone:
        own = subscriptions.update().filter_by(
            webhook_url=outgoing.target, account=outgoing.account
        )
        removal = own.values(webhook_url=None, webhook_secret=None).returning(subscriptions.c.id)
        for subscription_id in connection.scalars(removal).all():
            audit.record(connection, "remove webhook", subscription_id, reason=str(refusal))
        giving_up = waiting.values(state=DeliveryState.FAILED.value)
        given_up = connection.scalars(giving_up.returning(deliveries.c.message_id)).all()
        notices.review_each(connection, given_up, now)
    elif refusal.retry_after_s > 0:
        due_at = now + timedelta(seconds=min(refusal.retry_after_s, BACKOFF_S[-1]))
        connection.execute(waiting.where(deliveries.c.due_at < due_at).values(due_at=due_at))
