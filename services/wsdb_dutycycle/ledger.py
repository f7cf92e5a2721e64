"""Each transmitter's ledger. Reports in any order, however often repeated, give one total."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from wsdb_dutycycle import spans
from wsdb_events.v1 import airtime_pb2 as pb
from wsdb_rules.ruleset import Narrowband
from wsdb_runtime.bus import Bus, Table
from wsdb_runtime.events import Event, Record, seal, unseal
from wsdb_runtime.metrics import VIOLATIONS_RAISED
from wsdb_runtime.topics import BUDGETS, LEDGERS, VIOLATIONS
from wsdb_runtime.waiting import paced

LATEST_REPORT = timedelta(hours=24)
# The oldest report affects the windows that reach an hour further back; one more hour is slack.
MEMORY = LATEST_REPORT + timedelta(hours=2)
MOST_SPANS = 100_000


def milliseconds(time: datetime) -> int:
    return round(time.timestamp() * 1000)


def enter(
    rules: Narrowband, ledger: pb.Ledger, event: Event[pb.AirtimeReport]
) -> list[pb.Violation]:
    """Updates the ledger, and returns the violations that are new.

    Nothing here reads a clock, so a report that is handled again raises the same violation again.
    """
    report, oldest_ms = event.message, milliseconds(event.time - MEMORY)
    on_air = spans.union(
        np.concatenate([spans.unpacked(ledger.on_air), spans.unpacked(report.on_air)])
    )
    on_air = spans.thinned(on_air[on_air[:, 1] > oldest_ms], MOST_SPANS)
    ledger.on_air.CopyFrom(spans.packed(on_air))

    violations = [each for each in ledger.violations if each.end_ms > oldest_ms]
    raised: list[pb.Violation] = []
    for start_ms, end_ms, peak_ms in spans.overruns(
        on_air, 1000 * rules.airtime_window_s, 1000 * rules.airtime_s
    ):
        same = [each for each in violations if each.start_ms < end_ms and start_ms < each.end_ms]
        violation = pb.Violation(
            id=same[0].id if same else f"{event.envelope.id}-{len(raised)}",
            transmitter=report.transmitter,
            start_ms=min([start_ms, *(each.start_ms for each in same)]),
            end_ms=max([end_ms, *(each.end_ms for each in same)]),
            peak_ms=max([peak_ms, *(each.peak_ms for each in same)]),
        )
        violations = [*(each for each in violations if each not in same), violation]
        if not same:
            raised.append(violation)
    if violations or ledger.violations:
        ordered = sorted(violations, key=lambda each: each.start_ms)
        ledger.CopyFrom(pb.Ledger(on_air=ledger.on_air, violations=ordered))
    return raised


def budget_of(rules: Narrowband, ledger: pb.Ledger, event: Event[pb.AirtimeReport]) -> pb.Budget:
    on_air = spans.unpacked(ledger.on_air)
    # Twice the window, in case this report was stamped by a clock that runs ahead of a reader's.
    is_recent = on_air[:, 1] > milliseconds(event.time) - 2000 * rules.airtime_window_s
    return pb.Budget(
        transmitter=event.message.transmitter,
        on_air=spans.packed(on_air[is_recent]),
        violations=ledger.violations,
        over_until_ms=max((each.end_ms for each in ledger.violations), default=0),
    )


@dataclass(frozen=True)
class Accountant:
    rules: Narrowband
    bus: Bus
    table: Table

    async def handle(self, events: Sequence[Event[pb.AirtimeReport]]) -> None:
        latest = {event.key: event for event in events}
        stored = await self.table.get(latest.keys())
        ledgers = {
            key: unseal(LEDGERS, stored[key]).message if key in stored else pb.Ledger()
            async for key in paced(latest)
        }
        news: list[Record] = []
        async for event in paced(events):
            for violation in enter(self.rules, ledgers[event.key], event):
                with event.in_trace():
                    news.append(seal(VIOLATIONS, event.key, violation, event.time))
        violations = len(news)
        rows: list[Record] = []
        async for key, event in paced(latest.items()):
            news.append(seal(BUDGETS, key, budget_of(self.rules, ledgers[key], event), event.time))
            rows.append(seal(LEDGERS, key, ledgers[key], event.time))
        # News first: once the ledger holds a violation, it would never be raised again.
        await self.bus.send(news)
        await self.table.put(rows)
        VIOLATIONS_RAISED.inc(violations)
