"""The history of grants, on SQLite and on PostgreSQL."""

import random
from collections import defaultdict
from contextlib import closing
from itertools import pairwise

import pytest
import shapely
import sqlalchemy as sa

from tests.support.history import (
    DAY_S,
    HERE,
    HOUR_S,
    START_S,
    History,
    Replica,
    event,
    poll,
    times_of,
)
from tests.support.worlds import away
from wsdb.backups.archive import restore_backup, write_backup
from wsdb.installation import Installation
from wsdb_events.v1.spectrum_pb2 import SpectrumUse
from wsdb_history import tables
from wsdb_history.fleet.listing import device_rows
from wsdb_history.fleet.selection import FleetFilter, Selection
from wsdb_history.grants.uses import record_uses
from wsdb_history.retention import remove_history
from wsdb_registry.accounts.keys import Keys
from wsdb_runtime.access.roles import Role
from wsdb_runtime.messaging.topics import USAGE
from wsdb_runtime.settings import Settings

EXPIRY_S = 2 * HOUR_S  # 15.711(h): an hour between polls, and an hour's grace
SITES_KM = 0, 3, 19, 48, 52, 140


@pytest.fixture
def history(empty_database, tmp_path):
    settings = Settings(data_dir=tmp_path / "data", **empty_database)
    with closing(Installation(settings)) as installation:
        yield History(installation)


def rows_in(history, table):
    with history.store.read() as connection:
        return connection.scalar(sa.select(sa.func.count()).select_from(table))


def random_polls(rng):
    """A plain log. Each is a time, a serial, a distance, and a schedule of times and powers."""

    def some_powers():
        return {c: rng.choice([20, 36]) for c in (20, 21, 22, 30) if rng.random() < 0.7}

    log = []
    for serial in "abcdef":
        time_s, km, powers = 2 * rng.randrange(500), rng.choice(SITES_KM), some_powers()
        for _ in range(40):
            km = rng.choice(SITES_KM) if rng.random() < 0.1 else km
            powers = some_powers() if rng.random() < 0.2 else powers
            starts = sorted(rng.sample(range(2, 9000, 2), rng.choice([0, 0, 0, 1, 2])))
            later = [(time_s + each, some_powers()) for each in starts]
            log.append((time_s, serial, km, [(time_s, powers), *later]))
            time_s += rng.choice([2, 600, HOUR_S, HOUR_S, EXPIRY_S, EXPIRY_S + 2, 3 * DAY_S])
    return sorted(log)


def held_by_the_log(log):
    """For each device, distance, channel and power, the unbroken times for which it was held."""
    held = defaultdict(list)
    for number, (time_s, serial, km, schedule) in enumerate(log):
        next_s = min([time_s + EXPIRY_S, *(e[0] for e in log[number + 1 :] if e[1] == serial)])
        for (from_s, powers), (to_s, _) in pairwise([*schedule, (next_s, {})]):
            for channel, dbm in powers.items() if from_s < next_s else ():
                times = held[serial, km, channel, dbm]
                start_s = times.pop()[0] if times and times[-1][1] == from_s else from_s
                times.append((start_s, min(to_s, next_s)))
    return held


def logged(rng, entry):
    time_s, serial, km, ((_, powers), *later) = entry
    wandering = away(*away(*HERE, 70, km), rng.uniform(0, 360), rng.uniform(0, 0.02))
    return poll(serial, time_s, powers, wandering, later)


