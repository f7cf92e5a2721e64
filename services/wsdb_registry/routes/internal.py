"""The routes that only the other services call, with the service token."""

import asyncio
import hmac
import logging

from fastapi import APIRouter, Depends, Request, Response
from pydantic import validate_call
from pydantic_core import from_json, to_json

from wsdb_directory.directory import Directory
from wsdb_events.v1.registry_pb2 import (
    FixedDevice,
    RegistrationBatch,
    RegistrationOutcome,
    RegistrationOutcomes,
    RegistrationRequest,
)
from wsdb_registry.devices.registrations import Devices
from wsdb_registry.directory import StoredDirectory
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.concurrency.callers import note_key_accepted
from wsdb_runtime.errors import NotFoundError, RefusalError, UnauthenticatedError
from wsdb_runtime.http.app import Bearer
from wsdb_runtime.http.registry_calls import (
    DIRECTORY_PATH,
    FIND_PATH,
    REGISTER_BATCH_PATH,
    REGISTER_PATH,
)
from wsdb_runtime.settings import MOST_BOUND_KEYS

log = logging.getLogger(__name__)

# Its calls are devices', and must not queue with those of callers who have no key.
_AVAILABILITY = Principal("service", Role.DEVICE, "the availability service")


def internal_routes(
    devices: Devices, service_token: str, most_bound_keys: int = MOST_BOUND_KEYS
) -> APIRouter:
    async def check_token(bearer: Bearer) -> None:
        if not bearer or not hmac.compare_digest(
            bearer.credentials.encode(), service_token.encode()
        ):
            raise UnauthenticatedError("service-token", "the registry refused WSDB_SERVICE_TOKEN")
        note_key_accepted(service_token, _AVAILABILITY)

    note_key_accepted(service_token, _AVAILABILITY)  # so that even its first call has that rank
    router = APIRouter(dependencies=[Depends(check_token)], include_in_schema=False)

    @router.post(REGISTER_PATH)
    async def register(request: Request) -> Response:
        device = await devices.register(RegistrationRequest.FromString(await request.body()))
        return Response(device.SerializeToString())

    @router.post(REGISTER_BATCH_PATH)
    async def register_batch(request: Request) -> Response:
        batch = RegistrationBatch.FromString(await request.body())
        outcomes = map(_outcome, await devices.register_all(batch.registrations))
        return Response(RegistrationOutcomes(outcomes=outcomes).SerializeToString())

    @router.post(FIND_PATH)
    async def find(request: Request) -> Response:
        wanted = FixedDevice.FromString(await request.body())
        device = await devices.find(wanted.fcc_id, wanted.serial)
        return Response(device.SerializeToString() if device else b"")

    directory = StoredDirectory(devices.store, devices.rules, most_bound_keys)
    names = (name for name in vars(Directory) if not name.startswith("_"))
    methods = {name: validate_call(getattr(directory, name)) for name in names}

    @router.post(DIRECTORY_PATH + "/{method}")
    async def ask_directory(method: str, request: Request) -> Response:
        if method not in methods:
            raise NotFoundError("not-found", "the directory has no such call")
        arguments = from_json(await request.body())
        return Response(await asyncio.to_thread(lambda: to_json(methods[method](*arguments))))

    return router


def _outcome(result: FixedDevice | Exception) -> RegistrationOutcome:
    if isinstance(result, FixedDevice):
        return RegistrationOutcome(device=result)
    if isinstance(result, RefusalError):
        return RegistrationOutcome(status=result.status, cause=result.cause, detail=str(result))
    log.error("a registration failed", exc_info=result)
    detail = "wsdb failed; the cause is in its log"
    return RegistrationOutcome(status=500, cause="internal", detail=detail)
