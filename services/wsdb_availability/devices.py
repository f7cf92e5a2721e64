"""Which devices may be served: certified FCC IDs, and the registrations of fixed devices."""

from dataclasses import dataclass
from typing import NamedTuple

from wsdb_events.v1.registry_pb2 import CertifiedDevices, FixedDevice, RegistrationRequest
from wsdb_geo.earth import Position
from wsdb_runtime.events import Event
from wsdb_runtime.follower import Follower
from wsdb_runtime.registry_calls import DeviceRegistry
from wsdb_runtime.topics import CERTIFIED, CERTIFIED_KEY, DEVICES, device_key


class Registration(NamedTuple):
    account: str
    site: Position
    agl_m: float
    revision: int


class CertifiedReplica:
    topic = CERTIFIED

    def __init__(self) -> None:
        self.fcc_ids: frozenset[str] = frozenset()

    def apply(self, event: Event[CertifiedDevices]) -> None:
        self.fcc_ids = frozenset(event.message.fcc_ids)

    def distrust(self, key: str) -> None:
        if key == CERTIFIED_KEY:
            self.fcc_ids = frozenset()


class DeviceReplica:
    topic = DEVICES

    def __init__(self) -> None:
        self._registrations: dict[str, Registration] = {}

    def get(self, fcc_id: str, serial: str) -> Registration | None:
        return self._registrations.get(device_key(fcc_id, serial))

    def learn(self, device: FixedDevice) -> Registration:
        key, site = (
            device_key(device.fcc_id, device.serial),
            Position(device.site.lat, device.site.lon),
        )
        known = self._registrations.get(key)
        if known is None or known.revision < device.revision:
            self._registrations[key] = Registration(
                device.account, site, device.agl_m, device.revision
            )
        return self._registrations[key]

    def apply(self, event: Event[FixedDevice]) -> None:
        self.learn(event.message)

    def distrust(self, key: str) -> None:
        self._registrations.pop(key, None)  # the registry will be asked


@dataclass(frozen=True)
class Directory:
    certified: CertifiedReplica
    devices: DeviceReplica
    follower: Follower
    registry: DeviceRegistry

    async def uncertified(self, fcc_ids: set[str]) -> set[str]:
        if not fcc_ids <= self.certified.fcc_ids:
            await self.follower.catch_up()
        return fcc_ids - self.certified.fcc_ids

    async def register(self, request: RegistrationRequest) -> Registration:
        return self.devices.learn(await self.registry.register(request))

    async def look_up(self, fcc_id: str, serial: str) -> Registration | None:
        """For a device that may have registered through another replica a moment ago."""
        device = await self.registry.find(fcc_id, serial)
        return self.devices.learn(device) if device else None
