"""An account's messages as server-sent events. Reading one never counts as notice."""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Header, Query
from fastapi.responses import StreamingResponse

from wsdb_notification import tables
from wsdb_notification.outgoing_message import payload
from wsdb_runtime.access.keys import KeyFinder, authorize
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import RateLimitedError, RefusalError
from wsdb_runtime.http.app import Bearer, caller_with_role
from wsdb_runtime.http.declarations import EVENT_STREAM, sends_file
from wsdb_runtime.storage.store import Store

POLL_INTERVAL_S = 0.5
KEEP_ALIVE_S = 15
CATCH_UP_INTERVAL_S = 0.05
EVENTS_AT_ONCE, BYTES_AT_ONCE = 100, 250_000
MOST_STREAMS_FOR_ONE_ACCOUNT = 20
READERS = (Role.BROADCASTER, Role.OPERATOR)


def stream_routes(store: Store, keys: KeyFinder) -> APIRouter:
    router = APIRouter()

    open_streams = Counter[str]()

    def events_after(account: str, position: int) -> tuple[int, bytes]:
        """The next few events, and the position of the last of them."""
        feed, messages, events = tables.feed, tables.messages, bytearray()
        query = sa.select(feed.c.position, messages).join(
            messages, messages.c.id == feed.c.message_id
        )
        query = query.where(feed.c.account == account, feed.c.position > position)
        query = query.order_by(feed.c.position).limit(EVENTS_AT_ONCE)
        with store.read() as connection, connection.execute(query) as rows:
            for row in rows:
                position = row.position
                events += f"id: {position}\nevent: {row.type}\ndata: ".encode()
                events += payload(row.type, row.created_at, row.data) + b"\n\n"
                if len(events) > BYTES_AT_ONCE:
                    break
        return position, bytes(events)

    async def stream(key: str | None, position: int) -> AsyncIterator[bytes]:
        """Yields an account's events until its key is revoked or the store is down."""
        kept_alive_at = -float(KEEP_ALIVE_S)
        with suppress(RefusalError):
            while True:
                caller = await authorize(keys, key, *READERS)
                if time.monotonic() - kept_alive_at >= KEEP_ALIVE_S:
                    kept_alive_at = time.monotonic()
                    yield b": listening\n\n"
                position, events = await asyncio.to_thread(events_after, caller.account, position)
                if events:
                    yield events
                await asyncio.sleep(CATCH_UP_INTERVAL_S if events else POLL_INTERVAL_S)

    async def take_place(
        caller: Annotated[Principal, Depends(caller_with_role(keys, *READERS))],
    ) -> AsyncIterator[None]:
        """Counts a stream against its account until the response has ended."""
        if open_streams[caller.account] >= MOST_STREAMS_FOR_ONE_ACCOUNT:
            message = f"this account has {MOST_STREAMS_FOR_ONE_ACCOUNT} streams open; close one"
            raise RateLimitedError("too-many-streams", message)
        open_streams[caller.account] += 1
        try:
            yield
        finally:
            open_streams[caller.account] -= 1

    @router.get(
        "/v1/events",
        dependencies=[Depends(take_place, scope="request")],
        **sends_file(EVENT_STREAM),
    )
    async def follow_events(
        bearer: Bearer,
        last_event_id: Annotated[int | None, Header(ge=0, lt=2**31)] = None,
        after: Annotated[int, Query(ge=0, lt=2**31, description="Like Last-Event-ID")] = 0,
    ) -> StreamingResponse:
        """Starts from the account's first message, or resumes after the one named."""
        key = bearer.credentials if bearer else None
        events = stream(key, after if last_event_id is None else last_event_id)
        return StreamingResponse(
            events, media_type=EVENT_STREAM, headers={"Cache-Control": "no-store"}
        )

    return router
