"""The verdict on whole installations, served in this process or not at all."""

import logging
import shutil
import sqlite3

import pytest
import sqlalchemy as sa
from prometheus_client import REGISTRY

from tests.support.in_process import import_region, serving
from tests.support.paws import at, call, device
from tests.support.product import eventually
from tests.support.worlds import write_hgt
from wsdb.checking import health_of
from wsdb.importing.files import read_import_files, run_import
from wsdb_runtime.health.findings import HealthStatus
from wsdb_runtime.settings import Settings


@pytest.fixture(scope="module")
def imported(tmp_path_factory, region):
    return import_region(tmp_path_factory.mktemp("health"), region)


@pytest.fixture
def settings(imported, tmp_path):
    folder = shutil.copytree(imported.data_dir, tmp_path / "data")
    return imported.model_copy(update={"data_dir": folder})


def health(server):
    """Gives the verdict, and by check the findings that are not ok."""
    report = server.ok("GET", "/v1/health", server.admin)
    troubles = {each["check"]: each for each in report["findings"] if each["status"] != "ok"}
    assert all(each["detail"] and each["remedy"] for each in troubles.values())
    return report["status"], troubles


def detail_of(server, check):
    findings = server.ok("GET", "/v1/health", server.admin)["findings"]
    return next(each["detail"] for each in findings if each["check"] == check)


def errors_in(caplog):
    return [each.getMessage() for each in caplog.records if each.levelno == logging.ERROR]


def certify(server, *fcc_ids):
    (path := server.installation.folder / "ids.csv").write_text("\n".join(["fcc_id", *fcc_ids, ""]))
    run_import(server.installation, read_import_files([path]), is_forced=True)


def test_a_sound_installation_is_ok_whatever_one_radio_does_and_the_trial_leaves_no_grant(settings):
    with serving(settings) as server:
        assert health(server) == ("ok", {})
        stranger, lost = device("MODE_2", fccId="STRANGER"), device("MODE_2")
        for _ in range(5):
            server.paws.error("getSpectrum", deviceDesc=stranger, location=at())
            server.paws.error("getSpectrum", deviceDesc=lost, location=at(48.85, 2.35))
            server.request("POST", "/paws", json=call("init", deviceDesc=device(), location=at()))
        assert health(server) == ("ok", {})
        server.paws.spectrum(lost)
        polls = detail_of(server, "polls")
        for words in ("1 answered", "not-certified: 5", "outside-coverage: 5", "no-key: 5"):
            assert words in polls

        def states():
            return {e["serial"]: e["state"] for e in server.ok("GET", "/v1/fleet", server.admin)}

        expected = {stranger["serialNumber"]: "barred", lost["serialNumber"]: "served"}
        eventually(lambda: states() == expected)
        assert server.request("GET", "/v1/health").status_code == 401
        assert server.request("GET", "/v1/health", server.paws.key).status_code == 403
        token = server.app.state.health_access.token
        assert server.request("GET", "/v1/health", token).status_code == 200
        assert server.request("GET", "/v1/keys", token).status_code == 401


def test_with_no_terrain_it_is_ready_but_failing_and_logs_so_unasked(settings, caplog):
    with serving(settings.model_copy(update={"terrain": None})) as server:
        eventually(lambda: any("No terrain" in each for each in errors_in(caplog)))
        status, troubles = health(server)
        assert (status, troubles.keys()) == ("failing", {"terrain", "trial"})
        assert "WSDB_TERRAIN" in troubles["terrain"]["remedy"]
        labels = {"component": "availability", "check": "terrain"}
        assert REGISTRY.get_sample_value("wsdb_health", labels) == 2
        assert sum("check terrain" in each for each in errors_in(caplog)) == 1


def test_terrain_that_lies_away_from_the_fleet_is_failing(settings, tmp_path):
    with serving(settings) as server:
        server.paws.register()

    write_hgt(elsewhere := tmp_path / "elsewhere", 38, -100)
    with serving(settings.model_copy(update={"terrain": elsewhere})) as server:
        status, troubles = health(server)
        assert (status, troubles.keys()) == ("failing", {"terrain"})


