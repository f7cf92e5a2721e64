"""A radio that restarts, with a state file. Each `radio(...)` is a new start."""

import errno
import os
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.scripted_databases import HOME, CountingDatabase
from tests.support.worlds import away
from wsdb_client import DatabaseError, Profile, Radio
from wsdb_client.addresses import Addresses

OUTAGE = DatabaseError("unreachable", is_refusal=False)


class World(CountingDatabase):
    def __init__(self, file):
        super().__init__()
        self.file = file

    def tower(self, device_type="FIXED", **options):
        return self.radio(device_type, file=self.file, **options)

    def sensor(self):
        return self.tower(is_narrowband=True)

    def go_down(self):
        self.error = self.report_error = self.ledger = OUTAGE

    def set_clock(self, time):
        """Sets the radio's clock, and leaves the true time as it is."""
        self.now, self.behind = time, self.behind + time - self.now


@pytest.fixture
def world(tmp_path):
    return World(tmp_path / "state")


def fail(monkeypatch, number, *functions):
    def raise_it(*_, **__):
        raise OSError(number, os.strerror(number))

    for each in functions:
        monkeypatch.setattr(each, raise_it)


def test_a_tower_that_restarts_in_an_outage_has_the_rest_of_its_120_minutes(world):
    world.tower()
    world.go_down()
    for minutes in (60, 59):
        world.now += timedelta(minutes=minutes)
        radio = world.tower()
        assert radio.may_use(14).max_eirp_dbm == 18.6
    assert radio.warnings == []
    assert [bool(radio.may_use(14, each)) for each in (59, 60)] == [True, False]
    world.now += timedelta(minutes=1)
    assert not world.tower().may_use(14)


def test_a_restarted_tower_asks_at_once_and_a_refusal_outlives_the_next_restart(world):
    world.tower()
    world.error = DatabaseError("revoked", is_refusal=True)
    assert world.tower().may_use(14).reason == "revoked"
    world.go_down()
    assert not world.tower().may_use(14)


@pytest.mark.parametrize(
    "change", [{"height_m": 31}, {"rules": "2020-draft"}, {"talks_to_portables": True}]
)
def test_an_answer_holds_only_for_the_profile_that_asked(world, change):
    world.tower(height_m=30)
    world.go_down()
    assert not world.tower(**{"height_m": 30} | change).may_use(14)


def test_an_answer_holds_only_for_the_database_that_gave_it(world):
    world.tower()
    world.go_down()
    world.addresses = Addresses(["https://another.example"], ["db.example"])
    assert not world.tower().may_use(14)


def test_an_answer_holds_only_at_the_place_where_it_was_given(world):
    world.tower()
    radio = Radio(
        world, Profile("ID", "1", "FIXED"), clock=lambda: world.now, state_file=world.file
    )
    assert radio.may_use(14).reason == "it has not been located since it started"
    radio.locate(*away(*HOME, 90, 0.051))
    assert "moved over 50 m" in radio.may_use(14).reason
    radio.locate(*away(*HOME, 90, 0.049))
    assert radio.may_use(14)


def test_a_mode_2_radio_asks_again_after_power_off(world):
    world.tower("MODE_2")
    world.go_down()
    assert not world.tower("MODE_2").may_use(14)


def test_a_bus_keeps_its_fence(world):
    ring = [[-101.1, 39.35], [-101.0, 39.35], [-101.0, 39.45], [-101.1, 39.45], [-101.1, 39.35]]
    world.ledger = {"geometry": {"type": "Polygon", "coordinates": [ring]}}  # any GET's reply
    world.tower("MOBILE", fence_id="7")
    world.go_down()
    bus = world.tower("MOBILE", fence_id="7")
    assert bus.may_use(14)
    bus.locate(39.44, -101.05)
    assert "edge of its fence" in bus.may_use(14).reason


