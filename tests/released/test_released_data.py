"""Each zip is `wsdb backup` of a small installation in the demo region, by that release."""

import sqlite3
from contextlib import ExitStack, closing

import pytest

from tests.released.upgrades import (
    BACKUPS,
    HERE,
    as_known_to,
    check_replies,
    is_served,
    recorded_replies,
    row_counts,
    turn_clock_back,
    unpacked,
)
from tests.support.paws import OPEN_COUNTRY, Paws, device, whole_channels
from tests.support.product import Product, eventually, powers
from tests.support.receivers import Mailbox
from tests.support.worlds import write_hgt
from wsdb_events.v1.protection_pb2 import ProtectedEntity
from wsdb_runtime.storage.store import Store

pytestmark = pytest.mark.system  # each runs a server


def counts_in(folder):
    with ExitStack() as stack:
        return row_counts(lambda name: stack.enter_context(closing(Store.on_sqlite(name, folder))))


def stations_in(folder):
    with closing(sqlite3.connect(folder / "ingestion.sqlite")) as store:
        rows = store.execute("SELECT entity FROM entities WHERE kind = 'tv-station'").fetchall()
    return [ProtectedEntity.FromString(entity).tv_station for (entity,) in rows]


def test_the_first_releases_data_opens_whole_and_its_work_goes_on(tmp_path, region):
    before = counts_in(folder := unpacked(HERE / "0.1.0.zip", tmp_path / "data"))
    with closing(Mailbox()) as mailbox:
        mail = {"smtp_host": "127.0.0.1", "smtp_port": mailbox.port, "smtp_security": "none"}
        (wsdb := Product(folder, region / "terrain", **mail, history_days=3650)).run("migrate")
        after = counts_in(folder)
        # The upgrade is one more data version, which rewrites the stations and keeps the old ones.
        added = {key: after[key] - count for key, count in before.items() if after[key] != count}
        assert added == {
            ("ingestion", "versions"): 1,
            ("ingestion", "audit"): 1,
            ("ingestion", "past_entities"): len(stations := stations_in(folder)),
        }
        assert [each.emission.peak_erp_kw for each in stations] == [e.erp_kw for e in stations]
        admin = wsdb.key("admin")
        with wsdb.serving() as server:
            spec = Paws(server, admin).spectrum(device(serialNumber="7"))
            assert whole_channels(spec) == powers(server.plan(*OPEN_COUNTRY).json())
            assert (whole_channels(spec)[21], whole_channels(spec)[23]) == (32, 42)
            eventually(lambda: mailbox.to("desk@example.com", "DEMO-T20"))  # it had been kept

            # Its last grant is in the history, and its approved claim allows a look-up.
            (claim,) = server.ok("GET", "/v1/subscriptions", admin)
            asked = {"lat": 39.39, "lon": -101.05, "radius_km": 1, "channel": 21}
            asked |= {"from": "2026-12-20T06:00Z", "to": "2026-12-20T07:00Z"}
            key = wsdb.key("broadcaster", claim["account"])
            found = eventually(lambda: server.ok("GET", "/v1/grants", key, params=asked))
            assert (found[0]["serial"], found[0]["max_eirp_dbm"]) == ("7", 32)


@pytest.mark.parametrize("backup", BACKUPS[1:], ids=lambda path: path.stem)
def test_a_later_releases_data_is_listed_and_enforced_as_it_was(backup, tmp_path, region):
    before = counts_in(folder := unpacked(backup, tmp_path / "data"))
    wsdb, recorded = Product(folder, region / "terrain"), recorded_replies(backup.stem)
    turn_clock_back(wsdb, recorded)
    wsdb.run("migrate")
    # Two cursors move to the history. The one message of a report had been sent, and is dropped.
    moved = {("registry", "cursors"): 0, ("history", "cursors"): 2}
    moved["registry", "outbox"] = before["registry", "outbox"] - 1
    assert as_known_to(expected := before | moved, counts_in(folder)) == expected
    admin = wsdb.key("admin")
    with wsdb.serving() as server:
        check_replies(server, admin, recorded)
        assert [is_served(server, admin, each) for each in ("7", "Barred-1")] == [True, False]
        assert server.ok("GET", "/v1/airtime/DEMO-WS1/sensor?account=wisp", admin)["used_s"] == 40
        asked = {"lat": 39.39, "lon": -101.05, "radius_km": 1, "channel": 20}
        history = server.ok("GET", "/v1/grants", admin, params=asked)
        granted = {e["serial"]: e["max_eirp_dbm"] for e in history if e["channel"] == 20}
        assert granted == {
            "7": 42,
            "Barred-1": 42,
            "removed": 42,
            "bus": 42,
            "tablet": 20,
            "sensor": 18.6,
        }
        assert server.ok("GET", "/v1/certified") == [
            {"fcc_id": "DEMO-WS1", "sources": ["imported"], "equipment_classes": []}
        ]
    assert "Traceback" not in server.log.read_text()


def test_an_upgrade_restores_the_class_a_contour_that_the_fccs_had_shrunk(tmp_path):
    """0.1.0 took two stations of 41 km, and then the FCC's contours for both, of 20 km."""
    folder = unpacked(HERE / "faults/0.1.0-class-a.zip", tmp_path / "data")
    write_hgt(tmp_path / "terrain", 39, -101)
    for _ in range(2):
        answer = Product(folder, tmp_path / "terrain").channels(39.8, -100.5, "--height", 3)
        assert (powers(answer)[30], powers(answer)[20], answer["data_version"]) == (None, 42, 3)
