"""The replica of which narrowband transmitters are over their airtime."""

from datetime import UTC, datetime

from wsdb_events.v1.airtime_pb2 import Budget
from wsdb_paws.parameters import Descriptor
from wsdb_runtime.events import Event
from wsdb_runtime.follower import Follower
from wsdb_runtime.topics import ANY_ACCOUNT, BUDGETS, account_key

_UNTIL_FURTHER_NEWS = datetime.max.replace(tzinfo=UTC)


class BudgetReplica:
    topic = BUDGETS

    def __init__(self, follower: Follower) -> None:
        self._over_until: dict[str, datetime] = {}
        follower.add(self)

    def over_until(self, account: str, descriptor: Descriptor, now: datetime) -> datetime | None:
        keys = (
            account_key(each, descriptor.fcc_id, descriptor.serial)
            for each in (account, ANY_ACCOUNT)
        )
        until = max(self._over_until.get(key, now) for key in keys)
        return until if until > now else None

    def apply(self, event: Event[Budget]) -> None:
        if until_ms := event.message.over_until_ms:
            self._over_until[event.key] = datetime.fromtimestamp(until_ms / 1000, UTC)
        else:
            self._over_until.pop(event.key, None)

    def distrust(self, key: str) -> None:
        self._over_until[key] = _UNTIL_FURTHER_NEWS
