import csv
import json
import re
import ssl
import subprocess
from datetime import UTC, datetime, timedelta

import httpx
import pytest
import trustme

from tests.support.paws import OPEN_COUNTRY, Paws, airtime, at, call, dbm_at, device
from tests.support.product import Product, eventually, powers
from tests.support.worlds import STATION, write_csv

PLACE = ("--lat", OPEN_COUNTRY[0], "--lon", OPEN_COUNTRY[1], "--height", 30)


def test_start_serves_a_marked_demo_and_prints_requests_that_work(tmp_path):
    wsdb = Product(tmp_path / "data")
    with wsdb.serving("start") as server:
        eventually(lambda: "Ctrl-C" in server.log.read_text())
        plan, ask = (
            json.loads(subprocess.check_output(f"{line} -sS --noproxy '*'", shell=True))
            for line in re.findall(r"curl .*", server.log.read_text())
        )
    assert server.process.returncode == 0
    assert plan["demo"] is ask["result"]["wsdbDemo"] is True
    assert ask["result"]["spectrumSpecs"][0]["spectrumSchedules"][0]["spectra"][0]["profiles"]
    assert "no TV stations" in wsdb.refusal("channels", *PLACE)


def test_the_demo_has_hills_a_city_and_open_country(wsdb):
    def answer(lat, lon):
        return json.loads(
            wsdb.run("--demo", "channels", "--lat", lat, "--lon", lon, "--height", 30, "--json")
        )

    assert answer(39.6, -102.3)["haat_m"] > 250
    assert not answer(39.05, -99.9)["less_congested"]["uhf"]
    assert answer(*OPEN_COUNTRY)["less_congested"]["uhf"]
    assert "takes no imports" in wsdb.refusal("--demo", "import", "any.csv")


def test_start_serves_the_files_that_it_is_given(tmp_path, region):
    with Product(tmp_path / "data").serving(
        "start", "--terrain", region / "terrain", region / "files"
    ) as server:
        assert server.plan(*OPEN_COUNTRY).json()["demo"] is False


def test_an_empty_server_is_ready_refuses_and_takes_an_import_without_a_restart(wsdb, region):
    with wsdb.serving() as server:
        assert server.http.get("/readyz").status_code == 200
        assert "no TV stations" in server.plan(*OPEN_COUNTRY).json()["detail"]
        wsdb.run("import", region / "files/certified_devices.csv")
        error = Paws(server, wsdb.key("device")).error(
            "getSpectrum", deviceDesc=device("MODE_2"), location=at()
        )
        assert (error["code"], error["data"]["wsdbCause"]) == (-32603, "no-stations")

        wsdb.run("import", region / "files/fcc_tv_station.csv")
        eventually(lambda: server.plan(*OPEN_COUNTRY).status_code == 200)
        assert "no terrain data at 45" in server.plan(45, -100).json()["detail"]


def test_registrations_and_keys_survive_a_kill(wsdb, region):
    wsdb.run("import", region / "files")
    key = wsdb.key("device")
    with wsdb.serving() as server:
        descriptor = Paws(server, key).register()
        server.process.kill()
    with wsdb.serving() as server:
        assert Paws(server, key).spectrum(descriptor)["spectrumSchedules"]


def test_settings_choose_the_rules_a_rate_limit_and_a_successor(tmp_path):
    uri = "https://paws.example.org/"
    settings = {"demo": 1, "rules": "2020-draft", "paws_successor_uri": uri}
    wsdb = Product(tmp_path / "data", **settings, lookup_burst=2, lookups_per_s=0.001)
    key, successor = wsdb.key("device"), {"databases": [{"name": "wsdb", "uri": uri}]}
    with wsdb.serving() as server:
        result = Paws(server, key).result("init", deviceDesc=device(), location=at())
        assert result["rulesetInfos"][0]["maxPollingSecs"] == 86400
        assert result["databaseChange"] == successor
        sensor = {"deviceDesc": device("MODE_2", wsdbNarrowband=True), "location": at()}
        assert "masterDeviceDesc" in Paws(server, key).error("getSpectrum", **sensor)["message"]
        Paws(server, key).result(
            "getSpectrum", **sensor, masterDeviceDesc=device("MODE_2"), masterDeviceLocation=at()
        )
        bus = {"masterDeviceDesc": device("MOBILE"), "masterDeviceLocation": at()}
        assert (
            "a mobile device cannot"
            in Paws(server, key).error("getSpectrum", **sensor, **bus)["message"]
        )
        began = datetime.now(UTC) - timedelta(minutes=9)
        bursts = [
            airtime(sensor["deviceDesc"], began + timedelta(minutes=n), 20, 20 + n) for n in (0, 1)
        ]
        server.ok("POST", "/v1/airtime", key, json=bursts)
        master = {"masterDeviceDesc": device("MODE_2"), "masterDeviceLocation": at()}
        eventually(
            lambda: not dbm_at(Paws(server, key).spectrum(sensor["deviceDesc"], **master), 539)
        )
        assert [server.plan(*OPEN_COUNTRY).status_code for _ in range(3)] == [200, 200, 429]
        assert (
            server.request("GET", "/v1/channels?lat=39&lon=-101&height=9", key).status_code == 200
        )
        assert "cannot listen" in wsdb.refusal("serve", "--port", server.url.rpartition(":")[2])
    with Product(tmp_path / "data", **settings, paws_has_moved=1).serving() as server:
        error = Paws(server, key).send(call("init"))["error"]
        assert (error["code"], error["data"]) == (-105, {"spec": successor})


