"""The routes that only availability calls, with the service token."""

import hmac

from fastapi import APIRouter, Depends, Request, Response

from wsdb_events.v1.registry_pb2 import FixedDevice, RegistrationRequest
from wsdb_registry.devices import Devices
from wsdb_runtime.errors import UnauthenticatedError
from wsdb_runtime.http.app import Bearer
from wsdb_runtime.http.registry_calls import FIND_PATH, REGISTER_PATH


def internal_routes(devices: Devices, service_token: str) -> APIRouter:
    async def check_token(bearer: Bearer) -> None:
        if not bearer or not hmac.compare_digest(
            bearer.credentials.encode(), service_token.encode()
        ):
            raise UnauthenticatedError("service-token", "the registry refused WSDB_SERVICE_TOKEN")

    router = APIRouter(dependencies=[Depends(check_token)], include_in_schema=False)

    @router.post(REGISTER_PATH)
    async def register(request: Request) -> Response:
        device = await devices.register(RegistrationRequest.FromString(await request.body()))
        return Response(device.SerializeToString())

    @router.post(FIND_PATH)
    async def find(request: Request) -> Response:
        wanted = FixedDevice.FromString(await request.body())
        device = await devices.find(wanted.fcc_id, wanted.serial)
        return Response(device.SerializeToString() if device else b"")

    return router
