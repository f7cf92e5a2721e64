"""Studies of the demo region, through Python, the route and the command."""

import csv
import gzip
import io
import json
import shutil
from collections import Counter, defaultdict
from contextlib import closing
from datetime import timedelta
from types import SimpleNamespace

import msgspec
import numpy as np
import pytest
import shapely
from prometheus_client import REGISTRY

import wsdb
from tests.support.in_process import import_region, serving
from tests.support.product import Product, eventually
from tests.support.worlds import CONTACT
from wsdb.demo import CITY, OPEN_COUNTRY, write_population
from wsdb.importing.files import read_import_files, run_import
from wsdb.installation import Installation
from wsdb_planning.studies import survey
from wsdb_runtime.clock import system_clock

DENVER = "08,031,1,1,4000,39.74,-104.99\n"  # outside the demo's boundary
# It reaches further than the bundled rules do, and so needs zones that they would pass over.
WIDER = """amends = "current"
name = "Wider"
land_mobile.waiver = [{ up_to_dbm = 42, co_channel_km = 240, adjacent_km = 200 }]
power.fixed_dbm = 40
"""
ASKED = {"height": 50, "min_eirp": 36}


@pytest.fixture(scope="module")
def world(tmp_path_factory, region):
    """The demo with one town too many, and one tile of terrain too few."""
    folder = tmp_path_factory.mktemp("studies")
    settings = import_region(folder / "data", region)
    write_population(people := folder / "people.csv")
    people.write_text(people.read_text() + DENVER)
    with closing(Installation(settings)) as installation:
        run_import(installation, read_import_files([people]))
    terrain = shutil.copytree(region / "terrain", folder / "terrain")
    (terrain / "N40W100.hgt").unlink()
    (folder / "wider.toml").write_text(WIDER)
    return SimpleNamespace(
        folder=folder,
        settings=settings.model_copy(update={"terrain": terrain}),
        rows=list(csv.DictReader(people.read_text().splitlines())),
        open=lambda **options: wsdb.open(folder / "data", terrain=terrain, **options),
    )


@pytest.fixture(scope="module")
def server(world):
    with serving(world.settings) as server:
        yield server


def own_answers(database, rows, band, least_dbm, **radio):
    """Gives each place's number of channels, or the cause of its refusal."""
    lats, lons = ([float(row[name]) for row in rows] for name in ("LATITUDE", "LONGITUDE"))
    table = database.powers(lats, lons, **radio)
    counts = (table.max_eirp_dbm[:, np.isin(table.channels, band)] >= least_dbm).sum(axis=1)
    return [cause or count for cause, count in zip(table.causes, counts.tolist(), strict=True)]


def assert_is_the_sum(study, rows, answers, earlier):
    """`answers` are under the study's rules, and `earlier` under those that it is set against."""
    tallies = defaultdict(Counter)
    for row, now, before in zip(rows, answers, earlier, strict=True):
        for area in (row["STATEFP"] + row["COUNTYFP"], "all"):
            tallies[area][now, before] += int(row["POPULATION"])
    results = {each.fips: each for each in study.counties} | {"all": study}
    assert results.keys() == tallies.keys()
    for area, found in results.items():

        def people(is_counted, tally=tallies[area]):
            return sum(n for pair, n in tally.items() if is_counted(*pair))

        assert found.population == tallies[area].total()
        assert found.population_without_terrain == people(lambda a, _: a == "no-terrain")
        assert found.population_outside_coverage == people(lambda a, _: a == "outside-coverage")
        assert found.against.population_gained == people(lambda a, b: b == 0 != a)
        assert found.against.population_lost == people(lambda a, b: a == 0 != b)
        for side, own in enumerate((found, found.against)):
            expected = [people(lambda *pair, n=n, side=side: pair[side] == n) for n in range(36)]
            assert own.population_by_channels == (np.trim_zeros(expected, "b") or [0])
            assert (own.population_unserved, own.population_served) == (
                expected[0],
                sum(expected[1:]),
            )
            if answered := sum(expected):
                mean = np.dot(range(36), expected) / answered
                assert own.mean_channels == pytest.approx(mean, abs=0.0051)