def test_a_clock_that_went_back_while_it_was_off_ends_the_answer_for_good(world):
    radio = world.tower()
    world.go_down()
    world.wait(radio, minutes=110)
    world.now -= timedelta(minutes=60)
    assert "clock has gone back" in world.tower().may_use(14).reason
    world.now += timedelta(minutes=65)
    assert not world.tower().may_use(14)


@pytest.mark.parametrize(("minutes_off", "dbm"), [(119, 18.6), (120, None)])
def test_a_tower_that_starts_in_1970_waits_for_its_clock_to_be_set(world, minutes_off, dbm):
    world.tower()
    world.go_down()
    began, world.now = world.now, datetime(1970, 1, 1, tzinfo=UTC)
    world.tower()
    radio = world.tower()
    assert "clock has gone back" in radio.may_use(14).reason
    world.now = began
    assert world.wait(radio, minutes=minutes_off) == dbm


def test_a_clock_that_starts_in_1970_each_time_keeps_no_answer(world):
    """It would show no sign of having stood still while the radio was off."""
    world.set_clock(datetime(1970, 1, 1, tzinfo=UTC))
    assert world.tower().may_use(14)
    world.go_down()
    world.now += timedelta(seconds=1)
    assert not world.tower().may_use(14)


def test_airtime_is_on_disk_before_the_burst_and_is_reported_after_the_restart(world):
    began, radio = world.now, world.sensor()
    world.go_down()
    radio.transmitted(14, 35, slot=0)
    world.now += timedelta(minutes=1)
    radio = world.sensor()
    assert [bool(radio.may_use(14, each, slot=0)) for each in (1, 1.001)] == [True, False]
    assert radio.may_use(14, 36, slot=1)
    world.error = world.report_error = None
    world.sensor(), world.sensor()
    assert [(e["start"], e["duration_ms"]) for e in world.reports] == [(began.isoformat(), 35000)]


def test_a_sensor_whose_clock_is_always_wrong_reports_at_its_next_start(world):
    world.set_clock(world.now + timedelta(days=3))
    world.sensor().transmitted(14, 1)
    world.sensor()
    assert len(world.reports) == 1


def test_a_report_too_old_to_send_does_not_silence_a_sensor_that_starts_in_1970(world):
    world.sensor().transmitted(14, 1)
    world.now += timedelta(days=2)
    world.set_clock(datetime(1970, 1, 1, tzinfo=UTC))
    world.report_error = DatabaseError("more than 24 hours ago", True, status=422)
    radio = world.sensor()
    assert (world.wait(radio, seconds=5), len(radio.lost_reports)) == (18.6, 1)


@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(
            st.integers(1, 36),
            st.integers(0, 2400),
            st.sampled_from([0, 0, -600, 600, -7200, 7200, -1_890_000_000, 10**8]),
        ),
        min_size=2,
        max_size=8,
    )
)
def test_whatever_its_clock_says_at_each_start_a_sensor_has_36_s_an_hour(tmp_path_factory, starts):
    world, bursts = World(tmp_path_factory.mktemp("sensor") / "state"), []
    for duration_s, off_s, clock_error_s in starts:
        now = world.now - world.behind
        world.set_clock(now + timedelta(seconds=clock_error_s))
        start_s, radio = now.timestamp(), world.sensor()
        since_s = start_s + duration_s - 3600
        used_s = sum(max(0, end_s - max(first_s, since_s)) for first_s, end_s in bursts)
        assert bool(radio.may_use(14, duration_s)) == (used_s + duration_s <= 36)
        if used_s + duration_s <= 36:
            radio.transmitted(14, duration_s)
            bursts.append((start_s, start_s + duration_s))
        world.now += timedelta(seconds=duration_s + off_s)
    world.wait(world.sensor())
    reported = [datetime.fromisoformat(each["start"]).timestamp() for each in world.reports]
    assert reported == [first_s for first_s, _ in bursts]


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda content: b"", "cut short"),
        (lambda content: content[:-40], "cut short"),
        (lambda content: bytes(len(content)), "damaged"),
        (lambda content: content.replace(b"18.6", b"48.6"), "damaged"),
        (lambda content: b'{"version": 2, "state": 1}', "version 2"),
    ],
)
def test_a_file_that_cannot_be_used_is_set_aside_and_the_ledger_is_read(world, spoil, words):
    world.sensor()
    world.file.write_bytes(spoilt := spoil(world.file.read_bytes()))
    world.go_down()
    radio = world.sensor()
    assert not radio.may_use(14)
    assert words in radio.warnings[0]
    assert world.file.with_suffix(".unused").read_bytes() == spoilt
    world.error, world.ledger = None, {"slots": [{"channel": 14, "start_hz": None, "used_s": 35}]}
    radio = world.sensor()
    assert [bool(radio.may_use(14, each)) for each in (1, 2)] == [True, False]


