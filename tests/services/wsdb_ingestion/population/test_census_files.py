"""Importing and fetching centres of population, in the layout of the Census Bureau's files."""

import json
from contextlib import closing

import pytest

from tests.support.file_server import FileServer
from tests.support.product import Product
from wsdb.importing.files import ImportRefusedError, read_import_files, run_import
from wsdb.importing.population_fetching import CENSUS_URL, population_urls
from wsdb.installation import Installation
from wsdb.offline.studies import stored_population
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.settings import Settings

HEADER = "\ufeffSTATEFP,COUNTYFP,TRACTCE,BLKGRPCE,POPULATION,LATITUDE,LONGITUDE\r\n"
THOMAS = "20,193,953100,1,700,+39.390000,-101.050000\r\n20,193,953100,2,300,+39.05,-099.9\r\n"
YUMA = "08,125,963100,1,500,+40.1,-102.4\r\n"
COUNTIES = (
    "\ufeffSTATEFP,COUNTYFP,COUNAME,STNAME,POPULATION,LATITUDE,LONGITUDE\r\n"
    "20,193,Thomas,Kansas,1000,+39.38,-101.04\r\n20,181,Sherman,Kansas,60,+39.34,-101.71\r\n"
)


@pytest.fixture
def installation(tmp_path):
    with closing(Installation(Settings(data_dir=tmp_path / "data"))) as installation:
        yield installation


@pytest.fixture
def load(installation, tmp_path):
    def load(*texts, **options):
        paths = [tmp_path / f"file{number}.txt" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text.encode())
        return run_import(installation, read_import_files(paths), **options)

    return load


def places(installation, state=None, county=None):
    return stored_population(installation).places_in(state, county)


def test_a_file_replaces_only_its_own_states_and_level(installation, load):
    load(HEADER + THOMAS + YUMA, COUNTIES)
    # As a spreadsheet saves it, with no leading zeros.
    load(
        "STATEFP;COUNTYFP;TRACTCE;BLKGRPCE;POPULATION;LATITUDE;LONGITUDE\n8;125;7;1;450;40,2;-102,5"
    )
    found = places(installation)
    assert [(each.fips, each.name) for each in found.counties] == [
        ("08125", "Yuma County"),
        ("20181", "Sherman County"),
        ("20193", "Thomas County"),
    ]
    assert found.people.tolist() == [450, 60, 700, 300]
    assert (found.lats[0], found.lons[0], found.lons[-1]) == (40.2, -102.5, -99.9)
    assert ["in 1 of 3 counties one centre stands" in each for each in found.warnings] == [True]


def test_a_dry_run_stores_nothing_and_a_repeat_changes_nothing(installation, load):
    assert load(HEADER + THOMAS, is_dry_run=True).list_changes == [
        ("add", "population/KS/block-group")
    ]
    with pytest.raises(RefusalError, match="no centres of population are loaded"):
        places(installation)
    assert load(HEADER + THOMAS, HEADER + THOMAS).row_counts["Centres of population"] == {
        "used": 2,
        "repeated": 2,
    }
    assert load(HEADER + THOMAS).list_changes == []
    assert places(installation).people.sum() == 1000


def test_a_file_that_was_cut_short_needs_force_and_then_shows_in_a_study(installation, load):
    load(HEADER + THOMAS, COUNTIES)
    cut = HEADER + THOMAS.splitlines()[0]
    with pytest.raises(ImportRefusedError, match="KS from 1,000 to 700"):
        load(cut)
    load(cut, is_forced=True)
    (warning,) = places(installation, county="Thomas").warnings
    assert "do not add up to the population of Thomas County, KS" in warning


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("", "lists no centres"),
        ("20,193,1,1,5,-101.05,39.39", "line 2, latitude: -101.05 is not a latitude"),
        ("20,193,1,1,-5,39,-101", "line 2, population: '-5' is not a whole number"),
        ("20,193,1,1,,39,-101", "line 2, population: a value is needed"),
        ("99,193,1,1,5,39,-101", "line 2, statefp: 99 is not the code of a state"),
        ("20,193,1,1,5,39,-101\n20,193,1,1,6,39,-101", "line 3, population: an earlier row"),
        ("20,193,1,1,5,39", "line 2: 6 values for 7 columns"),
    ],
)
def test_a_bad_row_is_named(load, rows, words):
    with pytest.raises(RefusalError) as raised:
        load(HEADER + rows)
    assert f"file0.txt {words}" in str(raised.value)


def test_the_bureau_is_not_asked_when_the_stations_come_from_a_mirror():
    assert population_urls(Settings())[0].startswith(CENSUS_URL)
    with pytest.raises(RefusalError, match="Set WSDB_POPULATION_URL"):
        population_urls(Settings(stations_url="http://127.0.0.1:1"))


def test_fetch_brings_them_and_imports_nothing_else_in_their_place(tmp_path, region):
    stations = (region / "files/fcc_tv_station.csv").read_bytes()
    groups = "/census/blkgrp/CenPop2020_Mean_BG.txt"
    with closing(FileServer()) as site:
        urls = {"stations_url": site.url, "population_url": f"{site.url}/census"}
        wsdb = Product(tmp_path / "data", region / "terrain", **urls)
        wsdb.env["no_proxy"] = "127.0.0.1"
        site.files = {"/fcc_tv_station.csv": stations, groups: stations}
        site.files["/census/county/CenPop2020_Mean_CO.txt"] = COUNTIES.encode()
        assert "is not a file of centres" in wsdb.refusal("fetch")
        site.files[groups] = (HEADER + THOMAS).encode()
        wsdb.run("fetch", "--no-stations", "--population")
    study = json.loads(wsdb.run("study", "--height", 30, "--min-eirp", 36, "--json"))
    assert study["population"] == 1060
    assert study["data"]["population_files"] == ["CenPop2020_Mean_BG.txt", "CenPop2020_Mean_CO.txt"]