@pytest.mark.parametrize(
    ("rules", "against", "band", "channels", "least_dbm", "radio"),
    [
        ("current", "2019", "uhf", range(14, 37), 36, {"height_m": 50}),
        ("2019", "wider.toml", "all", range(2, 37), 38, {"height_m": 10, "uncertainty_m": 3000}),
        ("current", "2019", "VHF", range(2, 14), 18.6, {"height_m": 3, "device": "narrowband"}),
        ("wider.toml", "current", "uhf", range(14, 37), 20, {"device": "mode2"}),
    ],
)
def test_a_study_equals_the_sum_of_its_places_own_answers(
    world, monkeypatch, rules, against, band, channels, least_dbm, radio
):
    monkeypatch.chdir(world.folder)
    monkeypatch.setattr(survey, "MOST_PLACES_IN_A_BATCH", 40)  # so that many places lie at an edge
    steps = []
    study = world.open().study(
        **radio,
        band=band,
        min_eirp_dbm=least_dbm,
        rules=rules,
        against=against,
        progress=lambda *step: steps.append(step),
    )
    answers = [
        own_answers(world.open(rules=name), world.rows, channels, least_dbm, **radio)
        for name in (rules, against)
    ]
    assert answers[0] != answers[1] and {"no-terrain", "outside-coverage"} < set(answers[0])
    assert_is_the_sum(study, world.rows, *answers)
    assert steps[1:] and steps[-1] == (2 * (len(world.rows) - 1),) * 2


@pytest.mark.long
def test_so_does_a_real_state_s(shared, national_import, tmp_path):
    data, folder = shared / "data", shutil.copytree(national_import, tmp_path / "data")
    Product(folder, data / "terrain/30s").run("import", data / "population")
    with gzip.open(data / "population/block_group2020.csv.gz", "rt") as file:
        rows = [row for row in csv.DictReader(file) if row["STATEFP"] == "54"]
    now, before = (
        wsdb.open(folder, terrain=data / "terrain/30s", rules=r) for r in ("current", "2019")
    )
    study = now.study(state="WV", height_m=60, min_eirp_dbm=36, against="2019")
    assert (study.population, len(study.counties)) == (1_793_716, 55)  # the 2020 census
    answers = [own_answers(each, rows, range(2, 37), 36, height_m=60) for each in (now, before)]
    assert_is_the_sum(study, rows, *answers)


def test_powers_says_where_each_band_is_less_congested(world):
    database, places = world.open(), [OPEN_COUNTRY, CITY]
    table = database.powers(*zip(*places, (48.85, 2.35), strict=True), height_m=30)
    own = [database.channels(*each, height_m=30).less_congested for each in places]
    assert own[0] != own[1]
    for band in ("low_vhf", "high_vhf", "uhf"):
        assert table.less_congested[band].tolist() == [own[0][band], own[1][band], False]


