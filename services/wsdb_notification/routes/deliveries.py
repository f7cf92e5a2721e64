"""The record of deliveries, which is also where kept mail is read."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Query
from pydantic import BaseModel

from wsdb_notification import tables
from wsdb_notification.delivery_queue import DeliveryState
from wsdb_notification.dispatch import UNFINISHED
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.http.app import caller_with_role
from wsdb_runtime.http.paging import Page, owned_by
from wsdb_runtime.storage.store import Store

_UNDELIVERED = DeliveryState.WAITING.value, DeliveryState.FAILED.value
_HAS_FAILED = sa.exists().where(
    tables.attempts.c.delivery_id == tables.deliveries.c.id, tables.attempts.c.outcome != UNFINISHED
)


class Attempt(BaseModel, from_attributes=True):
    at: datetime
    outcome: str


class Delivery(BaseModel):
    id: str
    message_id: str
    method: str
    target: str
    state: DeliveryState
    created_at: datetime
    subject: str
    text: str
    attempts: list[Attempt]


def delivery_routes(store: Store, keys: KeyFinder) -> APIRouter:
    router = APIRouter()
    subscriber = Depends(caller_with_role(keys, Role.BROADCASTER, Role.OPERATOR))

    @router.get("/v1/deliveries")
    def list_deliveries(
        caller: Annotated[Principal, subscriber],
        page: Page,
        state: DeliveryState | None = None,
        failing: Annotated[
            bool, Query(description="Those given up, or waiting for a retry")
        ] = False,
    ) -> list[Delivery]:
        """Newest first, each with its text and every attempt. An administrator sees all."""
        query = owned_by(caller, tables.deliveries).order_by(
            tables.deliveries.c.created_at.desc(), "id"
        )
        if state:
            query = query.filter_by(state=state.value)
        if failing:
            query = query.where(tables.deliveries.c.state.in_(_UNDELIVERED), _HAS_FAILED)
        with store.read() as connection:
            return _described(connection, connection.execute(page.of(query)).all())

    return router


def _described(connection: sa.Connection, rows: Sequence[sa.Row[Any]]) -> list[Delivery]:
    """Describes deliveries without reading their messages' data, which can hold a whole fence."""
    messages, attempts = tables.messages.c, tables.attempts.c
    wording = sa.select(messages.id, messages.subject, messages.text)
    wording = wording.where(messages.id.in_({row.message_id for row in rows}))
    by_message = {each.id: each for each in connection.execute(wording)}
    made = sa.select(tables.attempts).where(attempts.delivery_id.in_([row.id for row in rows]))
    by_delivery = defaultdict(list)
    for attempt in connection.execute(made.order_by("number")):
        by_delivery[attempt.delivery_id].append(Attempt.model_validate(attempt))
    return [
        Delivery(
            **row._asdict(),
            subject=by_message[row.message_id].subject,
            text=by_message[row.message_id].text,
            attempts=by_delivery[row.id],
        )
        for row in rows
    ]
