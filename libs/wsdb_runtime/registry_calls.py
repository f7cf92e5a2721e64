"""The one synchronous call between services: availability to the registry."""

from typing import Protocol

from wsdb_events.v1.registry_pb2 import FixedDevice, RegistrationRequest


class DeviceRegistry(Protocol):
    async def register(self, request: RegistrationRequest) -> FixedDevice:
        """Returns once the registration is durable."""

    async def find(self, fcc_id: str, serial: str) -> FixedDevice | None: ...
