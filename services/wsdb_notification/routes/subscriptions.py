"""Broadcasters subscribe to their stations, and operators to their devices."""

import secrets
from datetime import datetime
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Query
from pydantic import BaseModel, Field, computed_field

from wsdb_notification import claims, delivery_queue, notices, tables
from wsdb_notification.claim_events import announce_claims
from wsdb_notification.stations import Match, match_name
from wsdb_notification.webhooks import check_url, new_secret
from wsdb_runtime.access import audit
from wsdb_runtime.access.contacts import Email, Line
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import ConflictError, ForbiddenError, InvalidInputError, NotFoundError
from wsdb_runtime.http.app import Name, caller_with_role
from wsdb_runtime.http.paging import Page, owned_by
from wsdb_runtime.messaging.topics import device_key
from wsdb_runtime.service import Surroundings
from wsdb_runtime.storage.store import Store

MOST_PER_ACCOUNT = 1000


class SubscriptionRequest(BaseModel, extra="forbid"):
    """With neither `email` nor `webhook_url`, messages go only to the event stream."""

    callsign: Line | None = Field(None, description="A station's call sign or US facility ID")
    fcc_id: Line | None = Field(None, description="With `serial`, one device and not all of them")
    serial: Line | None = None
    email: Email | None = None
    webhook_url: Line | None = None


class Subscription(BaseModel, from_attributes=True):
    id: str
    account: str
    callsign: str | None
    device: str | None
    email: str | None
    webhook_url: str | None
    is_approved: bool
    created_at: datetime
    station: str | None = Field(description="The present call sign of the station it matches")
    facility_id: str | None = Field(description="The US facility that it follows")
    rejection: str | None = Field(None, description="Why an administrator rejected the claim")
    warning: str | None = Field(exclude=True)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def warnings(self) -> list[str]:
        """Why a claim hears nothing, if it matches no station in force."""
        if self.callsign and not self.station and not self.warning:
            return [f"{self.callsign} has not been matched to a station yet"]
        return [self.warning] if self.warning else []


class NewSubscription(Subscription):
    webhook_secret: str | None


class ClaimRejection(BaseModel, extra="forbid"):
    reason: Line = Field(description="The claimant is shown this")


