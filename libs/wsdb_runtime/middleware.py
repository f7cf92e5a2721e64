"""What happens around every request: a limit on its body, a trace, and metrics."""

import time

from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wsdb_runtime.metrics import REQUEST_SECONDS, REQUESTS
from wsdb_runtime.tracing import span

MOST_BODY_BYTES = 1 << 20


class BodyTooLargeError(HTTPException):
    def __init__(self) -> None:
        super().__init__(
            413, f"the request body is too large: the limit is {MOST_BODY_BYTES} bytes"
        )


class RequestMiddleware:
    """FastAPI's own limit answers in one format, and its spans record URLs, which can hold keys."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers: dict[bytes, bytes] = dict(scope["headers"])
        started, status, received = time.perf_counter(), 500, 0

        async def receive_within_limit() -> Message:
            nonlocal received
            if int(headers.get(b"content-length", 0)) > MOST_BODY_BYTES:
                raise BodyTooLargeError
            message = await receive()
            received += len(message.get("body", b""))
            if received > MOST_BODY_BYTES:
                raise BodyTooLargeError
            return message

        async def send_noting_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        parent = {
            name.decode(): headers[name].decode("latin-1")
            for name in (b"traceparent", b"tracestate")
            if name in headers
        }
        try:
            with span("http", parent):
                await self._app(scope, receive_within_limit, send_noting_status)
        finally:
            route = getattr(scope.get("route"), "path", "other")
            REQUESTS.labels(route, status).inc()
            REQUEST_SECONDS.labels(route).observe(time.perf_counter() - started)
        return None
