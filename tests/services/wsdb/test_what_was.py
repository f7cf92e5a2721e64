"""Answers as they were at a past moment, with every service in the test's own process."""

import random
import shutil
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

import pytest

import wsdb as api
from tests.support.in_process import import_region, serving
from tests.support.paws import OPEN_COUNTRY, at, device, whole_channels
from tests.support.product import Product, eventually, powers
from tests.support.stations import Stations
from tests.support.worlds import CONTACT, World, away, write_hgt
from wsdb_ingestion import tables
from wsdb_ingestion.importing.rollbacks import roll_back
from wsdb_planning.answers.question import Question
from wsdb_planning.replay import past_data
from wsdb_runtime.errors import RefusalError

STEPS = 16
NEAR_KAAA = away(39.5, -100.5, 90, 10)


class Poll(NamedTuple):
    time: datetime
    radio: dict
    question: dict
    result: dict
    planned: dict

    @property
    def granted(self):
        return whole_channels(self.result["spectrumSpecs"][0])


def now():
    return datetime.now(UTC)


@pytest.fixture(scope="module")
def server(tmp_path_factory, region):
    with serving(import_region(tmp_path_factory.mktemp("what-was"), region)) as server:
        yield server


@pytest.fixture(scope="module")
def polls(server, region, tmp_path_factory):
    """Changes the data and polls at random, and keeps what each device and planner was told."""
    rng, stations = random.Random(29), Stations(server, region, tmp_path_factory.mktemp("rows"))
    places = [away(*OPEN_COUNTRY, rng.uniform(0, 360), rng.uniform(0, 30)) for _ in range(4)]
    radios = [(server.paws.register(at(*each), 30), each, "fixed", 30) for each in places[:3]]
    radios.append((device("MODE_2"), places[3], "mode2", 1.5))
    installation, bookings, found = server.installation, [], []

    def move_or_build():
        lat, lon = away(*rng.choice(places), rng.uniform(0, 360), rng.uniform(0, 40))
        callsign = rng.choice(["DEMO-T20", "DEMO-T8", "KNEW", "KNEW2"])
        stations.change(callsign, latitude=lat, longitude=lon, channel=rng.randint(14, 35))
        stations.load()

    def close():
        del stations.rows[rng.choice(sorted(stations.rows.keys() - {"DEMO-T20"}))]
        stations.load()

    def book():
        (lat, lon), start = rng.choice(places), now() + timedelta(hours=rng.choice([-1, -1, 1]))
        form = {"callsign": "WMIC", "contact": CONTACT, "points": [{"lat": lat, "lon": lon}]}
        form |= {"start": start.isoformat(), "end": (start + timedelta(hours=3)).isoformat()}
        form["channels"] = rng.sample(range(14, 36), 3)
        bookings.append(server.ok("POST", "/v1/microphones", server.admin, json=form)["id"])

    def cancel():
        if bookings:
            server.ok("DELETE", f"/v1/microphones/{bookings.pop(0)}", server.admin)

    def go_back():
        version = rng.choice(server.ok("GET", "/v1/data-versions"))["number"]
        store = installation.store("ingestion")
        roll_back(store, installation.rules, lambda: installation.terrain, version)

    for _ in range(STEPS):
        rng.choice([move_or_build, move_or_build, close, book, book, cancel, go_back])()
        server.wait_until_current()
        for radio, (lat, lon), kind, height in radios:
            question = {"lat": lat, "lon": lon, "device": kind, "height": height}
            result = server.paws.result("getSpectrum", deviceDesc=radio, location=at(lat, lon))
            planned = server.ok("GET", "/v1/channels", params=question)
            found.append(Poll(now(), radio, question, result, planned))
    distinct = {str(each.granted) for each in found}
    assert len(distinct) > 3 * len(radios), "the changes should have mattered"
    return found


def test_as_of_reproduces_every_answer_with_its_reasons(server, polls):
    for poll in random.Random(1).sample(polls, len(polls)):
        asked = poll.question | {"as_of": poll.time.isoformat()}
        answer = server.ok("GET", "/v1/channels", params=asked)
        assert datetime.fromisoformat(answer.pop("as_of")) == poll.time
        assert powers(answer) == poll.granted
        assert answer | {"at": None} == poll.planned | {"at": None}


def test_why_accounts_for_every_grant_that_was_made(server, polls):
    def why(poll):
        asked = {"fcc_id": poll.radio["fccId"], "serial": poll.radio["serialNumber"]}
        asked |= {"at": poll.result["timestamp"], "data_version": poll.result["wsdbDataVersion"]}
        return server.request("GET", "/v1/replay", server.admin, params=asked).json()

    eventually(lambda: why(polls[-1]).get("data_version") == polls[-1].result["wsdbDataVersion"])
    for poll in polls:
        record = why(poll)
        assert {each["channel"]: each["granted_dbm"] for each in record["channels"]} == poll.granted
        assert powers(record["answer"]) == poll.granted
        assert (record["is_reproduced"], record["withheld"]) == (True, [])


def test_python_and_the_command_reproduce_them_too(server, polls):
    settings = server.installation.settings
    with api.open(settings.data_dir, terrain=settings.terrain) as database:
        for poll in polls[::5]:
            lat, lon, kind, height = poll.question.values()
            options = {"height_m": height, "device": kind, "as_of": poll.time}
            answer = database.channels(lat, lon, **options)
            assert {each.channel: each.max_eirp_dbm for each in answer.channels} == poll.granted
            table = database.powers([lat], [lon], **options)
            assert (table.data_version, table.warnings[0]) == (answer.data_version, ())
    lat, lon, kind, height = polls[0].question.values()
    options = "--device", kind, "--height", height, "--as-of", polls[0].time.isoformat()
    answer = Product(settings.data_dir, settings.terrain).channels(lat, lon, *options)
    assert answer["channels"] == polls[0].planned["channels"]


