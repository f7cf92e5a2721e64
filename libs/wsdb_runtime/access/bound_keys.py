"""Keys that are bound to one radio: their replica, and whom they may speak for."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import filterfalse

from wsdb_events.v1.registry_pb2 import ApiKey
from wsdb_runtime.access.keys import HeldKey, is_worth_holding
from wsdb_runtime.access.roles import Principal, Radio, Role
from wsdb_runtime.errors import ForbiddenError, shown
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.topics import BOUND_KEYS
from wsdb_runtime.storage.packed_map import PackedMap


class BoundKeyReplica:
    """Only the services that devices call hold one."""

    topic = BOUND_KEYS

    def __init__(self, follower: Follower) -> None:
        self._keys, self._counts_by_radio = PackedMap(), PackedMap()
        # An account, an FCC ID and the reason for any suspension, which a whole fleet shares.
        self._fleets: list[tuple[str, str, str]] = []
        self._fleet_numbers: dict[tuple[str, str, str], int] = {}
        follower.add(self)

    def get(self, key_hash: str) -> HeldKey | None:
        if (packed := self._keys.get(key_hash)) is None:
            return None
        key_id, fleet, expiry_s, serial = packed.split(" ", 3)
        account, fcc_id, suspension_reason = self._fleets[int(fleet)]
        expires_at = datetime.fromtimestamp(int(expiry_s), UTC) if expiry_s else None
        radio = Radio(fcc_id, serial)
        return Principal(key_id, Role.DEVICE, account, radio, expires_at), suspension_reason

    def has_key(self, account: str, radio: Radio) -> bool:
        return self._counts_by_radio.get(_name_of(account, radio)) is not None

    def apply(self, event: Event[ApiKey]) -> None:
        self.distrust(event.key)
        if is_worth_holding(key := event.message):
            fleet = key.account, key.fcc_id, key.suspension_reason
            if (number := self._fleet_numbers.get(fleet)) is None:
                number = self._fleet_numbers[fleet] = len(self._fleets)
                self._fleets.append(fleet)
            expiry_s = key.expires_at.seconds if key.HasField("expires_at") else ""
            self._keys.put(event.key, f"{key.id} {number} {expiry_s} {key.serial}")
            self._count(key.account, Radio(key.fcc_id, key.serial), 1)

    def distrust(self, key: str) -> None:
        if (packed := self._keys.get(key)) is not None:
            _, fleet, _, serial = packed.split(" ", 3)
            account, fcc_id, _ = self._fleets[int(fleet)]
            self._keys.put(key, None)
            self._count(account, Radio(fcc_id, serial), -1)

    def retain(self, is_published: Callable[[str], bool]) -> None:
        for key in filterfalse(is_published, self._keys):
            self.distrust(key)

    def _count(self, account: str, radio: Radio, change: int) -> None:
        name = _name_of(account, radio)
        count = int(self._counts_by_radio.get(name) or 0) + change
        self._counts_by_radio.put(name, str(count) if count else None)


@dataclass(frozen=True)
class Clients:
    """A client needs no key, so a bound key may speak for any radio that is known by no more."""

    keys: BoundKeyReplica
    is_registered: Callable[[str, str], object]
    """Given an FCC ID and a serial number."""

    def check(self, caller: Principal, radio: Radio) -> None:
        """Refuses a bound key that speaks for a registered device, or for one with its own key."""
        if caller.radio is None or caller.radio == radio:
            return
        if self.is_registered(*radio):
            raise not_its_radio(radio, "is a registered device")
        if self.keys.has_key(caller.account, radio):
            raise not_its_radio(radio, "has a key of its own")


def not_its_radio(radio: Radio, why: str) -> ForbiddenError:
    message = f"this key is bound to another radio, and {shown(radio.serial)} {why}"
    return ForbiddenError("other-radio", message)


def _name_of(account: str, radio: Radio) -> str:
    """Gives a short name. Two radios that shared one would only be refused as clients."""
    return f"{hash((account, radio)):x}"
