"""Carries one store's outbox to Kafka, refills a topic that has lost it, and sends heartbeats."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Coroutine, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import sqlalchemy as sa

from wsdb_events.v1.heartbeat_pb2 import TopicEnd
from wsdb_runtime.checksum import digest
from wsdb_runtime.clock import system_clock
from wsdb_runtime.concurrency.waiting import rest
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import BATCH_RECORDS, RETRY_INTERVAL_S, TopicRefusedError
from wsdb_runtime.messaging.events import Record, spans_of
from wsdb_runtime.messaging.kafka.connection import ClusterMetadata, KafkaConnection
from wsdb_runtime.messaging.kafka.fencing import intended_offset, is_void
from wsdb_runtime.messaging.kafka.heartbeats import HEARTBEAT_INTERVAL_S, heartbeat
from wsdb_runtime.messaging.kafka.reader import record_of
from wsdb_runtime.messaging.kafka.relay_progress import RelayProgress, TopicProgress
from wsdb_runtime.messaging.kafka.topic_writer import Ends, TopicWriter
from wsdb_runtime.messaging.repairs import TAKEN_BACK, note_repair
from wsdb_runtime.messaging.strays import Settler, Strays
from wsdb_runtime.messaging.topics import KEPT_ONLY_AS_EVENTS, REBUILT_FROM, TOPICS
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.restores import check_not_being_restored
from wsdb_runtime.storage.store import IDLE_TURN_S, Store
from wsdb_runtime.storage.trusted_time import trusted_time

log = logging.getLogger(__name__)

T = TypeVar("T")

# A write in this process wakes the relay at once; this is for writes by the command line.
IDLE_INTERVAL_S = 0.2
WRITER_WAIT_S = 1.0
REFUSED_REST_S = 5


class Relay:
    def __init__(
        self,
        kafka: KafkaConnection,
        send: Callable[[Sequence[Record]], Coroutine[None, None, None]],
        store: Store,
    ) -> None:
        self._kafka, self._send, self._store = kafka, send, store
        self._writer = TopicWriter(kafka)
        self._owned = {name for name, topic in TOPICS.items() if topic.owner == store.service}
        self._loop: asyncio.AbstractEventLoop | None = None
        self._has_work = asyncio.Event()
        self._is_failing = False
        self._refused_until: dict[str, float] = {}
        self._expired_at = time.monotonic()
        self._searches: dict[str, asyncio.Event] = {}
        self.settlers: Mapping[str, Settler] = {}

    async def run(self) -> None:
        self._loop = loop = asyncio.get_running_loop()
        self._store.on_commit = lambda: loop.call_soon_threadsafe(self._has_work.set)
        try:
            while True:
                await self._step()
        finally:
            self._store.on_commit = self._loop = None
            await self._writer.aclose()

    async def wait_until_relayed(self) -> None:
        def unsent() -> dict[str, int]:
            with self._store.read() as connection:
                return self._progress(connection).unsent()

        def is_relayed(wanted: dict[str, int]) -> bool:
            with self._store.read() as connection:
                topics = self._progress(connection).topics
            return all(topics[name].sequence >= last for name, last in wanted.items())

        # The write is safe in the outbox whatever happens here.
        with suppress(TimeoutError, UnavailableError):
            async with asyncio.timeout(WRITER_WAIT_S):
                wanted = await asyncio.to_thread(unsent)
                while wanted and not self._is_failing:
                    await asyncio.sleep(0.02)
                    if await asyncio.to_thread(is_relayed, wanted):
                        return

    async def search(self, topic: str) -> None:
        """Returns once a turn has read the whole topic, and settled its stray records."""
        is_done = self._searches.setdefault(topic, asyncio.Event())
        self._has_work.set()
        await is_done.wait()

    async def depth(self) -> int:
        """It asks only the store, because it matters most while Kafka is away."""

        def count() -> int:
            with self._store.read() as connection:
                progress = self._progress(connection)
                return sum(
                    outbox.count_after(connection, progress.topics[name].sequence, name)
                    for name in progress.unsent()
                )

        return await asyncio.to_thread(count)

    async def _step(self) -> None:
        self._has_work.clear()
        try:
            has_more = await asyncio.to_thread(self._take_turn, await self._kafka.cluster())
        except UnavailableError as error:
            if not self._is_failing:
                log.warning("the %s outbox waits: %s", self._store.service, error)
            self._is_failing = True
            await asyncio.sleep(RETRY_INTERVAL_S)
            return
        self._is_failing = False
        if not has_more:
            await rest(IDLE_INTERVAL_S, unless=self._has_work)

    def _take_turn(self, cluster: ClusterMetadata) -> bool:
        """One replica relays at a time. Returns whether more events wait."""
        with self._store.turn("relay") as connection:
            if connection is None:
                return False
            began_at_s, progress = time.time(), self._progress(connection)
            is_beat_due = abs(began_at_s - progress.heartbeat_at_ms / 1000) >= HEARTBEAT_INTERVAL_S
            topics = {*progress.unsent(), *self._searches, *(self._owned if is_beat_due else ())}
            batches = self._next_batches(connection, cluster, progress, topics)
            failures = self._append(connection, cluster, progress, batches) if batches else {}
            unfinished = {name for name, rows in batches.items() if len(rows) == BATCH_RECORDS}
            if is_beat_due:
                progress.heartbeat_at_ms = round(1000 * began_at_s)
            progress.save()
            self._expire(connection, progress)
        if is_beat_due:
            whole = self._owned & batches.keys() - unfinished - failures.keys()
            ends = {name: self._end(cluster, name, progress.topics[name]) for name in whole}
            self._wait(self._send([heartbeat(self._store.service, began_at_s, ends)]))
        for error in failures.values():
            if not isinstance(error, TopicRefusedError):
                raise error
        return bool(unfinished)

    def _next_batches(
        self,
        connection: sa.Connection,
        cluster: ClusterMetadata,
        progress: RelayProgress,
        names: set[str],
    ) -> dict[str, list[tuple[int, Record]]]:
        """Kafka is asked first: if this relay then stalls, its old events cannot land as valid."""
        faulty = {name for name in names if self._kafka.physical(name) in cluster.faults}
        for name in faulty:
            progress.topics[name].layout = 0  # it may lose events meanwhile, so it will be refilled
        now = time.monotonic()
        # In a fixed order, since what one topic takes back can decide what the next should hold.
        usable = [name for name in TOPICS if name in names - faulty]
        usable = [name for name in usable if self._refused_until.get(name, now) <= now]
        if not usable:
            return {}
        for name, ends in self._wait(self._writer.ends(cluster, usable), connection).items():
            self._reconcile(connection, cluster, name, progress.topics[name], ends)
        return {
            name: outbox.read_after(
                connection, progress.topics[name].sequence, [name], BATCH_RECORDS
            )
            for name in usable
        }

    def _reconcile(
        self,
        connection: sa.Connection,
        cluster: ClusterMetadata,
        name: str,
        own: TopicProgress,
        ends: Ends,
    ) -> None:
        """Accounts for what else is in the topic, and goes back in the outbox as far as needed.

        This comes before anything is sent, or an older store would write over what it has lost.
        """
        layout, is_compacted = self._layout(cluster, name), TOPICS[name].retention is None
        is_checked, beginning = is_compacted and name in self._owned, dict.fromkeys(ends, 0)
        starts, search = own.ends, self._searches.get(name)
        if layout != own.layout or any(end < own.ends[n] for n, end in ends.items()):
            check_not_being_restored(connection)
            if own.sequence:
                log.warning("%s may have lost events, and is being refilled", name)
            own.layout, own.sequence = layout, 0
            starts = own.ends = beginning
        elif name in self._owned & KEPT_ONLY_AS_EVENTS and ends != starts:
            check_not_being_restored(connection)
            reading = self._writer.read(
                name, starts, ends, lambda some: asyncio.to_thread(self._take_back, some)
            )
            self._wait(reading, connection)
        if is_checked and (search or not ends.items() <= starts.items()):
            check_not_being_restored(connection)
            starts = beginning if search else starts
            void_keys = self._wait(self._settle_strays(name, own, starts, ends), connection)
            # Compaction would keep a void record, and drop the valid one before it.
            for rows in outbox.rows_of(connection, name, list(void_keys)).values():
                own.sequence = min(own.sequence, rows[0].sequence - 1)
        if search and self._loop:
            self._loop.call_soon_threadsafe(self._searches.pop(name).set)
        own.ends = ends

    def _take_back(self, messages: list[Any]) -> None:
        """Puts back in the outbox the events that a restore took from it, and Kafka still has."""
        if records := [record_of(self._kafka, e) for e in messages if intended_offset(e)]:
            with self._store.write() as connection:
                topic, keys = records[0].topic, list({each.key for each in records})
                rows = outbox.rows_of(connection, topic, keys)
                held = {row.record.value for own in rows.values() for row in own}
                lost = {each.value: each for each in records if each.value not in held}.values()
                outbox.append(connection, list(lost))
                note_repair(topic, TAKEN_BACK, [each.key for each in lost], connection)

    async def _settle_strays(
        self, name: str, own: TopicProgress, starts: Ends, ends: Ends
    ) -> set[str]:
        """Settles what is between these offsets. Returns the keys of its new, void records."""
        strays, void_keys = Strays(name, own.sequence), set[str]()

        def sift(messages: list[Any]) -> None:
            found = []
            for message in messages:
                record = record_of(self._kafka, message)
                is_new = message.offset >= own.ends[message.partition]
                is_unaccounted = is_new and intended_offset(message) is not None
                if not is_void(TOPICS[name], message, len(ends)):
                    found.append((record, is_unaccounted))
                elif is_unaccounted:
                    void_keys.add(record.key)
            with self._store.read() as connection:
                strays.sift(connection, found)

        await self._writer.read(name, starts, ends, lambda some: asyncio.to_thread(sift, some))
        if strays.records and name in self.settlers:
            await self.settlers[name](strays)
        return void_keys

    def _append(
        self,
        connection: sa.Connection,
        cluster: ClusterMetadata,
        progress: RelayProgress,
        batches: dict[str, list[tuple[int, Record]]],
    ) -> dict[str, UnavailableError]:
        """Returns the topics that failed."""
        records = {name: [each for _, each in rows] for name, rows in batches.items() if rows}
        ends = {name: progress.topics[name].ends for name in records}
        with spans_of("relay", (each for own in records.values() for each in own)):
            outcomes = self._wait(self._writer.append(cluster, records, ends), connection)
        failures = {}
        for name, outcome in outcomes.items():
            if isinstance(outcome, UnavailableError):
                failures[name] = outcome
            else:
                topic = progress.topics[name]
                topic.sequence, topic.ends = batches[name][-1][0], outcome
            if isinstance(outcome, TopicRefusedError):
                log.error("the events of %s wait: %s", name, outcome)
                self._refused_until[name] = time.monotonic() + REFUSED_REST_S
        return failures

    def _expire(self, connection: sa.Connection, progress: RelayProgress) -> None:
        if time.monotonic() - self._expired_at > outbox.EXPIRY_INTERVAL_S:
            places = (progress.topics[name].sequence for name in progress.unsent())
            now = trusted_time(connection, system_clock())
            outbox.expire(connection, now, up_to_sequence=min(places, default=None))
            self._expired_at = time.monotonic()

    def _layout(self, cluster: ClusterMetadata, name: str) -> int:
        names = [name, *(each for each, source in REBUILT_FROM.items() if source == name)]
        layouts = [cluster.layout(self._kafka.physical(each)) for each in names]
        return int.from_bytes(digest(repr(layouts).encode())[:7])

    def _end(self, cluster: ClusterMetadata, name: str, progress: TopicProgress) -> TopicEnd:
        topic_id, partitions = cluster.layout(self._kafka.physical(name))
        return TopicEnd(topic_id=topic_id, offsets=[progress.ends[n] for n in range(partitions)])

    def _progress(self, connection: sa.Connection) -> RelayProgress:
        return RelayProgress(connection, self._kafka.settings.kafka_prefix)

    def _wait(self, work: Coroutine[Any, Any, T], turn: sa.Connection | None = None) -> T:
        """For the relay's thread. A turn is lost by silence, so a slow Kafka must not cause any."""
        if (loop := self._loop) is None:
            work.close()
            raise UnavailableError("bus-unavailable", "the relay has stopped")
        outcome, is_done = asyncio.run_coroutine_threadsafe(work, loop), threading.Event()
        outcome.add_done_callback(lambda _: is_done.set())
        try:
            while turn and not is_done.wait(IDLE_TURN_S / 4):
                turn.execute(sa.select(1))
            return outcome.result()
        finally:
            outcome.cancel()
