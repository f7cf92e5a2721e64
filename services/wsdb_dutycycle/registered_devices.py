"""Which devices are registered, since no other radio's bound key may report for those."""

from collections.abc import Callable
from itertools import filterfalse

from wsdb_events.v1.registry_pb2 import FixedDevice
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.topics import DEVICES, device_key
from wsdb_runtime.storage.packed_map import PackedMap


class RegisteredDevices:
    topic = DEVICES

    def __init__(self, follower: Follower) -> None:
        self._devices = PackedMap()
        follower.add(self)

    def has(self, fcc_id: str, serial: str) -> bool:
        return self._devices.get(device_key(fcc_id, serial)) is not None

    def apply(self, event: Event[FixedDevice]) -> None:
        self._devices.put(event.key, None if event.message.is_removed else "")

    def distrust(self, key: str) -> None:
        self._devices.put(key, "")  # in doubt, it is protected

    def retain(self, is_published: Callable[[str], bool]) -> None:
        for key in filterfalse(is_published, self._devices):
            self._devices.put(key, None)
