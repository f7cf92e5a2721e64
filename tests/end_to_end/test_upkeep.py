"""Registrations and the administrator's duties, by command."""

import json
from datetime import UTC, datetime

import pytest

from tests.end_to_end.test_registrations import THEATRE, booking
from tests.support.paws import Paws, at, call
from tests.support.product import Product, eventually, powers
from tests.support.worlds import STATION, write_csv, write_hgt


def test_registrations_versions_and_the_audit_trail(wsdb, region, tmp_path):
    def power(channel):
        return powers(wsdb.channels(*THEATRE, "--height", 30))[channel]

    wsdb.run("import", region / "files")
    (form := tmp_path / "form.json").write_text(json.dumps(booking(datetime.now(UTC))))
    made = wsdb.run("registrations", "add", "microphones", form).strip()
    form.write_text(json.dumps(booking(datetime.now(UTC), channels=[21])), encoding="utf-16")
    wsdb.run("registrations", "change", made, form)
    assert json.loads(wsdb.run("registrations", "list"))["details"]["channels"] == [21]

    wrong = write_csv(tmp_path / "wrong.csv", [STATION])
    assert "remove wavedb/tv-station/DEMO-4/4/1\n" in wsdb.run("import", "--dry-run", wrong)
    wsdb.run("import", "--force", wrong)
    wsdb.run("versions", "restore", 1)
    assert json.loads(wsdb.run("status", "--json"))["counts"]["tv-station"] == {"wavedb": 22}
    assert power(21) is None
    wsdb.run("registrations", "cancel", made)
    wsdb.run("bands", "open", "channel-37")
    assert power(21) == 42

    actions = [json.loads(line)["action"] for line in wsdb.run("audit").splitlines()]
    assert actions[:4] == ["open band", "cancel microphones", "restore", "import"]


@pytest.mark.long
def test_a_device_silent_for_three_months_is_removed_but_not_by_a_clock_that_leapt(wsdb, region):
    clock = wsdb.inject_clock()
    wsdb.run("import", region / "files")
    key, admin = wsdb.key("device"), wsdb.key("admin")
    with wsdb.serving() as server:
        paws = Paws(server, key)
        silent, active = paws.register(), paws.register()
        clock.advance(days=10)
        paws.spectrum(active)
        path = f"/v1/devices/DEMO-WS1/{active['serialNumber']}"
        eventually(lambda: server.ok("GET", path, admin)["last_seen_at"])
        server.ok("POST", "/v1/microphones", admin, json=booking(clock()))

    clock.advance(days=200)  # a start with a wrong clock, which must delete nothing
    with wsdb.serving() as server:
        eventually(lambda: "that the registry service saw" in server.log.read_text())
        assert len(server.ok("GET", "/v1/devices", admin)) == 2
    assert "microphone" in json.loads(wsdb.run("status", "--json"))["counts"]

    clock.advance(days=83 - 200)
    wsdb.env["WSDB_CLOCK_TRUST_HOURS"] = "0.0001"
    with wsdb.serving() as server:
        eventually(lambda: "microphone" not in server.ok("GET", "/v1/status")["counts"])
        paws = Paws(server, key)
        eventually(lambda: len(server.ok("GET", "/v1/devices", admin)) == 1)
        request = call("getSpectrum", deviceDesc=silent, location=at())
        eventually(lambda: paws.send(request).get("error", {}).get("code") == -302)
        assert paws.spectrum(active)["spectrumSchedules"]


@pytest.mark.long
def test_a_device_in_the_middle_of_a_lake_is_flagged(tmp_path, region):
    lake, shore = (43.5, -87.2), (43.5, -87.85)  # Lake Michigan, and Wisconsin beside it
    for west in (-89, -88, -87):
        write_hgt(tmp_path / "terrain", 43, west, 176)
    wsdb = Product(tmp_path / "data", tmp_path / "terrain")
    stations = write_csv(tmp_path / "stations.csv", [STATION])
    wsdb.run("import", stations, region / "files/certified_devices.csv")
    key, admin = wsdb.key("device"), wsdb.key("admin")
    with wsdb.serving() as server:
        for place in (lake, shore):
            Paws(server, key).register(at(*place))
        flags = {each["lon"]: each["flags"] for each in server.ok("GET", "/v1/devices", admin)}
    assert "its site is in open water" in flags[lake[1]]
    assert "its site is in open water" not in flags[shore[1]]


@pytest.mark.long
def test_a_report_stays_with_its_record_when_the_ids_move(wsdb, tmp_path):
    site = {"callsign": "W1", "channel_number": 14, "longitude": -100}
    sites = write_csv(tmp_path / "sites.csv", [site | {"latitude": lat} for lat in (37, 38, 39)])
    wsdb.run("import", sites)
    admin = wsdb.key("admin")
    with wsdb.serving() as server:
        complaints = (
            {"entity_id": f"wavedb/land-mobile/W1/14/{n}", "description": "Gone"} for n in (1, 2)
        )
        for report in [server.ok("POST", "/v1/error-reports", admin, json=c) for c in complaints]:
            resolution = {"outcome": "Confirmed", "remove": True}
            server.ok(
                "POST", f"/v1/error-reports/{report['id']}/resolution", admin, json=resolution
            )
        rows = server.http.get("/v1/export/mobile_radio_base_station.csv").text.splitlines()
    assert rows[1:] == ["39.0,-100.0,14,W1"]