def subscription_routes(surroundings: Surroundings, store: Store, keys: KeyFinder) -> APIRouter:
    router = APIRouter(prefix="/v1/subscriptions")
    clock = surroundings.clock
    table = tables.subscriptions
    subscriber = Depends(caller_with_role(keys, Role.BROADCASTER, Role.OPERATOR))

    @router.post("", status_code=201)
    def subscribe(
        wish: SubscriptionRequest, caller: Annotated[Principal, subscriber]
    ) -> NewSubscription:
        """A claim to a station waits for an administrator. The secret is shown this once."""
        _check(wish, caller, surroundings.settings.allow_private_webhooks)
        row = {
            "id": secrets.token_hex(8),
            "account": caller.account,
            "callsign": wish.callsign and wish.callsign.upper(),
            "device": device_key(wish.fcc_id.upper(), wish.serial)
            if wish.fcc_id and wish.serial
            else None,
            "email": wish.email,
            "webhook_url": wish.webhook_url,
            "webhook_secret": wish.webhook_url and new_secret(),
            "is_approved": wish.callsign is None,
            "created_at": clock(),
        }
        held = sa.select(sa.func.count()).select_from(table).filter_by(account=caller.account)
        with store.write() as connection:
            if connection.execute(held).scalar_one() >= MOST_PER_ACCOUNT:
                raise ConflictError(
                    "too-many", f"an account may have {MOST_PER_ACCOUNT} subscriptions"
                )
            match = match_name(connection, wish.callsign.upper()) if wish.callsign else Match(None)
            row |= match._asdict()
            connection.execute(table.insert().values(row))
            audit.record(connection, "subscribe", str(row["id"]), callsign=row["callsign"])
        return NewSubscription.model_validate(row)

    @router.get("")
    def list_subscriptions(
        caller: Annotated[Principal, subscriber],
        page: Page,
        waiting: Annotated[bool, Query(description="Only claims that await a decision")] = False,
    ) -> list[Subscription]:
        query = owned_by(caller, table).order_by("created_at")
        if waiting:
            query = query.filter_by(is_approved=False, rejection=None)
        with store.read() as connection:
            return list(map(Subscription.model_validate, connection.execute(page.of(query))))

    @router.post("/{subscription_id}/approval")
    def approve_claim(
        subscription_id: Name, caller: Annotated[Principal, Depends(caller_with_role(keys))]
    ) -> Subscription:
        """Approves a claim to a station, and at once sends any notice that is still owed to it."""
        with store.write() as connection:
            connection.execute(
                table.update()
                .filter_by(id=subscription_id)
                .values(is_approved=True, rejection=None)
            )
            row = _own(connection, caller, subscription_id)
            audit.record(
                connection,
                "approve subscription",
                row.id,
                callsign=row.callsign,
                account=row.account,
                station=row.station,
                facility_id=row.facility_id,
            )
            announce_claims(connection, clock(), row.account)
            claims.send_owed_notices(
                connection, row.station or row.callsign, row.facility_id, clock()
            )
            return Subscription.model_validate(row)

    @router.post("/{subscription_id}/rejection")
    def reject_claim(
        subscription_id: Name,
        rejection: ClaimRejection,
        caller: Annotated[Principal, Depends(caller_with_role(keys))],
    ) -> Subscription:
        """Rejects a claim to a station, or takes back its approval."""
        with store.write() as connection:
            if (row := _own(connection, caller, subscription_id)).callsign is None:
                raise ConflictError("not-a-claim", "this subscription claims no station")
            change = table.update().filter_by(id=row.id)
            connection.execute(change.values(is_approved=False, rejection=rejection.reason))
            details = {"callsign": row.callsign, "account": row.account, "reason": rejection.reason}
            audit.record(connection, "reject subscription", row.id, **details)
            announce_claims(connection, clock(), row.account)
            _cancel_deliveries(connection, row.id, clock())
            return Subscription.model_validate(_own(connection, caller, row.id))

    @router.delete("/{subscription_id}", status_code=204)
    def unsubscribe(subscription_id: Name, caller: Annotated[Principal, subscriber]) -> None:
        with store.write() as connection:
            account = _own(connection, caller, subscription_id).account
            connection.execute(table.delete().filter_by(id=subscription_id))
            announce_claims(connection, clock(), account)
            audit.record(connection, "unsubscribe", subscription_id)
            _cancel_deliveries(connection, subscription_id, clock())

    return router


def _check(wish: SubscriptionRequest, caller: Principal, allow_private: bool) -> None:
    if (wish.fcc_id is None) != (wish.serial is None) or (wish.callsign and wish.fcc_id):
        raise InvalidInputError(
            "invalid-input", "give a callsign, or both fcc_id and serial, or neither"
        )
    if caller.role is Role.BROADCASTER and not wish.callsign:
        raise InvalidInputError("invalid-input", "a broadcaster subscribes to a callsign")
    if caller.role is Role.OPERATOR and wish.callsign:
        raise ForbiddenError("wrong-role", "only a broadcaster may claim a station")
    if wish.webhook_url:
        check_url(wish.webhook_url, allow_private)


def _cancel_deliveries(connection: sa.Connection, subscription_id: str, now: datetime) -> None:
    cancelled = delivery_queue.cancel_deliveries(connection, subscription_id=subscription_id)
    notices.review_each(connection, cancelled, now)


def _own(connection: sa.Connection, caller: Principal, subscription_id: str) -> sa.Row[Any]:
    row = connection.execute(
        owned_by(caller, tables.subscriptions).filter_by(id=subscription_id)
    ).first()
    if row is None:
        raise NotFoundError("no-such-subscription", "this account has no such subscription")
    return row
