"""Availability's calls to the registry, to register a device or to look one up."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Protocol

import aiohttp

from wsdb_events.v1.registry_pb2 import (
    FixedDevice,
    RegistrationBatch,
    RegistrationOutcomes,
    RegistrationRequest,
    TracedRegistration,
)
from wsdb_runtime import errors
from wsdb_runtime.storage.shared_commits import SharedCommits
from wsdb_runtime.telemetry.tracing import current_trace_context

REGISTER_PATH, FIND_PATH = "/internal/devices/register", "/internal/devices/find"
REGISTER_BATCH_PATH = "/internal/devices/register-batch"
DIRECTORY_PATH = "/internal/directory"  # for the history
MOST_BATCH_BYTES = 100_000  # about 300 registrations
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
        self._batches = SharedCommits[TracedRegistration, FixedDevice](
            self._register_all, MOST_BATCH_BYTES
        )

    async def register(self, request: RegistrationRequest) -> FixedDevice:
        traced = TracedRegistration(request=request, trace_context=current_trace_context())
        return await self._batches.submit(traced, traced.ByteSize())

    async def find(self, fcc_id: str, serial: str) -> FixedDevice | None:
        wanted = FixedDevice(fcc_id=fcc_id, serial=serial).SerializeToString()
        found = await self._call(FIND_PATH, wanted, current_trace_context())
        return FixedDevice.FromString(found) if found else None

    async def aclose(self) -> None:
        if self._session:
            await self._session.close()

    async def _register_all(self, batch: list[TracedRegistration]) -> list[FixedDevice | Exception]:
        trace_context = dict(batch[0].trace_context)
        if len(batch) == 1:  # which a registry that has yet to be upgraded can take too
            body = batch[0].request.SerializeToString()
            return [FixedDevice.FromString(await self._call(REGISTER_PATH, body, trace_context))]
        body = RegistrationBatch(registrations=batch).SerializeToString()
        reply = await self._call(REGISTER_BATCH_PATH, body, trace_context)
        return [
            _refusal(each.status, each.cause, each.detail) if each.status else each.device
            for each in RegistrationOutcomes.FromString(reply).outcomes
        ]

    async def _call(self, path: str, body: bytes, trace_context: Mapping[str, str]) -> bytes:
        self._session = self._session or aiohttp.ClientSession(
            headers={"Authorization": f"Bearer {self._token}"},
            timeout=aiohttp.ClientTimeout(TIMEOUT_S),
        )
        try:
            async with self._session.post(
                self._url + path, data=body, headers=trace_context
            ) as response:
                if response.status == HTTPStatus.OK:
                    return await response.read()
                problem = await response.json()
        except (aiohttp.ClientError, TimeoutError) as error:
            message = "the registry cannot be reached; try again"
            raise errors.UnavailableError("registry-unavailable", message) from error
        cause = problem["type"].rpartition(":")[2]
        raise _refusal(response.status, cause, problem["detail"])


def _refusal(status: int, cause: str, detail: str) -> errors.RefusalError:
    return _PASSED_ON.get(status, errors.UnavailableError)(cause, detail)
