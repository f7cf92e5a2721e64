"""A service's consumers, run as Faust agents.

Faust acknowledges the events that it drops during a rebalance, and does not wait for a changelog
before it commits. So its own acknowledgements are off: an offset is committed here, after the
events and the table changes that they caused are durable. It also resumes fetching before it has
rewound, and then empties its queues, which loses events; `faust_app` and `_rewind` close that gap.
Should it go quiet all the same, the watchdog has it replaced.
"""

import asyncio
import logging
import tempfile
from collections.abc import Awaitable, Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import faust
from aiokafka import TopicPartition

from wsdb_runtime.concurrency.waiting import rest
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import (
    BATCH_RECORDS,
    FORMER_CONSUMERS,
    RETRY_INTERVAL_S,
    Bus,
    Consumer,
)
from wsdb_runtime.messaging.delivery import ReassignedError, deliver
from wsdb_runtime.messaging.events import Record
from wsdb_runtime.messaging.kafka.connection import ClusterMetadata, KafkaConnection
from wsdb_runtime.messaging.kafka.faust_app import App
from wsdb_runtime.messaging.kafka.fencing import is_void
from wsdb_runtime.messaging.kafka.groups import group_of, inherit_offsets
from wsdb_runtime.messaging.kafka.places import Offsets, Places
from wsdb_runtime.messaging.kafka.reader import record_of
from wsdb_runtime.messaging.kafka.watchdog import Watchdog, count_firing
from wsdb_runtime.messaging.repairs import READ_AGAIN, note_repair
from wsdb_runtime.messaging.topics import Topic
from wsdb_runtime.storage.store import Store

log = logging.getLogger(__name__)

BATCH_WAIT_S = 0.1
SESSION_TIMEOUT_S = 10  # how long a killed replica keeps its partitions
HANDOVER_WAIT_S = 6
STOP_WAIT_S = 10


@dataclass
class FaustTable:
    """Faust restores it from the changelog for whichever partitions this replica is given."""

    bus: Bus
    topic: Topic[Any]
    rows: Any = field(default=None, repr=False)
    check_ours: Callable[[], Awaitable[None]] | None = field(default=None, repr=False)
    """Raises ReassignedError if another replica has taken over, and so may hold newer rows."""

    async def get(self, keys: Collection[str]) -> dict[str, Record]:
        if self.check_ours:
            await self.check_ours()
        values = {key: self.rows.get(key.encode()) for key in keys}
        return {key: Record(self.topic.name, key, value) for key, value in values.items() if value}

    async def put(self, records: Sequence[Record]) -> None:
        if self.check_ours:
            await self.check_ours()
        await self.bus.send(records)
        self.rows.update({record.key.encode(): record.value for record in records})


async def run_agents(
    bus: Bus,
    kafka: KafkaConnection,
    service: str,
    consumers: Sequence[Consumer[Any]],
    store: Store | None = None,
) -> None:
    """Faust gives up when its broker stays away, so a new app takes over each time that it does."""
    watchdog = Watchdog(kafka, group := group_of(kafka, service))
    topics = [kafka.physical(each.topic.name) for each in consumers]
    with tempfile.TemporaryDirectory(prefix="wsdb-faust-") as folder:  # it insists on one
        while True:
            with suppress(UnavailableError):
                cluster = await kafka.cluster()
                if not any(each in cluster.faults for each in topics):
                    if former := FORMER_CONSUMERS.get(service):
                        partitions = [p for each in topics for p in cluster.partitions_of(each)]
                        await inherit_offsets(kafka, group, group_of(kafka, former), partitions)
                    worker = _AgentWorker(bus, kafka, cluster, service, folder, store)
                    await worker.run(consumers, watchdog)
            await asyncio.sleep(RETRY_INTERVAL_S)


