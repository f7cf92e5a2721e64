"""The replica of which narrowband transmitters are over their airtime."""

from datetime import UTC, datetime

from wsdb_events.v1.airtime_pb2 import Budget
from wsdb_runtime.events import Event
from wsdb_runtime.follower import Follower
from wsdb_runtime.topics import ANY_ACCOUNT, BUDGETS, account_key

_UNTIL_FURTHER_NEWS = datetime.max.replace(tzinfo=UTC)


class BudgetReplica:
    topic = BUDGETS

    def __init__(self, follower: Follower) -> None:
        self._over_until: dict[str, datetime] = {}
        follower.add(self)

    def over_until(self, account: str, fcc_id: str, serial: str, now: datetime) -> datetime | None:
        own = self._over_until.get(account_key(account, fcc_id, serial), now)
        until = max(own, self._over_until.get(account_key(ANY_ACCOUNT, fcc_id, serial), now))
        return until if until > now else None

    def apply(self, event: Event[Budget]) -> None:
        if until_ms := event.message.over_until_ms:
            self._over_until[event.key] = datetime.fromtimestamp(until_ms / 1000, UTC)
        else:
            self._over_until.pop(event.key, None)

    def distrust(self, key: str) -> None:
        self._over_until[key] = _UNTIL_FURTHER_NEWS