def test_a_file_copied_from_another_radio_is_not_used(world):
    world.tower()
    world.go_down()
    radio = world.tower(serial="2")
    assert not radio.may_use(14)
    assert "another radio, ID 1" in radio.warnings[0]


def test_a_power_cut_in_the_middle_of_a_write_leaves_the_last_state(world, monkeypatch):
    radio = world.sensor()
    radio.transmitted(14, 35)
    world.go_down()
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr("os.fsync", lambda file: (os.ftruncate(file, 10), sys.exit()))
        radio.transmitted(14, 1)
    radio = world.sensor()
    assert [bool(radio.may_use(14, each)) for each in (1, 2)] == [True, False]


def test_on_a_full_disk_a_tower_goes_on_and_no_withdrawn_grant_is_left(world, monkeypatch):
    radio = world.tower()
    with monkeypatch.context() as patch:
        fail(patch, errno.ENOSPC, "os.fsync")
        assert world.wait(radio, hours=1) == 18.6
        assert "No space left" in radio.warnings[0]
        world.error = DatabaseError("revoked", is_refusal=True)
        with pytest.raises(DatabaseError):
            radio.refresh()
    world.go_down()
    assert not world.tower().may_use(14)


def test_on_a_full_disk_a_sensor_is_silent_and_keeps_what_it_has_not_reported(world, monkeypatch):
    radio = world.sensor()
    world.go_down()
    radio.transmitted(14, 5)
    with monkeypatch.context() as patch:
        fail(patch, errno.ENOSPC, "os.fsync")
        with pytest.raises(OSError, match="cannot be written"):
            radio.transmitted(14, 1)
        assert "No space left" in radio.may_use(14).reason
        kept = world.file.read_bytes()
    assert world.wait(radio) == 18.6
    world.file.write_bytes(kept)
    world.report_error = None
    world.sensor()
    assert [each["duration_ms"] for each in world.reports] == [5000]


def test_an_answer_in_a_read_only_file_is_not_believed(world, monkeypatch):
    """A refusal may have come since."""
    world.tower()
    fail(monkeypatch, errno.EROFS, "os.open", "pathlib.Path.unlink")
    world.go_down()
    radio = world.tower()
    assert not radio.may_use(14)
    assert "Read-only" in radio.warnings[0]
    world.error = None
    assert world.wait(radio, minutes=1) == 18.6


def test_a_tower_writes_once_a_minute_and_not_at_all_without_an_answer(world, monkeypatch):
    radio, writes, replace = world.tower(), [], Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: writes.append(replace(*paths)))
    world.go_down()
    for _ in range(36):
        world.wait(radio, seconds=5)
    assert len(writes) == 3
    for _ in range(3):
        world.wait(radio, hours=2)
    assert len(writes) == 4


def test_a_link_is_followed_and_a_folder_is_refused(world, tmp_path):
    world.file.symlink_to(tmp_path / "elsewhere")
    world.tower()
    assert (world.file.is_symlink(), world.file.stat().st_mode & 0o777) == (True, 0o600)
    with pytest.raises(ValueError, match="must name a file"):
        world.radio(file=tmp_path)
