"""The routes by which a service answers the others, who call with the service token."""

import asyncio
import hmac

from fastapi import APIRouter, Depends, Request, Response
from pydantic import validate_call
from pydantic_core import from_json, to_json

from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.concurrency.callers import note_key_accepted
from wsdb_runtime.errors import NotFoundError, UnauthenticatedError
from wsdb_runtime.http.app import Bearer

# Most calls are availability's, for devices, and must not queue with those of callers with no key.
_SERVICE = Principal("service", Role.DEVICE, "the availability service")


def call_routes(service_token: str, path: str, protocol: type, implementation: object) -> APIRouter:
    """Offers each method of a protocol under `path`. A result of bytes is sent as it is."""

    async def check_token(bearer: Bearer) -> None:
        if not bearer or not hmac.compare_digest(
            bearer.credentials.encode(), service_token.encode()
        ):
            raise UnauthenticatedError("service-token", "it refused WSDB_SERVICE_TOKEN")
        note_key_accepted(service_token, _SERVICE)

    note_key_accepted(service_token, _SERVICE)  # so that even the first call has that rank
    router = APIRouter(dependencies=[Depends(check_token)], include_in_schema=False)
    names = (name for name in vars(protocol) if not name.startswith("_"))
    methods = {name: validate_call(getattr(implementation, name)) for name in names}

    def answer(method: str, body: bytes) -> bytes:
        result = methods[method](*from_json(body))
        return result if isinstance(result, bytes) else to_json(result)

    @router.post(path + "/{method}")
    async def call(method: str, request: Request) -> Response:
        if method not in methods:
            raise NotFoundError("not-found", "it has no such call")
        return Response(await asyncio.to_thread(answer, method, await request.body()))

    return router
