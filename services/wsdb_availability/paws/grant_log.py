"""Sends this replica's grants to the history, many to an event, and numbered.

Compaction would keep only a device's last grant, so the log has a topic of its own. The numbers
and the checkpoints let the history say where it may have a gap.
"""

import itertools
import secrets
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from operator import attrgetter

from wsdb_availability.paws.offers import Offer
from wsdb_events.v1.history_pb2 import GrantLog
from wsdb_runtime.clock import Clock
from wsdb_runtime.messaging.bus import Bus, TopicRefusedError
from wsdb_runtime.messaging.events import Record, enveloped
from wsdb_runtime.messaging.publisher import Publisher
from wsdb_runtime.messaging.topics import CHECKPOINT_INTERVAL_S, GRANT_LOG
from wsdb_runtime.telemetry.tracing import current_trace_context

EVENT_BYTES = 32_000  # a consumer that is behind holds thousands of events at once

_name_of = attrgetter("key")


class GrantLogPublisher(Publisher):
    """Each record in its queue is a GrantLog of one grant. Protobuf reads several as one."""

    def __init__(self, bus: Bus, clock: Clock, logs: int = 1) -> None:
        """With several `logs`, each has a share of the devices, and can be recorded apart."""
        super().__init__(bus)
        self._clock, self._started_at_s = clock, int(clock().timestamp())
        replica = secrets.token_hex(8)
        self._names = [f"{replica}/{each}" for each in range(logs)] if logs > 1 else [replica]
        self._grants_made, self._checkpoint_due = dict.fromkeys(self._names, 0), 0.0

    def add(self, key: str, grant: bytes, offer: Offer, microsecond: int = 0) -> None:
        """Logs a grant, which is a serialized Grant without its ranges."""
        (now, first), *later = offer.periods
        name = self._names[zlib.crc32(key.partition("\t")[0].encode()) % len(self._names)]
        logged = (log := GrantLog()).grants.add()
        logged.number, logged.key = self._grants_made[name], key
        logged.time_s, logged.microsecond = int(now.timestamp()), microsecond
        logged.grant, logged.channel_powers = grant, first.channel_powers
        for start, spectrum in later:
            start_s = int(start.timestamp())
            logged.later_periods.add(start_s=start_s, channel_powers=spectrum.channel_powers)
        self._grants_made[name] += 1
        self.publish(Record(GRANT_LOG.name, name, log.SerializeToString()))

    async def _flush(self, is_last: bool = False) -> None:
        await super()._flush()
        if is_last or time.monotonic() >= self._checkpoint_due:
            checkpoints = [
                self._event(name, GrantLog(grants_made=made, is_last=is_last).SerializeToString())
                for name, made in self._grants_made.items()
            ]
            with suppress(TopicRefusedError):  # the history reports the silence as a gap
                await self._bus.send(checkpoints)
            self._checkpoint_due = time.monotonic() + CHECKPOINT_INTERVAL_S

    async def _send(self, records: Sequence[Record]) -> None:
        logs = itertools.groupby(sorted(records, key=_name_of), _name_of)
        await self._bus.send([self._event(name, e) for name, own in logs for e in _joined(own)])

    def _event(self, name: str, payload: bytes) -> Record:
        head = GrantLog(replica=name, started_at_s=self._started_at_s).SerializeToString()
        value = enveloped(GrantLog, head + payload, self._clock(), current_trace_context())
        return Record(GRANT_LOG.name, name, value)


def _joined(records: Iterable[Record]) -> Iterator[bytes]:
    """Joins the records into payloads of about EVENT_BYTES."""
    values = [each.value for each in records]
    ends = itertools.accumulate(map(len, values))
    for _, run in itertools.groupby(values, lambda _: next(ends) // EVENT_BYTES):
        yield b"".join(run)
