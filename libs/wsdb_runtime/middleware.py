"""What happens around every request: limits on its body and on the queue, a trace, and metrics."""

import logging
import time
from collections.abc import Mapping
from contextlib import nullcontext
from datetime import UTC, datetime
from functools import cache

from opentelemetry.trace import SpanKind, StatusCode
from prometheus_client import Counter, Histogram
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wsdb_runtime.capacity import Capacity
from wsdb_runtime.metrics import REQUEST_SECONDS, REQUESTS
from wsdb_runtime.problems import problem_of
from wsdb_runtime.settings import MOST_WAITING
from wsdb_runtime.shortcuts import Post, Shortcut
from wsdb_runtime.tracing import is_poll_traced, span

log = logging.getLogger(__name__)

MOST_BODY_BYTES = 1 << 20
MOST_POLL_BYTES = 4000  # a longer one is a batch or a fence
PROBE_PATHS = ("/healthz", "/readyz", "/metrics")  # never shed, and never traced
POLL_PATHS = ("/paws", "/v1/airtime")
ACCEPTED_AT = "wsdb-accepted-at"  # a header, for asking whether a write is in force

Headers = dict[bytes, bytes]


class BodyTooLargeError(HTTPException):
    def __init__(self) -> None:
        super().__init__(
            413, f"the request body is too large: the limit is {MOST_BODY_BYTES} bytes"
        )


class RequestMiddleware:
    """FastAPI's own limit answers in one format, and its spans record URLs, which can hold keys."""

    def __init__(
        self,
        app: ASGIApp,
        shortcuts: Mapping[str, Shortcut] | None = None,
        most_waiting: int = MOST_WAITING,
    ) -> None:
        self._app, self._shortcuts = app, shortcuts or {}
        # Apart, so that requests which wait on a store or the registry never crowd out a poll.
        self._polls, self._others = Capacity(most_waiting), Capacity(most_waiting)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers, path = dict(scope["headers"]), scope["path"]
        shortcut = self._shortcuts.get(path) if scope["method"] == "POST" else None
        length = int(headers.get(b"content-length", MOST_BODY_BYTES + 1))
        answer = self._by_shortcut if shortcut and length <= MOST_BODY_BYTES else self._by_router
        is_traced = is_poll_traced() if path in POLL_PATHS else path not in PROBE_PATHS
        if not is_traced and b"traceparent" not in headers:
            await answer(scope, headers, receive, send)
            return None
        parent = {
            name.decode(): headers[name].decode("latin-1")
            for name in (b"traceparent", b"tracestate")
            if name in headers
        }
        with span("http", parent, SpanKind.SERVER) as own:
            route, status = await answer(scope, headers, receive, send)
            own.update_name(f"{scope['method']} {route}")
            own.set_attributes({"http.route": route, "http.response.status_code": status})
            own.set_status(StatusCode.ERROR if status >= 500 else StatusCode.UNSET)
            log.info("%s %s: %d", scope["method"], route, status)
        return None

    async def _by_shortcut(
        self, scope: Scope, headers: Headers, receive: Receive, send: Send
    ) -> tuple[str, int]:
        started, path, message = time.perf_counter(), scope["path"], await receive()
        parts = [message.get("body", b"")]
        while message.get("more_body"):
            parts.append((message := await receive()).get("body", b""))
        is_poll = len(body := b"".join(parts)) <= MOST_POLL_BYTES
        overload = self._polls.pass_through() if is_poll else self._others.enter()
        try:
            reply = await self._shortcuts[path](
                Post(body, headers, scope["query_string"], overload)
            )
        finally:
            if not (is_poll or overload):
                self._others.leave()
        own = [(b"content-length", b"%d" % len(reply.json)), (b"content-type", b"application/json")]
        if reply.retry_after_s:
            own.append((b"retry-after", b"%d" % reply.retry_after_s))
        await send({"type": "http.response.start", "status": 200, "headers": own})
        await send({"type": "http.response.body", "body": reply.json})
        _count(path, 200, started)
        return path, 200

    async def _by_router(
        self, scope: Scope, headers: Headers, receive: Receive, send: Send
    ) -> tuple[str, int]:
        started, status, received = time.perf_counter(), 500, 0
        app, has_place, is_body_due = self._app, False, True

        async def receive_within_limit() -> Message:
            nonlocal received, is_body_due
            if int(headers.get(b"content-length", 0)) > MOST_BODY_BYTES:
                raise BodyTooLargeError
            with self._others.aside() if has_place and is_body_due else nullcontext():
                message = await receive()
            is_body_due = message.get("more_body", False)
            received += len(message.get("body", b""))
            if received > MOST_BODY_BYTES:
                raise BodyTooLargeError
            return message

        async def send_noting_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            if "status" in message and status < 300 and scope["method"] not in ("GET", "HEAD"):
                stamp = ACCEPTED_AT.encode(), f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%fZ}".encode()
                message["headers"] = [*message.get("headers", ()), stamp]
            give_up_place()  # a stream can stay open for days
            await send(message)

        def give_up_place() -> None:
            nonlocal has_place
            if has_place:
                has_place = False
                self._others.leave()

        if scope["path"] not in PROBE_PATHS:
            overload = self._others.enter()
            app, has_place = (problem_of(overload), False) if overload else (app, True)
        try:
            await app(scope, receive_within_limit, send_noting_status)
        except Exception:
            log.exception("a request failed")  # here, where its trace is known; it has had its 500
        finally:
            give_up_place()
            _count(route := getattr(scope.get("route"), "path", "other"), status, started)
        return route, status


def _count(route: str, status: int, started: float) -> None:
    requests, seconds = _series(route, status)
    requests.inc()
    seconds.observe(time.perf_counter() - started)


@cache
def _series(route: str, status: int) -> tuple[Counter, Histogram]:
    return REQUESTS.labels(route, status), REQUEST_SECONDS.labels(route)