class _AgentWorker:
    def __init__(
        self,
        bus: Bus,
        kafka: KafkaConnection,
        cluster: ClusterMetadata,
        service: str,
        folder: str,
        store: Store | None,
    ) -> None:
        self._bus, self._kafka, self._cluster, self._service = bus, kafka, cluster, service
        self._places = Places(store, cluster.topic_ids) if store else None
        self._topics: set[str] = set()
        self._busy: list[asyncio.Lock] = []
        self._is_running = True
        self._has_failed = asyncio.Event()
        self._app: Any = App(
            group_of(kafka, service),
            cluster.topic_ids,
            self._resume_from,
            broker=[f"kafka://{each}" for each in kafka.settings.kafka_brokers.split(",")],
            broker_credentials=_credentials(kafka),
            broker_session_timeout=SESSION_TIMEOUT_S,
            broker_heartbeat_interval=1,
            broker_request_timeout=3 * SESSION_TIMEOUT_S,
            broker_rebalance_timeout=2 * SESSION_TIMEOUT_S,
            consumer_auto_offset_reset="earliest",
            datadir=folder,
            key_serializer="raw",
            value_serializer="raw",
            store="memory://",
            table_standby_replicas=0,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
            loop=asyncio.get_running_loop(),
        )
        self._app.on_partitions_revoked.connect(self._finish_batches)
        self._app.on_rebalance_complete.connect(self._rewind)
        self._next_offsets: dict[object, int] = {}

    async def run(self, consumers: Sequence[Consumer[Any]], watchdog: Watchdog) -> None:
        for consumer in consumers:
            self._add(consumer)
        starting = asyncio.create_task(self._app.start())
        inputs = {self._kafka.physical(consumer.topic.name) for consumer in consumers}
        stalling = asyncio.create_task(watchdog.wait_for_stall(lambda: self._idle_on(inputs)))
        try:
            while not (self._app.crashed or self._has_failed.is_set() or stalling.done()):
                if starting.done() and starting.exception():
                    break
                await rest(1, unless=self._has_failed)
                with suppress(UnavailableError):
                    self._check_layout(await self._kafka.cluster())
                    await self._check_places()
            cause = stalling.exception() if stalling.done() else None
            state = "stalled" if stalling.done() else "stopped"
            log.warning(
                "the %s agents have %s, and will start again", self._service, state, exc_info=cause
            )
        finally:
            self._is_running = False
            starting.cancel()
            stalling.cancel()
            try:
                async with asyncio.timeout(STOP_WAIT_S):
                    await self._app.stop()
            except Exception as error:
                log.warning("the %s agents did not stop cleanly: %r", self._service, error)

    def _idle_on(self, topics: Collection[str]) -> list[TopicPartition]:
        if not any(is_busy.locked() for is_busy in self._busy):
            with suppress(faust.exceptions.ConsumerNotStarted):
                assigned = self._app.consumer.assignment()
                return [TopicPartition(*each) for each in assigned if each.topic in topics]
        return []

    def _check_layout(self, cluster: ClusterMetadata) -> None:
        """Faust's offsets and tables are of no use for a topic that is new, or has grown."""
        if any(cluster.layout(name) != self._cluster.layout(name) for name in self._topics):
            self._fail()

    async def _resume_from(self, committed: Offsets) -> Offsets:
        while self._places and self._is_running:
            with suppress(UnavailableError):
                return await asyncio.to_thread(self._places.resume, committed)
            await asyncio.sleep(RETRY_INTERVAL_S)
        return committed

    async def _note_places(self, offsets: Offsets, is_still_ours: Callable[[], bool]) -> None:
        while self._places and is_still_ours():
            with suppress(UnavailableError):
                if not await asyncio.to_thread(self._places.advance, offsets):
                    self._go_back()
                return
            await asyncio.sleep(RETRY_INTERVAL_S)

    async def _check_places(self) -> None:
        if self._places is None:
            return
        if await asyncio.to_thread(self._places.has_gone_back):
            self._go_back()

    def _go_back(self) -> None:
        note_repair("consumers", READ_AGAIN, [f"the {self._service} agents"])
        self._fail()

    def _fail(self) -> None:
        self._is_running = False
        self._has_failed.set()

    def _is_void(self, topic: Topic[Any], message: Any) -> bool:
        return is_void(topic, message, self._cluster.partitions[message.topic])

    def _add(self, consumer: Consumer[Any]) -> None:
        if isinstance(table := consumer.table, FaustTable):
            changelog = self._topic(table.topic)
            own = self._app.Table(
                table.topic.name, changelog_topic=changelog, value_type=bytes, key_type=bytes
            )
            own.is_void, table.rows = partial(self._is_void, table.topic), own.data.data
        is_busy = asyncio.Lock()
        self._busy.append(is_busy)

        async def agent(stream: Any) -> None:
            try:
                async for events in stream.noack_take(BATCH_RECORDS, within=BATCH_WAIT_S):
                    async with is_busy:
                        await self._process(consumer, [event.message for event in events])
            except Exception:
                # Faust would restart the agent past this batch; a new app goes back to it.
                log.exception("the agent for %s failed", consumer.topic.name)
                self._fail()

        self._app.agent(self._topic(consumer.topic), name=consumer.topic.name)(agent)

    def _topic(self, topic: Topic[Any]) -> Any:
        self._topics.add(name := self._kafka.physical(topic.name))
        partitions = self._cluster.partitions[name]
        return self._app.topic(name, partitions=partitions, acks=False, allow_empty=True)

    async def _process(self, consumer: Consumer[Any], messages: list[Any]) -> None:
        app, generation = self._app, self._app.consumer_generation_id

        def is_still_ours() -> bool:
            is_current = generation == app.consumer_generation_id and app.flow_control.is_active()
            return bool(self._is_running and is_current)

        async def commit(offsets: dict[Any, int]) -> None:
            is_committed = is_still_ours() and await app.consumer.commit_offsets(offsets)
            if not (is_committed and is_still_ours()):
                raise ReassignedError

        # Those fetched before a rebalance are fetched again after it, by whoever gets them.
        if not (messages := [each for each in messages if each.generation_id == generation]):
            return
        if consumer.topic.retention:  # compaction leaves gaps of its own
            self._check_unbroken(messages)
        if isinstance(consumer.table, FaustTable):
            # A worker that was paused learns only from the broker that it has lost its partitions.
            starts = {each.tp: each.offset for each in reversed(messages)}
            consumer.table.check_ours = partial(commit, starts)
        valid = [each for each in messages if not self._is_void(consumer.topic, each)]
        with suppress(ReassignedError):
            if records := [record_of(self._kafka, each) for each in valid]:
                await deliver(self._bus, self._service, consumer, records, is_still_ours)
            await self._confirm_layout(is_still_ours)
            offsets = {each.tp: each.offset + 1 for each in messages}
            await self._note_places(offsets, is_still_ours)
            await commit(offsets)

    async def _confirm_layout(self, is_still_ours: Callable[[], bool]) -> None:
        """If a topic has grown meanwhile, what was taken for void may not have been."""
        while is_still_ours():
            with suppress(UnavailableError):
                self._check_layout(await self._kafka.cluster(max_age_s=0))
                return
            await asyncio.sleep(RETRY_INTERVAL_S)

    def _check_unbroken(self, messages: list[Any]) -> None:
        for each in messages:
            if each.offset > self._next_offsets.get(each.tp, each.offset):
                count_firing("agents", f"Faust skipped events of {each.topic}")
                raise RuntimeError(f"Faust skipped events before {each.tp} offset {each.offset}")
            self._next_offsets[each.tp] = max(each.offset + 1, self._next_offsets.get(each.tp, 0))

    async def _rewind(self, *_args: object, **_options: object) -> None:
        """Called while the input is still paused, once the tables are restored."""
        self._next_offsets.clear()
        if self._app.consumer.assignment():
            await self._app.consumer.perform_seek()

    async def _finish_batches(self, *_args: object, **_options: object) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(HANDOVER_WAIT_S):
                for is_busy in self._busy:
                    async with is_busy:
                        continue


def _credentials(kafka: KafkaConnection) -> Any:
    settings = kafka.settings
    if settings.kafka_username:
        return faust.SASLCredentials(
            username=settings.kafka_username,
            password=settings.kafka_password.get_secret_value(),
            mechanism=settings.kafka_sasl_mechanism,
            ssl_context=kafka.ssl_context,
        )
    return faust.SSLCredentials(kafka.ssl_context) if kafka.ssl_context else None
