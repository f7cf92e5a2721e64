"""Subscriptions as their owners and administrators see them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel, Field

from wsdb_notification import tables
from wsdb_notification.delivery_queue import ADDRESS_COLUMNS, DeliveryMethod
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.errors import NotFoundError
from wsdb_runtime.http.paging import owned_by

_OF_FIRST_CLAIM = "callsign", "station", "facility_id"


class StationClaim(BaseModel, from_attributes=True):
    callsign: str = Field(description="The name that was given")
    station: str | None = Field(description="The present call sign of the station it matches")
    facility_id: str | None = Field(description="The US facility that it follows")
    is_approved: bool
    rejection: str | None = Field(description="Why an administrator rejected it")
    warning: str | None = Field(description="Why it hears nothing, if it matches no station")


class FailingAddress(BaseModel):
    method: DeliveryMethod
    since: datetime
    reason: str = Field(description="The outcome of the last attempt")


class Subscription(BaseModel):
    """`callsign`, `station` and `facility_id` are those of the first of its `claims`."""

    id: str
    account: str
    callsign: str | None
    callsigns: list[str]
    device: str | None
    email: str | None
    webhook_url: str | None
    wants_digest: bool
    is_approved: bool = Field(description="Whether all of its claims are")
    created_at: datetime
    station: str | None
    facility_id: str | None
    rejection: str | None = Field(description="Why an administrator rejected a claim")
    warnings: list[str]
    claims: list[StationClaim]
    failing: list[FailingAddress]


class NewSubscription(Subscription):
    webhook_secret: str | None = Field(description="Null unless this request made one")


def own_row(connection: sa.Connection, caller: Principal, subscription_id: str) -> sa.Row[Any]:
    query = owned_by(caller, tables.subscriptions).filter_by(id=subscription_id)
    if (row := connection.execute(query).first()) is None:
        raise NotFoundError("no-such-subscription", "this account has no such subscription")
    return row


def own_subscription(
    connection: sa.Connection, caller: Principal, subscription_id: str
) -> Subscription:
    return next(described(connection, [own_row(connection, caller, subscription_id)]))


def with_secret(subscription: Subscription, secret: str | None) -> NewSubscription:
    return NewSubscription(**dict(subscription), webhook_secret=secret)


def described(connection: sa.Connection, rows: Sequence[sa.Row[Any]]) -> Iterator[Subscription]:
    query = tables.claims.select().where(tables.claims.c.subscription_id.in_([r.id for r in rows]))
    by_subscription = defaultdict[str, list[StationClaim]](list)
    for row in connection.execute(query.order_by("position")):
        by_subscription[row.subscription_id].append(claim := StationClaim.model_validate(row))
        if not claim.station and not claim.warning:
            claim.warning = f"{claim.callsign} has not been matched to a station yet"
    for row in rows:
        stored, claims = row._asdict(), by_subscription[row.id]
        stored |= {name: getattr(claims[0], name) if claims else None for name in _OF_FIRST_CLAIM}
        yield Subscription(
            **stored,
            callsigns=[each.callsign for each in claims],
            is_approved=all(each.is_approved for each in claims),
            rejection=next((each.rejection for each in claims if each.rejection), None),
            warnings=[each.warning for each in claims if each.warning],
            claims=claims,
            failing=[
                FailingAddress(method=method, since=stored[f"{name}_failing_since"], reason=reason)
                for method, name in ADDRESS_COLUMNS.items()
                if (reason := stored[f"{name}_failure"])
            ],
        )
