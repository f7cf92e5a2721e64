"""Broadcasters subscribe to their stations, and operators to their devices."""

import secrets
from typing import Annotated

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Query
from pydantic import BaseModel, Field

from wsdb_notification import claims, delivery_queue, notices, tables
from wsdb_notification.receivers import not_failing
from wsdb_notification.subscriptions import (
    NewSubscription,
    Subscription,
    described,
    own_row,
    own_subscription,
    with_secret,
)
from wsdb_notification.webhooks import check_url, new_secret
from wsdb_runtime.access import audit
from wsdb_runtime.access.contacts import Email, Line
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import ConflictError, ForbiddenError, InvalidInputError, listed
from wsdb_runtime.http.app import Name, caller_with_role
from wsdb_runtime.http.paging import Page, owned_by
from wsdb_runtime.messaging.topics import device_key
from wsdb_runtime.service import Surroundings
from wsdb_runtime.storage.store import Store

MOST_PER_ACCOUNT = 1000
MOST_NAMES_AUDITED = 50  # each approval has an entry of its own


class SubscriptionRequest(BaseModel, extra="forbid"):
    """With neither `email` nor `webhook_url`, messages go only to the event stream."""

    callsign: Line | None = Field(None, description="A station's call sign or US facility ID")
    callsigns: claims.Callsigns | None = Field(None, description="Several, in place of `callsign`")
    fcc_id: Line | None = Field(None, description="With `serial`, one device and not all of them")
    serial: Line | None = None
    email: Email | None = None
    webhook_url: Line | None = None
    wants_digest: bool = Field(True, description="The weekly digest of devices near its stations")

    @property
    def names(self) -> list[str]:
        given = [self.callsign] if self.callsign else self.callsigns or []
        return list(dict.fromkeys(map(str.upper, given)))

    def columns(self) -> dict[str, object]:
        device = self.fcc_id and self.serial and device_key(self.fcc_id.upper(), self.serial)
        return {"device": device} | self.model_dump(
            include={"email", "webhook_url", "wants_digest"}
        )


def subscription_routes(surroundings: Surroundings, store: Store, keys: KeyFinder) -> APIRouter:
    router = APIRouter(prefix="/v1/subscriptions")
    clock, allow_private = surroundings.clock, surroundings.settings.allow_private_webhooks
    table = tables.subscriptions
    subscriber = Depends(caller_with_role(keys, Role.BROADCASTER, Role.OPERATOR))

    @router.post("", status_code=201)
    def subscribe(
        wish: SubscriptionRequest, caller: Annotated[Principal, subscriber]
    ) -> NewSubscription:
        """A claim to a station waits for an administrator. The secret is shown this once."""
        _check(wish, caller, allow_private)
        new_id, secret = secrets.token_hex(8), wish.webhook_url and new_secret()
        row = {"id": new_id, "account": caller.account, "created_at": clock()}
        held = sa.select(sa.func.count()).select_from(table).filter_by(account=caller.account)
        with store.write() as connection:
            if connection.execute(held).scalar_one() >= MOST_PER_ACCOUNT:
                raise ConflictError(
                    "too-many", f"an account may have {MOST_PER_ACCOUNT} subscriptions"
                )
            connection.execute(
                table.insert().values(**row, **wish.columns(), webhook_secret=secret)
            )
            claims.name_stations(connection, caller.account, new_id, wish.names)
            audit.record(connection, "subscribe", new_id, callsign=_audited(wish))
            return with_secret(own_subscription(connection, caller, new_id), secret)

    @router.get("")
    def list_subscriptions(
        caller: Annotated[Principal, subscriber],
        page: Page,
        waiting: Annotated[
            bool, Query(description="Only those with a claim that awaits a decision")
        ] = False,
    ) -> list[Subscription]:
        query = owned_by(caller, table).order_by("created_at")
        if waiting:
            claim = tables.claims.c
            query = query.where(
                tables.HAS_CLAIM.where(~claim.is_approved, claim.rejection.is_(None))
            )
        with store.read() as connection:
            return list(described(connection, connection.execute(page.of(query)).all()))

    @router.put("/{subscription_id}")
    def change_subscription(
        subscription_id: Name, wish: SubscriptionRequest, caller: Annotated[Principal, subscriber]
    ) -> NewSubscription:
        """Replaces its stations and addresses. Only a station that is new to it awaits approval.

        What waits for an old address goes to the new one. A new `webhook_url` keeps the secret.
        """
        _check(wish, caller, allow_private)
        with store.write() as connection:
            row, now = own_row(connection, caller, subscription_id), clock()
            if bool(claims.of_subscription(connection, row.id)) != bool(wish.names):
                message = "a subscription cannot change between stations and devices; make another"
                raise ConflictError("other-kind", message)
            secret = None if row.webhook_url else wish.webhook_url and new_secret()
            values = wish.columns()
            values["webhook_secret"] = wish.webhook_url and (secret or row.webhook_secret)
            for method, name in delivery_queue.ADDRESS_COLUMNS.items():
                target = getattr(wish, name)
                if not target or target != getattr(row, name):
                    values |= not_failing(name)
                    moved = delivery_queue.redirect(connection, row, method, target, now)
                    notices.review_each(connection, moved, now)
            connection.execute(table.update().filter_by(id=row.id).values(values))
            if wish.names:
                claims.name_stations(connection, row.account, row.id, wish.names)
                claims.put_in_effect(connection, row.account, row.id, now)
            # The trail names what changed and not its value, since a webhook's path can be secret.
            changed = [name for name, new in wish.columns().items() if new != getattr(row, name)]
            details = {"callsign": _audited(wish), "changed": changed}
            audit.record(connection, "change subscription", row.id, **details)
            return with_secret(own_subscription(connection, caller, row.id), secret)

    @router.delete("/{subscription_id}", status_code=204)
    def unsubscribe(subscription_id: Name, caller: Annotated[Principal, subscriber]) -> None:
        with store.write() as connection:
            row = own_row(connection, caller, subscription_id)
            connection.execute(tables.claims.delete().filter_by(subscription_id=row.id))
            connection.execute(table.delete().filter_by(id=row.id))
            claims.put_in_effect(connection, row.account, row.id, clock())
            audit.record(connection, "unsubscribe", row.id)

    return router


def _audited(wish: SubscriptionRequest) -> str | None:
    return listed(wish.names, MOST_NAMES_AUDITED) or None


def _check(wish: SubscriptionRequest, caller: Principal, allow_private: bool) -> None:
    subjects = [each for each in (wish.callsign, wish.callsigns, wish.fcc_id) if each]
    if (wish.fcc_id is None) != (wish.serial is None) or len(subjects) > 1:
        message = "give a callsign, or callsigns, or both fcc_id and serial, or none of them"
        raise InvalidInputError("invalid-input", message)
    if caller.role is Role.BROADCASTER and not wish.names:
        raise InvalidInputError("invalid-input", "a broadcaster subscribes to a callsign")
    if caller.role is Role.OPERATOR and wish.names:
        raise ForbiddenError("wrong-role", "only a broadcaster may claim a station")
    if wish.webhook_url:
        check_url(wish.webhook_url, allow_private)