def test_the_table_gives_each_channel_its_power_and_reason(wsdb, tmp_path):
    station = STATION | {
        "callsign": "K[/B]",
        "latitude": 39.39,
        "longitude": -101.05,
        "height_amsl": 950,
    }
    wsdb.run("import", write_csv(tmp_path / "stations.csv", [station]))
    table = wsdb.run("channels", *PLACE)
    assert re.search(r"30 +566-572 +- +inside K\[/B\] contour +15\.712\(a\)\(2\)", table)
    assert re.search(r"36 +602-608 +36 +4 W", table)


def test_a_batch_has_a_line_for_every_row(wsdb, region, tmp_path):
    wsdb.run("import", region / "files")
    (batch := tmp_path / "sites.csv").write_text(
        "Site;Latitude;Longitude;Device;Height\nA;39,39;-101,05;Mode II;\nB;nan;-101;fixed;3\n"
        "C;45;-100;fixed;3\nD;39°23'24\"N;101°3'W;;30\n",
        encoding="utf-16",
    )
    first, second, third, fourth = map(
        json.loads, wsdb.run("channels", "--batch", batch, "--json").splitlines()
    )
    assert powers(first) == powers(wsdb.channels(*OPEN_COUNTRY, "--device", "mode2"))
    assert second["error"] == "sites.csv line 3, lat: 'nan' is not a finite number of degrees"
    assert [each["name"] for each in (first, second, third, fourth)] == list("ABCD")
    assert third["cause"] == "outside-coverage"
    assert powers(fourth) == powers(wsdb.channels(*OPEN_COUNTRY, "--height", 30))

    batch.write_text("lat,lon,height,uncertanty\n39,-101,3,900\n")
    assert "Is it uncertainty?" in wsdb.refusal("channels", "--batch", batch)


def test_a_list_in_feet_is_answered_in_csv_under_its_names(wsdb, region, tmp_path):
    wsdb.run("import", region / "files")
    (batch := tmp_path / "sites.csv").write_text(
        "Site,Lat,Lng,Height (ft),Notes\n=Tower\x1b,39.39,-101.05,300,x\nSchool,45,-100,30,y\n"
    )
    done = wsdb.attempt("channels", "--batch", batch, "--height", 10, "--csv")
    tower, school = csv.DictReader(done.stdout.splitlines())
    assert (tower["name"], tower["height_m"], tower["error"]) == ("'=Tower?", "91.44", "")
    answer = wsdb.channels(*OPEN_COUNTRY, "--height", "300ft")
    assert {c: int(tower[f"ch{c}"] or 0) or None for c in range(2, 37)} == powers(answer)
    assert tower["terrain"].startswith("N39W101.hgt:" + answer["terrain"][0]["digest"])
    assert (school["name"], school["ch20"]) == ("School", "")
    assert "line 3: 45.0, -100.0 is outside" in school["error"]
    assert "not used: 'Notes'" in done.stderr


def test_the_command_refuses_with_the_cause(wsdb, region, tmp_path):
    assert "swapped" in wsdb.refusal("channels", "--lat", -101, "--lon", 39, "--height", 3)
    assert "height is needed" in wsdb.refusal("channels", "--lat", 39, "--lon", -101)
    assert "cannot be read" in wsdb.refusal("import", tmp_path / "absent.csv")
    assert "WSDB_RULES" in Product(wsdb.data_dir, rules="1999").refusal("channels", *PLACE)
    wsdb.run("import", region / "files")
    assert "set WSDB_TERRAIN" in Product(wsdb.data_dir).refusal("channels", *PLACE)


@pytest.mark.long
def test_serve_ends_tls_and_takes_up_a_renewed_certificate(wsdb, tmp_path):
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trust)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "tls.pem"
    )
    assert "TLS files cannot be used" in wsdb.refusal(
        "serve", "--tls-cert", tmp_path / "absent.pem"
    )
    server = wsdb.start("serve", "--port", 0, "--tls-cert", tmp_path / "tls.pem")
    try:
        assert server.wait_until_ready(verify=trust).url.startswith("https://")
        assert server.http.get("/readyz").status_code == 200
        (other := trustme.CA()).configure_trust(trust := ssl.create_default_context())
        renewed = other.issue_cert("127.0.0.1").private_key_and_cert_chain_pem
        renewed.write_to_path(tmp_path / "tls.pem")
        assert httpx.get(f"{server.url}/readyz", verify=trust, trust_env=False).status_code == 200
    finally:
        server.stop()
