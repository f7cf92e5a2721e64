"""15.715(k): the replica of the FCC's orders to answer "no channels"."""

from wsdb_events.v1.registry_pb2 import Order
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.topics import ORDERS, device_key


class OrderReplica:
    topic = ORDERS

    def __init__(self, follower: Follower) -> None:
        self._keys: set[str] = set()
        follower.add(self)

    def why_barred(self, fcc_id: str, serial: str) -> str | None:
        if not self._keys:
            return None
        if device_key(fcc_id, "") in self._keys:
            return f"15.715(k): the FCC has ordered no channels for the model {fcc_id}"
        if device_key(fcc_id, serial) in self._keys:
            return f"15.715(k): the FCC has ordered no channels for the device {serial}"
        return None

    def apply(self, event: Event[Order]) -> None:
        (self._keys.discard if event.message.is_lifted else self._keys.add)(event.key)

    def distrust(self, key: str) -> None:
        self._keys.add(key)
