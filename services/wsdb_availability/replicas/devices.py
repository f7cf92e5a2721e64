"""The replica of fixed devices' registrations."""

import struct

import msgspec

from wsdb_events.v1.registry_pb2 import FixedDevice, RegistrationRequest
from wsdb_geo.earth import Position
from wsdb_runtime.concurrency.callers import current_caller
from wsdb_runtime.concurrency.fairness import Slots
from wsdb_runtime.http.registry_calls import DeviceRegistry
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.topics import DEVICES, device_key


class RegisteredDevice(msgspec.Struct, frozen=True, gc=False):
    account: str
    site: Position
    agl_m: float
    revision: int
    owner_digest: bytes


CALLS_AT_ONCE, CALLS_AT_ONCE_FOR_EACH, MOST_CALLS_WAITING_FOR_EACH = 12, 4, 200
# Registrations share their calls to the registry, so many more of them may be under way.
REGISTERING_AT_ONCE, REGISTERING_AT_ONCE_FOR_EACH, MOST_WAITING_TO_REGISTER = 900, 300, 3200

# Latitude, longitude, height, the account's number and the revision. The owner's digest follows.
_PACKED = struct.Struct("3d2I")


class DeviceReplica:
    topic = DEVICES

    def __init__(self, follower: Follower, registry: DeviceRegistry) -> None:
        # By FCC ID and then serial number. Bytes are small, and the garbage collector skips them.
        self._registrations: dict[str, dict[str, bytes]] = {}
        self._accounts: list[str] = []
        self._account_numbers: dict[str, int] = {}
        self._registry = registry
        self._calls = Slots(CALLS_AT_ONCE, CALLS_AT_ONCE_FOR_EACH, MOST_CALLS_WAITING_FOR_EACH)
        self._registering = Slots(
            REGISTERING_AT_ONCE, REGISTERING_AT_ONCE_FOR_EACH, MOST_WAITING_TO_REGISTER
        )
        follower.add(self)

    def get(self, fcc_id: str, serial: str) -> RegisteredDevice | None:
        by_serial = self._registrations.get(fcc_id)
        if not by_serial or (stored := by_serial.get(serial)) is None:
            return None
        lat, lon, agl_m, account, revision = _PACKED.unpack_from(stored)
        return RegisteredDevice(
            self._accounts[account], Position(lat, lon), agl_m, revision, stored[_PACKED.size :]
        )

    async def register(self, request: RegistrationRequest) -> None:
        async with self._registering.held(current_caller()):
            self._learn(await self._registry.register(request))

    async def look_up(self, fcc_id: str, serial: str) -> RegisteredDevice | None:
        """Asks the registry, since the device may have just registered through another replica."""
        async with self._calls.held(current_caller()):
            device = await self._registry.find(fcc_id, serial)
        self.distrust(device_key(fcc_id, serial))  # it may have been removed, and begun again at 1
        if device:
            self._learn(device)
        return self.get(fcc_id, serial)

    def apply(self, event: Event[FixedDevice]) -> None:
        if event.message.is_removed:
            self.distrust(event.key)
        else:
            self._learn(event.message)

    def distrust(self, key: str) -> None:
        fcc_id, _, serial = key.partition("/")
        self._registrations.get(fcc_id, {}).pop(serial, None)  # the registry will be asked

    def _learn(self, device: FixedDevice) -> None:
        by_serial, serial = self._registrations.setdefault(device.fcc_id, {}), device.serial
        if (stored := by_serial.get(serial)) and _PACKED.unpack_from(stored)[-1] >= device.revision:
            return
        if (account := self._account_numbers.get(device.account)) is None:
            account = self._account_numbers[device.account] = len(self._accounts)
            self._accounts.append(device.account)
        site = device.site
        numbers = _PACKED.pack(site.lat, site.lon, device.agl_m, account, device.revision)
        by_serial[serial] = numbers + device.owner_digest
