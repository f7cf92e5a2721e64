"""From an HTTP request to PAWS calls, and from any failure to a PAWS error."""

import logging
from dataclasses import dataclass
from typing import Any

import msgspec
from fastapi import Request, Response

from wsdb_availability.assessor import NotServedError
from wsdb_availability.paws.methods import Methods
from wsdb_paws import rpc
from wsdb_paws.errors import ErrorCode, PawsError
from wsdb_paws.requests import read_request
from wsdb_runtime import errors
from wsdb_runtime.keys import KeyFinder, authorize
from wsdb_runtime.metrics import PAWS_CALLS
from wsdb_runtime.middleware import BodyTooLargeError
from wsdb_runtime.roles import Role
from wsdb_runtime.settings import Settings

log = logging.getLogger(__name__)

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
        """Errors go out as HTTP 200, because many devices read no body with any other status."""
        headers: dict[str, str] = {}
        try:
            document = rpc.decode_body(await request.body())
        except BodyTooLargeError as error:
            return _json(_failure(None, PawsError(ErrorCode.INVALID_REQUEST, error.detail)), 413)
        except PawsError as error:
            return _json(_failure(None, error))
        key = _key_in(request)
        if isinstance(document, list):
            return _json([await self._reply(each, key, headers) for each in document], 200, headers)
        return _json(await self._reply(document, key, headers), 200, headers)

    async def _reply(self, message: Any, key: str | None, headers: dict[str, str]) -> rpc.Json:
        call_id = rpc.id_of(message)
        try:
            call = rpc.read_call(message)
            successor = self._successor()
            if self.settings.paws_has_moved:
                data = {"spec": successor} if successor else None
                raise PawsError(ErrorCode.DATABASE_CHANGE, "this database has moved", data)
            caller = await authorize(self.keys, key or call.key, Role.DEVICE)
            result = await self.methods.result(caller, read_request(call))
        except PawsError as error:
            return _failure(call_id, error)
        except errors.RefusalError as refusal:
            if refusal.retry_after_s:
                headers["Retry-After"] = str(refusal.retry_after_s)
            return _failure(call_id, _as_paws_error(refusal))
        except Exception:
            log.exception("a PAWS call failed")
            message = "wsdb failed; the cause is in its log"
            return _failure(call_id, PawsError(ErrorCode.INTERNAL_ERROR, message))
        if successor:
            result["databaseChange"] = successor
        if (latest := self.methods.answers.protection.latest) and latest.is_demo:
            result["wsdbDemo"] = True
        PAWS_CALLS.labels(0).inc()
        return rpc.success(call_id, call.method, result)

    def _successor(self) -> rpc.Json | None:
        uri, name = self.settings.paws_successor_uri, self.settings.paws_successor_name
        return {"databases": [{"name": name, "uri": uri}]} if uri else None


def _key_in(request: Request) -> str | None:
    scheme, _, key = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer" and key.strip():
        return key.strip()
    return request.query_params.get("token") or request.query_params.get("key")


def _as_paws_error(refusal: errors.RefusalError) -> PawsError:
    for kind, code in _CODES:
        if isinstance(refusal, kind):
            return PawsError(code, str(refusal))
    data = {"wsdbCause": refusal.cause, "wsdbRetryAfterSecs": refusal.retry_after_s}
    return PawsError(ErrorCode.INTERNAL_ERROR, str(refusal), data)


def _failure(call_id: object, error: PawsError) -> rpc.Json:
    PAWS_CALLS.labels(int(error.code)).inc()
    return rpc.failure(call_id, error)


def _json(body: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(msgspec.json.encode(body), status, headers, media_type="application/json")
