"""An administrator approves or rejects a subscription's claims to stations."""

from collections.abc import Sequence
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Depends
from pydantic import BaseModel, Field

from wsdb_notification import claims, tables
from wsdb_notification.subscriptions import Subscription, own_row, own_subscription
from wsdb_runtime.access import audit
from wsdb_runtime.access.contacts import Line
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.clock import Clock
from wsdb_runtime.errors import ConflictError, listed
from wsdb_runtime.http.app import Name, caller_with_role
from wsdb_runtime.storage.store import Store


class ClaimChoice(BaseModel, extra="forbid"):
    callsigns: claims.Callsigns | None = Field(
        None, description="Only these, as the subscription's `callsigns` has them"
    )


class ClaimRejection(ClaimChoice):
    reason: Line = Field(description="The claimant is shown this")


def approval_routes(store: Store, keys: KeyFinder, clock: Clock) -> APIRouter:
    router = APIRouter(prefix="/v1/subscriptions/{subscription_id}")
    admin = Depends(caller_with_role(keys))

    def decide(
        connection: sa.Connection,
        row: sa.Row[Any],
        chosen: Sequence[sa.Row[Any]],
        rejection: str | None,
    ) -> None:
        """Approves the chosen claims, unless it is given a reason to reject them."""
        change = tables.claims.update().filter_by(subscription_id=row.id)
        change = change.where(tables.claims.c.callsign.in_([each.callsign for each in chosen]))
        connection.execute(change.values(is_approved=not rejection, rejection=rejection))
        action = "reject subscription" if rejection else "approve subscription"
        for each in chosen:
            match = {"station": each.station, "facility_id": each.facility_id}
            details = {"callsign": each.callsign, "account": row.account}
            details |= {"reason": rejection} if rejection else match
            audit.record(connection, action, row.id, **details)
        if chosen:
            claims.put_in_effect(connection, row.account, row.id, clock())

    @router.post("/approval")
    def approve_claim(
        subscription_id: Name,
        caller: Annotated[Principal, admin],
        choice: ClaimChoice | None = None,
    ) -> Subscription:
        """Approves claims to stations, and at once sends each notice to them that still stands.

        With no `callsigns` it passes over those rejected, unless all are. A station that an edit
        added must be named, since the edit may have come after the administrator last looked.
        """
        with store.write() as connection:
            row = own_row(connection, caller, subscription_id)
            held = claims.of_subscription(connection, row.id)
            if choice and choice.callsigns:
                chosen = _named(held, choice.callsigns)
            else:
                chosen = [each for each in held if not each.rejection] or held
                if added := [e.callsign for e in chosen if e.is_addition and not e.is_approved]:
                    message = f"an edit added {listed(added)}; name in callsigns what you approve"
                    raise ConflictError("claims-changed", message)
            decide(connection, row, chosen, None)
            return own_subscription(connection, caller, row.id)

    @router.post("/rejection")
    def reject_claim(
        subscription_id: Name, rejection: ClaimRejection, caller: Annotated[Principal, admin]
    ) -> Subscription:
        """Rejects claims to stations, or takes back their approval: all, unless some are named."""
        with store.write() as connection:
            row = own_row(connection, caller, subscription_id)
            if not (held := claims.of_subscription(connection, row.id)):
                raise ConflictError("not-a-claim", "this subscription claims no station")
            chosen = _named(held, rejection.callsigns) if rejection.callsigns else held
            decide(connection, row, chosen, rejection.reason)
            return own_subscription(connection, caller, row.id)

    return router


def _named(held: Sequence[sa.Row[Any]], callsigns: Sequence[str]) -> list[sa.Row[Any]]:
    names = set(map(str.upper, callsigns))
    if unknown := sorted(names - {each.callsign for each in held}):
        message = f"this subscription does not name {listed(unknown)}; it may have been edited"
        raise ConflictError("claims-changed", message)
    return [each for each in held if each.callsign in names]
