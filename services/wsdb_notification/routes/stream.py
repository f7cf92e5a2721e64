"""An account's messages as server-sent events. Reading one never counts as notice."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

import sqlalchemy as sa
from fastapi import APIRouter, Header, Query
from fastapi.responses import StreamingResponse

from wsdb_notification import tables
from wsdb_notification.parcels import payload
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.keys import KeyFinder, authorize
from wsdb_runtime.roles import Role
from wsdb_runtime.store import Store
from wsdb_runtime.web import Bearer

POLL_INTERVAL_S = 0.5
KEEP_ALIVE_S = 15
EVENTS_AT_ONCE = 200
READERS = (Role.BROADCASTER, Role.OPERATOR)


def stream_routes(store: Store, keys: KeyFinder) -> APIRouter:
    router = APIRouter()

    def events_after(account: str, position: int) -> list[tuple[int, bytes]]:
        feed, messages = tables.feed, tables.messages
        query = sa.select(feed.c.position, messages).join(
            messages, messages.c.id == feed.c.message_id
        )
        query = query.where(feed.c.account == account, feed.c.position > position)
        with store.read() as connection:
            rows = connection.execute(query.order_by(feed.c.position).limit(EVENTS_AT_ONCE)).all()
        return [
            (
                row.position,
                f"id: {row.position}\nevent: {row.type}\ndata: ".encode()
                + payload(row.type, row.created_at, row.data)
                + b"\n\n",
            )
            for row in rows
        ]

    async def stream(key: str | None, position: int) -> AsyncIterator[bytes]:
        """Ends if the key is revoked or the store is down; the client resumes where it was."""
        kept_alive_at = -float(KEEP_ALIVE_S)
        with suppress(RefusalError):
            while True:
                caller = await authorize(keys, key, *READERS)
                if time.monotonic() - kept_alive_at >= KEEP_ALIVE_S:
                    kept_alive_at = time.monotonic()
                    yield b": listening\n\n"
                if events := await asyncio.to_thread(events_after, caller.account, position):
                    position = events[-1][0]
                    yield b"".join(event for _, event in events)
                else:
                    await asyncio.sleep(POLL_INTERVAL_S)

    @router.get("/v1/events")
    async def follow_events(
        bearer: Bearer,
        last_event_id: Annotated[int | None, Header(ge=0, lt=2**31)] = None,
        after: Annotated[int, Query(ge=0, lt=2**31, description="Like Last-Event-ID")] = 0,
    ) -> StreamingResponse:
        """Starts from the account's first message, or resumes after the one named."""
        key = bearer.credentials if bearer else None
        await authorize(keys, key, *READERS)
        events = stream(key, after if last_event_id is None else last_event_id)
        return StreamingResponse(
            events, media_type="text/event-stream", headers={"Cache-Control": "no-store"}
        )

    return router
