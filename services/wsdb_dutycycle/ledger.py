"""Each transmitter's ledger. Reports in any order, however often repeated, give one total."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from wsdb_dutycycle import bands, spans
from wsdb_dutycycle.bands import ALL_SPECTRUM, Band, ByBand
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
    report, now_ms = event.message, milliseconds(event.time)
    oldest_ms, reported = milliseconds(event.time - MEMORY), bands.airtime_in(report)
    by_band = _airtime_in(ledger)
    for band, bursts in reported.items():
        by_band[band] = spans.union(np.concatenate([by_band.get(band, bursts[:0]), bursts]))
    by_band = _bounded(by_band, oldest_ms, _recent_ms(rules, now_ms))

    violations = [each for each in ledger.violations if each.end_ms > oldest_ms]
    raised: list[pb.Violation] = []
    touched = [band for band in by_band if any(each.counts_against(band) for each in reported)]
    # Widest first, so that a spent channel is one violation and not one for each of its slots.
    for band in sorted(touched, key=lambda each: (each != ALL_SPECTRUM, each[0] - each[1], each)):
        for start_ms, end_ms, peak_ms in spans.overruns(
            bands.occupancy(by_band, band), 1000 * rules.airtime_window_s, 1000 * rules.airtime_s
        ):
            during = [v for v in violations if v.start_ms < end_ms and start_ms < v.end_ms]
            same = [each for each in during if bands.band_of(each) == band]
            if not same and any(_covers(each, band, start_ms, end_ms) for each in during):
                continue
            violation = pb.Violation(
                id=same[0].id if same else f"{event.envelope.id}-{len(raised)}",
                transmitter=report.transmitter,
                start_ms=min([start_ms, *(each.start_ms for each in same)]),
                end_ms=max([end_ms, *(each.end_ms for each in same)]),
                peak_ms=max([peak_ms, *(each.peak_ms for each in same)]),
                start_hz=band.start_hz,
                stop_hz=band.stop_hz,
            )
            violations = [*(each for each in violations if each not in same), violation]
            if not same:
                raised.append(violation)
    everywhere = spans.packed(by_band.pop(ALL_SPECTRUM)) if ALL_SPECTRUM in by_band else None
    ordered = sorted(violations, key=lambda each: each.start_ms)
    ledger.CopyFrom(pb.Ledger(on_air=everywhere, bands=bands.packed(by_band), violations=ordered))
    return raised


def budget_of(rules: Narrowband, ledger: pb.Ledger, event: Event[pb.AirtimeReport]) -> pb.Budget:
    recent = _after(_airtime_in(ledger), _recent_ms(rules, milliseconds(event.time)))
    total = spans.union(np.concatenate([*recent.values(), np.empty((0, 2), np.int64)]))
    return pb.Budget(
        transmitter=event.message.transmitter,
        on_air=spans.packed(total),
        bands=bands.packed(recent),
        violations=ledger.violations,
        over_until_ms=max((each.end_ms for each in ledger.violations), default=0),
    )


def _airtime_in(ledger: pb.Ledger) -> ByBand:
    everywhere = {ALL_SPECTRUM: spans.unpacked(ledger.on_air)} if ledger.on_air.steps_ms else {}
    return bands.unpacked(ledger.bands) | everywhere


def _recent_ms(rules: Narrowband, now_ms: int) -> int:
    """Twice the window, in case a report was stamped by a clock that runs ahead of a reader's."""
    return now_ms - 2000 * rules.airtime_window_s


def _after(by_band: ByBand, time_ms: int) -> ByBand:
    later = {band: on_air[on_air[:, 1] > time_ms] for band, on_air in by_band.items()}
    return {band: on_air for band, on_air in later.items() if len(on_air)}


def _bounded(by_band: ByBand, oldest_ms: int, recent_ms: int) -> ByBand:
    """The gaps in one slot of a hopping device are long, and closing them would invent violations.

    So such a ledger first forgets its oldest bursts, which bear on no grant.
    """
    by_band = _after(by_band, oldest_ms)
    if by_band.keys() != {ALL_SPECTRUM} and sum(map(len, by_band.values())) > MOST_SPANS:
        ends_ms = np.sort(np.concatenate([on_air[:, 1] for on_air in by_band.values()]))
        by_band = _after(by_band, min(recent_ms, int(ends_ms[-MOST_SPANS - 1])))
    share = MOST_SPANS / max(1, sum(map(len, by_band.values())))
    return {
        b: spans.thinned(on_air, max(1, int(share * len(on_air)))) for b, on_air in by_band.items()
    }


def _covers(violation: pb.Violation, band: Band, start_ms: int, end_ms: int) -> bool:
    own = bands.band_of(violation)
    holds_band = own == ALL_SPECTRUM or own.start_hz <= band.start_hz < band.stop_hz <= own.stop_hz
    return holds_band and violation.start_ms <= start_ms and end_ms <= violation.end_ms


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
