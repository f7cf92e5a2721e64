"""The Python API, on the demo's folder."""

import doctest
import json
import subprocess
import sys
from datetime import UTC, datetime

import msgspec
import numpy as np
import pytest
import shapely

import wsdb
from tests.support.product import Product
from tests.support.tools import PROJECT
from tests.support.worlds import write_hgt
from wsdb.demo import OPEN_COUNTRY, PEAK
from wsdb.offline.planner import PLACES_WORTH_COMPILING

NOON = datetime(2030, 1, 1, 12, tzinfo=UTC)
FENCE = shapely.box(-101.1, 39.35, -101.0, 39.45)


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    command = Product(tmp_path_factory.mktemp("python") / "wsdb-data", demo=True)
    command.run("status")
    return command


@pytest.fixture
def database(command):
    with wsdb.open(command.data_dir / "demo") as database:
        yield database


def cause_of(call, *args, **options):
    with pytest.raises(wsdb.RefusalError) as raised:
        call(*args, **options)
    return raised.value.cause


def test_the_examples_in_the_manual_run(command, monkeypatch):
    monkeypatch.chdir(command.data_dir.parent)
    failed, attempted = doctest.testfile(str(PROJECT / "docs/python.md"), module_relative=False)
    assert (failed, attempted > 15) == (0, True)


def test_a_place_has_the_commands_answer(command, database):
    options = "--height", 40, "--gain", 9, "--uncertainty", 900, "--serves-mode1", 20
    answer = database.channels(
        *OPEN_COUNTRY, height_m=40, gain_dbi=9, uncertainty_m=900, serves_mode1_dbm=20, at=NOON
    )
    expected = command.channels(*OPEN_COUNTRY, *options, "--at", NOON.isoformat())
    assert json.loads(msgspec.json.encode(answer)) == expected


def test_an_answer_for_a_past_time_warns_in_python_and_in_a_batch(command, database, tmp_path):
    def warns(warnings):
        return "today's data" in str(warnings)

    for time in (datetime(2020, 1, 1, tzinfo=UTC), NOON):
        asked = {"height_m": 30, "at": time}
        assert warns(database.channels(*OPEN_COUNTRY, **asked).warnings) == (time < NOON)
        assert warns(database.channels_in_fence(FENCE, **asked).warnings) == (time < NOON)
        assert warns(database.powers(*OPEN_COUNTRY, **asked).warnings) == (time < NOON)
    (sites := tmp_path / "sites.csv").write_text(
        "lat,lon,height,at\n39.39,-101.05,30,2020-01-01T00:00Z\n39.39,-101.05,30,\n"
    )
    _, past, present = command.run("channels", "--batch", sites, "--csv").splitlines()
    assert (warns(past), warns(present)) == (True, False)


def test_a_fence_is_the_same_as_a_geometry_and_as_a_file(database, tmp_path):
    (path := tmp_path / "fence.geojson").write_text(shapely.to_geojson(FENCE))
    one, other = (database.channels_in_fence(each, height_m=3, at=NOON) for each in (FENCE, path))
    assert one == other
    assert cause_of(database.channels_in_fence, shapely.Polygon(), height_m=3) == "bad-fence"


@pytest.mark.parametrize("count", [12, PLACES_WORTH_COMPILING])
@pytest.mark.parametrize("device", ["fixed", "narrowband"])
def test_an_array_has_each_places_own_answer(database, device, count):
    rng = np.random.default_rng(1)
    lats, lons = rng.uniform(38.5, 40.5, count), rng.uniform(-102.5, -99.5, count)
    (lats[0], lons[0]), heights = PEAK, rng.uniform(1, 90, count)
    answers = [
        database.channels(lat, lon, height_m=height, device=device)
        for lat, lon, height in zip(lats, lons, heights, strict=True)
    ]
    table = database.powers(lats, lons, height_m=heights, device=device)
    assert table.channels.tolist() == [each.channel for each in answers[0].channels]
    expected = [[each.max_eirp_dbm for each in answer.channels] for answer in answers]
    np.testing.assert_array_equal(table.max_eirp_dbm, np.array(expected, float))
    assert table.haat_m == pytest.approx([each.haat_m for each in answers], abs=0.051)
    assert table.needs_notice.tolist() == [each.needs_notice for each in answers]
    assert table.needs_notice[0]
    assert table.warnings.tolist() == [tuple(each.warnings) for each in answers]


def test_each_place_without_an_answer_has_its_reason(database):
    lats = np.ma.array([39.39, np.nan, 39.39, 39.39, 39.39], mask=[0, 0, 0, 0, 1])
    lons = [-101.05, -101.05, 101.05, -101.05, -101.05]
    table = database.powers(lats, lons, height_m=[30, 30, 30, -1, 30])
    causes = ["", "bad-position", "outside-coverage", "invalid-input", "bad-position"]
    assert table.causes.tolist() == causes
    assert "West longitude is negative" in table.reasons[2]
    assert np.isnan(table.max_eirp_dbm[1:]).all()


def test_arrays_may_be_empty_or_one_place(database):
    assert database.powers([], [], height_m=3).max_eirp_dbm.shape == (0, 35)
    table = database.powers(*OPEN_COUNTRY, device="mode2")
    assert (table.is_answered, np.nanmax(table.max_eirp_dbm)) == (True, 20)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"height_m": 3, "device": "toaster"},
        {"height_m": 3, "device": "mode1"},
        {"height_m": [3, 4, 5]},
        {"height_m": 3, "at": NOON.replace(tzinfo=None)},
    ],
)
def test_a_fault_in_the_options_is_raised_once(database, options):
    assert cause_of(database.powers, [39, 40], -101, **options) == "invalid-input"


def test_the_terrain_and_the_rules_can_be_chosen(command, tmp_path, monkeypatch):
    monkeypatch.setenv("WSDB_DEMO", "true")
    monkeypatch.setenv("WSDB_PREPARED_TERRAIN", str(tmp_path / "prepared"))
    write_hgt(tmp_path / "level", 39, -101, metres=123)
    folder = command.data_dir / "demo"
    database = wsdb.open(folder, terrain=tmp_path / "level", rules="2020-draft")
    answer = database.channels(39.5, -100.5, height_m=30)
    assert (answer.ground_m, answer.rules) == (123, "2020-draft")
    assert database.powers(39.5, -102, height_m=30).causes == "no-terrain"
    assert cause_of(wsdb.open, folder, rules="1999") == "invalid-input"


def test_a_folder_with_no_data_is_refused_and_left_as_it_was(tmp_path):
    assert cause_of(wsdb.open, tmp_path) == cause_of(wsdb.open, tmp_path / "typo") == "no-data"
    assert list(tmp_path.iterdir()) == []


def test_a_closed_database_says_so(database):
    database.close()
    with pytest.raises(ValueError, match="closed"):
        database.channels(*OPEN_COUNTRY, height_m=3)


def test_importing_wsdb_loads_nothing_heavy():
    code = "import sys, wsdb; print(sorted({'numpy', 'sqlalchemy', 'pydantic'} & {*sys.modules}))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
