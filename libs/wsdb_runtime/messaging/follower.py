"""Keeps in-memory replicas in step with compacted topics, and proves them current and right."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Mapping
from contextlib import aclosing, suppress
from typing import Any, Protocol, runtime_checkable

from prometheus_client import Gauge

from wsdb_events.v1.heartbeat_pb2 import CheckRequest, Heartbeat
from wsdb_runtime.clock import system_clock
from wsdb_runtime.concurrency.waiting import paced, rest
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.agreement import Agreement, Remedy
from wsdb_runtime.messaging.bus import (
    POLL_INTERVAL_S,
    RETRY_INTERVAL_S,
    Batch,
    Bus,
    Reader,
    RelayedReader,
    TopicRefusedError,
)
from wsdb_runtime.messaging.dead_letters import dead_letter
from wsdb_runtime.messaging.events import (
    Event,
    Record,
    UnreadableEventError,
    seal,
    spans_of,
    unseal,
    unseal_keyed,
)
from wsdb_runtime.messaging.repairs import READ_AGAIN, note_repair
from wsdb_runtime.messaging.topics import HEARTBEATS, M, Topic
from wsdb_runtime.telemetry.metrics import REPLICA_AGE

log = logging.getLogger(__name__)

CATCH_UP_WAIT_S = 1.0

REPLICA_DIFFERS = Gauge(
    "wsdb_replica_differs", "1 while a replica differs from its owner", ["consumer", "topic"]
)


class Replica(Protocol[M]):
    topic: Topic[M]

    def apply(self, event: Event[M]) -> None:
        """Must be idempotent. Raising marks the event as unreadable."""

    def distrust(self, key: str) -> None:
        """An event for this key could not be read, so what is held for it may be out of date."""


@runtime_checkable
class Prunable(Protocol):
    def retain(self, is_published: Callable[[str], bool]) -> None:
        """Forgets each key that a fresh reading of the whole topic did not find."""


@runtime_checkable
class SelfChecking(Protocol):
    @property
    def is_in_doubt(self) -> bool:
        """Says whether what it has read does not add up."""


class Follower:
    def __init__(self, bus: Bus, service: str, stale_after_s: float) -> None:
        self._bus, self._service = bus, service
        self._replicas: dict[str, Replica[Any]] = {}
        self._agreements: dict[str, Agreement] = {}
        self._being_read_again: set[str] = set()
        self._beyond_mending: str | None = None
        self._self_checking: dict[str, SelfChecking] = {}
        self._requests: dict[str, CheckRequest] = {}
        self._dead_letters: list[Record] = []
        self.when_current: list[Callable[[float], None]] = []
        """Each is called often, with the moment by `time.monotonic` up to which all is held."""
        self._stale_after_s = stale_after_s
        self._read_as_of = -math.inf  # all that was on the bus
        self._current_as_of: float | None = None  # all that the owners had committed
        self._laggard = "its"
        self._relayed: RelayedReader | None = None
        self._is_wanted = asyncio.Event()
        self._progress = asyncio.Condition()
        started = time.monotonic()
        REPLICA_AGE.labels(service).set_function(
            lambda: time.monotonic() - (self._current_as_of or started)
        )

    def add(self, replica: Replica[Any]) -> None:
        self._replicas[name := replica.topic.name] = replica
        if isinstance(replica, SelfChecking):
            self._self_checking[name] = replica
        if replica.topic.owner:
            agreement = self._agreements[name] = Agreement()
            REPLICA_DIFFERS.labels(self._service, name).set_function(lambda: agreement.differs)

    @property
    def agreements(self) -> Mapping[str, Agreement]:
        """Says, by topic, how each replica last compared with its owner's tables."""
        return self._agreements

    @property
    def age_s(self) -> float | None:
        """It holds every change acknowledged longer ago than this. None until it has caught up."""
        return None if self._current_as_of is None else time.monotonic() - self._current_as_of

    def age_s_of(self, topic: Topic[Any]) -> float | None:
        """Gives `age_s` for one topic, which another owner's outage does not raise."""
        if self._current_as_of is None:
            return None
        relayed = self._relayed.complete_as_of if self._relayed else {}
        return time.monotonic() - min(self._read_as_of, relayed.get(topic.owner or "") or math.inf)

    def check_current(self) -> None:
        if self._current_as_of is None:
            raise UnavailableError("catching-up", "this replica has not caught up yet; try again")
        if (age_s := time.monotonic() - self._current_as_of) > self._stale_after_s:
            message = f"this replica has been cut off from {self._laggard} data for {age_s:.0f} s"
            raise UnavailableError("stale-replica", f"{message}; try again")
        if topic := self._beyond_mending:
            message = f"this replica's copy of {topic} differs from its owner's tables"
            raise UnavailableError("stale-replica", f"{message}; try again")

    async def catch_up(self) -> None:
        """Briefly wait for all that has been published so far, before refusing for lack of it."""
        now = time.monotonic()
        with suppress(TimeoutError):
            async with asyncio.timeout(CATCH_UP_WAIT_S), self._progress:
                self._is_wanted.set()
                await self._progress.wait_for(lambda: self._read_as_of >= now)

    async def run(self) -> None:
        topics = [replica.topic for replica in self._replicas.values()]
        while True:
            async with aclosing(self._bus.reader([*topics, HEARTBEATS])) as reader:
                self._relayed = reader if isinstance(reader, RelayedReader) else None
                await self._follow(reader)
                self._read_as_of, self._current_as_of = -math.inf, None

    async def _follow(self, reader: Reader) -> None:
        """Follows the topics until one of them has to be read again."""
        is_cut_off = False
        while True:
            self._is_wanted.clear()
            try:
                batch = await self._read(reader)
                # At its start a replica reads old events, whose traces have long ended.
                with spans_of("apply", batch.records if self._current_as_of else ()):
                    async for record in paced(batch.records):
                        (self._hear if record.topic == HEARTBEATS.name else self._apply)(record)
                await self._send_dead_letters()
                if batch.current_as_of is not None:
                    await self._send_requests()
            except UnavailableError as error:
                if not is_cut_off:
                    log.warning("cannot follow events: %s", error)
                is_cut_off = True
                await asyncio.sleep(RETRY_INTERVAL_S)
                continue
            is_cut_off = False
            if batch.current_as_of is not None:
                self._read_as_of = batch.current_as_of
                self._note_age()
                if self._current_as_of and not self._judge(self._current_as_of):
                    return
                async with self._progress:
                    self._progress.notify_all()
                await rest(POLL_INTERVAL_S, unless=self._is_wanted)

    async def _read(self, reader: Reader) -> Batch:
        try:
            return await reader.read()
        finally:
            self._note_age()  # a reader that starts over goes through old states again

    def _note_age(self) -> None:
        as_of = {"its": self._read_as_of}
        if relayed := self._relayed:
            as_of |= {f"{name}'s": at or -math.inf for name, at in relayed.complete_as_of.items()}
        self._laggard, oldest = min(as_of.items(), key=lambda each: each[1])
        self._current_as_of = oldest if math.isfinite(oldest) else None

    async def _send_dead_letters(self) -> None:
        if self._dead_letters:
            with suppress(TopicRefusedError):  # they stay here, and hold up no protection
                await self._bus.send(self._dead_letters)
                self._dead_letters.clear()

    async def _send_requests(self) -> None:
        if self._requests:
            beats = {topic: Heartbeat(request=each) for topic, each in self._requests.items()}
            with suppress(TopicRefusedError):  # the regular check will come
                await self._bus.send([seal(HEARTBEATS, *e, system_clock()) for e in beats.items()])
            self._requests.clear()

    def _apply(self, record: Record) -> None:
        replica, payload = self._replicas[record.topic], b""
        try:
            event = unseal_keyed(replica.topic, record)
            payload = event.envelope.payload
            replica.apply(event)
        except Exception as error:
            self._dead_letters.append(dead_letter(self._service, record, error))
            replica.distrust(record.key)
            if record.topic in self._agreements:
                self._requests.setdefault(record.topic, CheckRequest())
        if agreement := self._agreements.get(record.topic):
            agreement.note(record, payload)

    def _hear(self, record: Record) -> None:
        """Takes an owner's summary, unless it is from before this reader had caught up."""
        if (agreement := self._agreements.get(record.key)) and math.isfinite(self._read_as_of):
            with suppress(UnreadableEventError):  # it proves nothing, and the next one may
                if (beat := unseal(HEARTBEATS, record).message).HasField("summary"):
                    agreement.hear(beat.summary, sent_after=self._read_as_of)

    def _judge(self, current_as_of: float) -> bool:
        """Compares each replica with its owner's word. Returns False if one must be read again."""
        while self._being_read_again:
            topic = self._being_read_again.pop()
            if isinstance(replica := self._replicas[topic], Prunable):
                replica.retain(self._agreements[topic].holdings.has)
        for call in self.when_current:
            call(current_as_of)
        for topic, doubter in self._self_checking.items():
            if doubter.is_in_doubt and self._agreements[topic].is_time_to_ask():
                self._requests[topic] = CheckRequest(is_thorough=True)
        for topic, agreement in self._agreements.items():
            match agreement.judge(current_as_of):
                case Remedy.ASK_THE_OWNER:
                    log.warning("the %s replica of %s differs from its owner", self._service, topic)
                    self._requests[topic] = CheckRequest(is_thorough=True)
                case Remedy.READ_AGAIN:
                    note_repair(topic, READ_AGAIN, [f"the {self._service} replica"])
                    agreement.start_again()
                    self._being_read_again.add(topic)
        failing = (topic for topic, each in self._agreements.items() if each.is_beyond_mending)
        self._beyond_mending = next(failing, None)
        return not self._being_read_again
