"""The replica of fixed devices' registrations."""

import struct
import time
from collections.abc import Callable
from itertools import islice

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
        # By key, when the registry answered with a device whose event has not come yet.
        self._ahead_of_events: dict[str, float] = {}
        follower.add(self)
        follower.when_current.append(self._drop_unconfirmed)

    def get(self, fcc_id: str, serial: str) -> RegisteredDevice | None:
        by_serial = self._registrations.get(fcc_id)
        if not by_serial or (stored := by_serial.get(serial)) is None:
            return None
        lat, lon, agl_m, account, revision = _PACKED.unpack_from(stored)
        return RegisteredDevice(
            self._accounts[account], Position(lat, lon), agl_m, revision, stored[_PACKED.size :]
        )

    def some_sites(self, most_of_a_model: int) -> list[Position]:
        """Gives the sites of the first few devices of each model."""
        by_model = self._registrations.values()
        stored = (each for own in by_model for each in islice(own.values(), most_of_a_model))
        return [Position(*_PACKED.unpack_from(each)[:2]) for each in stored]

    async def register(self, request: RegistrationRequest) -> None:
        async with self._registering.held(current_caller()):
            device = await self._registry.register(request)
        if device.revision > self._revision_of(device):
            self._learn_early(device)

    async def look_up(self, fcc_id: str, serial: str) -> RegisteredDevice | None:
        """Asks the registry, since the device may have just registered through another process."""
        async with self._calls.held(current_caller()):
            device = await self._registry.find(fcc_id, serial)
        if device:
            self._learn_early(device)  # it may have been removed, and begun again at 1
        else:
            self.distrust(device_key(fcc_id, serial))
        return self.get(fcc_id, serial)

    def apply(self, event: Event[FixedDevice]) -> None:
        if (device := event.message).is_removed:
            self.distrust(event.key)
        elif event.key not in self._ahead_of_events or device.revision >= self._revision_of(device):
            self._ahead_of_events.pop(event.key, None)
            self._learn(device)

    def distrust(self, key: str) -> None:
        fcc_id, _, serial = key.partition("/")
        self._registrations.get(fcc_id, {}).pop(serial, None)  # the registry will be asked

    def retain(self, is_published: Callable[[str], bool]) -> None:
        for fcc_id, by_serial in self._registrations.items():
            for serial in [s for s in by_serial if not is_published(device_key(fcc_id, s))]:
                del by_serial[serial]

    def _revision_of(self, device: FixedDevice) -> int:
        held = self.get(device.fcc_id, device.serial)
        return held.revision if held else 0

    def _learn_early(self, device: FixedDevice) -> None:
        before = self.get(device.fcc_id, device.serial)
        self._learn(device)
        if self.get(device.fcc_id, device.serial) != before:
            self._ahead_of_events[device_key(device.fcc_id, device.serial)] = time.monotonic()

    def _drop_unconfirmed(self, current_as_of: float) -> None:
        """Forgets what no event has borne out by now: the registry lost it in a restore."""
        for key in [key for key, at in self._ahead_of_events.items() if at < current_as_of]:
            del self._ahead_of_events[key]
            self.distrust(key)

    def _learn(self, device: FixedDevice) -> None:
        by_serial, serial = self._registrations.setdefault(device.fcc_id, {}), device.serial
        if (account := self._account_numbers.get(device.account)) is None:
            account = self._account_numbers[device.account] = len(self._accounts)
            self._accounts.append(device.account)
        site = device.site
        numbers = _PACKED.pack(site.lat, site.lon, device.agl_m, account, device.revision)
        by_serial[serial] = numbers + device.owner_digest
