"""A subscriber tests its webhook, and replaces its secret."""

import asyncio
import secrets
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Depends
from pydantic import BaseModel, Field

from wsdb_notification import tables
from wsdb_notification.delivery_queue import DeliveryMethod
from wsdb_notification.outgoing_message import OutgoingMessage, Sender, UndeliveredError
from wsdb_notification.receivers import note_outcome
from wsdb_notification.subscriptions import NewSubscription, own_row, own_subscription, with_secret
from wsdb_notification.webhooks import new_secret
from wsdb_runtime.access import audit
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.clock import Clock
from wsdb_runtime.errors import ConflictError, RateLimitedError
from wsdb_runtime.http.app import Name, caller_with_role
from wsdb_runtime.http.rate_limit import RateLimiter
from wsdb_runtime.storage.store import Store

TESTS_AT_ONCE, TEST_INTERVAL_S = 5, 10


class WebhookTest(BaseModel):
    is_delivered: bool
    outcome: str = Field(examples=["HTTP 204"])


def webhook_routes(store: Store, keys: KeyFinder, sender: Sender, clock: Clock) -> APIRouter:
    router = APIRouter(prefix="/v1/subscriptions/{subscription_id}")
    subscriber = Depends(caller_with_role(keys, Role.BROADCASTER, Role.OPERATOR))
    limiter = RateLimiter(1 / TEST_INTERVAL_S, TESTS_AT_ONCE)

    def test_message(caller: Principal, subscription_id: str) -> OutgoingMessage:
        with store.read() as connection:
            row = _with_webhook(connection, caller, subscription_id)
        return OutgoingMessage(
            delivery_id="",
            attempt=1,
            account=row.account,
            method=DeliveryMethod.WEBHOOK.value,
            target=row.webhook_url,
            secret=row.webhook_secret,
            message_id=f"test-{secrets.token_hex(8)}",
            type="webhook.test",
            created_at=clock(),
            subject="",
            text="",
            data={"subscription_id": row.id},
        )

    def record(subscription_id: str, sent: OutgoingMessage, test: WebhookTest) -> None:
        failure = None if test.is_delivered else test.outcome
        with store.write() as connection:
            note_outcome(connection, sent.account, sent.method, sent.target, failure, clock())
            audit.record(connection, "test webhook", subscription_id, is_delivered=not failure)

    @router.post("/test")
    async def try_webhook(
        subscription_id: Name, caller: Annotated[Principal, subscriber]
    ) -> WebhookTest:
        """Sends the webhook one signed `webhook.test`, and gives its answer. It is not retried."""
        outgoing = await asyncio.to_thread(test_message, caller, subscription_id)
        try:
            limiter.admit(caller.account)
        except RateLimitedError:
            limit = f"{TESTS_AT_ONCE} tests at once, and then one every {TEST_INTERVAL_S} s"
            raise RateLimitedError("rate-limited", f"an account may send {limit}") from None
        try:
            test = WebhookTest(is_delivered=True, outcome=await sender.send(outgoing))
        except UndeliveredError as error:
            test = WebhookTest(is_delivered=False, outcome=str(error))
        await asyncio.to_thread(record, subscription_id, outgoing, test)
        return test

    @router.post("/secret")
    def replace_webhook_secret(
        subscription_id: Name, caller: Annotated[Principal, subscriber]
    ) -> NewSubscription:
        """The new secret is shown this once. It signs every attempt from now on, retries too."""
        with store.write() as connection:
            row, secret = _with_webhook(connection, caller, subscription_id), new_secret()
            change = tables.subscriptions.update().filter_by(id=row.id)
            connection.execute(change.values(webhook_secret=secret))
            audit.record(connection, "replace webhook secret", row.id)
            return with_secret(own_subscription(connection, caller, row.id), secret)

    return router


def _with_webhook(
    connection: sa.Connection, caller: Principal, subscription_id: str
) -> sa.Row[Any]:
    if not (row := own_row(connection, caller, subscription_id)).webhook_url:
        raise ConflictError("no-webhook", "this subscription has no webhook_url")
    return row