def test_a_full_disk_and_a_store_that_takes_no_writes_are_failing_until_mended(
    settings, monkeypatch, caplog
):
    def refuse_writes(_cursor, statement, *_):
        if statement.startswith("INSERT INTO cursors"):
            raise sqlite3.OperationalError("database or disk is full")

    with serving(settings) as server:
        with monkeypatch.context() as patch:
            patch.setattr(shutil, "disk_usage", lambda _: (10**11, 10**11, 0))
            status, troubles = health(server)
            assert (status, troubles.keys()) == ("failing", {"disk"})
            patch.setattr(shutil, "disk_usage", lambda _: (10**11, 10**11, 5 * 10**8))
            assert health(server)[0] == "degraded"
        assert any("is full" in each for each in errors_in(caplog))

        engine = server.installation.store("ingestion")._engine
        sa.event.listen(engine, "do_execute", refuse_writes)
        status, troubles = health(server)
        assert (status, troubles.keys()) == ("failing", {"stores"})
        assert "ingestion database" in troubles["stores"]["detail"]
        assert "disk is full" in troubles["stores"]["detail"]
        sa.event.remove(engine, "do_execute", refuse_writes)
        assert health(server) == ("ok", {})


def test_a_list_that_bars_the_fleet_is_failing_and_one_that_bars_a_few_is_degraded(
    settings, caplog
):
    with serving(settings) as server:
        for _ in range(3):  # before any device is known, only the polls can show it
            server.paws.error("init", deviceDesc=device(fccId="rare"), location=at())
        status, troubles = health(server)
        assert (status, troubles.keys()) == ("failing", {"polls"})
        certify(server, "DEMO-WS1", "RARE")
        eventually(lambda: health(server) == ("ok", {}))

        for fcc_id in ("DEMO-WS1", "DEMO-WS1", "RARE"):
            server.paws.register(descriptor=device(fccId=fcc_id))
        certify(server, "OTHER")
        status, troubles = health(server)
        assert status == "failing"
        assert "bars 3 of the 3 devices" in troubles["certified"]["detail"]
        assert any("lacks DEMO-WS1, RARE" in each for each in errors_in(caplog))
        certify(server, "DEMO-WS1")
        assert health(server)[0] == "degraded"
        certify(server, "DEMO-WS1", "RARE")
        assert health(server) == ("ok", {})


@pytest.mark.parametrize(
    ("changes", "failing"),
    [
        ({}, set()),
        ({"terrain": None}, {"terrain", "trial"}),
        ({"terrain": "missing"}, {"terrain"}),
        ({"data_dir": "missing"}, {"stores"}),
    ],
)
def test_a_folder_is_checked_with_no_server(settings, tmp_path, monkeypatch, changes, failing):
    paths = {"data_dir": settings.data_dir, "terrain": settings.terrain}
    for name, path in (paths | {k: v and tmp_path / v for k, v in changes.items()}).items():
        monkeypatch.setenv(f"WSDB_{name.upper()}", str(path or ""))
    report = health_of(Settings())
    assert {each.check for each in report.findings if each.status != "ok"} == failing
    assert report.status is (HealthStatus.FAILING if failing else HealthStatus.OK)
    assert not (tmp_path / "missing").exists()


def test_a_damaged_store_is_a_finding_with_no_server(settings, monkeypatch):
    (settings.data_dir / "registry.sqlite").write_bytes(b"not a database" * 1000)
    monkeypatch.setenv("WSDB_DATA_DIR", str(settings.data_dir))
    monkeypatch.setenv("WSDB_TERRAIN", str(settings.terrain))
    worst = health_of(Settings()).findings[0]
    assert (worst.check, worst.status) == ("stores", "failing")
    assert "not a database" in worst.detail