@pytest.mark.parametrize(
    ("area", "name"),
    [
        ({"state": "kansas"}, "Kansas"),
        ({"county": "Thomas"}, "Thomas County, KS"),
        ({"county": "logan co", "state": "KS"}, "Logan County, KS"),
        ({"county": "Cheyenne County, Colorado"}, "Cheyenne County, CO"),
        ({"county": "20193"}, "Thomas County, KS"),
    ],
)
def test_an_area_is_named_as_people_name_it(server, area, name):
    assert server.ok("GET", "/v1/studies", params=ASKED | area)["area"] == name


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({"state": "Kanzas"}, 422, "'Kanzas' is not a state"),
        ({"state": "MT"}, 404, "no centres of population are loaded for Montana"),
        ({"county": "Cheyenne"}, 422, "could be Cheyenne County, CO, Cheyenne County, KS"),
        ({"county": "Yuma, CO", "state": "KS"}, 422, "is given two states"),
        ({"band": "fm"}, 422, "'fm' is not a band"),
        ({"height": None}, 422, "height is needed"),
        ({"min_eirp": 4000}, 422, "outside 0 to 100 dBm"),
        ({"rules": "wider.toml"}, 422, "'wider.toml' is not a rule set"),
        ({"against": {"text": WIDER.replace("40\n", "38\n")}}, 422, "rules.toml: power.fixed_dbm"),
    ],
)
def test_a_bad_question_is_refused(world, server, monkeypatch, changes, status, words):
    monkeypatch.chdir(world.folder)  # a server must not read the file that a request names
    reply = server.request("POST", "/v1/studies", json=ASKED | changes)
    assert reply.status_code == status
    assert words in reply.json()["detail"]


def test_a_power_that_the_rules_never_give_is_said_to_be_why_nobody_is_served(world):
    study = world.open().study(county="Thomas", height_m=30, min_eirp_dbm=42, against="2019")
    assert study.against.population_served == 0 < study.population_served
    assert study.warnings == [
        "nobody can be served under 2019: 40 dBm is the most in a less congested area"
    ]


def test_every_way_in_gives_the_same_study_and_files(world, server):
    def timeless(study):
        return study | {"at": None}

    wider = world.folder / "wider.toml"
    command = Product(world.settings.data_dir, world.settings.terrain)
    arguments = "study", "--height", 50, "--min-eirp", 36, "--rules", wider, "--against", 2019
    body = ASKED | {"rules": {"text": WIDER}, "against": "2019"}

    def ask(**options):
        return server.request("POST", "/v1/studies", server.admin, json=body, params=options).text

    study = world.open().study(height_m=50, min_eirp_dbm=36, rules=wider, against="2019")
    expected = timeless(json.loads(msgspec.json.encode(study)))
    assert timeless(json.loads(command.run(*arguments, "--json"))) == expected
    *steps, answer = (
        each.partition("\ndata: ") for each in ask(progress=True).strip().split("\n\n")
    )
    assert {name for name, *_ in steps} == {"event: progress"}
    assert timeless(json.loads(answer[2])) == expected
    assert f"{study.population_served:,}" in command.run(*arguments)

    rows = list(csv.DictReader(io.StringIO(ask(format="csv"))))
    assert sum(int(row["population_gained"]) for row in rows) == study.against.population_gained
    assert {(row["rules"], row["against_rules"]) for row in rows} == {("Wider", "2019")}
    drawn = json.loads(ask(format="geojson"))
    assert drawn["study"]["method"] == study.method
    for feature, county in zip(drawn["features"], study.counties, strict=True):
        assert feature["properties"]["population_served"] == county.population_served
        outline = shapely.geometry.shape(feature["geometry"])
        assert shapely.contains_xy(outline, county.lon, county.lat)


def test_a_server_reuses_its_work_until_a_booking_bears_on_it(server):
    def misses():
        return REGISTRY.get_sample_value("wsdb_cache_lookups_total", {"outcome": "miss"})

    def channels(**changes):
        asked = ASKED | {"county": "Thomas", "height": 31} | changes
        return server.ok("GET", "/v1/studies", server.admin, params=asked)["mean_channels"]

    before, worked = channels(), misses()
    assert channels(band="uhf") < channels(min_eirp=20)
    assert misses() == worked
    now = system_clock()
    booking = {
        "callsign": "WQAB123",
        "contact": CONTACT,
        "channels": [2, 3, 5],
        "points": [{"lat": 39.4, "lon": -101.1}],
        "start": now.isoformat(),
        "end": (now + timedelta(hours=1)).isoformat(),
    }
    server.ok("POST", "/v1/microphones", server.admin, json=booking)
    eventually(lambda: channels() < before)
