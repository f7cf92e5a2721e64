"""The short way of entering a report against the general one."""

from datetime import timedelta
from unittest.mock import patch

from hypothesis import given, settings
from hypothesis import strategies as st

from tests.services.wsdb_dutycycle.test_ledger import NOW, REAL, report
from wsdb_dutycycle import small_ledgers
from wsdb_dutycycle.ledger import budget_of, enter
from wsdb_events.v1.airtime_pb2 import Ledger

CHANNEL, SLOT, OTHER_SLOT = (506e6, 512e6), (506.25e6, 506.35e6), (506.35e6, 506.45e6)
reports = st.tuples(
    st.sampled_from([SLOT, SLOT, SLOT, OTHER_SLOT, CHANNEL]),
    st.sampled_from([-500, 0, 1, 60_000, 3_580_000, 3_600_000, 40_000_000]),
    st.sampled_from([1, 400, 9000, 18_000]),
    st.sampled_from([0, 0, 0, 80_000_000]),
)


def in_band(band, start_ms, length_ms, late_ms=0):
    event = report((start_ms, length_ms), at=NOW + timedelta(milliseconds=start_ms + late_ms))
    event.message.bands.add(
        start_hz=int(band[0]), stop_hz=int(band[1]), on_air=event.message.on_air
    )
    return event


@settings(max_examples=300)
@given(st.lists(reports, min_size=1, max_size=12))
def test_both_ways_give_the_same_ledger_violations_and_budget(history):
    short, general, end_ms = Ledger(), Ledger(), 0
    for band, gap_ms, length_ms, late_ms in history:
        event = in_band(band, end_ms + gap_ms, length_ms, late_ms)
        end_ms += gap_ms + length_ms
        with patch.object(small_ledgers, "MOST_STEPS", 0):
            expected = enter(REAL, general, event), general, budget_of(REAL, general, event)
        assert (enter(REAL, short, event), short, budget_of(REAL, short, event)) == expected


def test_the_short_way_takes_36_s_in_an_hour_and_no_more():
    ledger = Ledger()
    taken = [
        small_ledgers.append_if_lawful(REAL, ledger, in_band(SLOT, *burst).message, 0)
        for burst in ((0, 18_000), (60_000, 18_000), (120_000, 1))
    ]
    assert taken == [True, True, False]
