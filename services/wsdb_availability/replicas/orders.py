"""15.715(k): the replica of the FCC's orders to answer "no channels"."""

from collections.abc import Callable
from itertools import chain, filterfalse

from wsdb_events.v1.registry_pb2 import Order
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.topics import ORDERS, device_key


class OrderReplica:
    """An order reaches its device however either of them spells the FCC ID or serial number."""

    topic = ORDERS

    def __init__(self, follower: Follower) -> None:
        self._keys: dict[str, set[str]] = {}  # the orders in force, by their folded key
        follower.add(self)

    def why_barred(self, fcc_id: str, serial: str) -> str | None:
        if not self._keys:
            return None
        if _folded(fcc_id, "") in self._keys:
            return f"15.715(k): the FCC has ordered no channels for the model {fcc_id}"
        if _folded(fcc_id, serial) in self._keys:
            return f"15.715(k): the FCC has ordered no channels for the device {serial}"
        return None

    def apply(self, event: Event[Order]) -> None:
        (self._lift if event.message.is_lifted else self.distrust)(event.key)

    def distrust(self, key: str) -> None:
        self._keys.setdefault(_folded_key(key), set()).add(key)

    def retain(self, is_published: Callable[[str], bool]) -> None:
        for key in filterfalse(is_published, list(chain(*self._keys.values()))):
            self._lift(key)

    def _lift(self, key: str) -> None:
        if others := self._keys.pop(folded := _folded_key(key), set()) - {key}:
            self._keys[folded] = others


def _folded(fcc_id: str, serial: str) -> str:
    return device_key(fcc_id.strip(), serial.strip()).casefold()


def _folded_key(key: str) -> str:
    fcc_id, _, serial = key.partition("/")
    return _folded(fcc_id, serial)
