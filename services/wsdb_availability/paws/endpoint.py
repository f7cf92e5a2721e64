"""From an HTTP request to PAWS calls, and from any failure to a PAWS error."""

import logging
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import msgspec
from fastapi import Request, Response
from starlette.datastructures import QueryParams

from wsdb_availability.assessor import NotServedError
from wsdb_availability.paws.methods import Methods
from wsdb_availability.paws.repeats import Poll, poll_in
from wsdb_paws import rpc
from wsdb_paws.errors import ErrorCode, PawsError
from wsdb_paws.requests import read_request
from wsdb_runtime import errors
from wsdb_runtime.keys import KeyFinder, authorize
from wsdb_runtime.metrics import PAWS_CALLS
from wsdb_runtime.middleware import BodyTooLargeError
from wsdb_runtime.roles import Role
from wsdb_runtime.settings import Settings
from wsdb_runtime.shortcuts import Post, Reply
from wsdb_runtime.waiting import paced

log = logging.getLogger(__name__)

_encode, _SUCCESSES = msgspec.json.Encoder().encode, PAWS_CALLS.labels(0)
_Answer = tuple[rpc.Method, rpc.Json]
_CODES = (
    (NotServedError, ErrorCode.OUTSIDE_COVERAGE),
    (errors.InvalidInputError, ErrorCode.INVALID_VALUE),
    (errors.NotFoundError, ErrorCode.INVALID_VALUE),
    (errors.UnauthenticatedError, ErrorCode.UNAUTHORIZED),
    (errors.ForbiddenError, ErrorCode.UNAUTHORIZED),
)


@dataclass(frozen=True)
class Endpoint:
    methods: Methods
    keys: KeyFinder
    settings: Settings

    async def respond(self, request: Request) -> Response:
        try:
            post = Post(await request.body(), dict(request.headers.raw), request.url.query.encode())
        except BodyTooLargeError as error:
            failure = _failure(None, PawsError(ErrorCode.INVALID_REQUEST, error.detail))
            return Response(_encode(failure), 413, media_type="application/json")
        body, retry_after_s = await self.answer(post)
        headers = {"Retry-After": str(retry_after_s)} if retry_after_s else None
        return Response(body, headers=headers, media_type="application/json")

    async def answer(self, post: Post) -> Reply:
        """Errors go out as HTTP 200, because many devices read no body with any other status."""
        waits_s: list[int] = []
        key = _key_in(post)
        if key and (poll := poll_in(post.body)):
            answer = partial(self._answer_poll, post, key, poll)
            replies: object = await self._reply(poll.id, answer, post, waits_s)
        else:
            replies = await self._reply_to_any(post, key, waits_s)
        return Reply(_encode(replies), max(waits_s) if waits_s else None)

    async def _reply_to_any(self, post: Post, key: str | None, waits_s: list[int]) -> object:
        def reply(message: Any) -> Awaitable[rpc.Json]:
            answer = partial(self._answer_call, key, message)
            return self._reply(rpc.id_of(message), answer, post, waits_s)

        try:
            document = rpc.decode_body(post.body)
        except PawsError as error:
            return _failure(None, error)
        if isinstance(document, list):
            return [await reply(each) async for each in paced(document)]
        return await reply(document)

    async def _answer_poll(self, post: Post, key: str, poll: Poll) -> _Answer:
        if not self.methods.polls.repeats.knows(name := poll.name(key)):
            return await self._answer_call(key, rpc.decode_body(post.body), name)
        caller = await authorize(self.keys, key, Role.DEVICE)
        if (result := self.methods.polls.repeated(poll, name)) is None:
            request = read_request(rpc.read_call(rpc.decode_body(post.body)))
            result = await self.methods.result(caller, request, name)
        return rpc.Method.GET_SPECTRUM, result

    async def _answer_call(self, key: str | None, message: Any, name: int | None = None) -> _Answer:
        call = rpc.read_call(message)
        if self.settings.paws_has_moved:
            data = {"spec": successor} if (successor := self._successor()) else None
            raise PawsError(ErrorCode.DATABASE_CHANGE, "this database has moved", data)
        caller = await authorize(self.keys, key or call.key, Role.DEVICE)
        return call.method, await self.methods.result(caller, read_request(call), name)

    async def _reply(
        self,
        call_id: object,
        answer: Callable[[], Awaitable[_Answer]],
        post: Post,
        waits_s: list[int],
    ) -> rpc.Json:
        try:
            if post.overload:
                raise post.overload
            method, result = await answer()
        except PawsError as error:
            return _failure(call_id, error)
        except errors.RefusalError as refusal:
            if refusal.retry_after_s:
                waits_s.append(refusal.retry_after_s)
            return _failure(call_id, _as_paws_error(refusal))
        except Exception:
            log.exception("a PAWS call failed")
            message = "wsdb failed; the cause is in its log"
            return _failure(call_id, PawsError(ErrorCode.INTERNAL_ERROR, message))
        if successor := self._successor():
            result["databaseChange"] = successor
        if (latest := self.methods.answers.protection.latest) and latest.is_demo:
            result["wsdbDemo"] = True
        _SUCCESSES.inc()
        return rpc.success(call_id, method, result)

    def _successor(self) -> rpc.Json | None:
        uri, name = self.settings.paws_successor_uri, self.settings.paws_successor_name
        return {"databases": [{"name": name, "uri": uri}]} if uri else None


def _key_in(post: Post) -> str | None:
    scheme, _, key = post.headers.get(b"authorization", b"").decode("latin-1").partition(" ")
    if scheme.lower() == "bearer" and key.strip():
        return key.strip()
    query = QueryParams(post.query)
    return query.get("token") or query.get("key")


def _as_paws_error(refusal: errors.RefusalError) -> PawsError:
    for kind, code in _CODES:
        if isinstance(refusal, kind):
            return PawsError(code, str(refusal))
    data = {"wsdbCause": refusal.cause, "wsdbRetryAfterSecs": refusal.retry_after_s}
    return PawsError(ErrorCode.INTERNAL_ERROR, str(refusal), data)


def _failure(call_id: object, error: PawsError) -> rpc.Json:
    PAWS_CALLS.labels(int(error.code)).inc()
    return rpc.failure(call_id, error)