def test_a_moment_before_the_record_or_still_to_come_is_refused(server):
    def refusal(time):
        asked = {"lat": 39.39, "lon": -101.05, "height": 30, "as_of": time.isoformat()}
        problem = server.request("GET", "/v1/channels", params=asked).json()
        return problem["status"], problem["detail"]

    status, detail = refusal(now() - timedelta(days=1))
    assert (status, "was not kept: the record goes back to" in detail) == (404, True)
    assert refusal(now() + timedelta(hours=1))[0] == 422


def test_a_cancelled_600_mhz_area_limits_a_past_answer_and_stays_private(server):
    ring = [away(*OPEN_COUNTRY, bearing, 20)[::-1] for bearing in (*range(0, 360, 45), 0)]
    form = {"callsign": "WQZZ", "licensee": "Carrier", "contact": CONTACT, "blocks": ["A"]}
    form |= {"area": {"type": "Polygon", "coordinates": [ring]}, "commencement": "2020-01-01"}
    server.ok("PUT", "/v1/open-bands/service-band", server.admin)
    area, then = server.ok("POST", "/v1/600mhz-areas", server.admin, json=form), now()
    server.ok("DELETE", f"/v1/600mhz-areas/{area['id']}", server.admin)
    server.ok("DELETE", "/v1/open-bands/service-band", server.admin)
    asked = {"lat": 39.39, "lon": -101.05, "as_of": then.isoformat()}
    answer = server.ok("GET", "/v1/channels", params=asked | {"height": 10})
    limits = [e for c in answer["channels"] for e in c["limited_by"] if e["entity"] == "Carrier"]
    assert {(each["entity_id"], each["distance_km"]) for each in limits} == {(None, None)}
    outline = asked | {"entity_id": f"registered/{area['id']}"}
    assert server.request("GET", "/v1/map/protection", params=outline).status_code == 404
    outline["entity_id"] = next(
        e["entity_id"] for c in answer["channels"] for e in c["limited_by"] if e["entity_id"]
    )
    assert server.ok("GET", "/v1/map/protection", params=outline)["features"]


def test_the_rules_that_a_server_ran_with_outrank_those_of_an_import(tmp_path, region):
    settings = import_region(tmp_path, region)
    imported = now()
    with serving(settings.model_copy(update={"rules": "2020-draft"})) as server:
        asked = {"lat": 39.39, "lon": -101.05, "height": 30}

        def ask(time):
            return server.request("GET", "/v1/channels", params=asked | {"as_of": time.isoformat()})

        eventually(lambda: ask(now()).is_success)
        assert "the rules were current at that moment" in ask(imported).json()["detail"]


class TestOffline:
    @pytest.fixture
    def world(self, tmp_path):
        """KAAA is on channel 30, then 31, then 32. `times` has a moment in each version."""
        world = World(tmp_path)
        world.times = []
        for channel in (30, 31, 32):
            world.load_stations({"channel": channel}, is_forced=True)
            world.times.append(now())
        return world

    def closed(self, world, time, place=NEAR_KAAA):
        answer = world.planner.as_of(time).answer(Question(*place, height=8))
        return [each.channel for each in answer.channels if each.limited_by[0].entity == "KAAA"]

    def change(self, world, statement):
        with world.installation.store("ingestion").write() as connection:
            connection.execute(statement)

    def test_changed_terrain_refuses_only_the_places_that_rest_on_it(self, world, tmp_path):
        shutil.copytree(tmp_path / "terrain", other := tmp_path / "other")
        write_hgt(other, 40, -101, metres=300)
        with api.open(tmp_path / "data", terrain=other) as database:
            assert database.channels(*NEAR_KAAA, height_m=8, as_of=world.times[0]).data_version == 1
            with pytest.raises(RefusalError, match=r"terrain here has changed.*N40W101"):
                database.channels(39.9, -100.5, height_m=8, as_of=world.times[0])  # 11 km from it

    def test_with_no_record_of_rules_and_terrain_the_answer_says_so(self, world):
        self.change(world, tables.setups.delete())
        answer = world.planner.as_of(world.times[0]).answer(Question(*NEAR_KAAA, height=8))
        assert answer.warnings == [past_data.UNRECORDED_WARNING]

    def test_a_version_with_a_record_missing_is_not_guessed_at(self, world):
        self.change(world, tables.past_entities.delete().filter_by(since_version=1))
        with pytest.raises(RefusalError, match="version 1 was not kept whole"):
            self.closed(world, world.times[0])
        assert self.closed(world, world.times[1]) == [30, 31, 32]

    def test_the_time_of_a_lost_or_misdated_version_is_not_given_to_another(self, world):
        second = tables.versions.c.number == 2
        self.change(
            world,
            tables.versions.update().where(second).values(made_at=datetime(2099, 1, 1, tzinfo=UTC)),
        )
        with pytest.raises(RefusalError, match="clock that had leapt"):
            self.closed(world, world.times[1])
        self.change(world, tables.versions.delete().where(second))
        with pytest.raises(RefusalError, match="between 1 and 3 were lost"):
            self.closed(world, world.times[1])

    def test_only_the_last_few_versions_stay_in_memory(self, world, monkeypatch):
        monkeypatch.setattr(past_data, "MOST_BYTES_KEPT", 1)
        first, again = (world.planner.as_of(world.times[0]).snapshot for _ in range(2))
        assert first is again
        assert self.closed(world, world.times[1]) == [30, 31, 32]
        assert world.planner.as_of(world.times[0]).snapshot is not first
