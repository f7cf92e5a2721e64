"""`wsdb fetch` and the scheduled refresh, against a server of our own."""

import gzip
import json
from contextlib import closing

import numpy as np
import pytest

from tests.support.file_server import FileServer
from tests.support.paws import OPEN_COUNTRY, Paws, at
from tests.support.product import Product, eventually, powers
from wsdb_ingestion.importing.downloads import download
from wsdb_runtime.errors import UnavailableError

STATIONS = "/csv/fcc_tv_station.csv"


@pytest.fixture
def site(region):
    with closing(FileServer()) as site:
        site.files[STATIONS] = (region / "files/fcc_tv_station.csv").read_bytes()
        for tile in (region / "terrain").glob("*.hgt"):
            site.files[f"/{tile.name[:3]}/{tile.name}.gz"] = gzip.compress(tile.read_bytes(), 1)
        yield site


def fetcher(tmp_path, site, terrain=None, **settings):
    settings |= {
        "stations_url": f"{site.url}/csv",
        "terrain_url": site.url + "/{row}/{tile}.hgt.gz",
    }
    product = Product(tmp_path / "data", terrain, **settings)
    product.env["no_proxy"] = "127.0.0.1"
    return product


def test_an_interrupted_fetch_resumes_and_then_answers(tmp_path, site):
    wsdb, tile = fetcher(tmp_path, site), "/N39/N39W102.hgt.gz"
    site.cut_once.add(tile)
    assert "Run it again to resume" in wsdb.refusal("fetch", "--region", "39.3,-101.1,39.4,-101")
    wsdb.run("fetch", "--region", "39.3,-101.1,39.4,-101")
    assert [asked for path, asked in site.requests if path == tile] == [None, "bytes=100-"]
    assert site.requests.count(("/N38/N38W102.hgt.gz", None)) == 1
    assert 42 in powers(wsdb.channels(*OPEN_COUNTRY, "--height", 30)).values()
    assert "wsdb fetch" in wsdb.run("imports", "list")


def test_terrain_can_be_fetched_while_the_stations_cannot(tmp_path, site):
    wsdb = fetcher(tmp_path, site)
    del site.files[STATIONS]
    wsdb.run("fetch", "--no-stations", "--region", "39.3,-101.1,39.4,-101")
    assert (wsdb.data_dir / "terrain/N39W102.hgt.gz").exists()
    assert "give a --region" in wsdb.refusal("fetch", "--no-stations")


def test_a_file_that_changed_meanwhile_is_not_joined_to_its_old_start(tmp_path, site, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    site.cut_once.add(STATIONS)
    with pytest.raises(UnavailableError):
        download(site.url + STATIONS, target := tmp_path / "stations.csv", print)
    assert not target.exists()
    site.files[STATIONS] = b"x" * 500
    assert download(site.url + STATIONS, target, print)
    assert target.read_bytes() == b"x" * 500


@pytest.mark.long
def test_a_server_refreshes_itself_and_week_old_data_shows_as_stale(tmp_path, site, region):
    wsdb = fetcher(tmp_path, site, region / "terrain", refresh_hours=0.0005)
    clock = wsdb.inject_clock()
    with wsdb.serving() as server:
        eventually(lambda: server.plan(*OPEN_COUNTRY).is_success)
        stations = site.files.pop(STATIONS)

        def signs():
            gauge = "wsdb_data_stale 1.0" in server.http.get("/metrics").text
            answer, status = server.plan(*OPEN_COUNTRY).json(), server.ok("GET", "/v1/status")
            return {answer["stale"], status["stale"], gauge}

        eventually(lambda: "could not refresh" in server.log.read_text())
        clock.advance(days=6, hours=23)
        assert signs() == {False}
        clock.advance(hours=2)
        assert signs() == {True}
        assert json.loads(wsdb.run("status", "--json"))["stale"]

        site.files[STATIONS] = stations
        eventually(lambda: signs() == {False})
        assert server.ok("GET", "/v1/status")["data_version"] == 1


def test_a_tile_that_comes_damaged_is_fetched_again(tmp_path, site):
    wsdb, sound = fetcher(tmp_path, site), site.files[tile := "/N39/N39W102.hgt.gz"]
    site.files[tile] = sound[:-8] + bytes(4) + sound[-4:]
    command = "fetch", "--no-stations", "--region", "39.3,-101.1,39.4,-101"
    assert "N39W102.hgt.gz came damaged" in wsdb.refusal(*command)
    site.files[tile] = sound
    wsdb.run(*command)
    assert len(json.loads(wsdb.run("terrain", "--json"))["tiles"]) == 12


@pytest.mark.long
def test_a_fetched_one_arc_second_tile_is_served_named_and_mended(tmp_path, site, region):
    metres = np.full((3601, 3601), 820, ">i2")
    metres[2195:2198, 3419:3422] = 0  # under OPEN_COUNTRY
    site.files["/N39/N39W102.hgt.gz"] = gzip.compress(metres.tobytes(), 1)
    wsdb = fetcher(tmp_path, site)
    wsdb.run("fetch", "--region", "39.3,-101.1,39.4,-101")
    wsdb.run("import", region / "files/certified_devices.csv")
    (wsdb.data_dir / "terrain/more.img").touch()
    listed, key = json.loads(wsdb.run("terrain", "--json")), wsdb.key("device")
    with wsdb.serving() as server:
        answer, paws = server.plan(*OPEN_COUNTRY).json(), Paws(server, key)
        poll = {"deviceDesc": paws.register(), "location": at()}
        results = [paws.result("getSpectrum", **poll) for _ in range(2)]
    assert "more.img in the terrain folder is not used" in server.log.read_text()
    assert answer["ground_m"] == 820
    assert [(each["name"], each["resolution_arcsec"]) for each in answer["terrain"]] == [
        ("N39W102.hgt.gz", 1),
        ("N39W101.hgt.gz", 30),
    ]
    assert answer["terrain"][0] in listed["tiles"]
    assert answer["warnings"] == listed["flaws"] != []
    for result in results:
        assert result["wsdbTerrain"] == listed["digest"]
        assert result["spectrumSpecs"][0]["wsdbWarnings"] == answer["warnings"]
