"""Decides whether a replica holds just what its topic's owner says, and what to do if not."""

import math
import time
from enum import Enum, auto
from typing import NamedTuple

from wsdb_events.v1.heartbeat_pb2 import TopicSummary
from wsdb_runtime.messaging.checksums import Holdings, bucket_of
from wsdb_runtime.messaging.events import STAND_IN, Record
from wsdb_runtime.storage import outbox

SENDING_S = 0.5  # allowed for a summary to reach the bus
ASKING_INTERVAL_S = 10


class Remedy(Enum):
    ASK_THE_OWNER = auto()
    READ_AGAIN = auto()


class _Summary(NamedTuple):
    message: TopicSummary
    begun_after: float
    heard_at: float


class Agreement:
    """Compares one replica with its owner's summaries. All times are by `time.monotonic`.

    A bucket is judged only if no event changed it from before the owner began to read until the
    replica had all that the owner had committed afterwards. So traffic is never taken for a fault.
    """

    def __init__(self) -> None:
        self.holdings = Holdings()
        self.agreed_at: float | None = None
        """When a summary last showed no fault."""
        self.matched_at: float | None = None
        """When the owner began the last summary that matched in full. Traffic can put that off."""
        self.is_beyond_mending = False
        """It differs even after both the owner and the replica have been through the topic."""
        self._wrong: set[int] = set()
        self._too_large: set[str] = set()
        self._waiting: _Summary | None = None
        self._has_read_again = False
        self._asked_at = -math.inf

    @property
    def differs(self) -> bool:
        return bool(self._wrong)

    def note(self, record: Record, payload: bytes) -> None:
        if not outbox.can_hold(record.key):
            return  # it is no one's, and the owner could not retract it
        self.holdings.add(record.key, payload)
        # The replica distrusts such a key already, and no reading would bring its event.
        (self._too_large.add if record.value == STAND_IN else self._too_large.discard)(record.key)

    def hear(self, summary: TopicSummary, sent_after: float) -> None:
        if self._waiting is None or summary.is_thorough:
            begun_after = sent_after - summary.took_s - SENDING_S
            self._waiting = _Summary(summary, begun_after, time.monotonic())

    def judge(self, current_as_of: float) -> Remedy | None:
        """Judges the summary that waits, once the replica is current enough to be compared."""
        if (summary := self._waiting) is None or current_as_of < summary.heard_at:
            return None
        self._waiting, earlier = None, self._wrong
        differing = self.holdings.differing(summary.message.checksums)
        differing -= set(map(bucket_of, self._too_large))
        proved = {b for b in differing if self.holdings.is_unchanged(b, summary.begun_after)}
        self._wrong = proved | (earlier & differing)
        if not differing:
            self.matched_at = summary.begun_after
        if not self._wrong:
            self.agreed_at = current_as_of
            self._has_read_again = self.is_beyond_mending = False
            return None
        if summary.message.is_thorough and proved & earlier:
            if not self._has_read_again:
                return Remedy.READ_AGAIN
            self.is_beyond_mending = True
        is_urgent = not self.is_beyond_mending
        return Remedy.ASK_THE_OWNER if self.is_time_to_ask() or is_urgent else None

    def is_time_to_ask(self) -> bool:
        """Says whether the owner may be asked again about a fault that lasts."""
        if is_due := time.monotonic() - self._asked_at >= ASKING_INTERVAL_S:
            self._asked_at = time.monotonic()
        return is_due

    def start_again(self) -> None:
        self.holdings, self._has_read_again = Holdings(), True
