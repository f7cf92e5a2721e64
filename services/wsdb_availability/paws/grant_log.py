"""Sends this replica's grants to the registry, many to an event, and numbered.

Compaction would keep only a device's last grant, so the log has a topic of its own. The numbers
and the checkpoints let the registry say where its history may have a gap.
"""

import itertools
import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime

from wsdb_availability.paws.offers import Offer
from wsdb_events.v1.history_pb2 import GrantLog
from wsdb_runtime.clock import Clock
from wsdb_runtime.messaging.bus import Bus, TopicRefusedError
from wsdb_runtime.messaging.events import Record, enveloped
from wsdb_runtime.messaging.publisher import Publisher
from wsdb_runtime.messaging.topics import CHECKPOINT_INTERVAL_S, GRANT_LOG
from wsdb_runtime.telemetry.tracing import current_trace_context

EVENT_BYTES = 32_000  # a consumer that is behind holds thousands of events at once


class GrantLogPublisher(Publisher):
    """Each record in its queue is a GrantLog of one grant. Protobuf reads several as one."""

    def __init__(self, bus: Bus, clock: Clock) -> None:
        super().__init__(bus)
        self._clock, self._replica = clock, secrets.token_hex(8)
        started_at_s = int(clock().timestamp())
        self._head = GrantLog(replica=self._replica, started_at_s=started_at_s).SerializeToString()
        self._grants_made, self._checkpoint_due = 0, 0.0

    def add(self, key: str, grant: bytes, offer: Offer) -> None:
        """`grant` is a serialized Grant without its ranges."""
        (now, first), *later = offer.periods
        logged = (log := GrantLog()).grants.add()
        logged.number, logged.key, logged.time_s = self._grants_made, key, int(now.timestamp())
        logged.grant, logged.channel_powers = grant, first.channel_powers
        for start, spectrum in later:
            start_s = int(start.timestamp())
            logged.later_periods.add(start_s=start_s, channel_powers=spectrum.channel_powers)
        self._grants_made += 1
        self.publish(Record(GRANT_LOG.name, self._replica, log.SerializeToString()))

    async def _flush(self, is_last: bool = False) -> None:
        await super()._flush()
        if is_last or time.monotonic() >= self._checkpoint_due:
            checkpoint = GrantLog(grants_made=self._grants_made, is_last=is_last)
            with suppress(TopicRefusedError):  # the registry reports the silence as a gap
                await self._bus.send([self._event(checkpoint.SerializeToString(), self._clock())])
            self._checkpoint_due = time.monotonic() + CHECKPOINT_INTERVAL_S

    async def _send(self, records: Sequence[Record]) -> None:
        now = self._clock()
        await self._bus.send([self._event(each, now) for each in _joined(records)])

    def _event(self, payload: bytes, now: datetime) -> Record:
        value = enveloped(GrantLog, self._head + payload, now, current_trace_context())
        return Record(GRANT_LOG.name, self._replica, value)


def _joined(records: Sequence[Record]) -> Iterator[bytes]:
    """Joins the records into payloads of about EVENT_BYTES."""
    values = [each.value for each in records]
    ends = itertools.accumulate(map(len, values))
    for _, run in itertools.groupby(values, lambda _: next(ends) // EVENT_BYTES):
        yield b"".join(run)
