"""Thirty days of a changing export, with nobody watching."""

import gzip
from collections import Counter
from contextlib import closing
from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np
import pytest

from tests.support.daily_export import (
    BOOKINGS,
    DEVICES,
    ERROR_PAGE,
    FCC_IDS,
    LAND_MOBILE,
    STATIONS,
    DailyExport,
    refresh,
)
from tests.support.product import Product, eventually
from tests.support.worlds import GROUND_M, World
from wsdb.offline.planner import Planner
from wsdb_planning.answers.question import Question
from wsdb_runtime import clock

DAYS = 30
PROTECTING = (STATIONS, BOOKINGS, LAND_MOBILE)


class Month:
    """Changes the export day by day, and knows what must be protected and what must not."""

    def __init__(self, export):
        self.export, self.rng, self.ends = export, export.rng, {}
        self.now = clock.system_clock()
        self.delivered, self.withdrawn, self.mishaps = self.held(), set(), Counter()

    def held(self, paths=PROTECTING):
        """What the source holds: a file, call sign, channel and place for each protection."""
        return {
            (path, row["callsign"], int(channel), row["latitude"], row["longitude"])
            for path in paths
            for row in self.export.rows[path]
            for channel in str(_channels_of(row)).split(",")
            if row["callsign"] not in self.ends or self.ends[row["callsign"]] > self.now
        }

    def play(self, day, now):
        before, self.now = self.held(), now
        self._change()
        self.export.publish()
        # The last two days are quiet, so that all that waited can settle.
        paths = (*PROTECTING, DEVICES, FCC_IDS) if day < DAYS - 2 else ()
        spoilt = {path for path in paths if self.rng.random() < 0.25}
        for path in sorted(spoilt):
            self.export.files[path] = self._spoilt(self.export.files[path])
        self.delivered = (self.delivered & self.held()) | self.held(set(PROTECTING) - spoilt)
        self.withdrawn = (self.withdrawn | before) - self.held()

    def _change(self):
        export, rng = self.export, self.rng
        stations, bookings, sites = (export.rows[path] for path in PROTECTING)
        stations.insert(rng.randrange(len(stations)), export.new_station())
        rng.choice(stations).update(rng.choice([export.place(), {"channel": rng.randint(18, 36)}]))
        if rng.random() < 0.3:
            stations.remove(rng.choice(stations))
            sites[rng.randrange(len(sites))] = export.new_land_mobile_site()
        if rng.random() < 0.5:
            bookings.append(export.new_booking(self.now, days := rng.choice([0.5, 2.5, 40])))
            self.ends[bookings[-1]["callsign"]] = self.now + timedelta(days=days)
        if bookings and rng.random() < 0.3:
            rng.choice(bookings)["channel_numbers"] += f",{rng.randint(18, 36)}"
        if bookings and rng.random() < 0.2:
            bookings.remove(rng.choice(bookings))
        rng.choice(export.rows[DEVICES])["latitude"] = rng.choice(["null", 39.5])

    def _spoilt(self, content):
        lines = content.splitlines(keepends=True)
        mishaps = {
            "missing": None,
            "refused": 403,
            "error page": ERROR_PAGE,
            "cut in a row": content[: self.rng.randrange(1, len(content) - 1)].rstrip(),
        }
        if len(lines) > 15:  # of a smaller file, that cannot be told from a few cancellations
            mishaps["cut between rows"] = b"".join(lines[: self.rng.randrange(1, len(lines) - 6)])
        self.mishaps[mishap := min(mishaps, key=self.mishaps.__getitem__)] += 1
        return mishaps[mishap]

    def run(self, next_day, limits_at):
        """`limits_at` gives the names that close or limit each channel at a place."""
        for day in range(DAYS):
            next_day(lambda now, day=day: self.play(day, now))
            missing = [each for each in self.delivered if not _is_protected(limits_at, *each)]
            assert missing == [], f"on day {day}"
        assert len(self.mishaps) == 5
        assert self.delivered == self.held()
        # A station that has moved a little may still cover its old site.
        moved = {each[1:3] for each in self.held()}
        gone = [each for each in self.withdrawn if each[1:3] not in moved]
        assert len(gone) > DAYS / 2
        assert [each for each in gone if _is_protected(limits_at, *each)] == []


def _channels_of(row):
    return row.get("channel") or row.get("channel_number") or row["channel_numbers"]


def _is_protected(limits_at, _path, callsign, channel, lat, lon):
    return callsign in limits_at(lat, lon).get(channel, ())


@pytest.fixture
def export(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with closing(DailyExport(seed=22, stations=20)) as export:
        del export.rows[LAND_MOBILE][3:]
        export.publish()
        yield export


def test_each_days_protections_are_in_force_that_day(tmp_path, export, monkeypatch):
    class Calendar(datetime):
        ahead = timedelta()

        @classmethod
        def now(cls, zone=None):
            return datetime.now(zone) + cls.ahead

    monkeypatch.setattr(clock, "datetime", Calendar)
    installation, planners = World(tmp_path, reach=1, **export.settings).installation, []
    refresh(installation)

    def next_day(play):
        Calendar.ahead += timedelta(days=1)
        play(clock.system_clock())
        refresh(installation)
        planners[:] = [Planner(installation)]

    def limits_at(lat, lon):
        channels = planners[0].answer(Question(lat, lon, height=8)).channels
        closed = (each for each in channels if each.max_eirp_dbm is None)
        return {each.channel: [limit.entity for limit in each.limited_by] for each in closed}

    Month(export).run(next_day, limits_at)


@pytest.mark.long
@pytest.mark.timeout(1200)
def test_a_server_that_was_started_for_a_region_keeps_itself_so(tmp_path, export):
    tile = gzip.compress(np.full((121, 121), GROUND_M, ">i2").tobytes())
    export.files |= {f"/N{n}W{w:03}.hgt.gz": tile for n in range(36, 43) for w in range(97, 105)}
    settings = {"terrain_url": export.url + "/{tile}.hgt.gz", "refresh_hours": 0.0002}
    wsdb = Product(tmp_path / "data", **export.settings, **settings, lookups_per_s=10_000)
    calendar = wsdb.inject_clock()
    with wsdb.serving("start", "--region", "39,-101,40,-100") as server:

        def is_refreshed_since(time):
            tries = (each["tried_at"] for each in server.ok("GET", "/v1/status")["sources"])
            return all(datetime.fromisoformat(each).astimezone(UTC) > time for each in tries)

        def next_day(play):
            calendar.advance(days=1)
            play(calendar())
            for _ in range(2):  # the first may have begun before the change
                eventually(partial(is_refreshed_since, calendar()), 120)
            version = server.ok("GET", "/v1/status")["data_version"]
            eventually(lambda: server.plan(39.5, -100.5).json()["data_version"] >= version)

        def limits_at(lat, lon):
            channels = server.plan(lat, lon, height=8).json()["channels"]
            closed = (each for each in channels if each["max_eirp_dbm"] is None)
            return {each["channel"]: [it["entity"] for it in each["limited_by"]] for each in closed}

        Month(export).run(next_day, limits_at)