def questions(rng, last_s):
    """Polls fall on even seconds and these on odd ones, so that no span only touches a grant."""
    for _ in range(25):
        from_s = 2 * rng.randrange(last_s // 4) + 1
        span = from_s, from_s + rng.choice([0, 600, DAY_S, 20 * DAY_S])
        yield rng.choice([20, 21, 29]), rng.choice([1, 10, 50, 200]), span


def expected(held, channel, radius_km, span):
    return {
        key
        for key, times in held.items()
        if key[1] <= radius_km and abs(key[2] - channel) <= 1
        if any(from_s <= span[1] and to_s >= span[0] for from_s, to_s in times)
    }


def key_of(found):
    return found.serial, round(found.distance_km), found.channel, found.max_eirp_dbm


@pytest.mark.parametrize("seed", range(3))
def test_the_history_says_what_a_plain_log_of_every_poll_does(history, seed):
    log, sent = random_polls(rng := random.Random(seed)), []
    replicas, waiting = [Replica("one"), Replica("two")], list(log)
    while waiting:
        some, waiting = waiting[: (count := rng.randint(1, 20))], waiting[count:]
        sent.append(rng.choice(replicas).log(*(logged(rng, each) for each in some)))
        history.receive(*sent[-rng.choice([1, 1, 4]) :])  # delivery is at least once
        history.now_s = some[-1][0]
        if rng.random() < 0.3:
            history.retire_grants()
    history.now_s += DAY_S
    held = held_by_the_log(log)

    found = defaultdict(list)
    for each in history.look_up(None, 200):
        found[key_of(each)].append(times_of(each))
    assert {key: sorted(times) for key, times in found.items()} == held
    for question in questions(rng, history.now_s):
        grants = history.look_up(*question)
        assert set(map(key_of, grants)) == expected(held, *question), question
        assert [e.distance_km for e in grants] == sorted(e.distance_km for e in grants)


def test_polls_that_arrive_in_any_order_hide_no_grant(history):
    log = random_polls(rng := random.Random(7))
    history.now_s, held = log[-1][0] + DAY_S, held_by_the_log(log)
    history.record(*(logged(rng, each) for each in rng.sample(log, len(log))))
    for question in questions(rng, history.now_s):
        assert set(map(key_of, history.look_up(*question))) >= expected(held, *question)


def test_storage_grows_with_changes_and_not_with_polls_or_versions(history):
    hourly = [
        poll("a", n * HOUR_S, {21: 36}, away(*HERE, 9 * n, 0.01), version=n) for n in range(1, 21)
    ]
    history.record(*hourly, poll("a", 21 * HOUR_S, {21: 32}, version=21))
    assert (rows_in(history, tables.past_grants), rows_in(history, tables.current_grants)) == (1, 1)
    assert [
        (*times_of(each), each.data_version, each.max_eirp_dbm) for each in history.look_up()
    ] == [
        (HOUR_S, 21 * HOUR_S, 1, 36),
        (21 * HOUR_S, 23 * HOUR_S, 21, 32),
    ]


def test_a_grant_that_was_replaced_within_the_second_is_kept(history):
    history.record(poll("a", 5, {21: 36}), poll("a", 5, {}, version=2))
    assert list(map(times_of, history.look_up())) == [(5, 5)]


def test_channels_are_adjacent_only_where_their_edges_touch(history):
    """73.603: channel 13 ends at 216 MHz, and 14 starts at 470 MHz."""
    history.record(poll("a", 0, dict.fromkeys((12, 13, 14, 15, 16), 36)))
    assert [(e.channel, e.relation) for e in history.look_up(14)] == [
        (14, "co-channel"),
        (15, "adjacent"),
    ]


def test_a_mobile_device_counts_wherever_its_fence_reaches(history):
    def bus(serial, *box):
        fence = shapely.box(*box)
        middle = fence.centroid.y, fence.centroid.x
        return poll(
            serial, 0, {21: 36}, middle, fence=fence.wkb, device_class="mobile", is_fixed=False
        )

    ten_km_east = away(*HERE, 90, 10)[1]
    history.record(
        bus("around", -101, 39, -100, 40),
        bus("long route", ten_km_east, 39.49, -92, 39.51),
        bus("passes by", -108, 40.2, -92, 40.21),
    )
    history.now_s = 5 * DAY_S
    for _ in ("while it is current", "once it is past"):
        found = history.look_up(radius_km=20)
        assert [(e.serial, round(e.distance_km, 1)) for e in found] == [
            ("around", 0),
            ("long route", 10),
        ]
        assert (found[1].lat, found[1].lon) == pytest.approx((HERE[0], ten_km_east), abs=1e-3)
        history.retire_grants()


def test_a_look_up_reaches_across_the_antimeridian(history):
    history.record(
        poll("east", 0, {21: 36}, (51.9, 179.9)), poll("west", 0, {21: 36}, (51.9, -179.8))
    )
    assert [e.serial for e in history.look_up(place=(51.9, -179.99))] == ["east", "west"]


def test_what_a_device_reported_using_is_shown_for_the_time_asked(history):
    def use(after_s, mhz):
        ranges = [{"start_hz": mhz * 1e6, "stop_hz": (mhz + 6) * 1e6, "eirp_dbm": 30}]
        return event(USAGE, "fleet/WS1/a", SpectrumUse(ranges=ranges), after_s)

    def used(*span):
        return [(e.has_reported_use, e.used_eirp_dbm) for e in history.look_up(span=span)]

    history.record(poll("a", 0, {21: 36, 22: 36}))
    reports = use(100, 512), use(200, 512), use(300, 518), use(400, 518)  # channels 21 and 22
    for _ in range(2):
        history.apply(record_uses, *reports[:1])
        history.apply(record_uses, *reports[1:])
    assert rows_in(history, tables.spectrum_uses) == 2
    assert used(0, 50) == [(False, None), (False, None)]
    assert used(150, 250) == [(True, 30), (True, None)]
    assert used(500, 600) == [(True, None), (True, 30)]


def test_grants_that_never_arrived_are_a_gap_and_are_taken_if_replayed(history):
    replica = history.replica
    first, lost, last = (replica.log(poll(str(s), s, {21: 36})) for s in (10, 20, 30))
    replica.log(poll("dropped", 40, {}), poll("dropped too", 41, {}))
    history.receive(first, last, replica.checkpoint(50, is_last=True))
    assert history.gaps() == [
        (10, 30, "1 of a replica's grants did not reach the history"),
        (30, 50, "2 of a replica's grants did not reach the history"),
    ]
    assert history.gaps(60) == []
    history.receive(lost)
    assert [each.serial for each in history.look_up()] == ["10", "20", "30"]


def test_a_replica_that_vanishes_leaves_a_gap_and_one_that_stops_does_not(history):
    killed, stopped, successor = Replica("killed"), Replica("stopped"), Replica("next", 130)
    history.receive(killed.checkpoint(100), stopped.checkpoint(90, is_last=True))
    history.now_s = 105
    assert history.gaps() == []
    history.now_s = 125
    assert history.gaps() == [(100, 125, "the history has heard from no replica since then")]
    history.now_s = 5000
    history.receive(successor.checkpoint(4999))
    assert history.gaps() == [(100, 130, "a replica stopped, or was cut off, without warning")]
    assert history.gaps(-60, -1) == [(-60, 0, "no history was kept yet")]


def test_history_is_kept_for_90_days(history):
    fence = shapely.box(-101, 39, -100, 40).wkb
    history.record(poll("old", 0, {21: 36}, fence=fence))
    history.record(poll("kept", 10 * DAY_S, {21: 36}))
    history.now_s = 95 * DAY_S
    history.retire_grants()
    kept = tables.past_grants, tables.granted_fences
    for rows in ((2, 1), (1, 0)):
        assert rows == tuple(rows_in(history, each) for each in kept)
        assert [each.serial for each in history.look_up()] == ["kept"]
        assert history.gaps()[0] == (0, 5 * DAY_S, "the history is kept for 90 days")
        remove_history(history.store, history.horizon.oldest_s)


@pytest.mark.parametrize("leap_s", [7 * HOUR_S, 100 * DAY_S])
def test_a_poll_dated_by_a_clock_that_leapt_does_not_outrank_those_after_it(history, leap_s):
    history.now_s, portable = 200, {"device_class": "mode2", "is_fixed": False}
    history.record(poll("a", leap_s, {21: 20}, **portable))
    history.record(poll("a", 120, {21: 16}, **portable))
    history.record(poll("a", 180, {30: 16}, **portable))
    found = history.look_up(span=(0, 200 * DAY_S))
    assert sorted((e.max_eirp_dbm, times_of(e)) for e in found) == [
        (16, (120, 180)),
        (20, (120, 120)),
    ]
    with history.store.read() as connection:
        selection = Selection.of(history.directory, history.rules, history.clock(), None)
        (listed,) = device_rows(connection, selection, FleetFilter())
    assert listed.last_seen_at.timestamp() == START_S + 180


def test_the_history_survives_a_backup(history, tmp_path):
    history.record(poll("a", 0, {21: 36}), poll("a", 60, {21: 20}))
    Keys(history.installation.store("registry")).create(Role.DEVICE)
    write_backup(history.installation, tmp_path / "backup.zip")
    with closing(Installation(Settings(data_dir=tmp_path / "restored"))) as installation:
        restore_backup(installation, tmp_path / "backup.zip")
        (restored := History(installation)).receive(history.replica.log(poll("a", 90, {21: 20})))
        assert list(map(times_of, restored.look_up())) == [(0, 60), (60, 90 + EXPIRY_S)]
