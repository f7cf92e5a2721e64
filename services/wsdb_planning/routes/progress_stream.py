"""Streams long work as server-sent events: its progress, and then its answer or its problem."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable

import msgspec
from fastapi import Response
from fastapi.responses import StreamingResponse

from wsdb_planning.progress import Progress, Report
from wsdb_runtime.concurrency.callers import until_abandoned
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.http.declarations import EVENT_STREAM, JSON, sends_file
from wsdb_runtime.http.problems import internal_problem, problem_of

log = logging.getLogger(__name__)

OR_EVENTS = sends_file(EVENT_STREAM)["responses"]

Work = Callable[[Report], Awaitable[object]]


async def respond(work: Work, shows_progress: bool = False, media_type: str = JSON) -> Response:
    """Runs work, and replies with its answer or a stream of events. A hang-up ends the work."""
    if shows_progress:
        return StreamingResponse(_events(work), 200, {"Cache-Control": "no-store"}, EVENT_STREAM)
    async with until_abandoned():
        return Response(msgspec.json.encode(await work(lambda _: None)), media_type=media_type)


async def _events(work: Work) -> AsyncIterator[bytes]:
    events = asyncio.Queue[bytes | None]()

    def send(name: bytes, json: bytes | memoryview) -> None:
        events.put_nowait(b"event: %s\ndata: %s\n\n" % (name, json))

    def report(progress: Progress) -> None:
        send(b"progress", msgspec.json.encode(progress))

    async def run() -> None:
        try:
            async with until_abandoned():
                answer = await work(report)
            send(b"answer", msgspec.json.encode(answer))
        except RefusalError as refusal:
            send(b"problem", problem_of(refusal).body)
        except Exception:
            log.exception("a request failed")  # its status has been sent, so it cannot be a 500
            send(b"problem", internal_problem().body)
        events.put_nowait(None)

    running = asyncio.create_task(run())
    try:
        while event := await events.get():
            yield event
    finally:
        running.cancel()
