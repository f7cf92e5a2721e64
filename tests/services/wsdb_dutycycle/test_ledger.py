"""The ledger against a count of every millisecond, in a world where an hour lasts two seconds."""

from datetime import UTC, datetime, timedelta

import msgspec
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from wsdb_dutycycle import frequency_ranges, spans
from wsdb_dutycycle import ledger as ledgers
from wsdb_dutycycle.frequency_ranges import FrequencyRange
from wsdb_dutycycle.ledger import budget_of, enter, milliseconds
from wsdb_events.v1.airtime_pb2 import AirtimeReport, Ledger
from wsdb_rules.narrowband import counts_against
from wsdb_rules.ruleset import rule_set
from wsdb_runtime.messaging.events import seal, unseal
from wsdb_runtime.messaging.topics import AIRTIME

REAL = rule_set().narrowband
SMALL = msgspec.structs.replace(REAL, airtime_s=1, airtime_window_s=2)
NOW = datetime(2027, 1, 1, tzinfo=UTC)
ZERO_MS = milliseconds(NOW)


def report(*bursts, at=NOW):
    on_air = np.array([(start, start + length) for start, length in bursts]) + ZERO_MS
    return unseal(AIRTIME, seal(AIRTIME, "a", AirtimeReport(on_air=spans.packed(on_air)), at))


bursts = st.tuples(st.integers(0, 9000), st.integers(1, 1200) | st.sampled_from([500, 1000]))


@settings(max_examples=300)
@given(st.lists(st.lists(bursts, min_size=1, max_size=3), min_size=1, max_size=8), st.randoms())
def test_the_ledger_equals_a_brute_force_count(reports, rng):
    deliveries = reports + rng.sample(reports, rng.randrange(len(reports)))
    rng.shuffle(deliveries)
    ledger, raised = Ledger(), []
    for each in deliveries:
        raised += enter(SMALL, ledger, report(*each))

    is_on = np.zeros(13_000, int)
    for start, length in (burst for each in reports for burst in each):
        is_on[start : start + length] = 1
    totals = (
        is_on.cumsum() - np.pad(is_on.cumsum(), (2000, 0))[:13_000]
    )  # of the window that ends after each
    edges = np.flatnonzero(np.diff(totals > 1000)).reshape(-1, 2)
    expected = [(rise + 1, fall + 2, totals[rise : fall + 1].max()) for rise, fall in edges]

    assert [
        (v.start_ms - ZERO_MS, v.end_ms - ZERO_MS, v.peak_ms) for v in ledger.violations
    ] == expected
    assert {each.id for each in ledger.violations} <= {each.id for each in raised}
    for start in (0, 1234, 5000):
        assert (
            spans.airtime_after_ms(spans.unpacked(ledger.on_air), ZERO_MS + start)
            == is_on[start:].sum()
        )


def test_exactly_36_s_is_lawful_and_a_millisecond_more_is_one_violation():
    ledger = Ledger()
    assert enter(REAL, ledger, report((0, 30_000), (3_594_000, 6000))) == []
    assert len(enter(REAL, ledger, report((100_000, 1)))) == 1
    assert enter(REAL, ledger, report((200_000, 5000))) == []


def test_the_hour_rolls_and_is_not_the_clock_s():
    assert enter(REAL, Ledger(), report((-20_000, 20_000), (0, 20_000))) != []
    assert enter(REAL, Ledger(), report((-3_600_000, 36_000), (0, 36_000))) == []


def test_a_report_handled_again_after_a_crash_raises_the_same_violation():
    event = report((0, 40_000))
    (violation,) = enter(REAL, Ledger(), event)
    assert violation.peak_ms == 40_000
    assert enter(REAL, Ledger(), event) == [violation]


def test_a_report_a_day_late_still_meets_the_hour_before_it_and_older_ones_are_forgotten():
    ledger, day_ms = Ledger(), 24 * 3_600_000
    enter(REAL, ledger, report((-3_000_000, 30_000)))
    enter(REAL, ledger, report((day_ms, 1), at=NOW + timedelta(hours=24)))
    assert len(enter(REAL, ledger, report((0, 7000), at=NOW + timedelta(hours=24)))) == 1
    enter(REAL, ledger, latest := report((3 * day_ms, 1), at=NOW + timedelta(days=3)))
    assert (len(ledger.on_air.steps_ms), budget_of(REAL, ledger, latest).over_until_ms) == (2, 0)


def test_too_many_spans_are_thinned_by_closing_the_shortest_gaps():
    crowded = np.array([(0, 1), (5, 6), (7, 8), (20, 21)])
    assert spans.thinned(crowded, 3).tolist() == [[0, 1], [5, 8], [20, 21]]


