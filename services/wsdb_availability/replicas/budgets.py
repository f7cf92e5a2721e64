"""The replica of the spectrum in which narrowband transmitters have spent their airtime."""

import math
from datetime import UTC, datetime
from typing import NamedTuple

from wsdb_events.v1.airtime_pb2 import Budget
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.topics import ANY_ACCOUNT, BUDGETS, account_key


class Spent(NamedTuple):
    until: datetime
    start_hz: float = 0
    stop_hz: float = math.inf


_UNTIL_FURTHER_NEWS = datetime.max.replace(tzinfo=UTC)


class SpentAirtimeReplica:
    topic = BUDGETS

    def __init__(self, follower: Follower) -> None:
        self._spent: dict[str, tuple[Spent, ...]] = {}
        follower.add(self)

    def spent(self, account: str, fcc_id: str, serial: str, now: datetime) -> list[Spent]:
        if not self._spent:
            return []
        own = self._spent.get(account_key(account, fcc_id, serial), ())
        by_administrator = self._spent.get(account_key(ANY_ACCOUNT, fcc_id, serial), ())
        return [each for each in own + by_administrator if each.until > now]

    def apply(self, event: Event[Budget]) -> None:
        ends_ms: dict[tuple[float, float], int] = {}
        for each in event.message.violations:
            band = each.start_hz, each.stop_hz or math.inf
            ends_ms[band] = max(each.end_ms, ends_ms.get(band, 0))
        if ends_ms:
            self._spent[event.key] = tuple(
                Spent(datetime.fromtimestamp(end_ms / 1000, UTC), *band)
                for band, end_ms in ends_ms.items()
            )
        else:
            self._spent.pop(event.key, None)

    def distrust(self, key: str) -> None:
        self._spent[key] = (Spent(_UNTIL_FURTHER_NEWS),)
