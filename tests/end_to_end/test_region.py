"""`wsdb start --region`: from an empty folder to a served device, with a server of our own."""

import gzip
import json
import re
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import httpx
import pytest

from tests.support.file_server import FileServer
from tests.support.paws import OPEN_COUNTRY, whole_channels
from tests.support.product import Product, eventually
from wsdb.importing import fetching
from wsdb.importing.fetching import fetch_terrain
from wsdb.importing.region_start import places_in_region
from wsdb.installation import Installation
from wsdb_geo.places.region_tiles import area_named, squares_for
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.settings import Settings

BOX = "39.3,-101.1,39.4,-101"
TILE = "/N39/N39W102.hgt.gz"


def sources_of(site):
    return {
        "stations_url": f"{site.url}/csv",
        "certified_url": f"{site.url}/csv/certified_devices.csv",
        "terrain_url": site.url + "/{row}/{tile}.hgt.gz",
    }


@pytest.fixture
def empty_site(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with closing(FileServer()) as site:
        yield site


@pytest.fixture
def site(empty_site, region):
    for path in (region / "files").glob("*.csv"):
        empty_site.files[f"/csv/{path.name}"] = path.read_bytes()
    for path in (region / "terrain").glob("*.hgt"):
        empty_site.files[f"/{path.name[:3]}/{path.name}.gz"] = gzip.compress(path.read_bytes(), 1)
    return empty_site


@pytest.fixture
def installation(tmp_path, site):
    with closing(Installation(Settings(data_dir=tmp_path / "data", **sources_of(site)))) as opened:
        yield opened


def paste_the_requests(server):
    eventually(lambda: "Ctrl-C" in server.log.read_text())
    return [
        json.loads(subprocess.check_output(f"{line} -sS --noproxy '*'", shell=True))
        for line in re.findall(r"curl .*", server.log.read_text())
    ]


def check_a_fixed_device_is_served(wsdb, server, region):
    plan, poll = paste_the_requests(server)
    assert places_in_region(region)[0] == pytest.approx((plan["lat"], plan["lon"]), abs=0.5)
    assert (plan["demo"], plan["stale"]) == (False, False)
    granted = whole_channels(poll["result"]["spectrumSpecs"][0])
    assert any(granted.values())
    assert granted == {each["channel"]: each["max_eirp_dbm"] for each in plan["channels"]}
    assert "example" in wsdb.run("devices", "list")
    return plan


@pytest.mark.long
def test_one_command_serves_a_fixed_device_and_again_with_the_sources_down(tmp_path, site):
    wsdb = Product(tmp_path / "data", **sources_of(site))
    with wsdb.serving("start", "--region", BOX) as server:
        check_a_fixed_device_is_served(wsdb, server, BOX)
    log = server.log.read_text()
    assert log.startswith("30 of the region's 30 terrain tiles are missing. The download is about")
    assert "every 24 hours" in log

    had, site.files, site.requests = set(site.files), dict.fromkeys(site.files, 503), []
    with wsdb.serving("start", "--region", BOX) as server:
        assert paste_the_requests(server)[1]["result"]["spectrumSpecs"]
    assert not had & {path for path, _ in site.requests}


@pytest.mark.long
def test_it_gets_by_itself_what_a_source_first_refused(tmp_path, site, region):
    stations = site.files[path := "/csv/fcc_tv_station.csv"]
    site.files[path] = 403
    # The refresh must use the server's own terrain, and not take itself for the demo's.
    wsdb = Product(tmp_path / "data", demo=True, refresh_hours=0.0003, **sources_of(site))
    terrain = shutil.copytree(region / "terrain", tmp_path / "tiles")
    with wsdb.serving("start", "--region", BOX, "--terrain", terrain) as server:
        assert paste_the_requests(server) == []
        assert f"save {site.url}{path}" in server.log.read_text()
        assert "Nothing in the region can be answered yet" in server.log.read_text()
        site.files[path] = stations
        eventually(lambda: server.plan(*OPEN_COUNTRY).is_success, 180)  # a refresh runs niced
        assert server.plan(*OPEN_COUNTRY).json()["warnings"] == []
    assert TILE not in {path for path, _ in site.requests}


@pytest.mark.parametrize("reply", [403, b"<html>Access denied</html>"])
def test_a_refused_tile_is_named_and_one_put_there_by_hand_is_used(
    installation, site, caplog, reply
):
    sound, site.files[TILE] = site.files[TILE], reply
    assert not fetch_terrain(installation, BOX)
    folder = installation.terrain_folder
    assert f"download {site.url}{TILE} by hand, into {folder}" in caplog.text
    assert len(installation.terrain.tiles) == 11

    (folder / "n39w102.hgt").write_bytes(gzip.decompress(sound))
    site.requests.clear()
    assert fetch_terrain(installation, BOX)
    assert not set(site.files) & {path for path, _ in site.requests}


def test_a_source_that_keeps_failing_is_given_up_and_its_tiles_are_listed(
    installation, site, monkeypatch
):
    site.files = {f"/{s.name[:3]}/{s.name}.hgt.gz": 503 for s in squares_for(area_named(BOX))}
    monkeypatch.setattr(fetching, "PATIENCE_S", 0)
    assert not fetch_terrain(installation, BOX)
    assert len(site.requests) == 1
    listed = (installation.folder / "missing-tiles.txt").read_text().split()
    assert listed == [site.url + path for path in site.files]


def test_nothing_is_fetched_without_room_for_the_prepared_copy(installation, site, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=20e9))
    with pytest.raises(RefusalError, match=r"about 4\d\.\d GB is needed .* 20\.0 GB is free"):
        fetch_terrain(installation, "lower 48")  # whose tiles alone would fit
    assert site.requests == []


def test_a_box_with_no_american_land_is_refused():
    with pytest.raises(RefusalError, match="West longitude is negative"):
        places_in_region("37,98,41,103")


@pytest.mark.long
@pytest.mark.timeout(1200)
def test_make_run_serves_a_state_from_the_national_files(tmp_path, empty_site, shared):
    from benchmarks.fine_tiles import write_fine_tiles

    site, data, state = empty_site, shared / "data", "rhode island"
    coarse = Terrain.from_folder(data / "terrain/30s")
    write_fine_tiles(coarse, tmp_path / "tiles", squares_for(area_named(state)))
    for path in (tmp_path / "tiles").iterdir():
        site.files[f"/{path.name[:3]}/{path.name}"] = path.read_bytes()
    for path in (*(data / "national").iterdir(), data / "certified_devices.csv"):
        site.files[f"/csv/{path.name}"] = path.read_bytes()
    wsdb, make = (Product(tmp_path / "data", **sources_of(site)) for _ in range(2))
    # With the environment that runs this test, so that make installs nothing.
    make.command = ["make", "-C", Path(__file__).parents[2], "-o", ".venv/installed"]
    server = make.start("run", f"REGION={state}", "PORT=0", f"BIN={Path(sys.executable).parent}")
    try:
        eventually(lambda: server.process.poll() or "ready at" in server.log.read_text(), 900)
        plan = check_a_fixed_device_is_served(wsdb, server.wait_until_ready(), state)
    finally:
        server.stop()
    with pytest.raises(httpx.ConnectError):  # it has ended with make
        httpx.get(server.url, trust_env=False)
    assert {each["resolution_arcsec"] for each in plan["terrain"]} == {1}
    assert not any("beyond the terrain" in each for each in plan["warnings"])
