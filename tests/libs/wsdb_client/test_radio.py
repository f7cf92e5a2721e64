"""The client's own rules, against a scripted database."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.scripted_databases import HOME, CountingDatabase, Database, period
from tests.support.worlds import away
from wsdb_client import DatabaseError, Mode1Channels


@pytest.fixture
def database():
    return Database()


def test_a_radio_asks_again_each_hour_and_needs_the_whole_channel(database):
    radio = database.radio()
    assert (radio.may_use(14).max_eirp_dbm, bool(radio.may_use(15))) == (20, False)
    database.wait(radio, minutes=59)
    assert database.calls == 1
    database.wait(radio, minutes=1)
    assert database.calls == 2


@pytest.mark.parametrize(("rules", "hours"), [("current", 2), ("2020-draft", 48)])
def test_a_radio_that_cannot_reach_the_database_stops_when_its_answer_expires(
    database, rules, hours
):
    radio = database.radio(rules=rules)
    database.error = DatabaseError("unreachable", is_refusal=False)
    assert database.wait(radio, hours=hours, seconds=-1) == 20
    assert not radio.may_use(14, duration_s=2)
    assert database.wait(radio, seconds=1) is None


def test_a_refusal_stops_it_at_once(database):
    radio = database.radio()
    database.error = DatabaseError("revoked", is_refusal=True, code=-301)
    assert database.wait(radio, hours=1) is None
    assert radio.may_use(14).reason == "revoked"


def test_it_follows_its_schedule_between_calls(database):
    database.polling_s = 86400
    database.periods = [
        period("01T00", "01T01", 36),
        period("01T01", "01T02", 20),
        period("01T03", "03T00", 24),
    ]
    radio = database.radio(rules="2020-draft")
    assert radio.may_use(14, duration_s=3700).max_eirp_dbm == 20
    assert not radio.may_use(14, duration_s=4 * 3600)
    assert [database.wait(radio, minutes=each) for each in (59, 1, 60, 60)] == [36, 20, None, 24]
    assert database.calls == 1


@pytest.mark.parametrize(("device_type", "metres"), [("MODE_2", 100), ("FIXED", 50)])
def test_after_a_move_it_is_silent_until_it_has_asked_again(database, device_type, metres):
    radio = database.radio(device_type)
    radio.locate(*away(*HOME, 90, (metres - 0.1) / 1000))
    assert radio.may_use(14)
    radio.locate(*away(*HOME, 90, (metres + 0.1) / 1000))
    assert radio.may_use(14).reason == f"it has moved over {metres} m since it last asked"
    assert (database.wait(radio), database.calls) == (20, 2)
    radio.locate(*away(*HOME, 90, (metres + 0.1) / 1000), uncertainty_m=500)
    assert "less certain" in radio.may_use(14).reason


def test_a_portable_radio_must_check_its_position_every_60_s(database):
    radio = database.radio("MODE_2")
    assert [database.wait(radio, seconds=each) for each in (60, 1)] == [20, None]


def test_a_clock_that_is_set_back_does_not_keep_a_position_fresh(database):
    radio = database.radio("MODE_2")
    assert database.wait(radio, hours=-1) is None
    assert "position has not been checked" in radio.may_use(14).reason


def test_a_radio_declares_its_portable_peers(database):
    database.radio(serves_mode_1_dbm=16, talks_to_portables=True)
    assert (
        database.params.items() >= {"wsdbServesMode1Dbm": 16, "wsdbTalksToPortables": True}.items()
    )
    with pytest.raises(ValueError, match="16 or 20"):
        database.radio(serves_mode_1_dbm=17)


@pytest.mark.parametrize(
    ("stop_hz", "lawful_khz"), [(475_750_000, [250, 350]), (481_750_000, [250, 300, 350])]
)
def test_a_narrowband_radio_keeps_to_the_slot_grid(database, stop_hz, lawful_khz):
    """Only bonded channels have a second grid, which starts at their shared edge."""
    database.periods = [period("01T00", "03T00", 18.6, (470_250_000, stop_hz))]
    radio, edge_hz = database.radio(is_narrowband=True), 470_000_000
    assert [
        khz
        for khz in range(200, 400, 10)
        if radio.may_use_band(edge_hz + 1000 * khz, edge_hz + 1000 * khz + 100_000)
    ] == lawful_khz
    assert radio.may_use_band(470_260_000, 470_285_000)


@pytest.mark.parametrize(("rules", "has_more"), [("current", True), ("2020-draft", False)])
def test_a_narrowband_radio_counts_its_airtime_as_its_rules_do(database, rules, has_more):
    radio = database.radio(rules=rules, is_narrowband=True)
    radio.transmitted(14, 30, slot=3)
    database.now += timedelta(minutes=1)
    radio.transmitted(14, 6)
    database.now += timedelta(minutes=1)
    assert not radio.may_use(14, 1, slot=3)
    assert not radio.may_use(14, 1)
    assert bool(radio.may_use(14, 30, slot=4)) == has_more
    assert not radio.may_use(14, 31, slot=4)


@pytest.fixture
def counting():
    return CountingDatabase()


def test_a_refused_report_blocks_no_other_and_silences_the_radio_for_its_hour(counting, caplog):
    radio = counting.radio(is_narrowband=True)
    for channel in (14, 15, 99, 16, 17):
        radio.transmitted(channel, 1)
    assert counting.wait(radio, seconds=1) is None
    assert [each["channel"] for each in counting.reports] == [14, 15, 16, 17]
    for told in (radio.may_use(14).reason, str(radio.last_error), *radio.warnings, caplog.text):
        assert "no such channel" in told
    assert counting.wait(radio, minutes=59) is None
    assert counting.wait(radio, minutes=1) == 18.6
    assert [(e.burst.channel, e.reason) for e in radio.lost_reports] == [(99, "no such channel")]


def test_many_refused_reports_cost_few_requests(counting):
    radio = counting.radio(is_narrowband=True)
    for _ in range(200):
        radio.transmitted(99, 0.01)
    assert (counting.wait(radio, seconds=1), counting.posts) == (None, 24)


def test_a_radio_whose_key_is_refused_keeps_its_reports_and_waits(counting):
    radio = counting.radio(is_narrowband=True)
    radio.transmitted(14, 1)
    counting.report_error = DatabaseError("revoked", True, status=401)
    assert [counting.wait(radio, hours=each) for each in (0, 2)] == [None, None]
    counting.report_error = None
    assert (counting.wait(radio, minutes=1), len(counting.reports)) == (18.6, 1)


def test_an_outage_silences_the_radio_only_once_reports_are_lost(counting, caplog):
    radio = counting.radio(is_narrowband=True)
    counting.report_error = DatabaseError("unreachable", False)
    for _ in range(2):
        radio.transmitted(14, 1)
        assert counting.wait(radio, hours=11) == 18.6
    assert counting.wait(radio, hours=2) is None
    assert (len(radio.lost_reports), "within 24 hours" in caplog.text) == (1, True)
    counting.report_error = None
    assert (counting.wait(radio, minutes=1), len(counting.reports)) == (18.6, 1)


@pytest.mark.parametrize(("hours", "words"), [(1, "3600 s ahead"), (-30, "108000 s behind")])
def test_a_wrong_clock_is_told_and_reports_are_dated_rightly(counting, caplog, hours, words):
    true_time, counting.behind = counting.now, timedelta(hours=hours)
    counting.now += counting.behind
    radio = counting.radio(is_narrowband=True)
    radio.transmitted(14, 1)
    assert counting.wait(radio, seconds=1) == 18.6
    assert [each["start"] for each in counting.reports] == [true_time.isoformat()]
    assert radio.clock_error_s == 3600 * hours
    assert words in radio.warnings[0]
    assert words in caplog.text


def test_a_clock_that_jumps_loses_no_report(counting):
    true_time, radio = counting.now, counting.radio(is_narrowband=True)
    assert radio.warnings == []
    counting.behind = timedelta(minutes=20)
    counting.now += counting.behind
    radio.transmitted(14, 1)
    assert [counting.wait(radio, seconds=1) for _ in range(2)] == [None, 18.6]
    assert [each["start"] for each in counting.reports] == [true_time.isoformat()]
    counting.behind = timedelta()
    assert counting.wait(radio, minutes=-20) == 18.6
    assert radio.warnings == []


def test_a_clock_that_is_set_back_does_not_stretch_an_answer(database):
    radio = database.radio()
    database.error = DatabaseError("unreachable", is_refusal=False)
    assert database.wait(radio, minutes=110) == 20
    assert [database.wait(radio, minutes=each) for each in (-60, 15, 50)] == [None] * 3
    assert "clock has gone back" in radio.may_use(14).reason
    database.error = None
    assert database.wait(radio, minutes=1) == 20


def test_a_clock_that_is_set_after_the_start_does_not_empty_the_hour(counting):
    counting.behind = datetime(1970, 1, 1, tzinfo=UTC) - counting.now
    counting.now += counting.behind
    radio = counting.radio(is_narrowband=True)
    radio.transmitted(14, 35)
    counting.now, counting.behind = counting.now - counting.behind, timedelta()
    assert [counting.wait(radio, minutes=1) for _ in range(2)] == [18.6, 18.6]
    assert [bool(radio.may_use(14, each)) for each in (1, 1.001)] == [True, False]
    assert (len(counting.reports), radio.lost_reports) == (1, [])


@pytest.mark.parametrize(
    ("used", "left_s"),
    [
        ([(14, 470_250_000, 35)], [1, 36]),
        ([(14, None, 6), (14, 470_250_000, 35), (15, None, 30)], [1, 30]),
        ([(14, 470_300_000, 20)], [16, 16]),
        ([(None, None, 35)], [1, 1]),
    ],
)
def test_a_sensor_that_has_just_started_counts_what_its_ledger_holds(counting, used, left_s):
    names = "channel", "start_hz", "used_s"
    counting.ledger = {"slots": [dict(zip(names, each, strict=True)) for each in used]}
    radio = counting.radio(is_narrowband=True)
    for slot, seconds in enumerate(left_s):
        assert radio.may_use(14, seconds, slot)
        assert not radio.may_use(14, seconds + 0.001, slot)
    counting.wait(radio, hours=1)
    assert radio.may_use(14, 36, slot=0)


@pytest.mark.parametrize("ledger", [DatabaseError("HTTP 503", False), {"used_s": 0}, []])
def test_a_sensor_is_silent_until_it_has_read_its_ledger(counting, ledger):
    counting.ledger = ledger
    radio = counting.radio(is_narrowband=True)
    assert "yet to read its ledger" in radio.may_use(14).reason
    counting.ledger = {"slots": []}
    assert counting.wait(radio, minutes=1) == 18.6


def test_a_mode_1_list_keeps_to_the_declared_power_and_to_channels_open_until_it_ends(database):
    both, one = (470e6, 482e6), (470e6, 476e6)
    database.periods = [period("01T00", "01T01", 20, both), period("01T01", "03T00", 20, one)]
    database.polling_s = 7200
    channels = database.radio("MODE_2", serves_mode_1_dbm=16).mode_1_channels("TAG", "12")
    assert channels == Mode1Channels({14: 16}, database.now + timedelta(hours=2))
    assert database.params["deviceDesc"]["fccTvbdDeviceType"] == "MODE_1"
    assert database.params["masterDeviceDesc"]["fccId"] == "ID"


def test_only_a_declared_controller_that_knows_its_position_gets_a_mode_1_list(database):
    with pytest.raises(ValueError, match="must give serves_mode_1_dbm"):
        database.radio("MODE_2").mode_1_channels("TAG", "12")
    controller = database.radio("MODE_2", serves_mode_1_dbm=16)
    database.now += timedelta(seconds=61)
    with pytest.raises(ValueError, match="has not been checked for 60 s"):
        controller.mode_1_channels("TAG", "12")
