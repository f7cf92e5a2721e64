"""The replica of fixed devices' registrations."""

import msgspec

from wsdb_events.v1.registry_pb2 import FixedDevice, RegistrationRequest
from wsdb_geo.earth import Position
from wsdb_runtime.concurrency.callers import current_caller
from wsdb_runtime.concurrency.fairness import Slots
from wsdb_runtime.http.registry_calls import DeviceRegistry
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.topics import DEVICES, device_key
from wsdb_runtime.storage.memo import packed


class RegisteredDevice(msgspec.Struct, frozen=True, array_like=True):
    account: str
    site: Position
    agl_m: float
    revision: int
    owner_digest: bytes


CALLS_AT_ONCE, CALLS_AT_ONCE_FOR_EACH, MOST_CALLS_WAITING_FOR_EACH = 12, 4, 200
_DECODER = msgspec.msgpack.Decoder(RegisteredDevice)


class DeviceReplica:
    topic = DEVICES

    def __init__(self, follower: Follower, registry: DeviceRegistry) -> None:
        # Packed, which saves memory and gives the garbage collector nothing to visit.
        self._registrations: dict[str, bytes] = {}
        self._registry = registry
        self._calls = Slots(CALLS_AT_ONCE, CALLS_AT_ONCE_FOR_EACH, MOST_CALLS_WAITING_FOR_EACH)
        follower.add(self)

    def get(self, fcc_id: str, serial: str) -> RegisteredDevice | None:
        stored = self._registrations.get(device_key(fcc_id, serial))
        return _DECODER.decode(stored) if stored else None

    async def register(self, request: RegistrationRequest) -> None:
        async with self._calls.held(current_caller()):
            self._learn(await self._registry.register(request))

    async def look_up(self, fcc_id: str, serial: str) -> RegisteredDevice | None:
        """For a device that may have registered through another replica a moment ago."""
        async with self._calls.held(current_caller()):
            device = await self._registry.find(fcc_id, serial)
        self.distrust(device_key(fcc_id, serial))  # it may have been removed, and begun again at 1
        return self._learn(device) if device else None

    def apply(self, event: Event[FixedDevice]) -> None:
        if event.message.is_removed:
            self.distrust(event.key)
        else:
            self._learn(event.message)

    def distrust(self, key: str) -> None:
        self._registrations.pop(key, None)  # the registry will be asked

    def _learn(self, device: FixedDevice) -> RegisteredDevice:
        key = device_key(device.fcc_id, device.serial)
        known = self.get(device.fcc_id, device.serial)
        if known is None or known.revision < device.revision:
            site = Position(device.site.lat, device.site.lon)
            known = RegisteredDevice(
                device.account, site, device.agl_m, device.revision, device.owner_digest
            )
            self._registrations[key] = packed(known)
        return known
