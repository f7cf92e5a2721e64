"""From an HTTP request to PAWS calls, and from any failure to a PAWS error."""

import asyncio
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import msgspec
from fastapi import Request, Response
from starlette.datastructures import QueryParams

from wsdb_availability.paws.database_notes import DatabaseNotes
from wsdb_availability.paws.methods import Methods
from wsdb_availability.paws.refusal_log import RefusalLog
from wsdb_availability.paws.tally import CallTally
from wsdb_paws import rpc
from wsdb_paws.errors import ErrorCode, PawsError
from wsdb_paws.requests import read_request
from wsdb_protection.coverage import NotServedError
from wsdb_runtime import errors
from wsdb_runtime.access.keys import KeyFinder, authorize
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.concurrency.waiting import give_way
from wsdb_runtime.http.direct_routes import DirectReply, DirectRequest
from wsdb_runtime.http.middleware import MOST_POLL_BYTES, BodyTooLargeError
from wsdb_runtime.telemetry.metrics import PAWS_CALLS, PAWS_FAULTS

log = logging.getLogger(__name__)

MOST_REPLY_BYTES = 10_000_000
CALLS_BEGUN_AT_ONCE = 20

_encode, _SUCCESSES = msgspec.json.Encoder().encode, PAWS_CALLS.labels(0)
for _code in ErrorCode:  # or Prometheus would miss the first of each
    PAWS_CALLS.labels(int(_code))
_CODES = (
    (NotServedError, ErrorCode.OUTSIDE_COVERAGE),
    (errors.InvalidInputError, ErrorCode.INVALID_VALUE),
    (errors.NotFoundError, ErrorCode.INVALID_VALUE),
    (errors.UnauthenticatedError, ErrorCode.UNAUTHORIZED),
    (errors.ForbiddenError, ErrorCode.UNAUTHORIZED),
)


@dataclass(slots=True)
class _Shared:
    """What the calls of one request share."""

    key: str | None
    overload: errors.RefusalError | None
    retry_after_s: int | None = None


@dataclass(frozen=True)
class Endpoint:
    methods: Methods
    keys: KeyFinder
    notes: DatabaseNotes
    tally: CallTally
    refusals: RefusalLog

    async def respond(self, request: Request) -> Response:
        try:
            direct = DirectRequest(
                await request.body(), dict(request.headers.raw), request.url.query.encode()
            )
        except BodyTooLargeError as error:
            failure = self._failure(None, PawsError(ErrorCode.INVALID_REQUEST, error.detail))
            return Response(_encode(failure), 413, media_type="application/json")
        reply = await self.answer(direct)
        headers = {"Retry-After": str(reply.retry_after_s)} if reply.retry_after_s else None
        return Response(reply.json, headers=headers, media_type="application/json")

    async def answer(self, direct: DirectRequest) -> DirectReply:
        """Errors go out as HTTP 200, because many devices read no body with any other status."""
        if len(direct.body) > MOST_POLL_BYTES:
            await give_way()  # reading it can take milliseconds
        try:
            document = rpc.decode_body(direct.body)
        except PawsError as error:
            return DirectReply(_encode(self._failure(None, error)))
        shared = _Shared(_key_in(direct), direct.overload)
        if not isinstance(document, list):
            return DirectReply(_encode(await self._reply(document, shared)), shared.retry_after_s)
        replies, size = [], 0
        for calls in _independent_runs(document):
            if size > MOST_REPLY_BYTES and not shared.overload:
                shared.overload = errors.InvalidInputError(
                    "reply-too-large",
                    "the replies before this one are large; send fewer calls at once",
                )
            replies += (encoded := list(map(_encode, await self._replies(calls, shared))))
            size += sum(map(len, encoded))
            await give_way()
        return DirectReply(b"[%b]" % b",".join(replies), shared.retry_after_s)

    async def _replies(self, messages: list[Any], shared: _Shared) -> list[rpc.Json]:
        if len(messages) == 1:
            return [await self._reply(messages[0], shared)]
        tasks = []
        async with asyncio.TaskGroup() as group:
            for number, each in enumerate(messages, 1):
                tasks.append(group.create_task(self._reply(each, shared)))
                if number % CALLS_BEGUN_AT_ONCE == 0:
                    await give_way()
        return [task.result() for task in tasks]

    async def _reply(self, message: Any, shared: _Shared) -> rpc.Json:
        caller = None
        try:
            if shared.overload:
                raise shared.overload
            call = rpc.read_call(message)
            self.notes.check_not_moved()
            caller = await authorize(
                self.keys, shared.key or call.key, Role.DEVICE, admits_bound=True
            )
            result = await self.methods.result(caller, read_request(call))
        except PawsError as error:
            return self._failure(message, error, caller)
        except errors.RefusalError as refusal:
            if refusal.status >= 500:
                PAWS_FAULTS.inc()
            shared.retry_after_s = refusal.retry_after_s or shared.retry_after_s
            return self._failure(message, _as_paws_error(refusal), caller, refusal.cause)
        except Exception:
            log.exception("a PAWS call failed")
            PAWS_FAULTS.inc()
            words = "wsdb failed; the cause is in its log"
            return self._failure(message, PawsError(ErrorCode.INTERNAL_ERROR, words), caller)
        _SUCCESSES.inc()
        self.tally.answered += 1
        return rpc.success(rpc.id_of(message), call.method, result | self.notes())

    def _failure(
        self, message: Any, error: PawsError, caller: Principal | None = None, cause: str = ""
    ) -> rpc.Json:
        PAWS_CALLS.labels(int(error.code)).inc()
        cause = cause or error.code.name.lower().replace("_", "-")
        self.tally.note_refused(cause, message)
        if caller:
            self.refusals.note(caller, message, error, cause)
        return rpc.failure(rpc.id_of(message), error)


def _independent_runs(messages: list[Any]) -> Iterator[list[Any]]:
    """Registrations of different devices go on together, so that they can share a commit.

    Every other call waits for those before it, as a poll must for its device's registration.
    """
    run: dict[str | None, Any] = {}
    for message in messages:
        match message:
            case {
                "method": rpc.Method.REGISTER,
                "params": {"deviceDesc": {"serialNumber": str(s)}},
            }:
                serial: str | None = s.strip()
            case _:
                serial = None
        if run and (serial is None or serial in run or None in run):
            yield list(run.values())
            run = {}
        run[serial] = message
    yield list(run.values())


def _key_in(direct: DirectRequest) -> str | None:
    scheme, _, key = direct.headers.get(b"authorization", b"").decode("latin-1").partition(" ")
    if scheme.lower() == "bearer" and key.strip():
        return key.strip()
    query = QueryParams(direct.query)
    return query.get("token") or query.get("key")


def _as_paws_error(refusal: errors.RefusalError) -> PawsError:
    for kind, code in _CODES:
        if isinstance(refusal, kind):
            return PawsError(code, str(refusal))
    data = {"wsdbCause": refusal.cause, "wsdbRetryAfterSecs": refusal.retry_after_s}
    return PawsError(ErrorCode.INTERNAL_ERROR, str(refusal), data)