CHANNEL_20, SLOT, NEXT_SLOT, HALF_WAY = (
    FrequencyRange(506_000_000, 512_000_000),
    FrequencyRange(506_250_000, 506_350_000),
    FrequencyRange(506_350_000, 506_450_000),
    FrequencyRange(506_300_000, 506_400_000),
)


def report_in(band, *bursts):
    event = report(*bursts)
    event.message.bands.extend(
        frequency_ranges.packed({band: spans.unpacked(event.message.on_air)})
    )
    return event


def spent_by(*reports):
    ledger = Ledger()
    return [
        frequency_ranges.band_of(violation)
        for each in reports
        for violation in enter(REAL, ledger, each)
    ]


def test_each_slot_has_its_own_36_s():
    first = report_in(SLOT, (0, 36_000))
    assert spent_by(first, report_in(NEXT_SLOT, (50_000, 36_000))) == []
    assert spent_by(first, report_in(SLOT, (50_000, 1))) == [SLOT]
    assert spent_by(first, report_in(HALF_WAY, (50_000, 1))) == [SLOT, HALF_WAY]


def test_a_report_with_no_slot_counts_against_each_slot_of_its_channel_in_any_order():
    reports = [report_in(SLOT, (0, 20_000)), report_in(CHANNEL_20, (50_000, 20_000))]
    assert spent_by(*reports) == spent_by(*reversed(reports)) == [SLOT]
    long_before = report_in(SLOT, (-9_000_000, 1))
    assert spent_by(long_before, report_in(CHANNEL_20, (0, 40_000))) == [CHANNEL_20]


def test_airtime_recorded_with_no_channel_counts_against_every_slot():
    assert spent_by(report((0, 20_000)), report_in(SLOT, (50_000, 20_000))) == [SLOT]


def test_a_full_ledger_invents_no_violation_for_a_device_that_hops(monkeypatch):
    monkeypatch.setattr(ledgers, "MOST_SPANS", 100)
    bursts = [(-minutes * 60_000, 100) for minutes in range(0, 1200, 5)]
    assert spent_by(report_in(SLOT, *bursts), report_in(NEXT_SLOT, *bursts)) == []


def test_the_index_finds_the_bands_that_the_rule_counts():
    slots = [FrequencyRange(hz, hz + 100_000) for hz in range(511_700_000, 512_300_000, 50_000)]
    listed = [CHANNEL_20, FrequencyRange(512_000_000, 518_000_000), *slots]
    index = frequency_ranges.RangeIndex([frequency_ranges.ALL_SPECTRUM, *listed])
    for band in (frequency_ranges.ALL_SPECTRUM, *listed):
        expected = {each for each in listed if counts_against(each, band)}
        assert set(index.counting_against(band)) == expected | {frequency_ranges.ALL_SPECTRUM}


def test_too_many_violations_are_merged_and_still_withhold_all_that_they_did():
    ledger, raised = Ledger(), []
    for number in range(300):
        slot = FrequencyRange(start_hz := 470_250_000 + number * 100_000, start_hz + 100_000)
        raised += enter(REAL, ledger, report_in(slot, (-number * 1000, 40_000)))
        assert len(ledger.violations) <= 200
    (merged,) = (
        each
        for each in ledger.violations
        if frequency_ranges.band_of(each) == frequency_ranges.ALL_SPECTRUM
    )
    assert (raised[200], merged.peak_ms) == (merged, 40_000)
    assert (merged.start_ms - ZERO_MS, merged.end_ms - ZERO_MS) == (-200_000 + 36_000, 3_604_000)


def test_bursts_that_are_checked_for_many_slots_are_kept_fewer(monkeypatch):
    monkeypatch.setattr(ledgers, "MOST_SPANS", 1000)
    monkeypatch.setattr(ledgers, "MOST_CHECKS", 2000)
    ledger = Ledger()
    enter(REAL, ledger, report_in(CHANNEL_20, *((-n * 100_000, 1) for n in range(500))))
    assert len(frequency_ranges.unpacked(ledger.bands)[CHANNEL_20]) == 500
    for start_hz in range(506_250_000, 507_250_000, 100_000):
        assert (
            enter(REAL, ledger, report_in(FrequencyRange(start_hz, start_hz + 100_000), (5, 1)))
            == []
        )
    assert 72 <= len(frequency_ranges.unpacked(ledger.bands)[CHANNEL_20]) <= 2000 / 11


def test_a_report_dated_by_a_clock_that_has_leapt_leaves_the_hours_airtime_in_the_budget():
    enter(REAL, ledger := Ledger(), report((-60_000, 20_000)))
    enter(REAL, ledger, misdated := report((-1000, 1000), at=NOW + timedelta(hours=7)))
    on_air = spans.unpacked(budget_of(REAL, ledger, misdated).on_air) - ZERO_MS
    assert on_air.tolist() == [[-60_000, -40_000], [-1000, 0]]
