"""Each transmitter's ledger. Reports in any order, however often repeated, give one total."""

from datetime import datetime, timedelta
from itertools import count

import numpy as np

from wsdb_dutycycle import frequency_ranges, small_ledgers, spans, violations
from wsdb_dutycycle.frequency_ranges import ALL_SPECTRUM, ByBand, FrequencyRange, RangeIndex
from wsdb_dutycycle.spans import Overrun
from wsdb_events.v1 import airtime_pb2 as pb
from wsdb_rules.ruleset import Narrowband
from wsdb_runtime.messaging.events import Event

LATEST_REPORT = timedelta(hours=24)
# The oldest report affects the windows that reach an hour further back; one more hour is slack.
MEMORY = LATEST_REPORT + timedelta(hours=2)
_MEMORY_MS = MEMORY // timedelta(milliseconds=1)
MOST_SPANS = 100_000
MOST_CHECKS = 1_000_000


def milliseconds(time: datetime) -> int:
    return round(time.timestamp() * 1000)


def enter(
    rules: Narrowband, ledger: pb.Ledger, event: Event[pb.AirtimeReport]
) -> list[pb.Violation]:
    """Updates the ledger, and returns the violations that are new.

    Nothing here reads a clock, so a report that is handled again raises the same violation again.
    """
    now_ms = milliseconds(event.time)
    if small_ledgers.append_if_lawful(rules, ledger, event.message, now_ms - _MEMORY_MS):
        return []
    reported, by_band = frequency_ranges.airtime_in(event.message), _airtime_in(ledger)
    for band, bursts in reported.items():
        by_band[band] = spans.union(
            np.concatenate([by_band[band], bursts]) if band in by_band else bursts
        )
    by_band = _bounded(by_band, now_ms - _MEMORY_MS, _recent_ms(rules, now_ms))
    raised = _update_violations(ledger, _overruns(rules, by_band, reported), event, now_ms)
    _store_airtime(ledger, by_band)
    return raised


def budget_of(rules: Narrowband, ledger: pb.Ledger, event: Event[pb.AirtimeReport]) -> pb.Budget:
    # A report can be dated by a clock that has leapt, and the last burst says when it really is.
    on_air = ledger.on_air, *(each.on_air for each in ledger.bands)
    last_ms = max(sum(each.steps_ms) for each in on_air)
    recent_ms = _recent_ms(rules, min(milliseconds(event.time), last_ms))
    if budget := small_ledgers.budget_of_one_band(ledger, event.message.transmitter, recent_ms):
        return budget
    recent = _after(_airtime_in(ledger), recent_ms)
    packed = frequency_ranges.packed(recent)
    return pb.Budget(
        transmitter=event.message.transmitter,
        on_air=packed[0].on_air
        if len(packed) == 1
        else spans.packed(spans.union_of([*recent.values()])),
        bands=packed,
        violations=ledger.violations,
        over_until_ms=max((each.end_ms for each in ledger.violations), default=0),
    )


def _overruns(
    rules: Narrowband, by_band: ByBand, reported: ByBand
) -> list[tuple[FrequencyRange, Overrun]]:
    """Finds the overruns in every band that the report counts against."""
    index, reported_index = RangeIndex(by_band), RangeIndex(reported)
    window_ms, limit_ms = 1000 * rules.airtime_window_s, 1000 * rules.airtime_s
    # Widest first, so that a spent channel is one violation and not one for each of its slots.
    touched = sorted(
        filter(reported_index.counting_against, by_band),
        key=lambda band: (band != ALL_SPECTRUM, band.start_hz - band.stop_hz, band),
    )
    return [
        (band, overrun)
        for band in touched
        for overrun in spans.overruns(
            frequency_ranges.occupancy(by_band, index, band), window_ms, limit_ms
        )
    ]


def _update_violations(
    ledger: pb.Ledger,
    overruns: list[tuple[FrequencyRange, Overrun]],
    event: Event[pb.AirtimeReport],
    now_ms: int,
) -> list[pb.Violation]:
    """Returns those that are new."""
    if not overruns and not ledger.violations:
        return []
    known = [each for each in ledger.violations if each.end_ms > now_ms - _MEMORY_MS]
    known_ids, new_ids = {each.id for each in known}, (f"{event.envelope.id}-{n}" for n in count())
    current = violations.updated(known, overruns, event.message.transmitter, new_ids)
    del ledger.violations[:]
    ledger.violations.extend(current)
    return [each for each in current if each.id not in known_ids]


def _store_airtime(ledger: pb.Ledger, by_band: ByBand) -> None:
    ledger.ClearField("on_air")
    if ALL_SPECTRUM in by_band:
        ledger.on_air.CopyFrom(spans.packed(by_band.pop(ALL_SPECTRUM)))
    del ledger.bands[:]
    ledger.bands.extend(frequency_ranges.packed(by_band))


def _airtime_in(ledger: pb.Ledger) -> ByBand:
    everywhere = {ALL_SPECTRUM: spans.unpacked(ledger.on_air)} if ledger.on_air.steps_ms else {}
    return frequency_ranges.unpacked(ledger.bands) | everywhere


def _recent_ms(rules: Narrowband, now_ms: int) -> int:
    """Twice the window, in case a report was stamped by a clock that runs ahead of a reader's."""
    return now_ms - 2000 * rules.airtime_window_s


def _after(by_band: ByBand, time_ms: int) -> ByBand:
    return {
        band: on_air if on_air[0, 1] > time_ms else on_air[on_air[:, 1] > time_ms]
        for band, on_air in by_band.items()
        if len(on_air) and on_air[-1, 1] > time_ms
    }


def _bounded(by_band: ByBand, oldest_ms: int, recent_ms: int) -> ByBand:
    """The gaps in one slot of a hopping device are long, and closing them would invent violations.

    So such a ledger first forgets its oldest bursts, which bear on no grant.
    """
    by_band = _after(by_band, oldest_ms)
    if (total := sum(map(len, by_band.values()))) * len(by_band) <= MOST_SPANS:
        return by_band
    most = _most_spans(by_band, total)
    if by_band.keys() != {ALL_SPECTRUM} and total > most:
        ends_ms = np.sort(np.concatenate([on_air[:, 1] for on_air in by_band.values()]))
        by_band = _after(by_band, min(recent_ms, int(ends_ms[-most - 1])))
    share = most / max(1, sum(map(len, by_band.values())))
    return {
        b: spans.thinned(on_air, max(1, int(share * len(on_air)))) for b, on_air in by_band.items()
    }


def _most_spans(by_band: ByBand, total: int) -> int:
    """A burst that names no slot is checked again for each used slot of its channel."""
    checks = sum(len(by_band.get(band.whole_channel, ())) for band in by_band if band.stop_hz)
    return MOST_SPANS if checks <= MOST_CHECKS else min(MOST_SPANS, total * MOST_CHECKS // checks)
