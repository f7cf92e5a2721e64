"""The routes that only the other services call, with the service token."""

import logging

from fastapi import APIRouter, Request, Response

from wsdb_directory.call_routes import call_routes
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
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.http.registry_calls import (
    DIRECTORY_PATH,
    FIND_PATH,
    REGISTER_BATCH_PATH,
    REGISTER_PATH,
)
from wsdb_runtime.settings import MOST_BOUND_KEYS

log = logging.getLogger(__name__)


def internal_routes(
    devices: Devices, service_token: str, most_bound_keys: int = MOST_BOUND_KEYS
) -> APIRouter:
    directory = StoredDirectory(devices.store, devices.rules, most_bound_keys)
    router = call_routes(service_token, DIRECTORY_PATH, Directory, directory)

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

    return router


def _outcome(result: FixedDevice | Exception) -> RegistrationOutcome:
    if isinstance(result, FixedDevice):
        return RegistrationOutcome(device=result)
    if isinstance(result, RefusalError):
        return RegistrationOutcome(status=result.status, cause=result.cause, detail=str(result))
    log.error("a registration failed", exc_info=result)
    detail = "wsdb failed; the cause is in its log"
    return RegistrationOutcome(status=500, cause="internal", detail=detail)
