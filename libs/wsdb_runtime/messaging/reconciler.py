"""Keeps what a service has published equal to what its tables imply."""

import asyncio
import logging
import time
from collections.abc import Mapping, Sequence
from contextlib import aclosing
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

from wsdb_events.v1.heartbeat_pb2 import Heartbeat, TopicSummary
from wsdb_runtime.clock import Clock
from wsdb_runtime.concurrency.waiting import rest
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import RETRY_INTERVAL_S, Bus, read_to_end
from wsdb_runtime.messaging.checksums import Checksums
from wsdb_runtime.messaging.comparison import Comparison, readable
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.publication import Publication
from wsdb_runtime.messaging.strays import Settler, Strays, settle
from wsdb_runtime.messaging.topics import HEARTBEATS, Topic
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.restores import check_not_being_restored
from wsdb_runtime.storage.store import Store

log = logging.getLogger(__name__)

CHECK_INTERVAL_S = 20
LEAST_INTERVAL_S, LISTENING_INTERVAL_S = 1, 0.5
# A large topic is checked less often, so that it takes a twentieth of a processor at most.
REST_FOR_WORK = 20
# Once a check has run this long it also rests between batches, so that no poll meets two of them.
BRISK_S, REST_FOR_BATCH = 1, 4


@runtime_checkable
class RelayingBus(Protocol):
    """A bus that holds a copy of the outboxes, which can come to differ from them."""

    def settle_strays_with(self, store: Store, settlers: Mapping[str, Settler]) -> None:
        """Names, by topic, what the store's relay calls before it writes over a stray record."""

    async def search_for_strays(self, store: Store, topic: Topic[Any]) -> None:
        """Reads the whole topic, and returns once its stray records are settled."""


@dataclass
class _Check:
    comparison: Comparison[Any]
    is_asked_for: asyncio.Event = field(default_factory=asyncio.Event)
    is_thorough: bool = False
    is_first: bool = True


class Reconciler:
    """Checks each of a service's compacted topics: at the start, regularly, and when asked to."""

    def __init__(
        self, store: Store, bus: Bus, clock: Clock, publications: Sequence[Publication[Any]]
    ) -> None:
        self._store, self._bus, self._clock = store, bus, clock
        self._checks = {each.topic.name: _Check(Comparison(store, each)) for each in publications}
        if isinstance(bus, RelayingBus):
            bus.settle_strays_with(store, dict.fromkeys(self._checks, self._settle))

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._listen())
            for check in self._checks.values():
                tasks.create_task(self._keep_checking(check))

    async def _keep_checking(self, check: _Check) -> None:
        name = check.comparison.publication.topic.name
        while True:
            check.is_asked_for.clear()
            try:
                work_s = await self._check(check)
            except UnavailableError:  # whatever else the outage stops reports it
                await asyncio.sleep(LEAST_INTERVAL_S)
                continue
            except Exception:
                # A table that cannot be read must not also stop the service that could mend it.
                log.exception("%s could not be checked against its tables", name)
                work_s = 0
            await asyncio.sleep(LEAST_INTERVAL_S + work_s)
            await rest(max(CHECK_INTERVAL_S, REST_FOR_WORK * work_s), unless=check.is_asked_for)

    async def _check(self, check: _Check) -> float:
        """Mends one topic, and tells its replicas what to hold. Returns the processor time used."""
        comparison, publication = check.comparison, check.comparison.publication
        if (is_thorough := check.is_thorough) and isinstance(self._bus, RelayingBus):
            await self._bus.search_for_strays(self._store, publication.topic)
        check.is_thorough = False
        began_at, checksums, work_s = time.monotonic(), Checksums(), 0.0
        is_filling = check.is_first and await asyncio.to_thread(self._is_unfilled, publication)
        batches = comparison.suspects(checksums)

        def take_step() -> float | None:
            """Returns the processor time that a batch took, or None after the last."""
            began_at_cpu_s = time.thread_time()
            if suspects := next(batches, None):
                comparison.mend(suspects, self._clock(), is_repair=not is_filling)
            return None if suspects is None else time.thread_time() - began_at_cpu_s

        while (step_s := await asyncio.to_thread(take_step)) is not None:
            if (work_s := work_s + step_s) > BRISK_S:
                await asyncio.sleep(REST_FOR_BATCH * step_s)
        check.is_first = False
        summary = TopicSummary(
            checksums=checksums.as_mapping(),
            took_s=time.monotonic() - began_at,
            is_thorough=is_thorough,
        )
        beat = seal(HEARTBEATS, publication.topic.name, Heartbeat(summary=summary), self._clock())
        await self._bus.send([beat])
        return work_s

    def _is_unfilled(self, publication: Publication[Any]) -> bool:
        with self._store.read() as connection:
            first = outbox.read_after(connection, 0, [publication.topic.name], 1)
        return publication.may_start_empty and not first

    async def _listen(self) -> None:
        """Hears replicas' requests. Those from before the start are met by the first check."""
        has_caught_up = False
        async with aclosing(self._bus.reader([HEARTBEATS])) as reader:
            while True:
                try:
                    records, current_as_of = await reader.read()
                except UnavailableError:
                    await asyncio.sleep(RETRY_INTERVAL_S)
                    continue
                for record in records if has_caught_up else ():
                    check = self._checks.get(record.key)
                    event = check and readable(HEARTBEATS, record)
                    if check and event and event.message.HasField("request"):
                        check.is_thorough |= event.message.request.is_thorough
                        check.is_asked_for.set()
                if current_as_of is not None:
                    has_caught_up = True
                    await asyncio.sleep(LISTENING_INTERVAL_S)

    async def _settle(self, strays: Strays) -> None:
        comparison = self._checks[strays.topic].comparison
        topics = comparison.publication.related if strays.unaccounted else ()
        related = {topic.name: await self._last_messages(topic) for topic in topics}

        def write() -> None:
            with self._store.write() as connection:
                check_not_being_restored(connection)
                settle(connection, comparison, strays, related, self._clock())

        try:
            await asyncio.to_thread(write)
        except UnavailableError:
            raise
        except Exception as error:
            # The relay waits, and so replicas refuse. To go on would undo what is on the bus.
            log.exception("changes to %s could not be taken back", strays.topic)
            raise UnavailableError("store-unavailable", f"{strays.topic} is ahead") from error

    async def _last_messages(self, topic: Topic[Any]) -> dict[str, Any]:
        events = [readable(topic, record) async for record in read_to_end(self._bus, topic)]
        return {event.key: event.message for event in events if event}
