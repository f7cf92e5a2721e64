"""What happens around every request: limits on its body and on the queue, a trace, and metrics."""

import logging
import time
from collections import deque
from collections.abc import Mapping
from contextlib import AsyncExitStack, nullcontext
from datetime import UTC, datetime
from functools import cache

from opentelemetry.trace import SpanKind, StatusCode
from prometheus_client import Counter, Histogram
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wsdb_runtime.concurrency.callers import (
    BACKGROUND,
    AbandonedError,
    Caller,
    Rank,
    RequestContext,
    caller_of,
    current_caller,
    current_request,
    until_abandoned,
)
from wsdb_runtime.concurrency.capacity import Capacity
from wsdb_runtime.concurrency.fairness import Slots
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.http.direct_routes import DirectRequest, DirectRoute
from wsdb_runtime.http.parameters import (
    PAWS_PATHS,
    ParameterMiddleware,
    ParameterTable,
    is_only_a_paws_key,
)
from wsdb_runtime.http.problems import problem_of
from wsdb_runtime.http.session_cookie import use_session
from wsdb_runtime.settings import MOST_WAITING
from wsdb_runtime.telemetry.metrics import PAWS_FAULTS, REQUEST_SECONDS, REQUESTS
from wsdb_runtime.telemetry.tracing import is_poll_traced, span

log = logging.getLogger(__name__)

MOST_BODY_BYTES = 1 << 20
ENROLMENTS_PATH, MOST_LIST_BYTES = "/v1/enrolments", 8 << 20
MOST_FORM_MEMBERS, MOST_FORM_VALUES = 4000, 20_000
NETWORKS_PATH, MOST_NETWORK_MEMBERS = "/v1/networks", 32_000  # 2,020 sites with every member
# For one caller. Each may be a busy thread, but a device's routes mostly wait.
MOST_IN_HAND, MOST_IN_HAND_FOR_DEVICES = 2, 32
MOST_POLL_BYTES = 4000  # a longer one is a batch or a fence
METRICS_PATH = "/metrics"
PROBE_PATHS = ("/healthz", "/readyz", METRICS_PATH)  # never shed, and never traced
POLL_PATHS = (*PAWS_PATHS, "/v1/airtime")
ACCEPTED_AT = "wsdb-accepted-at"  # a header, for asking whether a write is in force

Headers = dict[bytes, bytes]


class BodyTooLargeError(HTTPException):
    def __init__(self, most_bytes: int = MOST_BODY_BYTES) -> None:
        super().__init__(413, f"the request body is too large: the limit is {most_bytes} bytes")


def most_body_bytes(path: str) -> int:
    return MOST_LIST_BYTES if path.startswith(ENROLMENTS_PATH) else MOST_BODY_BYTES


