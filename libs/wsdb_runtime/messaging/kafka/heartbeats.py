"""Proof, from end to end, that a reader holds all that the owners of its topics have committed.

Having read all of Kafka proves nothing: a relay may be stuck, or a topic may be new and empty. So
each relay says, every second, how far its topics reach now that they hold all of its outbox.
"""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime

from wsdb_events.v1.heartbeat_pb2 import Heartbeat, TopicEnd
from wsdb_runtime.messaging.events import Record, UnreadableEventError, seal, unseal
from wsdb_runtime.messaging.topics import HEARTBEATS, TOPICS

HEARTBEAT_INTERVAL_S = 1.0
HEARTBEATS_READ = 3000  # by a new reader: more than four relays send in the longest staleness


def heartbeat(service: str, as_of_s: float, ends: Mapping[str, TopicEnd]) -> Record:
    """`as_of_s` is by `time.time`, and no later than the outbox was read."""
    return seal(HEARTBEATS, service, Heartbeat(topics=ends), datetime.fromtimestamp(as_of_s, UTC))


class Freshness:
    def __init__(self, topics: Sequence[str]) -> None:
        self._owners = {name: owner for name in topics if (owner := TOPICS[name].owner)}
        self._as_of: dict[str, float] = {}
        self._newest: dict[str, tuple[float, Heartbeat]] = {}
        self._earlier: list[tuple[float, Heartbeat]] = []
        self.by_owner: dict[str, float | None] = dict.fromkeys(self._owners.values())

    def hear(self, record: Record) -> None:
        if record.key in self.by_owner:
            with suppress(UnreadableEventError):  # it proves nothing, and the next one may
                event = unseal(HEARTBEATS, record)
                age_s = max(0, time.time() - event.time.timestamp())
                self._newest[record.key] = time.monotonic() - age_s, event.message

    def prove(self, read: Mapping[str, TopicEnd]) -> None:
        """`read` is how far each topic has been read. The newest heartbeat can be ahead of that."""
        for as_of, beat in (*self._earlier, *self._newest.values()):
            for name in self._owners.keys() & beat.topics:
                if _reaches(read[name], beat.topics[name]):
                    self._as_of[name] = max(as_of, self._as_of.get(name, as_of))
        self._earlier = list(self._newest.values())
        self._sum_up()

    def withdraw(self, topic: str) -> None:
        self._as_of.pop(topic, None)
        self._sum_up()

    def _sum_up(self) -> None:
        for owner in self.by_owner:
            times = [self._as_of.get(name) for name, own in self._owners.items() if own == owner]
            self.by_owner[owner] = None if None in times else min(filter(None, times))


def _reaches(read: TopicEnd, end: TopicEnd) -> bool:
    is_same_layout = (read.topic_id, len(read.offsets)) == (end.topic_id, len(end.offsets))
    return is_same_layout and all(a >= b for a, b in zip(read.offsets, end.offsets, strict=True))
