"""The one synchronous call between services: availability to the registry."""

from http import HTTPStatus
from typing import Protocol

import aiohttp

from wsdb_events.v1.registry_pb2 import FixedDevice, RegistrationRequest
from wsdb_runtime import errors
from wsdb_runtime.telemetry.tracing import current_trace_context

REGISTER_PATH, FIND_PATH = "/internal/devices/register", "/internal/devices/find"
TIMEOUT_S = 8

_PASSED_ON = {each.status: each for each in (errors.ForbiddenError, errors.InvalidInputError)}


class DeviceRegistry(Protocol):
    async def register(self, request: RegistrationRequest) -> FixedDevice:
        """Returns once the registration is durable."""

    async def find(self, fcc_id: str, serial: str) -> FixedDevice | None: ...

    async def aclose(self) -> None: ...


class RemoteRegistry:
    def __init__(self, url: str, service_token: str) -> None:
        self._url, self._token = url.rstrip("/"), service_token
        self._session: aiohttp.ClientSession | None = None

    async def register(self, request: RegistrationRequest) -> FixedDevice:
        return FixedDevice.FromString(await self._call(REGISTER_PATH, request.SerializeToString()))

    async def find(self, fcc_id: str, serial: str) -> FixedDevice | None:
        wanted = FixedDevice(fcc_id=fcc_id, serial=serial).SerializeToString()
        found = await self._call(FIND_PATH, wanted)
        return FixedDevice.FromString(found) if found else None

    async def aclose(self) -> None:
        if self._session:
            await self._session.close()

    async def _call(self, path: str, body: bytes) -> bytes:
        self._session = self._session or aiohttp.ClientSession(
            headers={"Authorization": f"Bearer {self._token}"},
            timeout=aiohttp.ClientTimeout(TIMEOUT_S),
        )
        try:
            async with self._session.post(
                self._url + path, data=body, headers=current_trace_context()
            ) as response:
                if response.status == HTTPStatus.OK:
                    return await response.read()
                problem = await response.json()
        except (aiohttp.ClientError, TimeoutError) as error:
            message = "the registry cannot be reached; try again"
            raise errors.UnavailableError("registry-unavailable", message) from error
        cause = problem["type"].rpartition(":")[2]
        raise _PASSED_ON.get(response.status, errors.UnavailableError)(cause, problem["detail"])