class RequestMiddleware:
    """FastAPI's own limit answers in one format, and its spans record URLs, which can hold keys."""

    def __init__(
        self,
        app: ASGIApp,
        shortcuts: Mapping[str, DirectRoute] | None = None,
        most_waiting: int = MOST_WAITING,
        parameters: ParameterTable | None = None,
    ) -> None:
        self._parameters, self._direct_routes = parameters or ParameterTable(), shortcuts or {}
        self._app = ParameterMiddleware(app, self._parameters)
        # Apart, so that requests which wait on a store or the registry never crowd out a poll.
        self._polls, self._others = Capacity(most_waiting), Capacity(most_waiting)
        most = 2 * most_waiting
        self._in_hand = {rank: Slots(most, MOST_IN_HAND, most) for rank in Rank}
        self._in_hand[Rank.DEVICE] = Slots(most, MOST_IN_HAND_FOR_DEVICES, most)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers, path = dict(scope["headers"]), scope["path"]
        if b"cookie" in headers:
            send = use_session(scope, headers, send)
        direct_route = self._direct_routes.get(path) if scope["method"] == "POST" else None
        length = int(headers.get(b"content-length", MOST_BODY_BYTES + 1))
        answer = self._directly if direct_route and length <= MOST_BODY_BYTES else self._by_router
        address = client[0] if (client := scope.get("client")) else ""
        caller = caller_of(headers.get(b"authorization", b""), address)
        current_request.set(RequestContext(caller, receive))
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

    async def _directly(
        self, scope: Scope, headers: Headers, receive: Receive, send: Send
    ) -> tuple[str, int]:
        started, path, message = time.perf_counter(), scope["path"], await receive()
        parts = [message.get("body", b"")]
        while message.get("more_body"):
            parts.append((message := await receive()).get("body", b""))
        body, request = b"".join(parts), current_request.get()
        caller = request.caller if request else BACKGROUND
        answer, query = self._direct_routes[path], scope["query_string"]
        if len(body) <= MOST_POLL_BYTES:
            reply = await answer(
                DirectRequest(body, headers, query, self._polls.pass_through(caller))
            )
        else:
            async with AsyncExitStack() as place:
                reply = await answer(
                    DirectRequest(body, headers, query, await self._admit(caller, place))
                )
        json, warnings = reply.json, request.warnings if request else ()
        own = [(b"content-length", b"%d" % len(json)), *reply.headers]
        may_warn = warnings or (query and not is_only_a_paws_key(path, query))
        if may_warn and (route := self._parameters.find("POST", path)):
            json = route.add_warnings([*route.read(query)[1], *warnings], own, reply.status, json)
        if reply.retry_after_s:
            own.append((b"retry-after", b"%d" % reply.retry_after_s))
        await send({"type": "http.response.start", "status": reply.status, "headers": own})
        await send({"type": "http.response.body", "body": json})
        _count(path, reply.status, started)
        return path, reply.status

    async def _by_router(
        self, scope: Scope, headers: Headers, receive: Receive, send: Send
    ) -> tuple[str, int]:
        started, status, place = time.perf_counter(), 500, AsyncExitStack()

        async def send_noting_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            if "status" in message and status < 300 and scope["method"] not in ("GET", "HEAD"):
                message["headers"] = [*message.get("headers", ()), accepted_at_header()]
            await place.aclose()  # a stream can stay open for days
            await send(message)

        try:
            overload = None
            async with place:
                if scope["path"] not in PROBE_PATHS:
                    # First, or slow senders could hold every place.
                    receive = await _with_body_read(scope, headers, receive)
                    overload = await self._admit(current_caller(), place)
                app = problem_of(overload) if overload else self._app
                await app(scope, receive, send_noting_status)
        except Exception:
            log.exception("a request failed")  # here, where its trace is known; it has had its 500
        finally:
            _count(route := getattr(scope.get("route"), "path", "other"), status, started)
            if status >= 500 and scope["method"] == "POST" and scope["path"] in PAWS_PATHS:
                PAWS_FAULTS.inc()
        return route, status

    async def _admit(self, caller: Caller, place: AsyncExitStack) -> RefusalError | None:
        """Waits for a slot, unless the request is to be shed. Closing `place` gives the slot up."""
        if overload := self._others.enter(caller):
            return overload
        place.callback(self._others.leave, caller)
        slots = self._in_hand[caller.rank]
        in_hand = await place.enter_async_context(AsyncExitStack())
        try:
            async with nullcontext() if slots.has_room(caller) else until_abandoned():
                await slots.acquire(caller)
                in_hand.callback(slots.release, caller)
        except AbandonedError as refusal:
            return refusal
        if request := current_request.get():
            request.step_aside = in_hand.aclose
        return None


def accepted_at_header() -> tuple[bytes, bytes]:
    return ACCEPTED_AT.encode(), f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%fZ}".encode()


async def _with_body_read(scope: Scope, headers: Headers, receive: Receive) -> Receive:
    """A body that is too large is refused only by the route that reads it, in its own format."""
    messages, size, most_bytes = deque[Message](), 0, most_body_bytes(scope["path"])
    is_too_large = int(headers.get(b"content-length", 0)) > most_bytes
    is_due = True
    while is_due and not is_too_large:
        messages.append(message := await receive())
        size += len(message.get("body", b""))
        is_due, is_too_large = message.get("more_body", False), size > most_bytes

    part_count = len(messages)

    async def receive_again() -> Message:
        if is_too_large:
            raise BodyTooLargeError(most_bytes)
        if len(messages) == part_count and getattr(scope.get("route"), "body_field", None):
            _check_form_size(scope["path"], b"".join(each.get("body", b"") for each in messages))
        return messages.popleft() if messages else await receive()

    return receive_again


def _check_form_size(path: str, body: bytes) -> None:
    """FastAPI reads a form on the event loop, and words an error for each member that is wrong."""
    most_members, most_values = MOST_FORM_MEMBERS, MOST_FORM_VALUES
    if path == NETWORKS_PATH:  # its form stops at the first site that is wrong
        most_members, most_values = MOST_NETWORK_MEMBERS, MOST_NETWORK_MEMBERS + MOST_FORM_VALUES
    if body.count(b'":') > most_members or body.count(b",") + body.count(b"[") > most_values:
        limits = f"{most_members:,} members and {most_values:,} values"
        raise HTTPException(413, f"the request body is too large: the limit is {limits}")


def _count(route: str, status: int, started: float) -> None:
    requests, seconds = _series(route, status)
    requests.inc()
    seconds.observe(time.perf_counter() - started)


@cache
def _series(route: str, status: int) -> tuple[Counter, Histogram]:
    return REQUESTS.labels(route, status), REQUEST_SECONDS.labels(route)
