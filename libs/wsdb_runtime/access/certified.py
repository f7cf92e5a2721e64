"""The replica of the registry's list of certified FCC IDs (15.713(a)(1))."""

from datetime import UTC, datetime
from typing import NamedTuple

from wsdb_events.v1.registry_pb2 import CertifiedDevices
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.topics import CERTIFIED, CERTIFIED_KEY


class CertifiedSummary(NamedTuple):
    fcc_id_count: int = 0
    checked_at: datetime | None = None
    """When a list was last imported or fetched. Releases up to 0.2.0 did not record it."""

    @classmethod
    def of(cls, message: CertifiedDevices) -> "CertifiedSummary":
        checked_at = message.checked_at.ToDatetime(UTC) if message.HasField("checked_at") else None
        return cls(len(message.fcc_ids), checked_at)


class CertifiedReplica:
    topic = CERTIFIED

    def __init__(self, follower: Follower) -> None:
        self._fcc_ids: frozenset[str] = frozenset()
        self.summary = CertifiedSummary()
        self._follower = follower
        follower.add(self)

    def __contains__(self, fcc_id: str) -> bool:
        return fcc_id in self._fcc_ids

    async def uncertified(self, fcc_ids: set[str]) -> set[str]:
        if not fcc_ids <= self._fcc_ids:
            await self._follower.catch_up()
        return fcc_ids - self._fcc_ids

    def apply(self, event: Event[CertifiedDevices]) -> None:
        self._fcc_ids = frozenset(event.message.fcc_ids)
        self.summary = CertifiedSummary.of(event.message)

    def distrust(self, key: str) -> None:
        if key == CERTIFIED_KEY:
            self._fcc_ids, self.summary = frozenset(), CertifiedSummary()


def not_certified(fcc_id: str) -> str:
    return f"FCC ID {fcc_id} is not a certified white space device"
