"""Enters batches of reports in the ledgers, and publishes the budgets and violations."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from wsdb_dutycycle.ledger import budget_of, enter
from wsdb_dutycycle.workload import Workload
from wsdb_events.v1 import airtime_pb2 as pb
from wsdb_rules.ruleset import Narrowband
from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.messaging.bus import Bus, Table
from wsdb_runtime.messaging.events import Event, Record, seal, unseal
from wsdb_runtime.messaging.topics import BUDGETS, LEDGERS, VIOLATIONS
from wsdb_runtime.telemetry.metrics import VIOLATIONS_RAISED

T = TypeVar("T")

MOST_BYTES_ON_LOOP = 2000  # a larger ledger could hold the event loop for over 10 ms


@dataclass(frozen=True)
class Accountant:
    rules: Narrowband
    bus: Bus
    table: Table
    workload: Workload

    async def handle(self, events: Sequence[Event[pb.AirtimeReport]]) -> None:
        latest = {event.key: event for event in events}
        stored = await self.table.get(latest.keys())
        ledgers = {
            key: unseal(LEDGERS, stored[key]).message if key in stored else pb.Ledger()
            async for key in paced(latest)
        }
        sizes = Counter({key: len(record.value) for key, record in stored.items()})
        news: list[Record] = []
        costs_s: dict[str, float] = {}
        async for event in paced(events):
            sizes[event.key] += len(event.envelope.payload)
            entering = partial(enter, self.rules, ledgers[event.key], event)
            raised, costs_s[event.key] = await _run(entering, sizes[event.key])
            for violation in raised:
                with event.in_trace():
                    news.append(seal(VIOLATIONS, event.key, violation, event.time))
        violations = len(news)
        rows: list[Record] = []
        async for key, event in paced(latest.items()):
            (budget, row), cost_s = await _run(
                partial(self._records, ledgers[key], event), sizes[key]
            )
            self.workload.note_cost(key, costs_s[key] + cost_s)
            news.append(budget)
            rows.append(row)
        # News first: once the ledger holds a violation, it would never be raised again.
        await self.bus.send(news)
        await self.table.put(rows)
        VIOLATIONS_RAISED.inc(violations)

    def _records(self, ledger: pb.Ledger, event: Event[pb.AirtimeReport]) -> tuple[Record, Record]:
        budget = seal(BUDGETS, event.key, budget_of(self.rules, ledger, event), event.time)
        return budget, seal(LEDGERS, event.key, ledger, event.time)


async def _run(work: Callable[[], T], size_bytes: int) -> tuple[T, float]:
    """Large work is done in a thread. Gives its processor time too, or zero for small work."""
    if size_bytes <= MOST_BYTES_ON_LOOP:
        return work(), 0

    def timed() -> tuple[T, float]:
        started = time.thread_time()
        return work(), time.thread_time() - started

    return await asyncio.to_thread(timed)
